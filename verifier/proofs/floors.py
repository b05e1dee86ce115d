"""The floor that a dual solution proves, by weak duality, in exact rational arithmetic and with no solver."""

import math
from collections.abc import Iterable
from fractions import Fraction

from verifier.problem.setting import members
from verifier.problem.trees import ROOT, Multipliers, Tree

Segments = list[tuple[Fraction, int]]
"""A concave function of the budget left: each slope with its length, steepest first."""

ROUNDED = Fraction(1 - 1e-12)
"""A tree's OPT and rival utilities are short floating-point sums; this brings them safely under the truth."""


def _exact(numbers: Iterable[float]) -> list[Fraction]:
    return [Fraction(max(number, 0.0)) for number in numbers]


def _added(first: Segments, second: Segments) -> Segments:
    total, first, second = [], first[::-1], second[::-1]
    while first and second:
        length = min(first[-1][1], second[-1][1])
        total.append((first[-1][0] + second[-1][0], length))
        for side in (first, second):
            slope, left = side.pop()
            side += [(slope, left - length)] * (left > length)
    return total + (first or second)[::-1]


def _most(tree: Tree, multipliers: Multipliers) -> Fraction:
    """The most that any online algorithm makes of the weighted welfare, utilities and units, less the quotas."""
    setting, nodes = tree.setting, len(tree.blocks)
    # What a unit of welfare, of each utility and of each class's count is worth at a node, and below it.
    worth = [[Fraction(0)] * (1 + 2 * setting.size) for _ in range(nodes)]
    owed = Fraction(0)
    for stop, alpha, slopes, quotas in zip(
        tree.stops, multipliers.alpha, multipliers.slopes, multipliers.quotas, strict=True
    ):
        worth[stop.node] = _exact([alpha, *slopes, *quotas])
        owed += sum(price * quota for price, quota in zip(_exact(quotas), setting.minimums, strict=True) if quota)
    best: dict[int, Segments] = {}
    for node in reversed(range(nodes)):
        (value, labels, size, _), here, parent = tree.blocks[node], worth[node], tree.parents[node]
        gain = Fraction(value) * sum((here[1 + j] for j in members(labels)), here[0])
        gain += sum(here[1 + setting.size + j] for j in members(labels))
        segments, left = [], setting.budget
        for slope, length in sorted([*best.pop(node, []), (gain, size)], reverse=True):
            segments += [(slope, min(length, left))] * (left > 0)
            left -= length
        best[parent] = _added(best.get(parent, []), segments)
        if parent != ROOT:
            worth[parent] = [
                above + below if below else above for above, below in zip(worth[parent], here, strict=True)
            ]
    return sum((slope * length for slope, length in best[ROOT]), -owed)


def _weighted_opt(tree: Tree, multipliers: Multipliers) -> Fraction:
    pairs = zip(_exact(multipliers.alpha), tree.stops, strict=True)
    return ROUNDED * sum(weight * Fraction(stop.opt) for weight, stop in pairs if weight)


def _below(exact: Fraction) -> float:
    return math.nextafter(float(exact), -math.inf)


def alpha_floor(tree: Tree, multipliers: Multipliers) -> float:
    """An α-competitive algorithm has Σ y·OPT/α ≤ Σ y·welfare, and `_most` bounds that."""
    most = _most(tree, multipliers)
    return max(1.0, _below(_weighted_opt(tree, multipliers) / most)) if most > 0 else 1.0


def beta_floor(tree: Tree, multipliers: Multipliers, alpha: float | None) -> float:
    """Add up the rivals' ratios with weights z, and bound each a/U below by its tangent 2√(as) − sU."""
    weights, tangents = iter(_exact(multipliers.beta)), Fraction(0)
    for stop, slopes in zip(tree.stops, multipliers.slopes, strict=True):
        rivals = [(next(weights), rival) for rival in stop.rivals]
        for j, slope in enumerate(_exact(slopes)):
            if slope:
                square = ROUNDED * slope * sum(weight * Fraction(rival[j]) for weight, rival in rivals)
                tangents += 2 * Fraction(math.isqrt(math.floor(square * 4**100)), 2**100)
    spare = _most(tree, multipliers) - (0 if alpha is None else _weighted_opt(tree, multipliers) / Fraction(alpha))
    total = tree.setting.size * sum(_exact(multipliers.beta))
    return max(1.0, _below((tangents - spare) / total)) if total else 1.0
