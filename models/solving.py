"""Run HiGHS or Clarabel, and report how the solve ended as a status. No status is ever evidence."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from verifier.problem.arrivals import Floats
from verifier.problem.errors import clash_in_words

if TYPE_CHECKING:
    from cvxpy import Problem
    from highspy import Highs, HighsLp
    from pyomo.core import ConcreteModel
    from pyomo.repn.plugins.standard_form import LinearStandardFormInfo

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


def highs_fault() -> str | None:
    """Why HiGHS cannot be loaded, if it cannot. Everything but the MILP goes on without it."""
    try:
        import highspy  # noqa: F401
    except ImportError as error:
        return clash_in_words(error) or f"highspy does not import ({error}); install it again"
    return None


def solve_pyomo(model: "ConcreteModel", time_limit: float = TIME_LIMIT, **options: float) -> Outcome:
    """Pyomo compiles the model, and we call HiGHS. Pyomo's own interface takes over the whole process's output,
    and turns Ctrl-C into a failed solve.
    """
    if highs_fault():
        return Outcome(Status.FAILED, False)
    import highspy
    from pyomo.common.errors import InfeasibleConstraintException
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

    try:
        form = LinearStandardFormCompiler().write(model, set_sense=None)
    except InfeasibleConstraintException:
        return Outcome(Status.INFEASIBLE, False)
    highs = highspy.Highs()
    usual = {"output_flag": False, "time_limit": float(time_limit), "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    for name, value in (usual | options).items():
        highs.setOptionValue(name, value)
    highs.passModel(_program(form))
    _run_until_interrupted(highs)
    status = {
        "kOptimal": Status.OPTIMAL,
        "kInfeasible": Status.INFEASIBLE,
        "kUnboundedOrInfeasible": Status.INFEASIBLE,  # every variable of ours is bounded
        "kUnbounded": Status.UNBOUNDED,
        "kTimeLimit": Status.LIMIT,
        "kIterationLimit": Status.LIMIT,
        "kSolutionLimit": Status.LIMIT,
    }.get(highs.getModelStatus().name, Status.FAILED)
    info, point = highs.getInfo(), list(highs.getSolution().col_value)
    feasible = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    solved = feasible and status in (Status.OPTIMAL, Status.LIMIT) and all(map(math.isfinite, point))
    for variable, value in zip(form.columns, point if solved else (), strict=False):
        variable.set_value(value, skip_validation=True)
    return Outcome(status, solved, info.mip_dual_bound)


def _program(form: "LinearStandardFormInfo") -> "HighsLp":
    """Pyomo's standard form, Ax ≤ b, as HiGHS takes it."""
    import highspy

    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = form.A.shape
    program.sense_ = highspy.ObjSense.kMinimize if form.objectives[0].is_minimizing() else highspy.ObjSense.kMaximize
    program.col_cost_, program.offset_ = form.c.toarray()[0], form.c_offset[0]
    program.col_lower_ = [-math.inf if column.lb is None else column.lb for column in form.columns]
    program.col_upper_ = [math.inf if column.ub is None else column.ub for column in form.columns]
    program.integrality_ = [highspy.HighsVarType(int(column.is_integer())) for column in form.columns]
    program.row_lower_, program.row_upper_ = [-math.inf] * len(form.rhs), form.rhs
    matrix = program.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = form.A.indptr, form.A.indices, form.A.data
    return program


def solve_dense(
    gains: Floats, rows: Floats, lower: Floats, upper: Floats, most: Floats | None = None
) -> tuple[Floats, Floats] | None:
    """Maximise over variables from 0 to `most`: the point and the rows' prices. For LPs too small for a model."""
    if highs_fault() or not (np.isfinite(rows).all() and np.isfinite(gains).all()):
        return None
    import highspy

    program, (across, down) = highspy.HighsLp(), np.nonzero(rows.T)
    program.num_row_, program.num_col_ = rows.shape
    program.sense_, program.col_cost_ = highspy.ObjSense.kMaximize, gains
    program.col_lower_, program.col_upper_ = np.zeros(len(gains)), np.full(len(gains), np.inf) if most is None else most
    program.row_lower_, program.row_upper_ = lower, upper
    matrix = program.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = (
        np.searchsorted(across, np.arange(len(gains) + 1)),
        down,
        rows[down, across],
    )
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.passModel(program)
    highs.run()
    point, prices = np.array(highs.getSolution().col_value), np.array(highs.getSolution().row_dual)
    solved = highs.getModelStatus().name == "kOptimal" and np.isfinite(point).all() and np.isfinite(prices).all()
    return (point, prices) if solved else None


def _run_until_interrupted(highs: "Highs") -> None:
    """On a thread of its own, so that this one can hear Ctrl-C."""
    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as background:
        try:
            running = background.submit(highs.run)
            while not wait([running], timeout=0.1).done:
                pass
        except BaseException:
            highs.cancelSolve()
            raise


def solve_cvxpy(problem: "Problem", solver: str, time_limit: float = TIME_LIMIT, **options: float) -> Outcome:
    import cvxpy as cp

    if solver == cp.HIGHS and highs_fault():
        solver = cp.CLARABEL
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
