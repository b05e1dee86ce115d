"""The graph of a finite-state policy, and its best paths (`docs/python-proofs.md#graphs`).

Each edge leads to a later state, or is a refusal that stays put. Gains are added up as whole numbers, rounded up.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from verifier.checker.reading import listed, price, real, require, whole
from verifier.checker.setting import Labels, Setting
from verifier.checker.stored import StoredGraph

BITS = 140
NEVER = -(1 << 4 * BITS)
"""Less than any sum of gains."""


class Move(NamedTuple):
    """An agent with any of these label sets, and a value from `low` to `high`, may get this share."""

    label_sets: list[Labels]
    low: Fraction
    high: Fraction
    share: Fraction


def in_whole_numbers(gains: Sequence[Fraction]) -> tuple[list[int], Fraction]:
    """Each gain rounded up to a multiple of a unit, and that unit."""
    largest = max(map(abs, gains), default=Fraction(0))
    unit = Fraction(2) ** (largest.numerator.bit_length() - largest.denominator.bit_length() - BITS)
    return [math.ceil(gain / unit) for gain in gains], unit


class Graph:
    def __init__(self, data: StoredGraph, setting: Setting) -> None:
        self.setting, self.moves = setting, list[Move]()
        for move in listed(data["moves"], "moves"):
            low, sets = price(move["low"], "a move's least value"), listed(move["labels"], "a move's label sets")
            figures = (low, real(move["high"], "a move's largest value", low), real(move["share"], "a share", 0, 1))
            self.moves.append(Move(list(map(setting.labels, sets)), *map(Fraction, figures)))
            require(sets and set(self.moves[-1].label_sets) <= setting.label_sets.keys(), "a move is for no agent")
        self.size, self.edges = len(listed(data["states"], "states")), list[tuple[int, int, int]]()
        offered, reached = set(), {0}
        for state, row in enumerate(data["states"]):
            moves, targets = listed(row, "a state")[::2], row[1::2]
            require(state in reached and set(map(type, row)) == {int}, "a state is malformed, or cannot be reached")
            require(state <= min(targets) and max(targets) < self.size, "an edge leads backwards, or nowhere")
            self.edges += zip([state] * len(moves), moves, targets, strict=True)
            offered.add(tuple(moves))
            reached.update(targets)
        require(offered, "the graph has no state")
        for each in offered:
            self._require_every_agent([self.moves[whole(move, "a move")] for move in each])
        staying = {move for state, move, target in self.edges if state == target}
        require(not any(self.moves[move].share for move in staying), "a sale leads back to its own state")
        self.short = [at for at, move in enumerate(self.moves) if move.share < 1]
        """The moves that leave an agent unsaturated."""

    def _require_every_agent(self, moves: list[Move]) -> None:
        ranges = defaultdict(list)
        for move in moves:
            for labels in move.label_sets:
                ranges[labels].append((float(move.low), float(move.high)))
        for labels, spans in self.setting.label_sets.items():
            require(covers(ranges[labels], spans), f"a state has no move for some agent of {sorted(labels)}")

    def _before(self, gains: list[int]) -> list[int]:
        """For each state, the most that a path to it gains. An edge that stays put must gain nothing."""
        best = [0] + [NEVER] * (self.size - 1)
        for state, move, target in self.edges:
            if (gained := best[state] + gains[move]) > best[target]:
                best[target] = gained
        return best

    def through(self, gains: Sequence[Fraction]) -> dict[int, Fraction]:
        """For each move that leaves an agent short, the most that an instance gains if it holds that move."""
        require(
            not any(gain for gain, move in zip(gains, self.moves, strict=True) if not move.share), "a refusal gains"
        )
        whole_gains, unit = in_whole_numbers(gains)
        before, after = self._before(whole_gains), [0 if ends else NEVER for ends in self.may_end]
        for state, move, target in reversed(self.edges):
            if (gained := whole_gains[move] + after[target]) > after[state]:
                after[state] = gained
        best = [NEVER] * len(self.moves)
        for state, move, target in self._short_edges:
            if (gained := before[state] + after[target]) > best[move]:
                best[move] = gained
        return {move: (best[move] + whole_gains[move]) * unit for move in self.short}

    @cached_property
    def _short_edges(self) -> list[tuple[int, int, int]]:
        short = set(self.short)
        return [edge for edge in self.edges if edge[1] in short]

    def _surely(self, name: str | None) -> list[bool]:
        """Whether each move's agents are all in this class. None stands for everyone."""
        return [name is None or all(name in labels for labels in move.label_sets) for move in self.moves]

    def assured(self, name: str | None) -> dict[int, Fraction]:
        """L for each move that leaves a member short: the least that the class then has, valued up to `high`."""
        moves, counted = self.moves, self._surely(name)
        gains, unit = in_whole_numbers(
            [-move.share * move.low * counts for move, counts in zip(moves, counted, strict=True)]
        )
        lows = [float(move.low) if move.share and counts else 0.0 for move, counts in zip(moves, counted, strict=True)]
        cheapest, dearest = self._before(gains), [0.0] * self.size
        for state, move, target in self.edges:
            if (paid := lows[move] if lows[move] > dearest[state] else dearest[state]) > dearest[target]:
                dearest[target] = paid
        found: dict[tuple[int, float], int] = {}
        for state, move, _ in self._short_edges:
            key = (move, dearest[state])
            found[key] = max(found.get(key, NEVER), cheapest[state])
        least: dict[int, Fraction] = {}
        for (move, paid), gained in found.items():
            _, low, high, share = moves[move]
            figure = -gained * unit * (high / Fraction(paid) if paid > high else 1) + share * low
            least[move] = min(least.get(move, figure), figure)
        return least

    @cached_property
    def most_sold(self) -> Fraction:
        gains, unit = in_whole_numbers([move.share for move in self.moves])
        return max(self._before(gains)) * unit

    @cached_property
    def shortfalls(self) -> dict[str, Fraction]:
        """A class that misses its quota, though enough members arrive, has had one of them left short."""
        found = {}
        for name, quota in self.setting.quotas.items():
            if quota:
                gains, unit = in_whole_numbers(
                    [-move.share * counts for move, counts in zip(self.moves, self._surely(name), strict=True)]
                )
                before, fewest = self._before(gains), dict[int, int]()
                for state, move, _ in self._short_edges:
                    fewest[move] = max(fewest.get(move, NEVER), before[state])
                members = (move for move in fewest if any(name in labels for labels in self.moves[move].label_sets))
                found[name] = max(
                    [Fraction(0), *(quota + fewest[move] * unit - self.moves[move].share for move in members)]
                )
        return found

    @cached_property
    def may_end(self) -> list[bool]:
        """Whether an instance of the model can end in each state: not before each class can have had its due."""
        ends = [True] * self.size
        for name, shortfall in self.shortfalls.items():
            gains, unit = in_whole_numbers(
                [move.share * any(name in labels for labels in move.label_sets) for move in self.moves]
            )
            due = math.floor((self.setting.quotas[name] - shortfall) / unit)
            ends = [may and served >= due for may, served in zip(ends, self._before(gains), strict=True)]
        return ends


def covers(ranges: list[tuple[float, float]], spans: list[tuple[float, float]]) -> bool:
    """Whether every float of the spans lies in some range."""
    waiting, reached = sorted(ranges, reverse=True), 0.0
    for low, high in spans:
        reached = max(reached, math.nextafter(low, 0))
        while reached < high:
            if not waiting or waiting[-1][0] > math.nextafter(reached, math.inf):
                return False
            reached = max(reached, waiting.pop()[1])
    return True
