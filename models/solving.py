"""Run HiGHS or Clarabel, and report how the solve ended as a status. No status is ever evidence."""

import warnings
from enum import StrEnum
from typing import Any, NamedTuple

TIME_LIMIT = 120.0


class Status(StrEnum):
    OPTIMAL = "optimal"
    INACCURATE = "inaccurate"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit reached"
    FAILED = "failed"


class Outcome(NamedTuple):
    status: Status
    solved: bool
    """Whether the model's variables now hold a solution, optimal or not."""
    bound: float | None = None


def solve_pyomo(model: Any, time_limit: float = TIME_LIMIT, **options: float) -> Outcome:
    from pyomo.contrib.solver.solvers.highs import Highs

    results = Highs().solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        time_limit=time_limit,
        solver_options={"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "output_flag": False} | options,
    )
    status = {
        "convergenceCriteriaSatisfied": Status.OPTIMAL,
        "provenInfeasible": Status.INFEASIBLE,
        "infeasibleOrUnbounded": Status.INFEASIBLE,  # every variable of ours is bounded
        "unbounded": Status.UNBOUNDED,
        "maxTimeLimit": Status.LIMIT,
        "iterationLimit": Status.LIMIT,
    }.get(results.termination_condition.name, Status.FAILED)
    solved = results.solution_status.name in ("optimal", "feasible")
    if solved:
        results.solution_loader.load_vars()
    return Outcome(status, solved, results.objective_bound)


def solve_cvxpy(problem: Any, solver: str, time_limit: float = TIME_LIMIT, **options: float) -> Outcome:
    import cvxpy as cp

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # inaccuracy is reported as a status
            problem.solve(solver=solver, time_limit=time_limit, **options)
    except (cp.SolverError, ValueError):
        return Outcome(Status.FAILED, False)
    status = {
        cp.OPTIMAL: Status.OPTIMAL,
        cp.OPTIMAL_INACCURATE: Status.INACCURATE,
        cp.INFEASIBLE: Status.INFEASIBLE,
        cp.INFEASIBLE_INACCURATE: Status.INFEASIBLE,
        cp.UNBOUNDED: Status.UNBOUNDED,
        cp.UNBOUNDED_INACCURATE: Status.UNBOUNDED,
        cp.USER_LIMIT: Status.LIMIT,
    }.get(problem.status, Status.FAILED)
    usable = status in (Status.OPTIMAL, Status.INACCURATE, Status.LIMIT)
    return Outcome(status, usable and all(variable.value is not None for variable in problem.variables()))
