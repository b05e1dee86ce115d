"""Each lemma's upper bound, derived from the pools. `docs/proofs.md` has the proofs."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import reduce
from itertools import chain, pairwise

from flint import arb

from verifier.checker.pools import Policy, Pool
from verifier.checker.reading import ONE, ZERO, Rejected, largest, over, positive, require
from verifier.checker.setting import Setting, Spans

DRIFT = 1e-12
"""Pools that pass a whole number by no more than this, relatively, count as holding that number."""
NEGLIGIBLE = 1e-8
"""A chance of missing a quota that comes only of drift is not counted up to this."""

Point = tuple[float, bool]  # a value, and whether it is approached from the left


def stretches(values: Spans, knots: Iterable[float]) -> Iterator[tuple[Point, ...]]:
    """The ends of stretches that cover these values, with no knot inside any."""
    knots = sorted(knots)
    for low, high in values:
        inner = sorted({low, high, *knots[bisect_left(knots, low) : bisect_left(knots, high)]})
        yield from (((start, False), (end, True)) for start, end in pairwise(inner))
        yield ((high, False),)


def _knots(pools: Iterable[Pool], setting: Setting) -> set[float]:
    return {*setting.theta.values(), *setting.least.values()}.union(*(pool.knots for pool in pools))


def _takings(pools: Iterable[Pool], point: Point, base: arb) -> arb:
    return sum((pool.takings(*point) for pool in pools), base)


def alpha(policy: Policy, ratio: Callable[[arb, arb], arb] = over) -> arb:
    """`ratio` takes Δ(v) and the welfare that is assured."""
    setting, worst = policy.setting, ONE
    fewest = min(map(len, setting.label_sets))  # an agent with a label to spare only opens more pools
    smallest = [labels for labels in setting.label_sets if len(labels) == fewest]
    cases = {(tuple(policy.open_pools(labels)), tuple(setting.label_sets[labels])) for labels in smallest}
    dearest = max(setting.least.values())
    full = setting.floor(dearest) if policy.quota_phase else ZERO
    for pools, values in cases:
        for stretch in stretches([*values], _knots(pools, setting)):
            if not policy.quota_phase or stretch[0][0] >= dearest:
                floors = [[full] * len(stretch)]
            else:  # F is linear here only for one exclusive set at a time, and any one will do
                floors = [list(ends) for ends in zip(*(setting.floors(value) for value, _ in stretch), strict=True)]
            ratios = (
                largest(
                    ratio(setting.envelope(p[0]), _takings(pools, p, f + arb(p[0]) * policy.credit))
                    for p, f in zip(stretch, ends, strict=True)
                )
                for ends in floors
            )
            worst = largest([worst, min(ratios, key=float)])
    return worst


def release(policy: Policy) -> arb:
    require(policy.release, "the release lemma needs a quota phase that releases")
    setting, quotas, worst = policy.setting, policy.setting.quotas, ONE
    shared = policy.open_pools(frozenset())
    for name in quotas:
        floors: dict[str | None, int] = {None: setting.reserved}
        for short in (each for each in quotas if each != name and quotas[each]):
            others = (quota for each, quota in quotas.items() if each not in (name, short) and quota <= quotas[short])
            floors[short] = setting.reserved - sum(others)
        for point in chain(*stretches(setting.reach(frozenset([name])), _knots(shared, setting))):
            revenue = _takings(shared, point, ZERO)
            ratios = (over(setting.envelope(point[0], i), revenue + arb(setting.bottom) * floors[i]) for i in floors)
            worst = largest([worst, *ratios])
    return worst


def guard(policy: Policy) -> arb:
    """The lemmas read the target as a pool."""
    if policy.guard is None:
        raise Rejected("the guard lemma needs a guard")
    as_a_pool = copy(policy)
    as_a_pool.pools = [policy.guard[1]]
    return largest([arb(policy.guard[0]), min(alpha(as_a_pool), release(as_a_pool), key=float)])


def credit(policy: Policy) -> arb:
    require(policy.credit, "the credit lemma needs a credit tier")
    size, budget = policy.setting.size, policy.setting.budget
    core = budget / (size * arb(policy.credit))
    return ONE.max(core + positive(1 - core / budget).min(arb(size - 1) / size))


def beta(policy: Policy) -> arb:
    setting, core = policy.setting, ZERO
    size, budget = setting.size, setting.budget
    for labels, values in setting.label_sets.items():
        pools = policy.open_pools(labels)
        own = {name: [pool for pool in pools if name in pool.requires or size == 1] for name in labels}
        for stretch in stretches(values, set().union(*(pool.knots for group in own.values() for pool in group))):
            total = ZERO
            for name, group in own.items():
                quota = arb(setting.least[name]) * setting.quotas[name] if policy.quota_phase else ZERO
                total += largest([ONE, *(over(arb(p[0]) * budget, _takings(group, p, quota)) for p in stretch)])
            core = largest([core, total / size])
        if not core.is_finite():
            return core
    return with_other_classes(setting, core)


def with_other_classes(setting: Setting, core: arb, own: int = 1) -> arb:
    """Beta, from β₀: the most that the unsaturated agent's `own` classes add, of which it has at least so many."""
    size, budget = setting.size, setting.budget
    if setting.one_label:
        return ONE.max(core + (size - 1) * positive(ONE / size - core / budget))
    return ONE.max(core + positive(1 - core / budget).min(arb(size - own) / size))


def _pool_units(policy: Policy) -> tuple[arb, arb]:
    """All that the pools hold, and the most whole units that rounding makes of it."""
    units = sum((pool.level(pool.reach[-1][1]) for pool in policy.pools if pool.reach), policy.credit_units)
    spare = policy.spare
    return units, (units * (1 - arb(DRIFT))).upper().ceil().max(arb(spare))


def oversold(policy: Policy) -> arb:
    return _pool_units(policy)[1] - policy.spare


def capacity(policy: Policy) -> arb:
    if policy.trust == 1:
        return ZERO
    unmet = 0 if policy.quota_phase else max(policy.setting.quotas.values())
    return oversold(policy).max(arb(unmet))


def dearest_outsider(setting: Setting, pool: Pool, name: str) -> float:
    """The largest value of an agent outside this class to whom the pool is open; 0 if there is none."""
    sets = setting.label_sets.items()
    return max((spans[-1][1] for labels, spans in sets if pool.requires <= labels and name not in labels), default=0.0)


def kept_for(policy: Policy, name: str) -> arb:
    """The fewest units that are within a member's reach, and no outsider's."""
    outsiders = {pool: dearest_outsider(policy.setting, pool, name) for pool in policy.pools}
    kept = (
        sum(
            (
                pool.level(spans[0][0]) - pool.level(outsiders[pool])
                for pool in policy.open_pools(labels)
                if outsiders[pool] < spans[0][0]
            ),
            ZERO,
        )
        for labels, spans in policy.setting.label_sets.items()
        if name in labels
    )
    return reduce(arb.min, kept)


def may_trim(policy: Policy) -> bool:
    """Whether the pools pass rounding's limit by more than drift in the smallest of them."""
    units, limit = _pool_units(policy)
    sizes = [size for pool in policy.pools if pool.reach and not (size := pool.level(pool.reach[-1][1])).is_zero()]
    if policy.credit:
        sizes.append(policy.credit_units)
    return not all(units - limit <= size * DRIFT / 2 for size in sizes)


def reserves(policy: Policy) -> arb:
    require(not policy.quota_phase and policy.trust is None, "the reserve lemma is of pools with no quota phase")
    quotas = [(name, quota) for name, quota in policy.setting.quotas.items() if quota]
    units, limit = _pool_units(policy)
    # Pools that hold a hair too much make rounding refuse a saturated agent now and then: at its limit, or by the trim.
    trimmed = may_trim(policy)
    unmet = []
    for name, quota in quotas:
        risk = positive(units - limit) + (2 * DRIFT * quota if trimmed else 0)
        assured = (kept_for(policy, name) + NEGLIGIBLE / 2).lower().floor() if risk <= NEGLIGIBLE / 2 else ZERO
        unmet.append(quota - positive(assured))
    return largest([oversold(policy), *unmet])


def with_rounding(policy: Policy, ratio: arb) -> arb:
    """Where the pools hold a hair more than rounding may sell, every share is trimmed alike."""
    units, limit = _pool_units(policy)
    return ratio if units <= limit or not ratio.is_finite() else ratio / (1 - 2 * arb(DRIFT))


def with_advice(policy: Policy, kind: str, against_advice: bool, base: arb) -> arb:
    setting, trust = policy.setting, policy.trust
    if trust is None:
        return base
    from_base = (1 - trust) / base if base.is_finite() else ZERO
    if against_advice:
        return over(ONE, trust + from_base)
    advised = setting.floor(setting.top) / setting.envelope(setting.top) if kind == "alpha" else ZERO
    return over(ONE, trust * advised + from_base)


def mixed(policy: Policy) -> arb:
    """LiLA's robustness in alpha, with the advice's share and the base's taken on one instance."""
    setting, trust = policy.setting, policy.trust
    if trust is None:
        raise Rejected("the mixed lemma is of a policy that trusts advice")
    top, advised = setting.envelope(setting.top), trust * setting.floor(setting.top)

    def ratio(best: arb, assured: arb) -> arb:
        ends = ((best, assured), (top, assured + top - best))
        return largest(over(opt, advised + (1 - trust) * welfare) for opt, welfare in ends)

    return largest([ratio(top, top), alpha(policy, ratio)])
