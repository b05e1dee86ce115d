"""design: the best policy that we can prove for a setting, with its certificate."""

import math
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from verifier.adversary.search import Plan, checked_effort
from verifier.algorithms import r_pf
from verifier.algorithms.d_gfq import MAX_BUDGET
from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.registry import B, built
from verifier.certification import design_page
from verifier.certification.floor import NODES, Floor, floor_of
from verifier.certification.inquiry import Inquiry, Progress, require_few_classes
from verifier.certification.results import Result
from verifier.checker.stored import JsonObject, Params
from verifier.files.output import jsonable, write_text
from verifier.policies.choice import of_pool_file
from verifier.policies.pool_file import PolicyFile, to_toml
from verifier.problem.errors import InputError, InternalError, suggest
from verifier.problem.flags import Groups, SettingFlags, ValuesByClass, setting_flags
from verifier.problem.metrics import BASE_MEASURES, TOLERANCE
from verifier.problem.numbers import PerClass, exact, number
from verifier.problem.setting import Setting
from verifier.problem.wording import figure, floor_in_words, rounded_up, titled
from verifier.proofs.bounds import Prover
from verifier.report.document import Document
from verifier.report.provenance import command_line
from verifier.report.reported import Plotted

FILE = "policy.toml"
FRONTIER = (0.0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.88)
"""Places from the fairest design's 1/alpha to the most efficient one's."""


class Candidate(NamedTuple):
    policy: PoolPolicy
    alpha: float
    beta: float

    @property
    def title(self) -> str:
        return titled(self.policy.name, self.policy.params)


@dataclass(frozen=True, repr=False)
class Design(Plotted):
    """A policy that was picked and tuned for a setting. A row of `to_frame()` is a design that was compared.

    Attributes:
        metric: "alpha" or "beta".
        algorithm: the built-in that it is, with its parameters.
        toml: the text of `policy.toml`.
        result: that file's certificate, as a `Result`.
        upper: its proven worst case on the metric.
        floor: a `Floor` that no online algorithm with the wanted alpha can beat.
        paper: the paper's algorithm for this job, with its proven `upper`; None if none keeps the wanted alpha.
        compared: each design that was tried, with its proven `alpha` and `beta`.
        frontier: for beta, the best proven beta at several alphas, and r-pf's.

    >>> import verifier
    >>> best = verifier.design("alpha", budget=20, levels=[1, 2, 4, 8], deterministic=True)
    >>> round(best.upper, 6), round(best.floor.floor, 6)
    (2.5, 2.5)
    """

    stem = "result"
    metric: str
    algorithm: str
    toml: str
    result: Result
    upper: float
    floor: Floor
    paper: JsonObject | None
    compared: list[JsonObject]
    frontier: list[JsonObject]

    def to_dict(self) -> JsonObject:
        """The certificate, with the `floor` and its proof."""
        about: JsonObject = {"metric": self.metric, "algorithm": self.algorithm, "paper": self.paper}
        about |= {"compared": self.compared, "frontier": self.frontier}
        floor = {"floor": self.floor.floor, "floor_proof": self.floor.to_dict(), "design": about}
        return self.result.to_dict() | jsonable(floor)

    def records(self) -> list[JsonObject]:
        return self.compared

    def summary(self, verbose: bool = False) -> Document:
        return design_page.summary(self, verbose)

    def page(self) -> Document:
        return design_page.full_report(self)

    def write_tables(self, folder: Path) -> None:
        write_text(folder / FILE, self.toml)
        self.result.write_tables(folder)


def design(
    metric: str,
    *,
    budget: int | None = None,
    theta: PerClass | None = None,
    range: ValuesByClass | None = None,
    levels: ValuesByClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    one_of: Groups | None = None,
    alpha: float | None = None,
    deterministic: bool = False,
    effort: str = "normal",
    seed: int = 0,
    progress: Progress | None = None,
) -> Design:
    """Pick and tune the policy with the best proven guarantee for a setting, and certify it.

    Args:
        metric: "alpha" or "beta".
        budget, theta, range, levels, quotas, single_label, one_of: the setting, as for `certify`. Beta takes no quotas.
        alpha: the efficiency that the policy must keep.
        deterministic: whether it must use no chance; for alpha only.
        effort, seed, progress: as for `certify`. Effort also sets the size of the floor's trees.

    Returns:
        A `Design`, which passes `check`. `write_report` writes its `policy.toml`.

    Raises:
        InputError: if no policy that we can prove keeps that alpha. The message gives the floor.

    >>> import verifier
    >>> verifier.design("alpha", budget=7, levels=[100, 400], deterministic=True).toml.splitlines()[-3:-1]
    ['    { price = 100, units = 4 },', '    { price = 400, units = 3 },']
    """
    setting = SettingFlags(budget, theta, quotas, single_label, range, levels, one_of).checked()
    alpha, nodes = _checked(metric, setting, alpha, deterministic), NODES[checked_effort(effort)]
    plan, efficient = Plan(effort=effort, seed=seed), list(_for_alpha(setting, deterministic))
    least = _best(efficient, "alpha")
    if alpha is not None and not _keeps(least, alpha):
        raise InputError(_out_of_reach(alpha, least, floor_of("alpha", setting, None, nodes)))
    candidates = efficient if metric == "alpha" else _for_beta(setting, alpha, least)
    best = _best(candidates, metric)
    text = to_toml(best.policy, best.title)
    choice = of_pool_file(PolicyFile.of(tomllib.loads(text), FILE), text.encode())
    claims = {metric: rounded_up(getattr(best, metric))} | ({} if alpha is None else {"alpha": alpha})
    wanted = ["alpha"] if metric == "alpha" else ["alpha", "beta"]
    result = Inquiry(choice, setting, {k: v for k, v in claims.items() if v < math.inf}, plan, True, wanted).result(
        progress
    )
    words = ["design", "--metric", metric, *setting_flags(setting), "--effort", effort, "--seed", str(plan.seed)]
    words += [] if alpha is None else ["--alpha", exact(alpha)]
    result.command = command_line(*words, *(["--deterministic"] if deterministic else []))
    upper, floor = result.bracket(metric).upper, floor_of(metric, setting, alpha if metric == "beta" else None, nodes)
    if not result.passed or upper is None or floor.floor > upper:
        raise InternalError(f"our design, {best.title}, does not keep its claims or its floor", result.to_dict())
    papers = [each for each in candidates if each.policy.name == _of_the_paper(metric, deterministic)]
    paper = (
        {"algorithm": _best(papers, metric).title, "upper": getattr(_best(papers, metric), metric)} if papers else None
    )
    compared = [{"algorithm": each.title, "alpha": each.alpha, "beta": each.beta} for each in candidates]
    frontier = list(_frontier(setting, least)) if metric == "beta" else []
    return Design(metric, best.title, text, result, upper, floor, paper, compared, frontier)


def _checked(metric: str, setting: Setting, alpha: float | None, deterministic: bool) -> float | None:
    if metric not in ("alpha", "beta"):
        raise InputError(f"--metric: {metric!r} has no design; {suggest(metric, ('alpha', 'beta'))}")
    require_few_classes(setting)
    if metric == "beta" and setting.reserved:
        raise InputError("--quotas apply to the design for alpha only; drop them, or use --metric alpha")
    if metric == "beta" and deterministic:
        raise InputError("--deterministic applies to the design for alpha only; drop it, or use --metric alpha")
    return None if alpha is None else number(alpha, "--alpha")


def _of_the_paper(metric: str, deterministic: bool) -> str:
    return "r-pf" if metric == "beta" else "d-gfq" if deterministic else "r-gfq"


def _proved(name: str, setting: Setting, params: Params, with_beta: bool = True) -> Candidate:
    prover = Prover(policy := built(name, setting, params))
    beta = prover.bound(BASE_MEASURES["beta"]).upper if with_beta or setting.size == 1 else math.inf
    return Candidate(policy, prover.bound(BASE_MEASURES["alpha"]).upper, beta)


def _keeps(candidate: Candidate, alpha: float | None) -> bool:
    return alpha is None or candidate.alpha <= alpha * (1 + TOLERANCE)


def _best(candidates: list[Candidate], metric: str) -> Candidate:
    """Of those that tie, the first."""
    least = min(getattr(each, metric) for each in candidates)
    return next(each for each in candidates if getattr(each, metric) <= least * (1 + TOLERANCE / 10))


def _for_alpha(setting: Setting, deterministic: bool) -> Iterator[Candidate]:
    yield _proved("release", setting, {"deterministic": True} if deterministic else {}, with_beta=False)
    if not deterministic or setting.budget <= MAX_BUDGET:
        paper = _of_the_paper("alpha", deterministic)
        for name in (f"{paper}-fixed", paper) if setting.reserved else (paper,):
            yield _proved(name, setting, {}, with_beta=False)


def _for_beta(setting: Setting, alpha: float | None, efficient: Candidate) -> list[Candidate]:
    nash = _proved("nash", setting, {} if alpha is None else {"alpha": alpha})
    tuned = _least_b(setting, alpha)
    others = [_proved("r-pf", setting, {"b": b}) for b in (tuned, *(b for b in B.certified_at if b > tuned))]
    paper = [each for each in others if _keeps(each, alpha)]
    return [each for each in (nash, efficient) if _keeps(each, alpha)] + ([_best(paper, "beta")] if paper else [])


def _least_b(setting: Setting, alpha: float | None) -> float:
    """At which r-pf keeps this alpha. Levels can make it better than published, so the lemma is asked."""

    def kept(b: float) -> bool:
        return alpha is None or Prover(r_pf.design(setting, b)).alpha.upper <= alpha

    if kept(0.0):
        return 0.0
    low, high = 0, 10**9
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if kept(middle / 1e9) else (middle, high)
    return high / 1e9


def _out_of_reach(alpha: float, least: Candidate, floor: Floor) -> str:
    proved = floor_in_words("alpha", floor.setting, None, floor.floor)
    why = "cannot be met" if alpha < floor.floor else "is beyond every design that we can prove"
    return (
        f"--alpha {exact(alpha)} {why}. {proved} Give at least {figure(rounded_up(least.alpha))}, which "
        f"{least.title} keeps."
    )


def _frontier(setting: Setting, efficient: Candidate) -> Iterator[JsonObject]:
    loosest = max(_proved("nash", setting, {}, False).alpha, _proved("r-pf", setting, {"b": 0.0}, False).alpha)
    for alpha in dict.fromkeys(1 / ((1 - place) / loosest + place / efficient.alpha) for place in FRONTIER):
        if candidates := _for_beta(setting, alpha, efficient):
            paper = next((each.beta for each in candidates if each.policy.name == "r-pf"), math.inf)
            yield {"alpha": alpha, "best": _best(candidates, "beta").beta, "r-pf": paper}
