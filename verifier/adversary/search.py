"""Run the search methods on one policy, within an effort that is counted in evaluations."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from verifier.adversary import families, shapes
from verifier.adversary.anneal import anneal
from verifier.adversary.black_box import BlackBoxSubject
from verifier.adversary.exhaustive import exhaust
from verifier.adversary.grid import Grid
from verifier.adversary.hunt import Hunt
from verifier.adversary.milp import MilpAdversary
from verifier.adversary.probing import Prober
from verifier.adversary.subjects import PoolSubject, Subject
from verifier.checker.stored import JsonObject
from verifier.problem.blocks import Instance
from verifier.problem.errors import InputError, suggest
from verifier.problem.metrics import Measure, claim_limit

METHODS = ("families", "anneal", "milp", "exhaustive")
EFFORTS = {"quick": 1, "normal": 5, "deep": 50}
"""Multipliers of the work below, which is in evaluations of a short instance."""
ANNEAL_WORK = 800
PROBE_WORK = 16_000
EXHAUSTIVE_WORK = 30_000
CLOSED, NEARLY = 1 - 1e-7, 0.996
CROSS_CHECK = 12
"""Where a proof closes every bracket, the probes get one part in this many of their work."""


def checked_effort(effort: object) -> str:
    if not isinstance(effort, str) or effort not in EFFORTS:
        raise InputError(f"--effort is {effort!r}; {suggest(str(effort), EFFORTS)}")
    return effort


class Target(NamedTuple):
    """What is proved of a metric. Searching stops at the bound, and starts where the proof is weakest."""

    upper: float = math.inf
    weakest: tuple[int, float] | None = None
    suspects: Sequence[Instance] = ()
    """Instances that a proof of Python code has turned up."""


@dataclass
class Plan:
    methods: Sequence[str] = ("families", "anneal")
    effort: str = "normal"
    seed: int = 0
    known: Sequence[Instance] = ()
    """Earlier witnesses, which are tried first."""
    values: list[float] | None = None
    blocks: int | None = None


@dataclass
class Searched:
    scopes: dict[Measure, list[JsonObject]] = field(default_factory=dict)
    """What the MILP and exhaustive search covered."""
    milp: MilpAdversary | None = None


def search(hunt: Hunt, targets: Mapping[Measure, Target], plan: Plan, advance: Callable[[], None]) -> Searched:
    searched, scale = Searched({measure: [] for measure in targets}), EFFORTS[plan.effort]
    grid = Grid(plan.values) if plan.values else Grid.around(hunt.subject)
    # Earlier witnesses do not steer the search, or each run would start from the last one's answer.
    stored = Hunt(hunt.subject, hunt.measures)
    stored.method = "corpus"
    for blocks in plan.known:
        stored.visit(blocks)
    hunt.method = "proof"
    for blocks in dict.fromkeys(tuple(blocks) for target in targets.values() for blocks in target.suspects):
        hunt.visit(blocks)
    if "families" in plan.methods:
        hunt.method = "families"
        _families(hunt, targets, plan)
    if "exhaustive" in plan.methods:
        hunt.method = "exhaustive"
        scope = exhaust(hunt, grid, EXHAUSTIVE_WORK * scale, plan.blocks if "milp" not in plan.methods else None)
        next(iter(searched.scopes.values())).append(scope)
    hunt.shortlist = {measure: list(leaders) for measure, leaders in hunt.leaders.items()}
    advance()
    for measure, target in targets.items():
        if "milp" in plan.methods and measure.kind != "feasibility":
            hunt.method = "milp"
            searched.milp = MilpAdversary(hunt, measure, grid, plan.blocks, scale)
            searched.scopes[measure].append(searched.milp.attack())
        if "anneal" in plan.methods:
            hunt.method = "anneal"
            _anneal(hunt, measure, target, plan)
        advance()
    hunt.adopt(stored)
    if not all(hunt.leaders.values()):  # the grid was too small to meet the quotas
        hunt.method = "families"
        hunt.visit(shapes.quota_openings(hunt.setting)[0] or shapes.all_classes_climb(hunt.setting, 1))
    return searched


def _is_guard(subject: Subject) -> bool:
    """It decides agent by agent, so that an instance costs as much as it sells."""
    return isinstance(subject, PoolSubject) and subject.policy.guard is not None


def _is_settled(hunt: Hunt, measure: Measure, target: Target) -> bool:
    """Whether a proof of Python code leaves the search nothing to do but to check it."""
    if not hunt.subject.costly or not hunt.leaders[measure]:
        return False
    found = hunt.worst(measure).figure
    if measure.kind == "feasibility":
        return target.upper <= claim_limit(measure, max(found, 0), hunt.setting.budget)
    return bool(target.suspects) and found >= target.upper * NEARLY


def _anneal(hunt: Hunt, measure: Measure, target: Target, plan: Plan) -> None:
    work, rng = ANNEAL_WORK * EFFORTS[plan.effort], random.Random(f"{plan.seed} {measure}")
    if (measure.kind == "feasibility" and target.upper == 0) or _is_settled(hunt, measure, target):
        anneal(hunt, measure, work / 10, rng)  # proved, but a second route is cheap
    elif hunt.subject.costly:  # one broken run settles feasibility, and a larger breach shows nothing more
        anneal(hunt, measure, 3 * work, rng, 0.5 if measure.kind == "feasibility" else math.inf)
    else:
        anneal(hunt, measure, work * (1 if "families" in plan.methods else 8), rng, target.upper * CLOSED)


def _families(hunt: Hunt, targets: Mapping[Measure, Target], plan: Plan) -> None:
    subject, work = hunt.subject, PROBE_WORK * EFFORTS[plan.effort]
    if all(_is_settled(hunt, measure, target) for measure, target in targets.items()):
        work //= CROSS_CHECK
    with hunt.limited_to(work / 2 if subject.costly or _is_guard(subject) else math.inf):
        for blocks in families.general(hunt.setting, subject.landmarks):
            hunt.visit(blocks)
    for measure, target in targets.items():
        if measure.kind == "beta":
            with hunt.limited_to(work / 4 if subject.costly else math.inf):
                families.drained(hunt, measure)
        if isinstance(subject, PoolSubject) and measure.kind == "feasibility" and subject.policy.oversold:
            hunt.visit(families.sell_out(subject.policy))
        if isinstance(subject, PoolSubject) and measure.kind == "feasibility" and target.upper > 0:
            for blocks in families.starving(subject.policy):
                hunt.visit(blocks)
        if isinstance(subject, PoolSubject) and target.weakest:
            for blocks in families.at_weak_point(subject.policy, *target.weakest):
                hunt.visit(blocks)
    if isinstance(subject, BlackBoxSubject):
        Prober(hunt, random.Random(plan.seed)).probe(work)
