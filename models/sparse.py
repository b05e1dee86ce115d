"""Small LPs with named rows, solved for multipliers that prove a bound whatever the solver says of them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from verifier.problem.arrivals import Floats

Name = tuple[str | float, ...]
Term = tuple[int, float]
"""A column and its factor."""
MOST_ITERATIONS = 20_000


class Program:
    """Maximise the gains over columns with finite ends."""

    def __init__(self) -> None:
        self.lows, self.highs, self.gains = list[float](), list[float](), list[float]()
        self.names, self.limits, self.are_equal = list[Name](), list[float](), list[bool]()
        self.starts, self.terms = [0], list[Term]()

    def column(self, low: float, high: float, gain: float = 0.0) -> int:
        self.lows.append(low)
        self.highs.append(high)
        self.gains.append(gain)
        return len(self.lows) - 1

    def row(self, name: Name, terms: Iterable[Term], limit: float, is_equal: bool = False) -> None:
        """The terms add up to at most the limit."""
        self.terms += terms
        self.starts.append(len(self.terms))
        self.names.append(name)
        self.limits.append(limit)
        self.are_equal.append(is_equal)

    def equal(self, name: Name, terms: Iterable[Term], limit: float) -> None:
        self.row(name, terms, limit, True)


class Solution(NamedTuple):
    bound: float
    """What the multipliers prove: under 0 for an empty program, and infinite if there are none."""
    multipliers: list[tuple[Name, float]]
    point: list[float] | None = None


class Solver:
    def __init__(self) -> None:
        import highspy

        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_iteration_limit", MOST_ITERATIONS)

    def solve(self, program: Program) -> Solution:
        """Columns are scaled to end at 1, and rows to a largest factor of 1, so that the user's units do not matter."""
        highs, sizes = self._highs, np.array(program.highs, dtype=float)
        sizes[sizes == 0] = 1.0
        lows, tops, gains = (
            np.divide(program.lows, sizes),
            np.divide(program.highs, sizes),
            np.multiply(program.gains, sizes),
        )
        starts, (columns, factors) = np.array(program.starts, np.int32), zip(*program.terms, strict=True)
        down, across = np.repeat(np.arange(len(program.names)), np.diff(starts)), np.array(columns, np.int32)
        entries, scales = factors * sizes[across], np.abs(program.limits)
        np.maximum.at(scales, down, np.abs(entries))
        scales[scales == 0] = 1.0
        entries, limits = entries / scales[down], program.limits / scales
        if not (np.isfinite(entries).all() and np.isfinite(limits).all()):
            return Solution(math.inf, [])
        floors, rowwise, minimise = np.where(program.are_equal, limits, -np.inf), 2, 1
        shape, kinds = (len(sizes), len(limits), len(entries), rowwise, minimise, 0.0), np.zeros(len(sizes), np.int32)
        highs.passModel(*shape, -gains, lows, tops, floors, limits, starts, across, entries, kinds)
        highs.run()

        def usable(prices: Floats) -> Floats:
            return np.where(program.are_equal, prices, np.maximum(prices, 0))

        def bound(prices: Floats, aims: Floats) -> float:
            left = aims - np.bincount(across, entries * prices[down], len(sizes))
            return float(prices @ limits + np.maximum(left * lows, left * tops).sum())

        def proof(prices: Floats, point: list[float] | None = None) -> Solution:
            named = [(program.names[row], float(prices[row] / scales[row])) for row in np.flatnonzero(prices)]
            return (
                Solution(figure, named, point)
                if math.isfinite(figure := bound(prices, gains))
                else Solution(math.inf, [])
            )

        if highs.getModelStatus().name == "kOptimal":
            solution = highs.getSolution()
            return proof(usable(-np.array(solution.row_dual)), np.multiply(solution.col_value, sizes).tolist())
        _, has_ray, ray = highs.getDualRay()  # type: ignore[attr-defined]
        rays = [-np.array(ray), np.array(ray)] if has_ray else []
        # HiGHS gives no ray for a row that has no terms.
        rays.append(np.where(np.diff(starts) == 0, -np.sign(limits), 0.0))
        for prices in map(usable, rays):
            if (gap := -bound(prices, 0 * gains)) > 1e-9 * np.abs(prices).max():
                return proof(prices * (2 * float(gains @ tops) + 1) / gap)
        return Solution(math.inf, [])
