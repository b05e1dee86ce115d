"""attack: search for worst cases, by any of the methods."""

from collections.abc import Sequence
from pathlib import Path

from verifier.adversary import milp, shapes
from verifier.adversary.search import METHODS, Plan
from verifier.certification.claims import Claims
from verifier.certification.inquiry import Inquiry, Progress
from verifier.certification.results import Result
from verifier.files.output import require_folder, write_text
from verifier.policies.choice import Algo, choose
from verifier.policies.parameters import GivenParams, Numbers, ParameterFlags
from verifier.problem.errors import InputError, suggest
from verifier.problem.flags import Groups, SettingFlags, ValuesByClass
from verifier.problem.numbers import PerClass, exact, numbers, whole
from verifier.problem.setting import Setting

MAX_BLOCKS = 12
MAX_VALUES = 40
ONLY_A_GRID = (
    "--values is only a grid for the MILP and exhaustive search: other values can still arrive, and the bracket covers "
    "them. If no others occur, give --levels."
)


def attack(
    algo: Algo,
    metric: str | Sequence[str] = (),
    *,
    method: str | Sequence[str] = (),
    budget: int | None = None,
    theta: PerClass | None = None,
    range: ValuesByClass | None = None,
    levels: ValuesByClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    one_of: Groups | None = None,
    b: Numbers = None,
    epsilon: Numbers = None,
    params: GivenParams = None,
    claims: Claims = None,
    require_proof: bool = False,
    values: Numbers = None,
    blocks: int | None = None,
    export: str | Path | None = None,
    effort: str = "normal",
    seed: int = 0,
    progress: Progress | None = None,
) -> Result:
    """Search for a policy's worst cases, by more methods than `certify` uses.

    Args:
        algo: the policy, as for `certify`.
        metric: the metrics to attack, such as "alpha"; the policy's usual ones by default.
        method: any of "families", "anneal", "milp" and "exhaustive"; all that apply by default.
        budget, theta, range, levels, quotas, single_label, one_of: the setting, as for `certify`.
        b, epsilon, params: the policy's parameters, as for `certify`; b is 0.5 by default.
        claims, require_proof: what you assert, and whether it must be proved, as for `certify`.
        values: the grid for "milp" and "exhaustive". It does not restrict the setting; `levels` does.
        blocks: the runs of equal agents in those two methods' instances.
        export: a file to which to write the MILP, for another solver.
        effort, seed, progress: as for `certify`.

    Returns:
        A `Result` that passes `check`.

    >>> import verifier
    >>> found = verifier.attack("greedy", "alpha", method="families", budget=2, theta=4)
    >>> found.bracket("alpha").witness.arrivals
    [{'value': 1.0, 'labels': ['1'], 'count': 2}, {'value': 4.0, 'labels': ['1'], 'count': 2}]
    """
    choice = choose(algo, ParameterFlags(b, epsilon, params))
    setting = choice.setting(SettingFlags(budget, theta, quotas, single_label, range, levels, one_of))
    plan = Plan(effort=effort, seed=seed, blocks=None if blocks is None else whole(blocks, "--blocks", 1, MAX_BLOCKS))
    if values is not None:
        plan.values = _grid(values, setting)
    inquiry = Inquiry(choice, setting, claims, plan, require_proof, _words(metric))
    plan.methods = _methods(_words(method), inquiry, export is not None)
    if export is not None:
        require_folder(Path(export).parent, "--export")
    command = ["attack", "--metric", ",".join(inquiry.metrics), "--method", ",".join(plan.methods)]
    if plan.values:
        command += ["--values", ",".join(map(exact, plan.values))]
    if plan.blocks:
        command += ["--blocks", str(plan.blocks)]
    result = inquiry.result(progress, command)
    if plan.values:
        result.results[0].search["note"] = ONLY_A_GRID
    if export is not None and (adversary := inquiry.searched[-1].milp):
        write_text(Path(export), adversary.model.lp_text())
    return result


def _grid(values: Numbers, setting: Setting) -> list[float]:
    grid, domain, sets = sorted(set(numbers(values, "--values"))), setting.domain, shapes.label_sets(setting)
    if not 0 < len(grid) <= MAX_VALUES or grid[0] < domain.least or grid[-1] > domain.top:
        raise InputError(f"--values: give up to {MAX_VALUES} numbers from {domain.least:g} to {domain.top:g}")
    for value in grid:
        if not any(low <= value <= high for low, high in domain.reach(0)):
            raise InputError(f"--values: no agent of this setting has the value {exact(value)}; drop it")
    usable = [labels for labels in sets if any(domain.admits(value, labels) for value in grid)]
    for j, (name, quota) in enumerate(setting.quotas.items()):
        if (quota or not usable) and not any(labels >> j & 1 for labels in usable):
            top = domain.highest(shapes.alone(setting, j))
            raise InputError(f"--values: the search needs class {name!r}, so add one of its values, such as {top:g}")
    return grid


def _words(given: str | Sequence[str]) -> list[str]:
    joined = given if isinstance(given, str) else ",".join(given)
    return list(dict.fromkeys(filter(None, map(str.strip, joined.split(",")))))


def _methods(asked: list[str], inquiry: Inquiry, exporting: bool) -> list[str]:
    """Those asked for, or all that apply."""
    for name in asked:
        if name not in METHODS:
            raise InputError(f"--method: {name!r} is no method; {suggest(name, METHODS)}")
    ratios = [name for name, measure in inquiry.metrics.items() if measure.kind != "feasibility"]
    obstacle = milp.obstacle(inquiry.policies[0]) or (None if ratios else "it serves alpha and beta only")
    if obstacle and ("milp" in asked or exporting):
        raise InputError(
            f"{'--export' if exporting else '--method milp'} does not apply: {obstacle}; use another method"
        )
    if exporting and (len(ratios) * len(inquiry.policies) > 1 or (asked and "milp" not in asked)):
        raise InputError("--export writes one MILP; give one --metric and one --b, and keep milp among the methods")
    return [name for name in METHODS if name in asked or not (asked or (obstacle and name == "milp"))]
