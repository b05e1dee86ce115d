"""attack: search for worst cases, by any of the methods."""

from collections.abc import Sequence
from pathlib import Path

from verifier.adversary import milp
from verifier.adversary.search import METHODS, Plan
from verifier.certification.claims import Claims
from verifier.certification.inquiry import Inquiry, Progress
from verifier.certification.results import Result
from verifier.files.output import require_folder, write_text
from verifier.policies.choice import Algo, Values, choose, exact
from verifier.problem.errors import InputError, suggest
from verifier.problem.setting import PerClass, numbers, whole

MAX_BLOCKS = 12
MAX_VALUES = 40


def attack(
    algo: Algo,
    metric: str | Sequence[str] = (),
    *,
    method: str | Sequence[str] = (),
    budget: int | None = None,
    theta: PerClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    b: Values = None,
    epsilon: Values = None,
    claims: Claims = None,
    require_proof: bool = False,
    values: Values = None,
    blocks: int | None = None,
    export: str | Path | None = None,
    effort: str = "normal",
    seed: int = 0,
    progress: Progress | None = None,
) -> Result:
    """Search for the worst case of `algo`. The arguments are the command's flags; the result passes `check`."""
    choice = choose(algo, b, epsilon)
    setting = choice.setting(budget, theta, quotas, single_label)
    plan = Plan(effort=effort, seed=seed, blocks=None if blocks is None else whole(blocks, "--blocks", 1, MAX_BLOCKS))
    if values is not None:
        plan.values = sorted(set(numbers(values, "--values")))
        if not 0 < len(plan.values) <= MAX_VALUES or plan.values[0] < 1 or plan.values[-1] > max(setting.thetas):
            raise InputError(f"--values: give up to {MAX_VALUES} numbers from 1 to {max(setting.thetas):g}")
        for name, quota in setting.quotas.items():
            if quota and plan.values[0] > setting.theta[name]:
                raise InputError(f"--values: class {name!r} has a quota, so add a value up to {setting.theta[name]:g}")
    inquiry = Inquiry(choice, setting, claims, plan, require_proof, _words(metric))
    plan.methods = _methods(_words(method), inquiry, export is not None)
    if export is not None:
        require_folder(Path(export).parent, "--export")
    command = ["attack", "--metric", ",".join(inquiry.metrics), "--method", ",".join(plan.methods)]
    command += ["--values", ",".join(map(exact, plan.values))] if plan.values else []
    result = inquiry.result(progress, command + (["--blocks", str(plan.blocks)] if plan.blocks else []))
    if export is not None and (adversary := inquiry.searched[-1].milp):
        write_text(Path(export), adversary.model.lp_text())
    return result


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
