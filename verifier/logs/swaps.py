"""A fairer allocation near a recorded one, found by swaps that raise the product of the classes' utilities."""

from typing import NamedTuple

import numpy as np

from verifier.problem.arrivals import Amounts, Arrivals, Floats, Integers, first_units
from verifier.problem.ranking import extremes

CELLS = 80_000
"""Swaps times classes in one round."""
ROW_VISITS = 3_000_000
MOST_ROUNDS = 60
NOTHING = 1e-9
"""Stands for a utility of 0, so that serving a starved class comes first."""


class Change(NamedTuple):
    rows: Integers
    units: Integers
    """Gained by each row, or lost if negative. The most deserving gain comes first, the least deserving loss last."""


def fairer(table: Arrivals, accepted: Amounts, budget: int, quotas: Integers) -> Change:
    """Each round ranks agents by score, pairs the best rejected with the worst accepted, and stops where the
    product peaks. Spare budget is used first, and no class falls further under its quota.
    """
    utilities = table.by_kind(accepted, table.values) @ table.membership + NOTHING
    given, limit = table.by_kind(accepted), CELLS // table.classes
    served = given @ table.membership
    among = extremes(table, table.weights(utilities), accepted, limit)
    arrivals = Arrivals(table.values[among], table.kinds[among], table.counts[among], table.label_sets, table.classes)
    before = accepted[among].astype(np.int64)
    units, unused = before.copy(), budget - int(given.sum())
    floor, first_scores = np.minimum(quotas, served), arrivals.scores(utilities)
    for _ in range(max(1, min(MOST_ROUNDS, ROW_VISITS // max(len(accepted), 1)))):
        scores = arrivals.scores(utilities)
        gains = _best_agents(scores, arrivals.counts - units, min(limit, budget))
        spare = min(max(unused - int((units - before).sum()), 0), len(gains))
        losses = _best_agents(-scores, units, len(gains) - spare)
        gains = gains[: spare + len(losses)]
        heads = arrivals.membership[arrivals.kinds[gains]].astype(np.float64)
        worth = heads * arrivals.values[gains, None]
        heads[spare:] -= (leaving := arrivals.membership[arrivals.kinds[losses]])
        worth[spare:] -= leaving * arrivals.values[losses, None]
        path, counted = utilities + np.cumsum(worth, axis=0), served + np.cumsum(heads, axis=0)
        product = np.where((counted >= floor).all(axis=1), np.log(np.maximum(path, NOTHING)).sum(axis=1), -np.inf)
        if not len(product) or product.max() <= np.log(utilities).sum() + 1e-12:
            break
        last = int(np.argmax(product))
        np.add.at(units, gains[: last + 1], 1)
        np.subtract.at(units, losses[: max(last + 1 - spare, 0)], 1)
        utilities, served = np.maximum(path[last], NOTHING), counted[last]
    rows = np.flatnonzero(units != before)
    change = (units - before)[rows]
    order = np.lexsort((-first_scores[rows], change < 0))
    return Change(among[rows[order]], change[order])


def _best_agents(worth: Floats, available: Integers, most: int) -> Integers:
    """The row of each of the `most` best available agents, best first."""
    rows = np.flatnonzero(available > 0)
    if len(rows) > most > 0:
        among = worth[rows]
        rows = rows[among >= np.partition(among, -most)[-most]]
    rows = rows[np.argsort(-worth[rows], kind="stable")] if most else rows[:0]
    return np.repeat(rows, first_units(available[rows], most))
