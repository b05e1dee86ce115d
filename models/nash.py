"""The offline allocation of greatest Nash welfare, in CVXPY: the ideal fair advice."""

from typing import NamedTuple

import numpy as np

from verifier.models.solving import TIME_LIMIT, Status, solve_cvxpy
from verifier.problem.arrivals import Arrivals, Floats
from verifier.problem.process import exclusive


class Nash(NamedTuple):
    status: Status
    units: Floats | None
    """By row, made feasible without the solver."""


@exclusive
def solve_nash(arrivals: Arrivals, budget: int, time_limit: float = TIME_LIMIT) -> Nash:
    """Maximise the product of the utilities. Then beta is 1, or the share of classes that have arrivals."""
    import cvxpy as cp

    if arrivals.agents <= budget:
        return Nash(Status.OPTIMAL, arrivals.counts.astype(np.float64))
    rows = np.concatenate(list(arrivals.best_of_each_kind(budget).values()))
    sizes = np.minimum(arrivals.counts[rows], budget)
    gains = arrivals.membership[arrivals.kinds[rows]].T * arrivals.values[rows]
    gains = gains[gains.any(axis=1)]
    # Scaled so that shares and utilities are all near 1. Clarabel stalls on the logarithms, but not on this mean.
    gains = gains * sizes / gains.max(axis=1, keepdims=True) / np.minimum((gains > 0) @ sizes, budget)[:, None]
    taken, utilities = cp.Variable(len(rows), bounds=[0, 1]), cp.Variable(len(gains))
    rules = [sizes / budget @ taken <= 1, utilities <= len(gains) * gains @ taken]
    outcome = solve_cvxpy(cp.Problem(cp.Maximize(cp.geo_mean(utilities)), rules), cp.CLARABEL, time_limit)
    if not outcome.solved:
        return Nash(outcome.status, None)
    units = np.zeros(len(arrivals.counts))
    units[rows] = np.clip(taken.value.round(6), 0, 1) * sizes
    return Nash(outcome.status, units * min(1.0, budget / units.sum()))
