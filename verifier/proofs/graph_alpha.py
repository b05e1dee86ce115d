"""The worst alpha on a graph, by Dinkelbach's iteration: ask for the path that most passes a ratio, until none does."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from verifier.problem.arrivals import Floats
from verifier.problem.blocks import Block
from verifier.problem.domain import members
from verifier.problem.envelope import Envelope
from verifier.problem.metrics import quotient
from verifier.problem.paths import Stride
from verifier.proofs.paths import Paths

CLOSE = 1 + 1e-12


class Worst(NamedTuple):
    ratio: float
    path: list[Stride]
    flood: Block | None = None
    """The agents with whom the lemma supposes that the rival fills its budget."""


def by_threshold(paths: Paths) -> Worst:
    """Exact wherever the agent who is left short can be followed by a flood of its like."""
    setting, envelope, low, share = paths.setting, Envelope(paths.setting), paths.low, paths.share
    roughly = {
        move: quotient(envelope(min(paths.high[move], setting.domain.top)), float(least))
        for move, least in paths.graph.assured(None).items()
    }
    worst, labels = Worst(1.0, []), [min(sets, key=int.bit_count) for sets in paths.label_sets]
    if setting.reserved:  # an agent with many labels meets many quotas, and so is the cheaper
        labels = [max(sets, key=int.bit_count) for sets in paths.label_sets]
    settled = set()
    for move in sorted(roughly, key=lambda move: (-roughly[move], paths.high[move])):
        if roughly[move] <= worst.ratio * CLOSE or (value := float(paths.high[move])) in settled:
            continue
        settled.add(value)
        alike, surplus = (
            [each for each in roughly if paths.high[each] == value],
            np.maximum(low - value, 0) * (share == 1),
        )
        while worst.ratio < math.inf:
            best = paths.best(surplus - worst.ratio * share * low, alike)
            moves = paths.move[best.edges]
            ratio = quotient(envelope(value) + math.fsum(surplus[moves]), math.fsum((share * low)[moves]))
            if best.gain == -math.inf or ratio <= worst.ratio:
                break
            flood = Block(value, labels[moves[best.at]], setting.budget)
            worst = Worst(ratio, paths.strides(best, low, labels, flood), flood)
    return worst


def marks_work(paths: Paths) -> int:
    setting = paths.setting
    ways = sum(
        len({labels & _owed(paths) for labels in paths.label_sets[move]}) * int(uses)
        for move, uses in enumerate(np.bincount(paths.move))
    )
    return ways * (setting.budget + 1) * math.prod(quota + 1 for quota in setting.minimums)


def _owed(paths: Paths) -> int:
    return sum(1 << j for j, quota in enumerate(paths.setting.minimums) if quota)


class Marks:
    """The exact alpha. A counter is the rival's marks left and its quotas unmet; the last place is for none at all."""

    def __init__(self, paths: Paths) -> None:
        self.paths, setting = paths, paths.setting
        self.shape = (setting.budget + 1, *(quota + 1 for quota in setting.minimums))
        self.counters = np.indices(self.shape).reshape(len(self.shape), -1)
        self.at_end = np.append(np.where(self.counters[1:].any(axis=0), -np.inf, 0.0), -np.inf)
        self._after = cache(self._once_marked)
        self.kinds = [list({labels & _owed(paths): labels for labels in sets}.values()) for sets in paths.label_sets]

    def _once_marked(self, labels: int) -> Floats:
        counters = self.counters.copy()
        counters[[0, *(j + 1 for j in members(labels))]] -= 1
        places = np.ravel_multi_index(tuple(np.maximum(counters, 0)), self.shape)
        return np.append(np.where(counters[0] < 0, -1, places), -1)

    def worst(self, start: float) -> Worst:
        worst = Worst(start, [])
        while worst.ratio < math.inf:
            found = self._most_past(worst.ratio)
            if found.ratio <= worst.ratio:
                break
            worst = found
        return worst

    def _out(self, state: int) -> Iterator[tuple[int, int]]:
        paths, edges = self.paths, slice(self.paths.starts[state], self.paths.starts[state + 1])
        return iter(
            sorted(
                zip(paths.move[edges].tolist(), paths.target[edges].tolist(), strict=True),
                key=lambda edge: edge[1] == state,
            )
        )

    def _most_past(self, ratio: float) -> Worst:
        paths, budget = self.paths, self.paths.setting.budget
        values = np.array([high if ratio * share < 1 else low for _, low, high, share in paths.graph.moves], np.float64)
        plain, marked = (-ratio * paths.share * paths.low).tolist(), ((1 - ratio * paths.share) * values).tolist()
        potential, left = np.empty((paths.graph.size, len(self.at_end))), np.arange(budget + 1)[:, None]
        for state in reversed(range(paths.graph.size)):
            best = potential[state]
            best[:] = self.at_end
            for move, target in self._out(state):
                if target != state:
                    np.maximum(best, potential[target] + plain[move], out=best)
                for labels in self.kinds[move]:
                    times = 1 if target != state else max(paths.setting.minimums[j] for j in members(labels))
                    for _ in range(times):
                        np.maximum(best, potential[target][self._after(labels)] + marked[move], out=best)
                if target == state:  # any number of further marks
                    table = best[:-1].reshape(budget + 1, -1)
                    np.maximum(
                        table, np.maximum.accumulate(table - left * marked[move]) + left * marked[move], out=table
                    )
        return self._followed(potential, plain, marked, values)

    def _followed(self, potential: Floats, plain: list[float], marked: list[float], values: Floats) -> Worst:
        paths, state, counter = self.paths, 0, len(self.at_end) - 2
        path, rival, welfare = [], [], []
        while self.at_end[counter] < 0 or potential[state, counter] > 0:
            options = [
                (potential[target, after] + gain, after != counter, move, target, labels, after)
                for move, target in self._out(state)
                for labels in self.kinds[move]
                for after, gain in ((self._after(labels)[counter], marked[move]), (counter, plain[move]))
                if (target, after) != (state, counter)
            ]
            gain, is_marked, move, state, labels, counter = max(options)
            if gain == -math.inf:
                break
            value = float(values[move] if is_marked else paths.low[move])
            path.append(Stride(Block(value, labels, 1), float(paths.share[move]), state))
            rival.append(value * is_marked)
            welfare.append(value * paths.share[move])
        return Worst(quotient(math.fsum(rival), math.fsum(welfare), 1.0), path)
