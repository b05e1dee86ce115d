"""Offline OPT: an integer program over label sets, in Pyomo on HiGHS."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from verifier.models.solving import TIME_LIMIT, Status, solve_pyomo
from verifier.problem.arrivals import Arrivals, Floats, Integers, first_units
from verifier.problem.process import exclusive

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel


class Offline(NamedTuple):
    status: Status
    taken: Integers | None
    """Whole agents from each row, checked against the budget and the quotas without the solver."""


@exclusive
def solve_offline(arrivals: Arrivals, budget: int, quotas: Sequence[int], time_limit: float = TIME_LIMIT) -> Offline:
    """Solve the program, on the `budget` best agents of each label set: no other can matter."""
    needed = np.array(quotas, dtype=np.float64)
    if (arrivals.arrived < needed).any():
        return Offline(Status.INFEASIBLE, None)
    taken = np.zeros_like(arrivals.counts)
    candidates = arrivals.best_of_each_kind(budget)
    if not candidates:
        return Offline(Status.INFEASIBLE, None) if needed.any() else Offline(Status.OPTIMAL, taken)
    model = _model(arrivals, candidates, budget, needed)
    outcome = solve_pyomo(model, time_limit, dual_feasibility_tolerance=1e-10)
    if not outcome.solved:
        return Offline(outcome.status, None)
    for kind, rows in candidates.items():
        taken[rows] = first_units(arrivals.counts[rows], round(model.chosen[kind].value or 0))
    if taken.sum() > budget or (arrivals.by_class(taken) < needed).any():
        return Offline(Status.INACCURATE, None)
    return Offline(outcome.status, taken)


def _model(arrivals: Arrivals, candidates: dict[int, Integers], budget: int, quotas: Floats) -> "ConcreteModel":
    """An integer for each label set; its dearest agents fill that number by themselves."""
    import pyomo.environ as pyo

    model = pyo.ConcreteModel("offline")
    model.chosen = pyo.Var(list(candidates), domain=pyo.NonNegativeIntegers, bounds=(0, budget))
    model.part = pyo.VarList(domain=pyo.NonNegativeReals)
    model.rules = pyo.ConstraintList()
    dearest = max(float(arrivals.values[rows[0]]) for rows in candidates.values()) or 1.0
    gains = []
    for kind, rows in candidates.items():
        values, group = np.unique(arrivals.values[rows], return_inverse=True)
        parts = [model.part.add() for _ in values]
        for part, value, size in zip(parts, values, np.bincount(group, arrivals.counts[rows]), strict=True):
            part.setub(float(size))
            gains.append(float(value) / dearest * part)
        model.rules.add(pyo.quicksum(parts) == model.chosen[kind])
    model.rules.add(pyo.quicksum(model.chosen.values()) <= budget)
    for j in np.flatnonzero(quotas):
        holders = [model.chosen[kind] for kind in candidates if arrivals.membership[kind, j]]
        model.rules.add(pyo.quicksum(holders) >= float(quotas[j]))
    model.welfare = pyo.Objective(expr=pyo.quicksum(gains), sense=pyo.maximize)
    return model
