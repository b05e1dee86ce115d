"""A guard's decisions, and the premise of its lemma (`docs/algorithms/guard.md`)."""

from collections import Counter

from flint import arb

from verifier.checker.pools import Target
from verifier.checker.reading import ZERO, positive

Point = tuple[arb, arb]


def _corners(target: Target) -> list[Point]:
    """The graph of Φ, with each jump filled in."""
    return [(arb(v), target.revenue(v, just_under)) for v in sorted(target.knots) for just_under in (True, False)]


def _between(first: Point, second: Point, part: arb) -> Point:
    return first[0] + part * (second[0] - first[0]), first[1] + part * (second[1] - first[1])


def keeps_budget(target: Target, units: int) -> bool:
    """Whether this many steps L ← L + P(L) take the level from 0 to the top. The level is rounded down."""
    corners, level, at = _corners(target), ZERO, 1
    for _ in range(units):
        while at < len(corners) and corners[at][1] <= level:
            at += 1
        if at == len(corners):
            break
        (start, low), (end, high) = corners[at - 1], corners[at]
        price = start + (end - start) * positive(level - low) / (high - low) if high > low else start
        level = (level + price.min(end)).lower()
    return bool(corners[-1][1] <= level)


class Run:
    def __init__(self, ratio: float, target: Target, units: int) -> None:
        self.ratio, self.target, self.left, self.corners = ratio, target, units, _corners(target)
        self.accepted = Counter[float]()
        self.musts = [self.corners[-1]]
        """For each number of steps, the first point of the graph from which they reach the top."""
        at = len(self.corners) - 1
        while len(self.musts) <= units and sum(self.corners[0]) <= (level := self.musts[-1][1]):
            while not sum(self.corners[at]) <= level:
                at -= 1
            first, second = self.corners[at], self.corners[at + 1]
            self.musts.append(_between(first, second, (level - sum(first)) / (sum(second) - sum(first))))

    def _lacks(self, point: Point, more: float = 0) -> bool:
        """Whether the accepted values, with one `more`, assure less than the point asks."""
        pairs = [*self.accepted.items(), (more, 1)]
        return bool(
            sum((count * (value - positive(value - point[0]) / self.ratio) for value, count in pairs), ZERO) < point[1]
        )

    def accepts(self, value: float, advised: bool) -> bool:
        reached = [corner for corner in self.corners if corner[0] <= value]
        accepted = self.left > 0 and any(map(self._lacks, [(arb(value), self.target.revenue(value)), *reached]))
        if advised and self.left > 0 and not accepted:
            musts = self.musts[self.left - 1 : self.left]
            points = [*musts, *(corner for corner in self.corners for must in musts if corner[1] <= must[1])]
            accepted = not any(self._lacks(point, value) for point in points)
        if accepted:
            self.accepted[value] += 1
            self.left -= 1
        return accepted
