"""N: the most that a credit tier of scale 1 can sell, by the budget lemma (`docs/algorithms/nash.md`)."""

import math
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from verifier.algorithms.kernel import flood_size
from verifier.problem.domain import MOST_ENUMERATED, members
from verifier.problem.setting import Setting

MOST_LABEL_SETS = 7
"""Four classes that mix freely have 15, and over a million corners."""
MOST_ROUNDS = 5000
CLOSE = 1e-10
OUTWARD = 1 + 1e-10
Point = tuple[float, ...]


class Capacity(NamedTuple):
    units: float
    tangents: list[float] | None
    """T, if the corners give the bound."""


def credit_capacity(setting: Setting) -> Capacity:
    domain, counted = setting.domain, Capacity(_by_counting(setting) * OUTWARD, None)
    if setting.size > MOST_ENUMERATED or len(domain.label_sets) > MOST_LABEL_SETS or max(domain.label_counts) == 1:
        return counted
    floods = tuple((members(labels), domain.highest(labels) / domain.least) for labels in domain.label_sets)
    return min(counted, _by_corners(floods, setting.size), key=lambda each: each.units)


def _by_counting(setting: Setting) -> float:
    domain, size = setting.domain, setting.size
    thetas, most = [theta / domain.least for theta in setting.thetas], max(domain.label_counts)
    falling = sorted(thetas, reverse=True)
    largest = list(accumulate((n * falling[n - 1] if n <= most else 0.0 for n in range(1, size + 1)), max))
    rivals = {j: len(classes) - 1 for classes in domain.exclusive for j in classes}
    own = sorted(theta * sum(min(k, most) for k in range(1, size - rivals[j] + 1)) for j, theta in enumerate(thetas))
    return math.fsum(1 + math.log(min(pair)) for pair in zip(accumulate(reversed(largest)), own, strict=True))


@lru_cache(maxsize=64)
def _by_corners(floods: tuple[tuple[tuple[int, ...], float], ...], size: int) -> Capacity:
    corners, waiting = set[Point](), [((0.0,) * size, floods)]
    while waiting:
        credits, left = waiting.pop()
        grown = [(flood, flood_size(list(credits), list(flood[0]), 0, len(flood[0]), flood[1])) for flood in left]
        still_open = [(flood, gain) for flood, gain in grown if gain > 0]
        if not still_open:
            corners.add(credits)
        for flood, gain in still_open:
            after = tuple(credit + gain if j in flood[0] else credit for j, credit in enumerate(credits))
            waiting.append((after, tuple(other for other, _ in still_open if other != flood)))
    tangents = [max(float(f"{each:.12g}"), 1.0) for each in _fairest_mixture(sorted(corners))]
    units = math.fsum(map(math.log, tangents)) + max(_score(corner, tangents) for corner in corners)
    return Capacity(units * OUTWARD, tangents)


def _score(corner: Point, tangents: list[float]) -> float:
    return sum(credit / tangent for credit, tangent in zip(corner, tangents, strict=True))


def _fairest_mixture(corners: list[Point]) -> list[float]:
    """The mixture with the largest product, which is the best T: Frank and Wolfe's method, in its pairwise form.

    It is plain Python because a live allocator may load no solver. Any T is sound.
    """
    weights = {max(corners, key=math.prod): 1.0}
    mixture = list(next(iter(weights)))
    for turn in range(MOST_ROUNDS):
        best = max(weights if turn % 20 else corners, key=lambda corner: _score(corner, mixture))
        if turn % 20 == 0 and _score(best, mixture) <= len(mixture) * (1 + CLOSE):
            break
        worst = min(weights, key=lambda corner: _score(corner, mixture))
        slopes = [(new - old) / now for new, old, now in zip(best, worst, mixture, strict=True)]
        if best != worst:
            # A damped Newton step, which for a sum of logarithms stays inside and always gains.
            rise, bend = sum(slopes), sum(slope**2 for slope in slopes)
            moved = min(rise / (bend + rise * math.sqrt(bend)), weights[worst])
            mixture = [now * (1 + moved * slope) for now, slope in zip(mixture, slopes, strict=True)]
            weights[best], weights[worst] = weights.get(best, 0.0) + moved, weights[worst] - moved
            weights = {corner: weight for corner, weight in weights.items() if weight > 0}
    return mixture
