"""The proportional-fairness LP, its dual, and the paper's relaxation, in CVXPY.

Each figure is evaluated again from the solver's point, so the primal is a true lower bound on beta
and the dual a true upper bound, whatever the status says.
"""

from typing import NamedTuple

import numpy as np

from verifier.models.solving import TIME_LIMIT, Status, solve_cvxpy, solve_dense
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
def solve_fairness(
    scores: Floats, counts: Integers, budget: int, time_limit: float = TIME_LIMIT, light: bool = False
) -> Fairness:
    """With `light`, HiGHS gets the programs directly, which spares the second that CVXPY takes to load."""
    if np.isinf(scores).any():
        return Fairness(*[Solved(Status.UNBOUNDED, np.inf)] * 3)
    if not scores.any() or not budget:
        return Fairness(*[Solved(Status.OPTIMAL, 0.0)] * 3)
    worth, sizes = _reduced(scores, counts, budget)
    # The price is near beta/B. Scaling it to about 1 keeps it clear of the solver's tolerances.
    unit = float(worth @ np.minimum(sizes, budget)) / budget / len(worth)
    if light and (solved := _directly(scores, counts, budget, worth / unit, sizes, unit)):
        return solved
    status, price = _dual(worth / unit, sizes, budget, time_limit)
    dual = Solved(status, None if price is None else _dual_value(scores, counts, budget, price * unit))
    best = np.unique(np.append(worth, scores.max()))
    return Fairness(
        _primal(worth, sizes, budget, unit, time_limit), dual, _primal(best, None, budget, float(best[-1]), time_limit)
    )


def _directly(
    scores: Floats, counts: Integers, budget: int, worth: Floats, sizes: Floats, unit: float
) -> Fairness | None:
    """One solve gives the primal's point and the dual's price. The relaxation takes the best agent B times."""
    limits = np.array([-np.inf]), np.array([float(budget)])
    if (solved := solve_dense(worth, np.ones((1, len(worth))), *limits, np.minimum(sizes, budget + 1))) is None:
        return None
    feasible, price = np.clip(solved[0], 0, sizes), max(float(solved[1][0]), 0.0) * (1 + 1e-12) * unit
    primal = unit * float(worth @ feasible) * budget / max(budget, float(feasible.sum()))
    figures = (primal, _dual_value(scores, counts, budget, price), budget * float(scores.max()))
    return Fairness(*(Solved(Status.OPTIMAL, figure) for figure in figures))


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
