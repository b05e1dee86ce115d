"""Bounds on LiLA: from its base's ratio, and the two lemmas that see the mixture itself."""

import math

from verifier.algorithms.policy import PoolPolicy
from verifier.problem.envelope import Envelope, quota_floor
from verifier.problem.metrics import Measure, quotient
from verifier.problem.setting import Setting
from verifier.proofs.lemmas import Bound, alpha_bound


def from_base(setting: Setting, trust: float, measure: Measure, ratio: float) -> float:
    share = 0.0 if ratio == math.inf else (1 - trust) / ratio
    if measure.against_advice:
        return quotient(1, trust + share)
    if measure.kind == "beta":
        return quotient(1, share)
    return quotient(1, trust * quota_floor(setting, math.inf) / Envelope(setting).top + share)


def mixed_bound(policy: PoolPolicy, trust: float) -> Bound:
    top, advised = Envelope(policy.setting).top, trust * quota_floor(policy.setting, math.inf)

    def ratio(best: float, assured: float) -> float:
        ends = ((best, assured), (top, assured + (top - best)))
        return max(quotient(opt, advised + (1 - trust) * welfare) for opt, welfare in ends)

    bound = alpha_bound(policy, ratio)
    return Bound(max(bound.upper, ratio(top, top)), {"lemma": "mixed"}, bound.weakest)


def shares_bound(setting: Setting, trust: float, own: float) -> Bound:
    """`own` is c. The bound is convex in the price, which a bisection on its slope finds."""
    most, even = max(setting.domain.label_counts), setting.budget / setting.size
    branches = [(1.0, 0.0, own), *(((k + 1.0) * most, most, k * k * own) for k in range(1, setting.size) if most > 1)]
    first = max(1.0, *(a / (b + e * most) for a, b, e in branches))
    ranges = [*((*branch, setting.budget) for branch in branches), (first * most, 0.0, 1.0, 1 / most)]
    curves = [(a, trust * a + (1 - trust) * b, (1 - trust) * e, end) for a, b, e, end in ranges]

    def peak(price: float) -> tuple[float, float]:
        """The largest h(F(N)) − price·N, and its N."""
        found = []
        for a, b, e, end in curves:
            share = min(max(quotient(math.sqrt(a * e / price) - e, b), 0.0), end)
            found.append((a * share / (b * share + e) - price * share, share))
        return max(found)

    low, high = 0.0, max(a / e for a, _, e, _ in curves)
    while low < (price := (low + high) / 2) < high and high - low > 1e-15 * high:
        low, high = (price, high) if peak(price)[1] > even else (low, price)
    return Bound(max(peak(high)[0] + high * even, 1.0), {"lemma": "shares", "price": high})
