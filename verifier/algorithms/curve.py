"""A pool's curve ℓ(v): the units sold once its price has reached v."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from verifier.algorithms.sums import Sum
from verifier.problem.domain import Values


class Step(NamedTuple):
    price: float
    units: float


class Ramp(NamedTuple):
    """ℓ grows by slope·ln(v/start) for start ≤ v ≤ end."""

    start: float
    end: float
    slope: float


class Curve:
    """Steps and ramps, tabulated at their knots."""

    def __init__(self, steps: Iterable[Step] = (), ramps: Iterable[Ramp] = ()) -> None:
        self.steps = [step for step in steps if step.units > 0]
        self.ramps = [ramp for ramp in ramps if ramp.slope > 0 and ramp.end > ramp.start]
        jumps: dict[float, list[float]] = {price: [] for ramp in self.ramps for price in ramp[:2]}
        for price, units in self.steps:
            jumps.setdefault(price, []).append(units)
        jumps = jumps or {1.0: []}
        self.prices = sorted(jumps)
        self.below: list[float] = []  # ℓ just under each knot
        self.at: list[float] = []
        self.slopes: list[float] = []  # from each knot to the next
        self.revenues: list[float] = []  # Φ at each knot
        level, revenue, slope, previous = Sum(), 0.0, 0.0, 1.0
        for price in self.prices:
            if slope:
                level.add(slope * log_ratio(price, previous))
                revenue += slope * (price - previous)
            self.below.append(level.total)
            level.add(jump := math.fsum(jumps[price]))
            revenue += jump * price
            if self.ramps:
                slope = sum(ramp.slope for ramp in self.ramps if ramp.start <= price < ramp.end)
            self.at.append(level.total)
            self.revenues.append(revenue)
            self.slopes.append(slope)
            previous = price

    def level(self, value: float, just_under: bool = False) -> float:
        knot = bisect_right(self.prices, value) - 1
        if knot < 0:
            return 0.0
        if just_under and value == self.prices[knot]:
            return self.below[knot]
        return self.at[knot] + self.slopes[knot] * log_ratio(value, self.prices[knot])

    def size(self, value: float) -> float:
        """ℓ(v) to the last bit, from the steps and ramps themselves."""
        ramps = (slope * log_ratio(min(end, value), start) for start, end, slope in self.ramps if start < value)
        return math.fsum([*(units for price, units in self.steps if price <= value), *ramps])

    def revenue_span(self, start: float, end: float) -> tuple[float, float]:
        """Φ at `start` and just under `end`, where no knot lies between them."""
        knot = bisect_right(self.prices, start) - 1
        if knot < 0:
            return 0.0, 0.0
        base, slope, price = self.revenues[knot], self.slopes[knot], self.prices[knot]
        return base + slope * (start - price), base + slope * (end - price)

    def lifted(self, values: Values) -> "Curve":
        """The curve of what the buyers are worth at least: a unit priced between their values moves up to the next."""
        if len(values) == 1 and values[0].low <= self.prices[0]:
            return self
        lows, highs = [low for low, _ in values], [high for _, high in values]
        reached = (step for step in self.steps if step.price <= highs[-1])
        steps = [Step(max(price, lows[bisect_left(highs, price)]), units) for price, units in reached]
        ramps = []
        for before, (low, high) in zip([0.0, *highs], values, strict=False):
            for start, end, slope in self.ramps:  # piece by piece: a difference of levels would lose a small one
                if (gap_start := max(start, before)) < (gap_end := min(end, low)):
                    steps.append(Step(low, slope * log_ratio(gap_end, gap_start)))
                ramps.append(Ramp(max(start, low), min(end, high), slope))
        return Curve(steps, ramps)


def log_ratio(high: float, low: float) -> float:
    """ln(high/low), to full precision however near the two are."""
    return math.log1p((high - low) / low)
