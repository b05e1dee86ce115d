"""The best upper bound that the lemmas give for a metric."""

import math
from functools import cached_property

from verifier.algorithms.policy import PoolPolicy
from verifier.problem.envelope import Envelope, quota_floor
from verifier.problem.metrics import Measure, quotient
from verifier.proofs.lemmas import Bound, alpha_bound, beta_bound, capacity_bound
from verifier.proofs.set_aside import set_aside_bound, shape_of

OUTWARD = 1 + 1e-11
"""Covers floating-point error and rounding's trim, so that the checker's rigorous figure lies under ours."""


class Prover:
    def __init__(self, policy: PoolPolicy) -> None:
        self.policy = policy

    @cached_property
    def alpha(self) -> Bound:
        return alpha_bound(self.policy)

    @cached_property
    def beta(self) -> Bound:
        shape = shape_of(self.policy)
        return set_aside_bound(shape) if shape else beta_bound(self.policy)

    def bound(self, measure: Measure) -> Bound:
        if measure.kind == "feasibility":
            return capacity_bound(self.policy)
        base = self.alpha if measure.kind == "alpha" else self.beta
        return base._replace(upper=self._with_advice(measure, base.upper) * OUTWARD)

    def _with_advice(self, measure: Measure, ratio: float) -> float:
        setting, trust = self.policy.setting, self.policy.trust
        if trust is None:
            return ratio
        from_base = 0.0 if ratio == math.inf else (1 - trust) / ratio
        if measure.against_advice:
            return quotient(1, trust + from_base)
        if measure.kind == "beta":
            return quotient(1, from_base)
        return quotient(1, trust * quota_floor(setting) / Envelope(setting, setting.single_label).top + from_base)
