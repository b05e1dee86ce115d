"""floor: a ratio that no online algorithm can beat."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from verifier.adversary.forests import alpha_trees, beta_trees, orders_of, sets_in_turn
from verifier.adversary.search import checked_effort
from verifier.certification import floor_page
from verifier.certification.inquiry import require_few_classes
from verifier.certification.results import Result
from verifier.checker import FORMAT, proven_floor
from verifier.checker.stored import FloorProof, JsonObject
from verifier.files.output import jsonable
from verifier.models.floors import solve_alpha_floor, solve_beta_floor
from verifier.problem.errors import InputError, InternalError, suggest
from verifier.problem.flags import Groups, SettingFlags, ValuesByClass
from verifier.problem.numbers import PerClass, number
from verifier.problem.setting import Setting
from verifier.problem.trees import Tree
from verifier.report.document import Document
from verifier.report.reported import Reported

NODES = {"quick": 300, "normal": 1500, "deep": 6000}
COARSE_NODES = 350


@dataclass(frozen=True, repr=False)
class Floor(Reported):
    """No online algorithm, randomised or not, has a worst case under `floor`. A row of `to_frame()` is a tree.

    Attributes:
        metric: "alpha" or "beta".
        setting: the `Setting` in which that holds.
        alpha: for beta, the alpha that the algorithms must keep, or None.
        floor: the figure, rounded down; infinite if no algorithm keeps that alpha.
        trees: each tree of instances that was tried, with the floor that it gives.
        proof: the best tree and its weights, which `check` verifies.

    >>> import verifier
    >>> verifier.floor("alpha", levels=[100, 400]).to_frame().floor.round(6).tolist()
    [1.75]
    """

    stem = "floor"
    metric: str
    setting: Setting
    alpha: float | None
    floor: float
    trees: list[JsonObject]
    proof: FloorProof

    def to_dict(self) -> JsonObject:
        about = {"format": FORMAT, "metric": self.metric, "setting": self.setting.to_dict(), "alpha": self.alpha}
        return jsonable({**about, "floor": self.floor, "trees": self.trees, "proof": self.proof})

    def records(self) -> list[JsonObject]:
        return self.trees

    def summary(self, verbose: bool = False) -> Document:
        return floor_page.summary(self)


def floor(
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
    effort: str = "normal",
) -> Floor:
    """A ratio that no online algorithm can beat, proved from a tree of instances that share their beginnings.

    Args:
        metric: "alpha" or "beta".
        budget, theta, range, levels, quotas, single_label, one_of: the setting, as for `certify`. Beta takes no quotas.
        alpha: with "beta", ask only of the algorithms whose alpha is at most this.
        effort: how large the trees are: "quick", "normal" or "deep".

    Returns:
        A `Floor` that passes `check`.

    >>> import verifier
    >>> round(verifier.floor("alpha", budget=20, levels=[1, 2, 4, 8]).floor, 6)
    2.5
    """
    setting = SettingFlags(budget, theta, quotas, single_label, range, levels, one_of).checked()
    if metric not in ("alpha", "beta"):
        raise InputError(f"--metric: {metric!r} has no floor; {suggest(metric, ('alpha', 'beta'))}")
    nodes = NODES[checked_effort(effort)]
    require_few_classes(setting)
    if metric == "beta" and setting.reserved:
        raise InputError("--quotas apply to the floor on alpha only; drop them, or use --metric alpha")
    if alpha is not None and (metric == "alpha" or (alpha := number(alpha, "--alpha")) < 1):
        raise InputError("--alpha goes with --metric beta, and is at least 1: it asks for the least beta at that alpha")
    return floor_of(metric, setting, alpha, nodes)


def floor_of(metric: str, setting: Setting, alpha: float | None, nodes: int) -> Floor:
    if alpha is not None and alpha < 1 + math.log(setting.domain.top / setting.domain.least):
        least = floor_of("alpha", setting, None, nodes)
        if alpha < least.floor:  # no algorithm has this alpha at all
            return Floor(metric, setting, alpha, math.inf, least.trees, least.proof)
    trees: list[JsonObject] = []
    best, best_proof = 1.0, FloorProof(tree=[], stops=[])
    for tree in alpha_trees(setting, nodes) if metric == "alpha" else _beta_trees(setting, alpha, nodes):
        status, dual = solve_alpha_floor(tree) if metric == "alpha" else solve_beta_floor(tree, alpha)
        proved = 1.0
        if dual is not None:
            proved = proven_floor(metric, setting.to_dict(), alpha, proof := tree.proof(dual))
            if proved > best:
                best, best_proof = proved, proof
        trees.append({"tree": tree.name, "instances": len(tree.stops), "status": status.value, "floor": proved})
    return Floor(metric, setting, alpha, best, trees, best_proof)


def _beta_trees(setting: Setting, alpha: float | None, nodes: int) -> Iterator[Tree]:
    """Of the orders in which label sets can climb, only the one that does best on a coarse tree is grown in full."""

    def coarse_floor(order: Sequence[int]) -> float:
        dual = solve_beta_floor(tree := sets_in_turn(setting, order, min(COARSE_NODES, nodes // 2)), alpha).multipliers
        return proven_floor("beta", setting.to_dict(), alpha, tree.proof(dual)) if dual else 1.0

    yield from beta_trees(setting, nodes)
    if nodes >= NODES["quick"] and (orders := orders_of(setting)):
        yield sets_in_turn(setting, max(orders, key=coarse_floor), nodes * 7 // 3)


def add_floors(results: Iterable[Result], nodes: int, metrics: Collection[str] | None = None) -> None:
    """Put a floor beside each bracket that has one, or those of the named metrics."""
    known: dict[str, float] = {}
    for result, bracket in ((each, bracket) for each in results for bracket in each.results):
        setting = result.setting
        kind, against_advice = bracket.witness.measure
        if against_advice or kind == "feasibility" or (kind == "beta" and setting.reserved):
            continue
        if bracket.lower < math.inf and (metrics is None or bracket.metric in metrics):
            rivals = [b.upper for b in result.results if b.metric == "alpha" and b.params == bracket.params]
            alpha = rivals[0] if kind == "beta" and rivals and rivals[0] != math.inf else None
            if (key := repr((kind, alpha, setting))) not in known:
                known[key] = floor_of(kind, setting, alpha, nodes).floor
            bracket.floor = known[key]
            if bracket.upper is not None and bracket.floor > bracket.upper:
                problem = f"the floor {bracket.floor!r} is above the proven {bracket.title}, {bracket.upper!r}"
                raise InternalError(problem, result.to_dict())
