"""Each lemma's upper bound, derived from the pools. `docs/proofs.md` has the proofs."""

from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise

from flint import arb

from verifier.checker.model import ONE, ZERO, Ball, Policy, Pool, largest, over, positive

DRIFT = 1e-12
"""Pools that pass a whole number by no more than this, relatively, count as holding that number."""

Point = tuple[float, bool]  # a value, and whether it is approached from the left


def _spans(pools: list[Pool], ceiling: float, extra: Iterable[float] = ()) -> Iterator[tuple[Point, ...]]:
    """The ends of stretches that cover [1, ceiling], with every revenue linear on each."""
    knots = sorted(v for v in {1.0, ceiling, *extra}.union(*(pool.knots for pool in pools)) if v <= ceiling)
    yield from (((start, False), (end, True)) for start, end in pairwise(knots))
    yield ((ceiling, False),)


def _revenue(pools: list[Pool], point: Point, base: int) -> Ball:
    return sum((pool.revenue(*point) for pool in pools), arb(base))


def alpha(policy: Policy) -> Ball:
    setting, worst = policy.setting, ONE
    floor = setting.floor * policy.quota_phase
    reach = {tuple(policy.open_pools(frozenset([name]))): setting.theta[name] for name in setting.by_theta}
    for pools, ceiling in reach.items():
        ratios = (
            over(setting.envelope(point[0], setting.single_label), _revenue([*pools], point, floor))
            for span in _spans([*pools], ceiling, setting.theta.values())
            for point in span
        )
        worst = largest([worst, largest(ratios)])
    return worst


def beta(policy: Policy) -> Ball:
    setting, core = policy.setting, ZERO
    size, budget = setting.size, setting.budget
    for count in range(1, 2 if setting.single_label else size + 1):
        for labels in combinations(setting.theta, count):
            pools = policy.open_pools(frozenset(labels))
            own = {name: [pool for pool in pools if name in pool.requires or size == 1] for name in labels}
            for span in _spans([pool for group in own.values() for pool in group], setting.ceiling(labels)):
                total = ZERO
                for name, group in own.items():
                    quota = setting.quotas[name] * policy.quota_phase
                    total += largest([ONE, *(over(arb(p[0]) * budget, _revenue(group, p, quota)) for p in span)])
                core = largest([core, total / size])
            if not core.is_finite():
                return core
    if setting.single_label:
        return ONE.max(core + (size - 1) * positive(ONE / size - core / budget))
    return ONE.max(core + positive(1 - core / budget).min(arb(size - 1) / size))


def _pool_units(policy: Policy) -> tuple[Ball, Ball]:
    """All that the pools hold, and the most whole units that rounding makes of it."""
    setting = policy.setting
    usable = [pool for pool in policy.pools if not setting.single_label or len(pool.requires) <= 1]
    units = sum((pool.level(setting.ceiling(pool.requires)) for pool in usable), ZERO)
    spare = setting.budget - setting.reserved * policy.quota_phase
    return units, (units * (1 - arb(DRIFT))).upper().ceil().max(arb(spare))


def oversold(policy: Policy) -> Ball:
    return _pool_units(policy)[1] + policy.setting.reserved * policy.quota_phase - policy.setting.budget


def capacity(policy: Policy) -> Ball:
    if policy.trust == 1:
        return ZERO
    return oversold(policy).max(arb(0 if policy.quota_phase else max(policy.setting.quotas.values())))


def with_rounding(policy: Policy, ratio: Ball) -> Ball:
    """Where the pools hold a hair more than rounding may sell, every share is trimmed alike."""
    units, limit = _pool_units(policy)
    return ratio if units <= limit or not ratio.is_finite() else ratio / (1 - 2 * arb(DRIFT))


def with_advice(policy: Policy, kind: str, against_advice: bool, base: Ball) -> Ball:
    setting, trust = policy.setting, policy.trust
    if trust is None:
        return base
    from_base = (1 - trust) / base if base.is_finite() else ZERO
    if against_advice:
        return over(ONE, trust + from_base)
    advised = setting.floor / setting.envelope(setting.top, setting.single_label) if kind == "alpha" else ZERO
    return over(ONE, trust * advised + from_base)
