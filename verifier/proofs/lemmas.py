"""The alpha, beta and capacity lemmas, which serve any pool policy."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.problem.envelope import Envelope, quota_floor
from verifier.problem.metrics import quotient
from verifier.problem.setting import members


class Bound(NamedTuple):
    upper: float
    proof: dict[str, Any]
    """What the checker needs to derive the bound again."""
    weakest: tuple[int, float] | None = None
    """The labels and value of the unsaturated agent at which the lemma is weakest: where to attack."""


def _spans(pools: Sequence[Pool], ceiling: float, extra: Sequence[float] = ()) -> Iterator[tuple[float, float]]:
    """Stretches that cover [1, ceiling], on each of which every revenue is linear."""
    knots = sorted(price for price in {1.0, *extra}.union(*(p.curve.prices for p in pools)) if price < ceiling)
    yield from zip([*knots, ceiling], [*knots[1:], ceiling, ceiling] if knots else [ceiling], strict=True)


def _revenues(pools: Sequence[Pool], start: float, end: float, base: float) -> tuple[float, float]:
    first = last = base
    for pool in pools:
        at_start, under_end = pool.curve.revenue_span(start, end)
        first, last = first + at_start, last + under_end
    return first, last


def alpha_bound(policy: PoolPolicy) -> Bound:
    """sup Δ(v)/(F + ΣΦ(v)). A lone label is the worst label set: it opens the fewest pools."""
    setting = policy.setting
    envelope = Envelope(setting, setting.single_label)
    floor = quota_floor(setting) if policy.quota_phase else 0
    worst, weakest, seen = 1.0, None, set()
    for j in reversed(setting.by_theta):
        pools = policy.open_pools(1 << j)
        if (key := tuple(map(id, pools))) in seen:
            continue
        seen.add(key)
        for start, end in _spans(pools, setting.thetas[j], setting.thetas):
            for value, revenue in zip((start, end), _revenues(pools, start, end, floor), strict=True):
                ratio = quotient(envelope(value), revenue)
                if ratio > worst * (1 + 1e-9):  # of equal ratios, the lowest value has the shortest witness
                    weakest = (1 << j, value)
                worst = max(worst, ratio)
    return Bound(worst, {"lemma": "alpha"}, weakest)


def beta_bound(policy: PoolPolicy) -> Bound:
    """β₀, the most that the unsaturated agent's own classes add, plus what the other classes can."""
    setting, size = policy.setting, policy.setting.size
    label_sets = [1 << j for j in range(size)] if setting.single_label else range(1, 1 << size)
    core, weakest = 0.0, None
    for labels in label_sets:
        ratio, value = _starvation(policy, labels)
        if ratio > core * (1 + 1e-9):
            weakest = (labels, value)
        core = max(core, ratio)
        if core == math.inf:
            break
    if setting.single_label:
        rest = (size - 1) * max(1 / size - core / setting.budget, 0.0)
    else:
        rest = min((size - 1) / size, max(1 - core / setting.budget, 0.0))
    return Bound(max(1.0, core + rest), {"lemma": "beta"}, weakest)


def _starvation(policy: PoolPolicy, labels: int) -> tuple[float, float]:
    """A bound on (1/K) Σ max(1, Bv/L_i) over v, and the v at which it is largest."""
    setting, pools = policy.setting, policy.open_pools(labels)
    own = {i: [p for p in pools if p.requires >> i & 1 or setting.size == 1] for i in members(labels)}
    worst = (0.0, 1.0)
    for start, end in _spans([pool for group in own.values() for pool in group], setting.ceiling(labels)):
        at_start = at_end = bound = 0.0
        for i, group in own.items():
            first, last = _revenues(group, start, end, setting.minimums[i] * policy.quota_phase)
            first, last = quotient(setting.budget * start, first), quotient(setting.budget * end, last)
            at_start, at_end, bound = at_start + first, at_end + last, bound + max(1.0, first, last)
        value = end if at_end > at_start * (1 + 1e-9) else start
        worst = (max(worst[0], bound), value if bound > worst[0] * (1 + 1e-9) else worst[1])
    return worst[0] / setting.size, worst[1]


def capacity_bound(policy: PoolPolicy) -> Bound:
    """The most units oversold, or quota unmet, on any random path."""
    if policy.trust == 1:  # the pools are never used, and the advice is feasible
        return Bound(0.0, {"lemma": "capacity"})
    unmet = 0 if policy.quota_phase else max(policy.setting.minimums)
    return Bound(float(max(policy.oversold, unmet)), {"lemma": "capacity"})
