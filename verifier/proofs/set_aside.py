"""The set-aside lemma: a near-exact bound on beta for pools of r-pf's shape.

For each number k of labels on the best unsaturated agent, it bounds beta by a function of n, the
number of better agents with other labels. Branch and bound over n gives the cuts that the checker replays.
"""

import heapq
from typing import NamedTuple

from verifier.algorithms.curve import Curve, Ramp, Step
from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.r_pf import class_pools
from verifier.problem.setting import Setting
from verifier.proofs.lemmas import Bound

MOST_SPLITS = 400


class Shape(NamedTuple):
    setting: Setting
    own: float
    shared: float
    """c and g."""

    def bound(self, inside: int, fewest: int, most: int) -> float:
        """K·beta, where the unsaturated agent has `inside` labels and `fewest` ≤ n ≤ `most`."""
        own, shared, outside = self.own, self.shared, self.setting.size - inside
        starved = self._starved(inside, fewest, inside * own)
        rest = (inside - 1) * starved
        if not outside:
            return rest + self._starved(inside, 0, inside * own + shared)
        if most < (outside if self.setting.domain.one_label else 1):
            return rest + starved + most
        value, relief = self._dear_agents(outside, most)
        drained = max(own + shared - relief, 0.0)
        others_hold_it = starved + outside - 1 + value / (value + drained)
        inside_holds_it = self._starved(inside, fewest, inside * own + min(shared, drained)) + outside
        return rest + max(others_hold_it, inside_holds_it)

    @property
    def alpha(self) -> float:
        """The alpha lemma's figure, without a visit to each label set: k labels open k(k + 1)/2 class pools."""
        fewest = min(self.setting.domain.label_counts)
        return self.setting.budget / (fewest * (fewest + 1) // 2 * self.own + self.shared)

    def _starved(self, inside: int, dear: int, revenue: float) -> float:
        """What one class of the unsaturated agent can add."""
        budget, spill = self.setting.budget, dear / inside
        with_its_label = 0.0 if self.setting.domain.one_label else (budget + spill) / (revenue + spill)
        return max(1.0, (budget - dear) / revenue, with_its_label)

    def _dear_agents(self, outside: int, dear: int) -> tuple[float, float]:
        """The most value that they give one class, and the most of the draining that they do."""
        thetas = [self.setting.thetas[j] / self.setting.domain.least for j in self.setting.by_theta]
        least, greatest = thetas[-outside], thetas[-1]
        if self.setting.domain.one_label:
            return (dear - outside + 1) * greatest, dear - (outside - 1) * min(self.own, 1.0)
        pools = outside * (outside + 1) // 2
        all_labels = max(1 / pools, 1 - (pools - 1) * self.own)
        one_agent = all_labels if dear == 1 or outside == 1 else max(1 / 3, 1 - self.own)
        return least + (dear - 1) * greatest, dear - 1 + one_agent


def shape_of(policy: PoolPolicy) -> Shape | None:
    """The policy's c and g, if its pools have exactly the shape that the lemma needs."""
    setting = policy.setting
    wanted, least = sorted(class_pools(setting)), setting.domain.least
    own, shared = [p for p in policy.pools if p.requires], [p for p in policy.pools if not p.requires]
    if policy.quota_phase or policy.credit or len(shared) > 1 or sorted(pool.requires for pool in own) != wanted:
        return None
    scales = [group[0].curve.at[0] if group else 0.0 for group in (own, shared)]
    for pool in policy.pools:
        scale, top = scales[not pool.requires], setting.ceiling(pool.requires)
        in_place = pool.tier == own[0].tier if pool.requires else pool.tier > own[0].tier
        logarithmic = Curve([Step(least, scale)], [Ramp(least, top, scale)])
        if not (in_place and scale) or (pool.curve.steps, pool.curve.ramps) != (logarithmic.steps, logarithmic.ramps):
            return None
    return Shape(setting, *scales)


def set_aside_bound(shape: Shape) -> Bound:
    setting, budget = shape.setting, shape.setting.budget
    sizes = setting.domain.label_counts
    heap = [(-shape.bound(k, low, high), k, low, high) for k in sizes for low, high in ((0, 0), (1, budget))]
    heapq.heapify(heap)
    for _ in range(MOST_SPLITS):
        _, inside, low, high = heap[0]
        if low == high or inside == setting.size:
            break
        heapq.heappop(heap)
        for ends in ((low, (low + high) // 2), ((low + high) // 2 + 1, high)):
            heapq.heappush(heap, (-shape.bound(inside, *ends), inside, *ends))
    cuts = [sorted(low for _, k, low, _ in heap if k == inside) for inside in sizes]
    upper = max(1.0, -heap[0][0] / setting.size)
    weakest = setting.domain.completed(1 << setting.by_theta[0])
    return Bound(upper, {"lemma": "set-aside", "cuts": cuts}, (weakest, setting.domain.lowest(weakest)))
