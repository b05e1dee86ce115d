"""The credit tier: its purchases, and the budget lemma (`docs/algorithms/nash.md`).

Credits are in multiples of the scale times the least value, and prices in multiples of the least value.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate

from flint import arb, ctx

from verifier.checker.reading import ONE, ZERO, largest, listed, positive, real, require
from verifier.checker.setting import Labels, Setting

MOST_LABEL_SETS = 7
MOST_STEPS = 300
Credits = dict[str, arb]


def _newton(start: arb, step: Callable[[arb], arb]) -> arb:
    """A point near the root of a concave, rising function. It is exact, and the caller bounds its error."""
    point = start.mid()
    for _ in range(MOST_STEPS):
        change = step(point).mid()
        point = (point + change).mid()
        if not abs(change) > (abs(point) + 1) * arb(2) ** (-ctx.prec // 2 - 4):
            break
    return point


def _harmonic(credits: Sequence[arb], added: arb) -> arb:
    return 1 / sum((1 / (credit + added) for credit in credits), ZERO)


def flood(credits: Sequence[arb], price: arb) -> arb:
    """Y: what must be added to each credit for H to reach the price. H rises at a rate of at least 1/|J|."""
    middles = [credit.mid() for credit in credits]

    def step(added: arb) -> arb:
        now = _harmonic(middles, added)
        return (price - now) / sum(((now / (credit + added)) ** 2 for credit in middles), ZERO)

    near = _newton(price - min(middles), step)
    require(all(credit + near > 0 for credit in credits), "the credits cannot be followed at this precision")
    return positive(near + arb(0, 1) * (len(credits) * abs(_harmonic(credits, near) - price)).abs_upper())


def _payment(starts: Sequence[arb], units: arb) -> arb:
    """The d with Σ ln(1 + d/start) = units. Its error is bounded by the term of the least start alone."""
    middles = [start.mid() for start in starts]

    def step(added: arb) -> arb:
        bought = sum(((added / start).log1p() for start in middles), ZERO)
        return (units.mid() - bought) / sum((1 / (start + added) for start in middles), ZERO)

    near = positive(_newton(ZERO, step)).mid()
    error, start = (
        abs(sum(((near / each).log1p() for each in starts), ZERO) - units),
        starts[middles.index(min(middles))],
    )
    return positive(near + arb(0, 1) * ((start + near) * error.expm1()).abs_upper())


def buy(credits: Credits, labels: Labels, price: arb, wanted: arb) -> arb:
    """Serve up to `wanted` units, counted over the scale, and add the payment to the credits."""
    own = [credits[name] for name in labels]
    cheap, most = flood(own, ONE), flood(own, price)
    starts = [credit + cheap for credit in own]
    supply = cheap + sum(((positive(most - cheap) / start).log1p() for start in starts), ZERO)
    bought = supply.min(wanted)
    added = most if supply <= wanted else bought.min(cheap) + _payment(starts, positive(bought - cheap))
    credits.update({name: credits[name] + added for name in labels})
    return bought


def capacity(setting: Setting, tangents: list[float] | None) -> arb:
    """N, by the corners if the certificate gives T, and otherwise by counting."""
    if tangents is None:
        return _by_counting(setting)
    require(len(setting.label_sets) <= MOST_LABEL_SETS, "there are too many corners to visit")
    given = (arb(real(each, "a tangent", 1)) for each in listed(tangents, "tangents"))
    slopes, best = dict(zip(setting.theta, given, strict=True)), ZERO
    tops = {labels: arb(spans[-1][1]) / setting.bottom for labels, spans in setting.label_sets.items()}
    waiting = [(dict.fromkeys(setting.theta, ZERO), list(tops))]
    while waiting:
        credits, unflooded = waiting.pop()
        best = best.max(sum((credits[name] / slopes[name] for name in slopes), ZERO))
        for labels in unflooded:
            if not (added := flood([credits[name] for name in labels], tops[labels])).is_zero():
                after = credits | {name: credits[name] + added for name in labels}
                waiting.append((after, [other for other in unflooded if other != labels]))
    return sum((slope.log() for slope in slopes.values()), best)


def _by_counting(setting: Setting) -> arb:
    size, most = setting.size, max(map(len, setting.label_sets))
    thetas = {name: arb(theta) / setting.bottom for name, theta in setting.theta.items()}
    falling = [thetas[name] for name in reversed(setting.by_theta)]
    tops = [largest(n * falling[n - 1] for n in range(1, min(k, most) + 1)) for k in range(size, 0, -1)]
    own = []
    for name, theta in thetas.items():
        involved = size + 1 - max(len(classes) for classes in setting.exclusive if name in classes)
        own.append((theta * sum(min(k, most) for k in range(1, involved + 1))).upper())
    return sum((1 + first.min(second).log() for first, second in zip(accumulate(tops), sorted(own), strict=True)), ZERO)
