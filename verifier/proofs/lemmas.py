"""The alpha, beta and capacity lemmas, which serve any pool policy; and those of release and of credit."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain, pairwise
from typing import NamedTuple

from verifier.algorithms.curve import Curve
from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.algorithms.release import release_terms
from verifier.checker.certificate import reserve_bound
from verifier.checker.stored import Proof
from verifier.problem.domain import MOST_ENUMERATED, Domain, Values, members, stretches
from verifier.problem.envelope import Envelope, quota_floors
from verifier.problem.metrics import quotient
from verifier.problem.setting import Setting


class Bound(NamedTuple):
    upper: float
    proof: Proof
    """What the checker needs to derive the bound again."""
    weakest: tuple[int, float] | None = None
    """The labels and value of the unsaturated agent at which the lemma is weakest: where to attack."""


def _lifted(policy: PoolPolicy) -> PoolPolicy:
    """With each price raised to what a buyer is worth at least."""
    lift, reach = cache(Curve.lifted), policy.setting.domain.reach
    pools = [pool._replace(curve=lift(pool.curve, reach(pool.requires))) for pool in policy.usable_pools]
    return replace(policy, pools=pools)


def _knots(pools: Iterable[Pool]) -> set[float]:
    return {price for pool in pools if pool.curve.at[-1] for price in pool.curve.prices}


def _revenues(pools: Sequence[Pool], start: float, end: float, base: float) -> tuple[float, float]:
    first = last = base
    for pool in pools:
        at_start, under_end = pool.curve.revenue_span(start, end)
        first, last = first + at_start, last + under_end
    return first, last


def alpha_bound(policy: PoolPolicy, ratio_of: Callable[[float, float], float] = quotient) -> Bound:
    """sup Δ(v)/(F + cv + ΣΦ(v)). The smallest label sets are the worst: they open the fewest pools."""
    setting, lifted, envelope = policy.setting, _lifted(policy), Envelope(policy.setting)
    floors, dearest = cache(partial(_floors, setting)), max(setting.least.values())
    worst, weakest, seen = 1.0, None, set()
    for labels, values in _smallest_sets(setting.domain):
        pools = lifted.open_pools(labels)
        if (key := (tuple(map(id, pools)), values[0].low, values if setting.levels else ())) in seen:
            continue
        seen.add(key)
        for start, end in stretches(values, {*setting.thetas, *setting.least.values(), *_knots(pools)}):
            first, last = _revenues(pools, start, end, 0.0)
            first, last = first + policy.credit * start, last + policy.credit * end
            ratios = min(
                (
                    (ratio_of(envelope(start), first + at_start), ratio_of(envelope(end), last + at_end))
                    for at_start, at_end in (
                        floors(min(start, dearest), min(end, dearest)) if policy.quota_phase else [(0, 0)]
                    )
                ),
                key=max,
            )
            for value, ratio in zip((start, end), ratios, strict=True):
                if ratio > worst * (1 + 1e-9):  # of equal ratios, the lowest value has the shortest witness
                    weakest = (labels, value)
                worst = max(worst, ratio)
    return Bound(worst, {"lemma": "alpha"}, weakest)


def _floors(setting: Setting, start: float, end: float) -> list[tuple[float, float]]:
    """F at both ends of a stretch, for each exclusive set: any one of them is a floor, and is linear there."""
    ends = set(zip(quota_floors(setting, start), quota_floors(setting, end), strict=True))
    return [max(ends)] if start == end else sorted(ends)


def _smallest_sets(domain: Domain) -> list[tuple[int, Values]]:
    """With their values, the highest first. Of very many classes, each class alone stands for the sets that hold it."""
    if domain.size > MOST_ENUMERATED:
        sets = [(1 << j, values) for j, values in enumerate(domain.by_class)]
    else:
        sets = [(labels, domain.values(labels)) for labels in domain.smallest_with(0)]
    return sorted(sets, key=lambda entry: entry[1][-1].high)[::-1]


def beta_bound(policy: PoolPolicy) -> Bound:
    """β₀, the most that the unsaturated agent's own classes add, plus what the other classes can."""
    core, weakest, lifted = 0.0, None, _lifted(policy)
    for labels in policy.setting.domain.label_sets:
        ratio, value = _starvation(lifted, labels)
        if ratio > core * (1 + 1e-9):
            weakest = (labels, value)
        core = max(core, ratio)
        if core == math.inf:
            break
    return Bound(with_other_classes(policy.setting, core), {"lemma": "beta"}, weakest)


def with_other_classes(setting: Setting, core: float) -> float:
    size = setting.size
    if setting.domain.one_label:
        return max(1.0, core + (size - 1) * max(1 / size - core / setting.budget, 0.0))
    return max(1.0, core + min((size - 1) / size, max(1 - core / setting.budget, 0.0)))


def _starvation(policy: PoolPolicy, labels: int) -> tuple[float, float]:
    """A bound on (1/K) Σ max(1, Bv/L_i) over v, and the v at which it is largest."""
    setting, pools = policy.setting, policy.open_pools(labels)
    own = {i: [p for p in pools if p.requires >> i & 1 or setting.size == 1] for i in members(labels)}
    worst = (0.0, setting.domain.lowest(labels))
    for start, end in stretches(setting.domain.values(labels), _knots(chain(*own.values()))):
        at_start = at_end = bound = 0.0
        for i, group in own.items():
            quota = setting.minimums[i] * setting.least[setting.names[i]] if policy.quota_phase else 0.0
            first, last = _revenues(group, start, end, quota)
            first, last = quotient(setting.budget * start, first), quotient(setting.budget * end, last)
            at_start, at_end, bound = at_start + first, at_end + last, bound + max(1.0, first, last)
        value = end if at_end > at_start * (1 + 1e-9) else start
        worst = (max(worst[0], bound), value if bound > worst[0] * (1 + 1e-9) else worst[1])
    return worst[0] / setting.size, worst[1]


def release_bound(policy: PoolPolicy) -> Bound:
    """sup Δ_i(v)/(F_ij + Φ(v)), over the pools that are open to all."""
    setting, worst, weakest = policy.setting, 1.0, None
    shared = _lifted(policy).open_pools(0)
    knots = sorted(_knots(shared))
    for low, high, terms in release_terms(setting):
        inner = knots[bisect_right(knots, low) : bisect_left(knots, high)]
        for start, end in pairwise([low, *inner, high]):
            for value, revenue in zip((start, end), _revenues(shared, start, end, 0.0), strict=True):
                ratio = max(quotient(term.slope * value + term.offset, term.floor + revenue) for term in terms)
                if ratio > worst * (1 + 1e-9):
                    weakest = (_smallest_sets(setting.domain)[0][0], value)
                worst = max(worst, ratio)
    return Bound(worst, {"lemma": "release"}, weakest)


def credit_bound(policy: PoolPolicy) -> Bound:
    setting = policy.setting
    core = setting.budget / (setting.size * policy.credit)
    upper = max(1.0, core + min((setting.size - 1) / setting.size, max(1 - core / setting.budget, 0.0)))
    return Bound(upper, {"lemma": "credit"}, (_smallest_sets(setting.domain)[0][0], setting.domain.least))


def capacity_bound(policy: PoolPolicy) -> Bound:
    """The most units oversold, or quota unmet, on any random path."""
    if policy.trust == 1:  # the pools are never used, and the advice is feasible
        return Bound(0.0, {"lemma": "capacity"})
    if policy.quota_phase or not policy.setting.reserved:
        return Bound(float(policy.oversold), {"lemma": "capacity"})
    if policy.trust is not None:
        return Bound(float(max(policy.oversold, *policy.setting.minimums)), {"lemma": "capacity"})
    return Bound(reserve_bound(policy.to_dict(), policy.setting.to_dict()), {"lemma": "reserves"})
