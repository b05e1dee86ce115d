"""Run the search methods on one policy, within an effort that is counted in evaluations."""

import random
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from verifier.adversary import families
from verifier.adversary.anneal import anneal
from verifier.adversary.hunt import Hunt
from verifier.adversary.subjects import PoolSubject
from verifier.problem.metrics import Measure

EFFORTS = {"quick": 1, "normal": 5, "deep": 100}
ANNEAL_WORK = 800
SHRINK_WORK = 3000
CLOSED = 1 - 1e-7


class Target(NamedTuple):
    """What is proved of a metric. Searching stops at the bound, and starts where the proof is weakest."""

    upper: float
    weakest: tuple[int, float] | None = None


def search(
    hunt: Hunt,
    targets: Mapping[Measure, Target],
    methods: Sequence[str],
    effort: str,
    seed: int,
    advance: Callable[[], None],
) -> None:
    if "families" in methods:
        hunt.method = "families"
        _families(hunt, targets)
    advance()
    for measure, target in targets.items():
        if "anneal" in methods:
            hunt.method = "anneal"
            work, rng = ANNEAL_WORK * EFFORTS[effort], random.Random(f"{seed} {measure}")
            if measure.kind == "feasibility" and target.upper == 0:
                anneal(hunt, measure, work / 10, rng)  # proved, but a second route is cheap
            else:
                alone = 1 if "families" in methods else 8
                anneal(hunt, measure, work * alone, rng, target.upper * CLOSED)
        advance()


def _families(hunt: Hunt, targets: Mapping[Measure, Target]) -> None:
    subject = hunt.subject
    for blocks in families.general(hunt.setting, subject.landmarks):
        hunt.visit(blocks)
    for measure, target in targets.items():
        if measure.kind == "beta":
            families.drained(hunt, measure)
        if isinstance(subject, PoolSubject) and target.weakest:
            for blocks in families.at_weak_point(subject.policy, *target.weakest):
                hunt.visit(blocks)
