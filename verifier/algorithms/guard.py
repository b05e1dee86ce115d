"""guard: follow any advice, except where that would break alpha or the quotas (`docs/algorithms/guard.md`).

This project's design, not the paper's.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from heapq import heappop, heappush

from verifier.algorithms.d_gfq import MAX_BUDGET
from verifier.algorithms.policy import Guard, PoolPolicy
from verifier.algorithms.release import best_pool, demands_of, needed, whole_size
from verifier.algorithms.sums import Sum
from verifier.problem.errors import InputError
from verifier.problem.metrics import BASE_MEASURES, Measure
from verifier.problem.setting import Setting
from verifier.problem.wording import figure, rounded_up

USUAL_ROOM = 1.2
"""With no alpha given, it is this many times the least."""
MOST_ALPHA = 1e18
EASED = 1e-12
"""The target is eased by this much, so that floats never have to break a tie between round numbers."""
CAUTION = 1e-13
"""Advice is followed only with this much to spare. Where the target is flat, a rounding error could cost a unit."""
Corner = tuple[float, float]


def design(setting: Setting, alpha: float | None = None) -> PoolPolicy:
    if setting.budget > MAX_BUDGET:
        raise InputError(f"guard keeps a level for each unit, so --budget is limited to {MAX_BUDGET:,}; lower it")
    if alpha is None:
        alpha = float(f"{USUAL_ROOM * best_pool(setting, True)[0]:.3g}")
    if 1 <= alpha <= MOST_ALPHA:
        demands = min(demands_of(setting), key=lambda each: whole_size(needed(each, alpha * (1 + EASED / 2))))
        if whole_size(needed(demands, alpha * (1 + EASED / 2))) <= setting.budget - setting.reserved:
            return PoolPolicy(
                "guard",
                setting,
                [],
                quota_phase=True,
                measures={"robustness": Measure("alpha")} | BASE_MEASURES,
                headline=("robustness",),
                release=True,
                guard=Guard(alpha, needed(demands, alpha * (1 + EASED))),
                promises={"robustness": alpha},
            )
    least = figure(rounded_up(best_pool(setting, True)[0] * (1 + 2e-11 - EASED / 4)))
    raise InputError(f"--param alpha is {alpha:g}; in this setting guard can keep one from {least} to {MOST_ALPHA:g}")


class Levels:
    """The target as a rising path of corners (v, Φ), and for each number of units left, the point to have reached."""

    def __init__(self, policy: PoolPolicy) -> None:
        assert policy.guard
        self.ratio, curve, self.units = policy.guard.ratio, policy.guard.target, policy.spare
        self.corners: list[Corner] = []
        for price, revenue, units, below in zip(curve.prices, curve.revenues, curve.at, curve.below, strict=True):
            before = max(revenue - (units - below) * price, self.corners[-1][1]) if self.corners else 0.0
            self.corners += dict.fromkeys([(price, min(before, revenue)), (price, revenue)])
        # A forced sale at (v, Φ) lifts the level to at least Φ + v.
        reaches, level = [value + revenue for value, revenue in self.corners], Sum(self.corners[-1][1])
        self.musts = [self.corners[-1]]
        while len(self.musts) <= self.units and 0 < (at := bisect_right(reaches, level.total)) < len(reaches):
            part = (level.total - reaches[at - 1]) / (reaches[at] - reaches[at - 1])
            value = self.corners[at - 1][0] + part * (self.corners[at][0] - self.corners[at - 1][0])
            level.add(-value)
            self.musts.append((value, level.total))


@dataclass
class Above:
    """The accepted values above a point that only rises."""

    heap: list[float] = field(default_factory=list)
    values: Sum = field(default_factory=Sum)

    def add(self, value: float) -> None:
        heappush(self.heap, value)
        self.values.add(value)

    def surplus(self, point: float) -> float:
        while self.heap and self.heap[0] <= point:
            self.values.add(-heappop(self.heap))
        return self.values.total - point * len(self.heap) if self.heap else 0.0


@dataclass
class Record:
    """All that a run of the guard remembers."""

    surpluses: list[Sum]
    """Over each corner's value."""
    sold: int = 0
    welfare: Sum = field(default_factory=Sum)
    corner: int = 0
    safe_up_to: float = 0.0
    """The first corner that is not yet assured, and how far short of it the assurance reaches."""
    above_safe: Above = field(default_factory=Above)
    above_must: Above = field(default_factory=Above)
    forced_from: float = math.inf
    advised_from: float = math.inf
    """The least value that is accepted whatever the advice, and the least that is accepted on advice."""


class Watch:
    """One run. What is assured at v is the welfare less 1/α of the surplus over v: it is concave, and only grows."""

    def __init__(self, levels: Levels, record: Record | None = None) -> None:
        self.levels, self.record = levels, record or Record([Sum() for _ in levels.corners])
        if record is None:
            self._set_prices()

    def serve(self, value: float, wanted: int, advised: bool) -> int:
        record, before = self.record, self.record.sold
        while record.sold - before < wanted and (
            value >= record.forced_from or (advised and value >= record.advised_from)
        ):
            record.sold += 1
            record.welfare.add(value)
            for at in range(record.corner, len(record.surpluses)):
                if (surplus := value - self.levels.corners[at][0]) <= 0:
                    break
                record.surpluses[at].add(surplus)
            record.above_safe.add(value)
            record.above_must.add(value)
            self._set_prices()
        return record.sold - before

    def _set_prices(self) -> None:
        record, left = self.record, self.levels.units - self.record.sold
        record.forced_from = self._first_unassured() if left else math.inf
        record.advised_from = self._least_advisable(left - 1) if left else math.inf

    def _first_unassured(self) -> float:
        record, (corners, ratio) = self.record, (self.levels.corners, self.levels.ratio)
        while record.corner < len(corners) and self._lack(record.corner) <= 0:
            record.safe_up_to, record.corner = corners[record.corner][0], record.corner + 1
        if record.corner == len(corners):
            record.above_safe = Above()
            return math.inf
        (start, revenue), (end, asked) = corners[max(record.corner - 1, 0)], corners[record.corner]
        if start == end:
            return end
        slope, above = (asked - revenue) / (end - start), record.above_safe
        while True:  # along each linear piece of what is assured, until the target passes it
            point = record.safe_up_to
            room = record.welfare.total - above.surplus(point) / ratio - revenue - slope * (point - start)
            closing, bend = slope - len(above.heap) / ratio, min(above.heap[0], end) if above.heap else end
            if bend == end or room < closing * (bend - point):
                record.safe_up_to = min(point + max(room, 0.0) / closing, bend) if closing > 0 else bend
                return min(math.nextafter(record.safe_up_to, math.inf), end)
            record.safe_up_to = bend

    def _lack(self, corner: int) -> float:
        return (
            self.levels.corners[corner][1]
            - self.record.welfare.total
            + self.record.surpluses[corner].total / self.levels.ratio
        )

    def _least_advisable(self, left: int) -> float:
        """The sale must assure the target up to the point from which the units then left can finish it."""
        levels, record = self.levels, self.record
        if left >= len(levels.musts):
            return 0.0
        must = levels.musts[left]
        lacks = [(must[0], must[1] - record.welfare.total + record.above_must.surplus(must[0]) / levels.ratio)]
        earlier = range(record.corner, bisect_right(levels.corners, must))
        lacks += [(levels.corners[at][0], self._lack(at)) for at in earlier]
        spare = CAUTION * (must[1] + record.welfare.total)
        return max(self._value_that_makes_up(lack + spare, point) for point, lack in lacks)

    def _value_that_makes_up(self, lack: float, point: float) -> float:
        if lack <= point:
            return lack
        return point + (lack - point) / (1 - 1 / self.levels.ratio) if self.levels.ratio > 1 else math.inf
