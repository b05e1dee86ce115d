"""Turn an instance that the search found into a witness, confirmed by the solvers and the checker."""

import math

import numpy as np

from verifier.certification.results import Witness
from verifier.checker import Rejected, witness_floor
from verifier.checker.stored import Solved, StoredPolicy
from verifier.models.fairness import solve_fairness
from verifier.models.offline import solve_offline
from verifier.models.optimum import best_allocation
from verifier.models.solving import Status
from verifier.problem import metrics
from verifier.problem.arrivals import Arrivals, Floats, Integers
from verifier.problem.blocks import Block
from verifier.problem.errors import InternalError
from verifier.problem.metrics import Measure
from verifier.problem.setting import Setting

AGREEMENT = 1e-6


def replayed(witness: Witness, policy: StoredPolicy | None) -> float:
    """The lower bound is the checker's own figure, rounded down."""
    try:
        return witness_floor(witness.measure, witness.to_dict(), witness.setting.to_dict(), policy)
    except Rejected as reason:
        raise disagreement(witness, f"the checker refuses it: {reason}") from None


def solved_witness(measure: Measure, setting: Setting, blocks: list[Block], units: list[float]) -> Witness:
    """Solve OPT and the fairness programs on the instance, and compare them with the direct formulas."""
    rival = [int(size) for size in metrics.rival_allocation(measure, setting, blocks, units)]
    witness = Witness(measure, setting, blocks, units, rival)
    arrivals = Arrivals.of(blocks, setting.size)
    witness.solvers = _compare_opt(witness, arrivals) | _compare_beta(witness, arrivals)
    return witness


def _compare_opt(witness: Witness, arrivals: Arrivals) -> dict[str, Solved]:
    setting, blocks = witness.setting, witness.blocks
    greedy = metrics.welfare(blocks, metrics.offline_allocation(setting, blocks))
    status, taken = solve_offline(arrivals, setting.budget, setting.minimums)
    best = best_allocation(arrivals, setting.budget, setting.minimums, taken).taken
    opt, solved = float(arrivals.values @ best), None if taken is None else float(arrivals.values @ taken)
    # The greedy allocation is optimal unless agents with several labels meet quotas.
    if not _agree(opt, greedy) and (opt < greedy or setting.domain.one_label or not setting.reserved):
        raise disagreement(witness, f"OPT is {greedy!r} by sorting and {opt!r} by the solvers")
    if opt > greedy and witness.measure == Measure("alpha"):
        witness.rival = best.tolist()
    if status is Status.INFEASIBLE or (status is Status.OPTIMAL and not _agree(solved or 0.0, opt)):
        status = Status.INACCURATE  # we hold a better allocation, so the fault is the solver's
    return {"opt": {"status": status.value, "value": solved}}


def _compare_beta(witness: Witness, arrivals: Arrivals) -> dict[str, Solved]:
    setting, blocks = witness.setting, witness.blocks
    utilities = metrics.utilities(setting, blocks, witness.units)
    scores = np.array(metrics.scores(blocks, utilities))
    direct = metrics.beta(setting, blocks, utilities)
    solved = compared_fairness(scores, arrivals.counts, setting.budget, direct)
    if isinstance(solved, str):
        raise disagreement(witness, solved)
    return solved


def compared_fairness(
    scores: Floats, counts: Integers, budget: int, beta: float, light: bool = False
) -> dict[str, Solved] | str:
    """The three fairness programs' outcomes, or in words how one of them contradicts its formula."""
    solved = solve_fairness(scores, counts, budget, light=light)
    formulas = {"primal": beta, "dual": beta, "relaxed": budget * float(scores.max(initial=0))}
    outcomes: dict[str, Solved] = {}
    for name, (status, value) in solved._asdict().items():
        formula = formulas[name]
        if value is not None and not _agree(value, formula):
            if value < formula if name == "dual" else value > formula:
                return f"the {name} fairness LP gives {value!r} and its formula {formula!r}"
            if status is Status.OPTIMAL:  # a point that falls short is evidence against nothing but the solver
                status = Status.INACCURATE
        outcomes[name] = {"status": status.value, "value": value}
    return outcomes


def _agree(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=AGREEMENT, abs_tol=AGREEMENT)


def disagreement(witness: Witness, problem: str) -> InternalError:
    evidence = {"setting": witness.setting.to_dict(), "witness": witness.to_dict()}
    return InternalError(f"on a witness of {witness.measure.kind}, {problem}", evidence)
