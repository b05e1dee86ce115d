"""release: a quota phase that frees the units it does not need, then one pool (`docs/algorithms/release.md`).

This project's design, not the paper's. Its pool earns just what the lemmas ask at each value, so with no quotas it is
the classic ramp, and on fare levels the best booking limits.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from verifier.algorithms.curve import Curve, Ramp, Step, log_ratio
from verifier.algorithms.d_gfq import MAX_BUDGET
from verifier.algorithms.gfq import least_ratio
from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.problem.domain import stretches
from verifier.problem.envelope import Envelope, quota_floors
from verifier.problem.errors import InputError
from verifier.problem.setting import Setting


class Term(NamedTuple):
    """A ratio of a lemma on one stretch: (slope·v + offset) / (floor_slope·v + floor + Φ(v))."""

    slope: float
    offset: float
    floor: float
    floor_slope: float = 0.0


class Stretch(NamedTuple):
    start: float
    end: float
    terms: list[Term]


class Run(NamedTuple):
    """`size` units, whose prices start at `first` and grow by the factor e^growth."""

    first: float
    growth: float
    size: int


def design(setting: Setting, deterministic: bool = False) -> PoolPolicy:
    curve = best_pool(setting, deterministic)[1]
    pools = [Pool(0, 1, curve)] if curve.at[-1] else []
    return PoolPolicy("release", setting, pools, quota_phase=True, headline=("alpha",), release=True)


def best_pool(setting: Setting, deterministic: bool) -> tuple[float, Curve]:
    """The least α for which a pool of B − M units earns what one of the lemmas asks, and that pool."""
    units, most = setting.budget - setting.reserved, 2 * setting.budget * setting.domain.top / setting.domain.least
    if deterministic and units > MAX_BUDGET and not setting.levels:
        raise InputError(
            f"a deterministic design keeps a price for each unit, so --budget is limited to {MAX_BUDGET:,}; "
            "lower it, or take the randomised one, which it approaches as the budget grows"
        )

    def solved(demands: list[Stretch]) -> tuple[float, Curve]:
        def size(ratio: float) -> float:
            curve = needed(demands, ratio)
            return whole_size(curve) if deterministic else curve.size(math.inf)

        return (ratio := least_ratio(lambda trial: size(trial) <= units, most)), needed(demands, ratio)

    ratio, curve = min(map(solved, demands_of(setting)), key=lambda each: each[0])
    if not deterministic:
        return ratio, curve
    spare = Counter({setting.domain.least: units - whole_size(curve)})  # more revenue never hurts a lemma
    return ratio, in_whole_units(curve, spare)


def in_whole_units(curve: Curve, besides: Counter[float] | None = None) -> Curve:
    units = Counter(besides or {})
    for first, growth, size in _runs(curve):
        units.update((first * math.exp(growth * i) for i in range(size)) if growth else {first: size})
    return Curve(Step(price, float(size)) for price, size in units.items())


def demands_of(setting: Setting) -> list[list[Stretch]]:
    """What the alpha lemma asks, and where an agent can fill several quotas, what the release lemma does."""
    envelope, plain = Envelope(setting), []
    for start, end in _stretches(setting):
        first, last = max(zip(quota_floors(setting, start), quota_floors(setting, end), strict=True))
        rise, piece = (last - first) / (end - start) if end > start else 0.0, envelope.piece_at(end)
        plain.append(Stretch(start, end, [Term(piece.slope, piece.offset, first - rise * start, rise)]))
    return [plain, release_terms(setting)] if setting.reserved and not setting.domain.one_label else [plain]


def _stretches(setting: Setting) -> list[tuple[float, float]]:
    """A class with one value has a stretch of its own, even inside another's range."""
    points = {(theta, theta) for name, theta in setting.theta.items() if setting.least[name] == theta}
    return sorted({*stretches(setting.domain.reach(0), {*setting.thetas, *setting.least.values()}), *points})


def release_terms(setting: Setting) -> list[Stretch]:
    """Δ_i(v) and the least F_ij, over the classes j that have the value v. A class with no quota is never short."""
    quotas, least, found = setting.minimums, setting.domain.least, []
    envelopes = {i: Envelope(setting, i) for i in (None, *(i for i, quota in enumerate(quotas) if quota))}
    larger = [sum(other for other in quotas if other > quota) for quota in quotas]
    for start, end in _stretches(setting):
        able = [
            j for j, values in enumerate(setting.domain.by_class) if any(a <= start and end <= b for a, b in values)
        ]
        lightest, terms = sorted(able, key=quotas.__getitem__)[:2], []
        for i, envelope in envelopes.items():
            if i is None:
                floor = setting.reserved
            elif others := [j for j in able if j != i]:
                is_counted = any(quotas[j] > quotas[i] for j in others)  # among the larger quotas already
                floor = larger[i] + quotas[i] + (0 if is_counted else min(quotas[j] for j in lightest if j != i))
            else:
                continue
            terms.append(Term(*envelope.piece_at(end)[2:], floor * least))
        found.append(Stretch(start, end, list(dict.fromkeys(terms))))
    return found


def needed(demands: list[Stretch], ratio: float) -> Curve:
    """The smallest pool whose revenue keeps every term at or under this ratio."""
    steps, ramps, revenue = [], list[Ramp](), 0.0
    for start, end, terms in demands:
        lines = [(term.slope / ratio - term.floor_slope, term.offset / ratio - term.floor) for term in terms]
        asked = max(slope * start + offset for slope, offset in lines)
        if asked > revenue * (1 + 1e-14):
            steps.append(Step(start, (asked - revenue) / start))
            revenue = asked
        rate = 0.0
        while start < end:  # along the highest line, until a steeper one passes it
            meetings = [
                (max(start, start + (revenue - slope * start - offset) / (slope - rate)), -slope)
                for slope, offset in lines
                if slope > rate
            ]
            until, steeper = min([*meetings, (end, 0.0)])
            if until > start:
                goes_on = bool(ramps) and ramps[-1][1:] == (start, rate)
                ramps.append(Ramp(ramps.pop().start if goes_on else start, until, rate))
            start, revenue, rate = until, revenue + rate * (until - start), -steeper
    return Curve(steps, ramps)


def whole_size(curve: Curve) -> int:
    return sum(run.size for run in _runs(curve))


def _runs(curve: Curve) -> Iterator[Run]:
    """The fewest whole units that earn the curve's revenue: each is priced where the curve passes those before it."""
    gained = 0.0
    for at, (price, revenue, slope) in enumerate(zip(curve.prices, curve.revenues, curve.slopes, strict=True)):
        if revenue > gained:
            yield Run(price, 0.0, size := math.ceil((revenue - gained) / price))
            gained += size * price
        if slope and (first := price + max(gained - revenue, 0.0) / slope) < (end := curve.prices[at + 1]):
            growth = math.log1p(1 / slope)
            yield Run(first, growth, size := math.ceil(log_ratio(end, first) / growth))
            gained += first * math.expm1(growth * size) * slope
