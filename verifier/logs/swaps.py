"""A fairer allocation near a recorded one, found by swaps that raise the product of the classes' utilities."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verifier.logs.parts import Part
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

    Every agent who comes in outscores every agent who goes out. One with no less value and no fewer classes has no
    lower score, whatever the utilities. So no swap is beaten outright by another, or changes nothing.
    """
    utilities = table.by_kind(accepted, table.values) @ table.membership + NOTHING
    given, limit = table.by_kind(accepted), CELLS // table.classes
    served = given @ table.membership
    among = extremes(table, table.weights(utilities), accepted, limit)
    arrivals = Arrivals(table.values[among], table.kinds[among], table.counts[among], table.label_sets, table.classes)
    before = accepted[among].astype(np.int64)
    units, unused = before.copy(), budget - int(given.sum())
    sizes = arrivals.membership.sum(axis=1)[arrivals.kinds]
    floor, first_scores = np.minimum(quotas, served), arrivals.scores(utilities)
    for _ in range(max(1, min(MOST_ROUNDS, ROW_VISITS // max(len(accepted), 1)))):
        scores = arrivals.scores(utilities)
        # Of equal agents, undo a swap before making another.
        ties = (np.abs(units - before) > 0, sizes, arrivals.values)
        gains = _best_agents(scores, (arrivals.counts - units) * (scores > 0), min(limit, budget), ties)
        spare = min(max(unused - int((units - before).sum()), 0), len(gains))
        losses = _best_agents(-scores, units, len(gains) - spare, (ties[0], -sizes, -arrivals.values))
        losses = losses[scores[losses] < scores[gains[spare : spare + len(losses)]]]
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


def _best_agents(worth: Floats, available: Integers, most: int, ties: tuple[Amounts, ...]) -> Integers:
    """The row of each of the `most` best available agents, best first. The last of `ties` is asked first."""
    rows = np.flatnonzero(available > 0)
    if len(rows) > most > 0:
        among = worth[rows]
        rows = rows[among >= np.partition(among, -most)[-most]]
    rows = rows[np.lexsort([-key[rows].astype(np.float64) for key in (*ties, worth)])] if most else rows[:0]
    return np.repeat(rows, first_units(available[rows], most))


def fairer_by_part(parts: Sequence[Part], accepted: Amounts) -> Change:
    """No unit moves between parts."""
    rows, units = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for part in parts:
        if part.left and part.log.arrivals.agents:
            change = fairer(part.log.arrivals, accepted[part.rows], part.left, part.quotas)
            rows.append(change.rows if isinstance(part.rows, slice) else part.rows[change.rows])
            units.append(change.units)
    return Change(np.concatenate(rows), np.concatenate(units))
