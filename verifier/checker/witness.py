"""A rigorous lower bound on a metric, from one witness."""

import math
from collections.abc import Sequence

from flint import arb

from verifier.checker.bounds import DRIFT
from verifier.checker.pools import Policy
from verifier.checker.reading import ZERO, float_below, real, require, whole
from verifier.checker.replay import Block, replay
from verifier.checker.setting import Setting
from verifier.checker.stored import Sample, StoredWitness

CONFIDENCE = 0.999


def read_blocks(witness: StoredWitness, setting: Setting, advised: bool) -> list[Block]:
    blocks = []
    for row in witness["arrivals"]:
        value, labels = setting.agent(row)
        advice = whole(row["advice"], "an arrival's advice", 0, 1) if advised else 0
        blocks.append(Block(value, labels, whole(row["count"], "an arrival's count", 1), advice))
    require(_unmet(setting, blocks, [b.size for b in blocks]) <= 0, "too few agents arrive to meet the quotas")
    return blocks


def floor_of(kind: str, against_advice: bool, witness: StoredWitness, setting: Setting, policy: Policy | None) -> float:
    """With no policy, the units recorded in the witness stand for a black box's decisions."""
    trust = policy.trust if policy else None
    blocks = read_blocks(witness, setting, trust is not None or bool(policy and policy.guard))
    if trust is not None:
        require_feasible(setting, blocks, [b.size * b.advice for b in blocks], "the advice")
    recorded = [real(units, "a block's units", 0, b.size) for b, units in zip(blocks, witness["units"], strict=True)]
    base = units = replay(policy, blocks) if policy else [arb(amount) for amount in recorded]
    advice = [b.size * b.advice for b in blocks]
    if trust is not None:
        units = [trust * advised + (1 - trust) * own for advised, own in zip(advice, base, strict=True)]
    slack = 1e-9 + 1e-11 * setting.budget
    close = all(abs(ball - amount) <= slack + 1e-9 * amount for ball, amount in zip(units, recorded, strict=True))
    require(close, "the replay gives other units than the witness records")
    require(
        "sample" not in witness or (policy is None and kind != "feasibility"), "only a black box's ratios are sampled"
    )
    if kind == "feasibility":
        if policy and policy.trust == 1:  # the pools are never used, and the advice is feasible
            return 0.0
        sold = sum(base, ZERO)
        sold = (sold * (1 - arb(DRIFT))).lower().ceil() if policy else sold
        return max(0.0, float_below(sold - setting.budget), _unmet(setting, blocks, base))
    rival = advice if against_advice else [whole(amount, "the rival's units") for amount in witness["rival"]]
    require_feasible(setting, blocks, rival, "the rival allocation", quotas=kind == "alpha")
    groups = [None] if kind == "alpha" else list(setting.theta)
    ours = [_utility(blocks, units, name) for name in groups]
    if "sample" in witness:
        ours = _confidence_ceilings(witness["sample"], setting, blocks, groups, ours)
    ratio = ZERO
    for name, received in zip(groups, ours, strict=True):
        if (theirs := _utility(blocks, rival, name)).is_zero():
            continue
        if received.is_zero():
            return math.inf
        ratio += theirs / received.upper() / len(groups)
    return float_below(ratio)


def _confidence_ceilings(
    sample: Sample, setting: Setting, blocks: Sequence[Block], groups: Sequence[str | None], recorded: list[arb]
) -> list[arb]:
    """Bounds on the expected utilities that all hold with 99.9% confidence: the empirical Bernstein bound."""
    require(sample["confidence"] == CONFIDENCE, f"the confidence is not {CONFIDENCE}")
    trials, ceilings = whole(sample["trials"], "the number of trials", 2), []
    odds = (2 * len(groups) / (1 - arb(CONFIDENCE))).log()
    for name, variance, mean in zip(groups, sample["variances"], recorded, strict=True):
        most, left = ZERO, setting.budget  # what a run that keeps the budget can give this group
        for block in sorted((b for b in blocks if name is None or name in b.labels), key=lambda b: -b.value):
            most, left = most + arb(block.value) * min(left, block.size), max(left - block.size, 0)
        spread = (2 * real(variance, "a variance") * odds / trials).sqrt() + 7 * most * odds / (3 * (trials - 1))
        ceilings.append(mean + spread)
    return ceilings


def _utility(blocks: Sequence[Block], units: Sequence[arb], name: str | None) -> arb:
    """A class's utility, or with no name the welfare."""
    pairs = zip(blocks, units, strict=True)
    return sum((arb(b.value) * amount for b, amount in pairs if name is None or name in b.labels), ZERO)


def _unmet(setting: Setting, blocks: Sequence[Block], units: Sequence[arb]) -> float:
    pairs = list(zip(blocks, units, strict=True))
    served = {name: sum((amount for b, amount in pairs if name in b.labels), ZERO) for name in setting.quotas}
    return max(float_below(quota - served[name]) for name, quota in setting.quotas.items())


def require_feasible(
    setting: Setting, blocks: Sequence[Block], units: Sequence[int], what: str, quotas: bool = True
) -> None:
    present = all(amount <= b.size for b, amount in zip(blocks, units, strict=True))
    require(present, f"{what} serves more agents than arrive")
    require(sum(units) <= setting.budget, f"{what} exceeds the budget")
    require(not quotas or _unmet(setting, blocks, units) <= 0, f"{what} misses a quota")
