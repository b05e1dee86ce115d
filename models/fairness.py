"""The proportional-fairness LP, its dual, and the paper's relaxation, in CVXPY.

Each figure is evaluated again from the solver's point, so the primal is a true lower bound on beta
and the dual a true upper bound, whatever the status says.
"""

from typing import NamedTuple

import numpy as np

from verifier.models.solving import TIME_LIMIT, Status, solve_cvxpy
from verifier.problem.arrivals import Floats, Integers
from verifier.problem.process import exclusive

BAND = 500
"""Rows on each side of the cutoff that a long table keeps as variables of their own."""


class Solved(NamedTuple):
    status: Status
    value: float | None


class Fairness(NamedTuple):
    primal: Solved
    dual: Solved
    relaxed: Solved
    """The paper's LP, which drops w ≤ 1."""


@exclusive
def solve_fairness(scores: Floats, counts: Integers, budget: int, time_limit: float = TIME_LIMIT) -> Fairness:
    if np.isinf(scores).any():
        return Fairness(*[Solved(Status.UNBOUNDED, np.inf)] * 3)
    if not len(scores) or not budget:
        return Fairness(*[Solved(Status.OPTIMAL, 0.0)] * 3)
    worth, sizes = _reduced(scores, counts, budget)
    # The price is near beta/B. Scaling it to about 1 keeps it clear of the solver's tolerances.
    unit = float(worth @ np.minimum(sizes, budget)) / budget / len(worth)
    status, price = _dual(worth / unit, sizes, budget, time_limit)
    dual = Solved(status, None if price is None else _dual_value(scores, counts, budget, price * unit))
    best = np.unique(np.append(worth, scores.max()))
    return Fairness(
        _primal(worth, sizes, budget, unit, time_limit), dual, _primal(best, None, budget, float(best[-1]), time_limit)
    )


def _dual_value(scores: Floats, counts: Integers, budget: int, price: float) -> float:
    """Bq + Σ(s − q)⁺, which is never below the sum of the B best."""
    return budget * price + float(np.maximum(scores - price, 0) @ counts)


def _reduced(scores: Floats, counts: Integers, budget: int) -> tuple[Floats, Floats]:
    """Merge the rows far above the cutoff into one, and drop those far below it."""
    if len(scores) <= 4 * BAND:
        return scores, counts.astype(np.float64)
    order = np.argsort(scores)
    ordered, counts = scores[order], counts[order]
    rank = int(np.searchsorted(np.cumsum(counts), counts.sum() - budget))
    first, end = max(rank - BAND, 0), min(rank + BAND, len(scores))
    worth, sizes = ordered[first:end], counts[first:end].astype(np.float64)
    if above := int(counts[end:].sum()):
        return np.append(worth, ordered[end:] @ counts[end:] / above), np.append(sizes, above)
    return worth, sizes


def _primal(worth: Floats, sizes: Floats | None, budget: int, unit: float, time_limit: float) -> Solved:
    import cvxpy as cp

    rival = cp.Variable(len(worth), nonneg=True)
    rules = [cp.sum(rival) <= budget] + ([] if sizes is None else [rival <= sizes])
    outcome = solve_cvxpy(cp.Problem(cp.Maximize(worth / unit @ rival), rules), cp.HIGHS, time_limit)
    if not outcome.solved:
        return Solved(outcome.status, None)
    feasible = np.clip(rival.value, 0, sizes)
    return Solved(outcome.status, float(worth @ feasible) * budget / max(budget, float(feasible.sum())))


def _dual(worth: Floats, sizes: Floats, budget: int, time_limit: float) -> tuple[Status, float | None]:
    import cvxpy as cp

    price, surplus = cp.Variable(nonneg=True), cp.Variable(len(worth), nonneg=True)
    cost = budget * price + np.minimum(sizes, budget + 1) @ surplus
    outcome = solve_cvxpy(cp.Problem(cp.Minimize(cost), [price + surplus >= worth]), cp.HIGHS, time_limit)
    # A hair above the solver's price: just under a huge block's score, rounding would count all of it.
    return outcome.status, max(float(price.value), 0.0) * (1 + 1e-12) if outcome.solved else None
