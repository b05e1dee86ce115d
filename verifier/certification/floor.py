"""floor: a ratio that no online algorithm can beat."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from verifier.adversary.forests import alpha_trees, beta_trees
from verifier.adversary.search import checked_effort
from verifier.certification.results import Result
from verifier.checker import proven_floor
from verifier.files.output import jsonable
from verifier.models.floors import solve_alpha_floor, solve_beta_floor
from verifier.policies.choice import MAX_CLASSES
from verifier.problem.errors import InputError, InternalError, suggest
from verifier.problem.setting import PerClass, Setting, make_setting, number

NODES = {"quick": 300, "normal": 1500, "deep": 6000}


@dataclass(frozen=True)
class Floor:
    """No online algorithm, randomised or not, has a worst case under `floor`."""

    metric: str
    setting: Setting
    alpha: float | None
    floor: float
    trees: list[dict[str, Any]]
    proof: dict[str, Any] = field(repr=False)
    """The best tree and its weights, which `check` verifies."""

    def to_dict(self) -> dict[str, Any]:
        return jsonable({"format": 1} | vars(self) | {"setting": self.setting.to_dict()})


def floor(
    metric: str,
    *,
    budget: int | None = None,
    theta: PerClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    alpha: float | None = None,
    effort: str = "normal",
) -> Floor:
    """The floor on alpha, or on beta for algorithms whose alpha is at most `alpha`. Verified without the solver."""
    setting = make_setting(budget, theta, quotas, single_label)
    if metric not in ("alpha", "beta"):
        raise InputError(f"--metric: {metric!r} has no floor; {suggest(metric, ('alpha', 'beta'))}")
    nodes = NODES[checked_effort(effort)]
    if setting.size > MAX_CLASSES:
        raise InputError(f"--theta names {setting.size} classes, and a floor takes at most {MAX_CLASSES}; merge some")
    if metric == "beta" and setting.reserved:
        raise InputError("--quotas apply to the floor on alpha only; drop them, or use --metric alpha")
    if alpha is not None and (metric == "alpha" or (alpha := number(alpha, "--alpha")) < 1):
        raise InputError("--alpha goes with --metric beta, and is at least 1: it asks for the least beta at that alpha")
    return floor_of(metric, setting, alpha, nodes)


def floor_of(metric: str, setting: Setting, alpha: float | None, nodes: int) -> Floor:
    if alpha is not None and alpha < 1 + math.log(max(setting.thetas)):
        least = floor_of("alpha", setting, None, nodes)
        if alpha < least.floor:  # no algorithm has this alpha at all
            return Floor(metric, setting, alpha, math.inf, least.trees, least.proof)
    trees: list[dict[str, Any]] = []
    best, best_proof = 1.0, dict[str, Any](tree=[], stops=[])
    for tree in (alpha_trees if metric == "alpha" else beta_trees)(setting, nodes):
        status, dual = solve_alpha_floor(tree) if metric == "alpha" else solve_beta_floor(tree, alpha)
        proved = 1.0
        if dual is not None:
            proved = proven_floor(metric, setting.to_dict(), alpha, proof := tree.proof(dual))
            if proved > best:
                best, best_proof = proved, proof
        trees.append({"tree": tree.name, "instances": len(tree.stops), "status": status.value, "floor": proved})
    return Floor(metric, setting, alpha, best, trees, best_proof)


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
