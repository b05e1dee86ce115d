"""From a finite machine to the graph that a certificate holds, and from a path in that graph back to arrivals.

States that refusals join in a cycle are one node, since the adversary moves among them for nothing. So are states whose
futures are the same. What is left has no cycle but a refusal that stays put.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from graphlib import TopologicalSorter

import numpy as np

from verifier.checker.code.graph import covers
from verifier.checker.stored import StoredGraph, StoredMove
from verifier.problem.blocks import Block, merged
from verifier.problem.paths import Stride
from verifier.symbolic.explore import Machine, Move
from verifier.symbolic.step import NotUnderstood

STAYS = -1
Exit = tuple[float, float, float, int]
"""A range of values, the share that they get, and where they lead."""


class SellsWithoutEnd(NotUnderstood):
    def __init__(self, instance: list[Block]) -> None:
        super().__init__("it can go on selling for ever", "count the units, and stop at the budget")
        self.instance = instance


def components(machine: Machine) -> tuple[list[int], list[list[int]]]:
    """Each state's strongly connected component, and their states, with each component after all that it leads to."""
    from scipy.sparse import csgraph, csr_matrix

    size = len(machine.edges)
    targets = [{target for _, target in out} for out in machine.edges]
    starts = np.cumsum([0, *map(len, targets)])
    columns = np.fromiter((target for each in targets for target in each), np.int64, starts[-1])
    links = csr_matrix((np.ones(len(columns), np.int8), columns, starts), (size, size))
    component: list[int] = csgraph.connected_components(links, connection="strong")[1].tolist()
    states = defaultdict(list)
    for state in range(size):
        states[component[state]].append(state)
    first = {key: each[0] for key, each in states.items()}  # names that do not depend on SciPy's numbering
    leads = {
        each[0]: sorted({first[component[t]] for s in each for t in targets[s]} - {each[0]}) for each in states.values()
    }
    return component, [states[component[state]] for state in TopologicalSorter(leads).static_order()]


def _require_every_agent(machine: Machine) -> None:
    """The checker asks this of each node, but there one state's moves could hide a gap in another's."""
    domain = machine.setting.domain
    allowed: dict[int, list[tuple[float, float]]] = {
        labels: list(domain.values(labels)) for labels in domain.label_sets
    }
    for indexes in {tuple(index for index, _ in out) for out in machine.edges}:
        ranges = defaultdict(list)
        for move in map(machine.moves.__getitem__, indexes):
            ranges[move.labels].append((move.low, move.high))
        if not all(covers(ranges[labels], spans) for labels, spans in allowed.items()):
            raise NotUnderstood("we lost track of some agent in one of its states", "please report this")


class Graph:
    def __init__(self, machine: Machine) -> None:
        _require_every_agent(machine)
        self.machine, moves = machine, machine.moves
        self._component, groups = components(machine)
        self._node = node = [0] * len(machine.edges)
        futures: dict[tuple[tuple[int, Exit], ...], int] = {}
        for states in groups:
            exits = set()
            for state in states:
                for index, target in machine.edges[state]:
                    labels, low, high, share = moves[index][:4]
                    stays = self._component[target] == self._component[state]
                    if stays and share:
                        raise SellsWithoutEnd(self._round_and_round(state, moves[index], target))
                    assert not isinstance(share, tuple)
                    exits.add((labels, share, STAYS if stays else node[target], low, high))
            number = futures.setdefault(tuple(self._joined(sorted(exits))), len(futures))
            for state in states:
                node[state] = number
        self._last = len(futures) - 1
        self.stored = self._stored(list(futures)[::-1])

    def _joined(self, exits: list[tuple[int, float, int, float, float]]) -> Iterable[tuple[int, Exit]]:
        """Neighbouring ranges with one outcome, as one."""
        domain, joined = self.machine.setting.domain, list[tuple[int, Exit]]()
        for labels, share, target, low, high in exits:
            before, last = joined[-1] if joined else (0, (0.0, 0.0, 0.0, 0))
            alike = (before, *last[2:]) == (labels, share, target)
            if alike and low <= domain.at_least(math.nextafter(last[1], math.inf), labels):
                joined[-1] = (labels, (last[0], max(last[1], high), share, target))
            else:
                joined.append((labels, (low, high, share, target)))
        return joined

    def _stored(self, futures: list[tuple[tuple[int, Exit], ...]]) -> StoredGraph:
        moves: dict[tuple[tuple[int, ...], float, float, float], int] = {}
        states = []
        for at, future in enumerate(futures):
            label_sets, row = defaultdict(list), []
            for labels, outcome in future:
                label_sets[outcome].append(labels)
            for (low, high, share, target), sets in label_sets.items():
                row += [
                    moves.setdefault((tuple(sets), low, high, share), len(moves)),
                    at if target == STAYS else self._last - target,
                ]
            states.append(row)
        names = self.machine.setting.labels
        listed = [
            StoredMove(labels=list(map(names, sets)), low=low, high=high, share=share)
            for sets, low, high, share in moves
        ]
        return StoredGraph(kind="graph", moves=listed, states=states)

    def instance(self, path: Iterable[Stride]) -> list[Block]:
        """Arrivals that follow the path, with whatever refusals it takes to get from one stride to the next."""
        state, blocks = 0, []
        for agents, share, node in path:

            def fits(move: Move, target: int) -> bool:
                is_for = move.labels == agents.labels and move.low <= agents.value <= move.high  # noqa: B023
                return is_for and move.share == share and self._last - self._node[target] == node  # noqa: B023

            left = agents.size
            while left:
                before, target = self._way(state, fits)
                size = left if target == state and not before else 1
                blocks += [*before, agents._replace(size=size)]
                state, left = target, left - size
        return merged(blocks)

    def _way(self, start: int, fits: Callable[[Move, int], bool], anywhere: bool = False) -> tuple[list[Block], int]:
        """The fewest arrivals after which some edge fits, and where that edge leads."""
        moves, queue, came = self.machine.moves, [start], dict[int, tuple[int, Move]]()
        for state in queue:
            for index, target in sorted(self.machine.edges[state], key=lambda edge: not moves[edge[0]].usual):
                if fits(moves[index], target):
                    way = []
                    while state != start:
                        state, move = came[state]
                        way.append(self._agent(move))
                    return way[::-1], target
                if (
                    target not in came
                    and target != start
                    and (anywhere or self._component[target] == self._component[start])
                ):
                    came[target] = (state, moves[index])
                    queue.append(target)
        raise AssertionError("a node's states offer all its moves")

    def _agent(self, move: Move) -> Block:
        return Block(self.machine.setting.domain.at_least(move.low, move.labels), move.labels, 1)

    def _round_and_round(self, state: int, sale: Move, target: int) -> list[Block]:
        def leading_to(start: int, end: int) -> list[Block]:
            last: list[Block] = []

            def arrives(move: Move, reached: int) -> bool:
                last[:] = [self._agent(move)]
                return reached == end

            return [] if start == end else self._way(start, arrives, anywhere=True)[0] + last

        cycle = [self._agent(sale), *leading_to(target, state)]
        share = sale.share if isinstance(sale.share, float) else 1.0
        turns = min(math.ceil((self.machine.setting.budget + 1) / share), 200_000 // len(cycle) + 1)
        return merged(leading_to(0, state) + cycle * turns)
