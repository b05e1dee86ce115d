"""The metrics of one allocation, on small instances. `units[t]` is what block t received in all."""

import math
import sys
from collections.abc import Sequence
from typing import Literal, NamedTuple

from verifier.problem.blocks import Instance
from verifier.problem.domain import members
from verifier.problem.setting import Setting

TOLERANCE = 1e-9


class Measure(NamedTuple):
    """What a metric's name stands for: a kind of ratio, against the offline best or against the advice."""

    kind: Literal["alpha", "beta", "feasibility"]
    against_advice: bool = False


BASE_MEASURES = {"alpha": Measure("alpha"), "beta": Measure("beta"), "feasibility": Measure("feasibility")}


def claim_limit(measure: Measure, claim: float, budget: int) -> float:
    """The largest figure that still meets a claim. A whole unit oversold never does, whatever B is."""
    if measure.kind == "feasibility":
        return claim + min(TOLERANCE * budget, 0.5)
    return min(claim * (1 + TOLERANCE), sys.float_info.max)


def advice_limit(budget: int) -> float:
    """The most that advice may add up to."""
    return budget + min(TOLERANCE * budget, 1e-3)


def quotient(top: float, bottom: float, if_both_zero: float = 0.0) -> float:
    if bottom > 0:
        return top / bottom
    return math.inf if top > 0 else if_both_zero


def welfare(blocks: Instance, units: Sequence[float]) -> float:
    return sum(block.value * share for block, share in zip(blocks, units, strict=True))


def utilities(setting: Setting, blocks: Instance, units: Sequence[float]) -> list[float]:
    totals = [0.0] * setting.size
    for block, share in zip(blocks, units, strict=True):
        for j in members(block.labels):
            totals[j] += block.value * share
    return totals


def served(setting: Setting, blocks: Instance, units: Sequence[float]) -> list[float]:
    """Units received by each class."""
    totals = [0.0] * setting.size
    for block, share in zip(blocks, units, strict=True):
        for j in members(block.labels):
            totals[j] += share
    return totals


def shortfall(setting: Setting, blocks: Instance, units: Sequence[float]) -> float:
    """The most by which any class misses its quota."""
    if not setting.reserved:
        return 0.0
    return max(0.0, *(m - got for m, got in zip(setting.minimums, served(setting, blocks, units), strict=True)))


def in_model(setting: Setting, blocks: Instance) -> bool:
    """Whether enough agents of each class arrive to meet its quota."""
    return not setting.reserved or shortfall(setting, blocks, [block.size for block in blocks]) == 0


def scores(blocks: Instance, class_utilities: Sequence[float]) -> list[float]:
    """What one unit for an agent of each block adds to the fairness ratio."""
    weights = [quotient(1 / len(class_utilities), utility) for utility in class_utilities]
    return [block.value * sum([weights[j] for j in members(block.labels)]) for block in blocks]


def take_best(worth: Sequence[float], sizes: Sequence[int], budget: int) -> list[int]:
    """How many of each block the `budget` best agents are."""
    taken = [0] * len(sizes)
    for t in sorted(range(len(sizes)), key=worth.__getitem__, reverse=True):
        taken[t] = min(sizes[t], budget)
        budget -= taken[t]
        if not budget:
            break
    return taken


def total(worth: Sequence[float], taken: Sequence[float]) -> float:
    return sum(each * amount for each, amount in zip(worth, taken, strict=True) if amount)


def beta(setting: Setting, blocks: Instance, class_utilities: Sequence[float]) -> float:
    worth = scores(blocks, class_utilities)
    return total(worth, take_best(worth, [block.size for block in blocks], setting.budget))


def quota_cover(setting: Setting, blocks: Instance, cheapest: bool = False) -> list[int]:
    """Agents who meet the quotas, picked greedily: the dearest, or the cheapest for each quota served."""
    taken = [0] * len(blocks)
    if not setting.reserved:
        return taken
    short = list(setting.minimums)
    for j in setting.by_theta:
        while short[j] > 0:
            serves = {
                t: sum(short[i] > 0 for i in members(block.labels))
                for t, block in enumerate(blocks)
                if block.labels >> j & 1 and taken[t] < block.size
            }
            if not serves:
                break
            if cheapest:
                pick = min(serves, key=lambda t: blocks[t].value / serves[t])
            else:
                pick = max(serves, key=lambda t: (blocks[t].value, serves[t]))
            amount = min(short[j], blocks[pick].size - taken[pick])
            taken[pick] += amount
            for i in members(blocks[pick].labels):
                short[i] -= amount
    return taken


def offline_allocation(setting: Setting, blocks: Instance, worth: Sequence[float] | None = None) -> list[int]:
    """A feasible allocation of most value (or `worth`): optimal unless several labels meet quotas."""
    cover = quota_cover(setting, blocks)
    left = [block.size - used for block, used in zip(blocks, cover, strict=True)]
    rest = take_best(worth or [block.value for block in blocks], left, setting.budget - sum(cover))
    return [first + second for first, second in zip(cover, rest, strict=True)]


def rival_allocation(measure: Measure, setting: Setting, blocks: Instance, units: Sequence[float]) -> list[float]:
    """The allocation that a ratio sets against the policy's."""
    if measure.against_advice:
        return [block.size * block.advice for block in blocks]
    if measure.kind == "beta":
        worth = scores(blocks, utilities(setting, blocks, units))
        return [*take_best(worth, [block.size for block in blocks], setting.budget)]
    return [*offline_allocation(setting, blocks)]


def measure_of(
    measure: Measure, setting: Setting, blocks: Instance, units: Sequence[float], rival: Sequence[float] | None = None
) -> float:
    """A metric's figure for one allocation, against `rival` if one is given."""
    if measure.kind == "feasibility":
        return max(sum(units) - setting.budget, shortfall(setting, blocks, units))
    if rival is None and measure == BASE_MEASURES["beta"]:
        return beta(setting, blocks, utilities(setting, blocks, units))
    if rival is None:
        rival = rival_allocation(measure, setting, blocks, units)
    if measure.kind == "alpha":
        return quotient(welfare(blocks, rival), welfare(blocks, units), 1.0)
    return total(scores(blocks, utilities(setting, blocks, units)), rival)
