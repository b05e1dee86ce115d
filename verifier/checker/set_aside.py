"""The set-aside lemma's bound on beta, over the certificate's own division of the cases; and the shares lemma."""

from itertools import pairwise

from flint import arb

from verifier.checker.designs import class_pools, is_logarithmic
from verifier.checker.pools import Policy
from verifier.checker.reading import ONE, ZERO, Rejected, largest, positive, real, require, whole
from verifier.checker.setting import Setting
from verifier.checker.stored import Proof


def set_aside(policy: Policy, proof: Proof) -> arb:
    setting, (own, shared) = policy.setting, _scales(policy)
    counts = sorted(set(map(len, setting.label_sets)))
    require(len(proof["cuts"]) == len(counts), "the proof omits a number of labels")
    cases = [ONE]
    for inside, cuts in zip(counts, proof["cuts"], strict=True):
        starts = [*(whole(cut, "a cut") for cut in cuts), setting.budget + 1]
        require(starts[0] == 0 and all(a < b for a, b in pairwise(starts)), "the proof's cuts do not cover 0 to B")
        cases += [_case(setting, own, shared, inside, low, after - 1) / setting.size for low, after in pairwise(starts)]
    return largest(cases)


def _scales(policy: Policy) -> tuple[arb, arb]:
    """c and g. The lemma needs the class pools to be exactly alike, in one tier, ahead of any shared pool."""
    setting, unfit = policy.setting, "the pools do not have the shape that the set-aside lemma needs"
    require(not policy.credit, unfit)
    own = [pool for pool in policy.pools if pool.requires]
    shared = [pool for pool in policy.pools if not pool.requires]
    wanted = class_pools(setting)
    require(not policy.quota_phase and len(shared) <= 1 and len(own) == len(wanted), unfit)
    require({pool.requires for pool in own} == set(wanted), unfit)
    require(all(is_logarithmic(pool, setting) for pool in policy.pools), unfit)
    require(len({(pool.tier, pool.steps[0]) for pool in own}) == 1 and own[0].steps[0][1] > 0, unfit)
    require(all(pool.tier > own[0].tier for pool in shared), unfit)
    return arb(own[0].steps[0][1]), arb(shared[0].steps[0][1]) if shared else ZERO


def _case(setting: Setting, c: arb, g: arb, k: int, low: int, high: int) -> arb:
    """K·beta, where the unsaturated agent has k labels and low ≤ n ≤ high. The letters are the proof's."""
    m, budget = setting.size - k, setting.budget

    def f(n: int, extra: arb) -> arb:
        revenue, spill = k * c + extra, arb(n) / k
        alone = ONE.max((budget - n) / revenue)
        return alone if setting.one_label else alone.max((budget + spill) / (revenue + spill))

    if m == 0:
        return (k - 1) * f(0, ZERO) + f(0, g)
    if high < (m if setting.one_label else 1):
        return k * f(low, ZERO) + high
    if setting.one_label:
        value, sigma = arb(setting.top) * (high - m + 1), high - (m - 1) * c.min(ONE)
    else:
        pools = m * (m + 1) // 2
        value = arb(setting.top) * (high - 1) + setting.theta[setting.by_theta[k]]
        tau = (ONE / pools).max(1 - (pools - 1) * c) if high == 1 or m == 1 else (ONE / 3).max(1 - c)
        sigma = high - 1 + tau
    value, r = value / setting.bottom, positive(c + g - sigma)
    ends = [f(low, ZERO) + m - 1 + value / (value + r), f(low, g.min(r)) + m]
    return (k - 1) * f(low, ZERO) + largest(ends)


def shares(policy: Policy, proof: Proof) -> arb:
    """LiLA's consistency in beta, from the certificate's price for a unit of the advice's budget."""
    setting, trust, own = policy.setting, policy.trust, _scales(policy)[0]
    if trust is None or not trust < 1:
        raise Rejected("the shares lemma is of a policy that trusts advice, but not wholly")
    price, most = arb(real(proof["price"], "the price")), max(map(len, setting.label_sets))
    # Each branch of F is aN/(bN + e), for N up to an end.
    branches = [
        (ONE, ZERO, own),
        *((arb((k + 1) * most), arb(most), k * k * own) for k in range(1, setting.size) if most > 1),
    ]
    first = largest([ONE, *(a / (b + e * most) for a, b, e in branches)])
    worst = ZERO
    for a, b, e, end in [
        *((*branch, arb(setting.budget)) for branch in branches),
        (first * most, ZERO, ONE, ONE / most),
    ]:
        b, e = trust * a + (1 - trust) * b, (1 - trust) * e  # h of it has the same form, and is concave
        near = end.mid() if not (price > 0 and b > 0) else (((a * e / price).sqrt() - e) / b).max(ZERO).min(end).mid()
        # It lies under its tangent at any point.
        slope = a * e / (b * near + e) ** 2 - price
        worst = worst.max(a * near / (b * near + e) - price * near + (slope * (end - near)).max(-slope * near))
    return worst + price * setting.budget / setting.size
