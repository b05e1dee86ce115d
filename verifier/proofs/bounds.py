"""The best upper bound that the lemmas give for a metric."""

import math
from dataclasses import replace
from functools import cached_property

from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.problem.domain import MOST_ENUMERATED
from verifier.problem.metrics import Measure
from verifier.proofs import advice
from verifier.proofs.lemmas import Bound, alpha_bound, beta_bound, capacity_bound, credit_bound, release_bound
from verifier.proofs.set_aside import Shape, set_aside_bound, shape_of

OUTWARD = 1 + 1e-11
"""Covers floating-point error and rounding's trim, so that the checker's rigorous figure lies under ours."""
QUICK_STEPS = 500_000


class Prover:
    def __init__(self, policy: PoolPolicy) -> None:
        self.policy = policy

    @cached_property
    def is_quick(self) -> bool:
        """Whether the general lemmas take no more than a second or so."""
        domain = self.policy.setting.domain
        sets = len(domain.label_sets) if domain.size <= MOST_ENUMERATED else domain.size
        return sets * (len(self.policy.knots) + max(map(len, domain.by_class))) * domain.size <= QUICK_STEPS

    @cached_property
    def _shape(self) -> Shape | None:
        return shape_of(self.policy)

    @cached_property
    def alpha(self) -> Bound:
        if self.policy.setting.size > MOST_ENUMERATED and self._shape:
            return Bound(self._shape.alpha, {"lemma": "alpha"})
        policy = self.policy
        if policy.guard:
            as_a_pool = Prover(replace(policy, pools=[Pool(0, 1, policy.guard.target)], guard=None)).alpha
            return Bound(max(policy.guard.ratio, as_a_pool.upper), {"lemma": "guard"})
        bounds = [alpha_bound(policy), release_bound(policy)] if policy.release else [alpha_bound(policy)]
        return min(bounds, key=lambda bound: bound.upper)

    @cached_property
    def beta(self) -> Bound:
        setting, bounds = self.policy.setting, []
        if self._shape:
            bounds.append(set_aside_bound(self._shape))
        if self.policy.credit:
            bounds.append(credit_bound(self.policy))
        # The set-aside lemma is the tighter, but knows nothing of levels, or of a class's own least value.
        if setting.size <= MOST_ENUMERATED and (not bounds or (setting.in_own_units and self.is_quick)):
            bounds.append(beta_bound(self.policy))
        if setting.size == 1 and not setting.reserved and not self.policy.has_only_pools:  # then beta is alpha
            bounds.append(self.alpha)
        return min(bounds, key=lambda bound: bound.upper, default=Bound(math.inf, {"lemma": "beta"}))

    def bound(self, measure: Measure) -> Bound:
        if measure.kind == "feasibility":
            return capacity_bound(self.policy)
        policy, trust = self.policy, self.policy.trust
        best = base = self.alpha if measure.kind == "alpha" else self.beta
        if trust is not None:
            bounds = [base._replace(upper=advice.from_base(policy.setting, trust, measure, base.upper))]
            if measure == Measure("alpha") and policy.setting.reserved and policy.setting.size <= MOST_ENUMERATED:
                bounds.insert(0, advice.mixed_bound(policy, trust))
            if measure == Measure("beta", against_advice=True) and self._shape and trust < 1:
                bounds.append(
                    advice.shares_bound(policy.setting, trust, self._shape.own)._replace(weakest=base.weakest)
                )
            best = min(bounds, key=lambda bound: float(f"{bound.upper:.12g}"))
        return best._replace(upper=best.upper * OUTWARD)
