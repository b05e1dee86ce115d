"""Rank the agents of a very long table in one pass, without sorting it or making a copy of its length.

A sample says roughly where a rank falls. Worth is a row's value times a weight for its label set.
"""

import math
from collections.abc import Iterator

import numpy as np

from verifier.problem.arrivals import Amounts, Arrivals, Floats, Integers, first_units, stretches, take_best

FROM_ROWS = 200_000
SAMPLE = 50_000


def _worths(arrivals: Arrivals, weights: Floats) -> Iterator[tuple[slice, Floats]]:
    for rows in stretches(len(arrivals.values)):
        yield rows, arrivals.values[rows] * weights[arrivals.kinds[rows]]


def _sample(arrivals: Arrivals, weights: Floats) -> tuple[Integers, Floats]:
    rows = np.random.default_rng(0).integers(0, len(arrivals.values), SAMPLE)
    return rows, arrivals.values[rows] * weights[arrivals.kinds[rows]]


def condensed(arrivals: Arrivals, weights: Floats, budget: int) -> tuple[Floats, Integers]:
    """Worths and counts with the same best one, and the same sum of the `budget` best, as the whole table's.

    Those far above the cutoff are merged, and those far below it dropped.
    """
    size = len(arrivals.values)
    if size >= FROM_ROWS and arrivals.agents == size > budget > 0 and np.isfinite(weights).all():
        sample = np.sort(_sample(arrivals, weights)[1])
        rank, margin = round(SAMPLE * (1 - budget / size)), 3 * math.isqrt(SAMPLE)
        low = sample[rank - margin] if rank >= margin else -np.inf
        high = sample[rank + margin] if rank + margin < SAMPLE else np.inf
        band, above, total, best = [], 0, 0.0, 0.0
        for _, worth in _worths(arrivals, weights):
            over = worth > high
            band.append(worth[(worth >= low) & ~over])
            above, total, best = (
                above + int(np.count_nonzero(over)),
                total + float((worth * over).sum()),
                max(best, worth.max()),
            )
        worth, counts = np.unique(np.concatenate(band), return_counts=True)
        if above < budget <= above + counts.sum():  # otherwise the sample misled us
            merged = [(best, 1), ((total - best) / max(above - 1, 1), above - 1)][:above]
            return np.append(worth, [each for each, _ in merged]), np.append(counts, [n for _, n in merged]).astype(
                np.int64
            )
    return arrivals.worths(weights), arrivals.counts


def sum_of_best(arrivals: Arrivals, weights: Floats, budget: int) -> float:
    worth, counts = condensed(arrivals, weights, budget)
    if budget and np.isinf(worth).any():
        return np.inf
    best = take_best(worth, counts, budget)
    return float(worth[best > 0] @ best[best > 0])


def best_by_kind(arrivals: Arrivals, weights: Floats, budget: int) -> Floats:
    """The value that each label set has among the `budget` best agents, for finite weights. The earlier wins a tie."""
    worth, counts = condensed(arrivals, weights, budget)
    cutoff = worth[take_best(worth, counts, budget) > 0].min(initial=np.inf)
    totals, tied, left = np.zeros(len(weights)), [np.zeros(0, np.int64)], budget
    for part, worths in _worths(arrivals, weights):
        above = arrivals.counts[part] * (worths > cutoff)
        totals += np.bincount(arrivals.kinds[part], arrivals.values[part] * above, len(totals))
        tied.append(part.start + np.flatnonzero(worths == cutoff))
        left -= int(above.sum())
    rows = np.concatenate(tied)
    taken = first_units(arrivals.counts[rows], left)
    return totals + np.bincount(arrivals.kinds[rows], arrivals.values[rows] * taken, len(totals))


def beta(arrivals: Arrivals, utilities: Floats, budget: int) -> float:
    return sum_of_best(arrivals, arrivals.weights(utilities), budget)


def extremes(arrivals: Arrivals, weights: Floats, accepted: Amounts, most: int) -> Integers:
    """The rows of roughly the `most` best rejected and the `most` worst accepted; of a short table, all rows."""
    size = len(arrivals.values)
    if size < FROM_ROWS:
        return np.arange(size, dtype=np.int64)
    rows, sample = _sample(arrivals, weights)
    taken, rank = accepted[rows] > 0, math.ceil(SAMPLE * most / size)
    high, low = (
        np.sort(np.append(sample[~taken], [-np.inf] * rank))[-rank],
        np.sort(np.append(sample[taken], [np.inf] * rank))[rank - 1],
    )
    found, room = [], [most, most]
    for part, worth in _worths(arrivals, weights):
        chosen = accepted[part] > 0
        found.append(part.start + np.flatnonzero(np.where(chosen, worth < low, worth > high)))
        for side, edge in enumerate((high, low)):  # millions may tie
            if room[side]:
                found.append(part.start + np.flatnonzero((worth == edge) & (chosen == side))[: room[side]])
                room[side] -= len(found[-1])
    return np.sort(np.concatenate(found))
