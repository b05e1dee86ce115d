"""A pool policy: what every algorithm's design produces, and what the engine and the proofs read."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from verifier.algorithms.credit import credit_capacity
from verifier.algorithms.curve import Curve
from verifier.checker.certificate import rounding_limit, rounding_may_trim
from verifier.checker.stored import Params, StoredPolicy, StoredPool
from verifier.problem.domain import MOST_ENUMERATED
from verifier.problem.metrics import BASE_MEASURES, Measure
from verifier.problem.setting import Setting

DRIFT = 1e-12
"""A total this close above a whole number, relatively, is floating-point drift: it counts as that number."""


def whole_units(amount: float) -> int:
    """The most units that rounding makes of a fractional total."""
    return math.ceil(amount * (1 - DRIFT))


def is_borderline(amount: float) -> bool:
    """Whether floats cannot tell what `whole_units` would be in exact arithmetic."""
    return whole_units(amount * (1 - DRIFT / 20)) != whole_units(amount * (1 + DRIFT / 20))


class Pool(NamedTuple):
    requires: int
    tier: int
    curve: Curve


class Guard(NamedTuple):
    ratio: float
    target: Curve
    """Its revenue Φ(v) is what must be assured before an agent of value v may be refused."""


@dataclass(frozen=True)
class PoolPolicy:
    name: str
    setting: Setting
    pools: list[Pool]
    quota_phase: bool = False
    params: Params = field(default_factory=dict)
    published: dict[str, float] = field(default_factory=dict)
    measures: dict[str, Measure] = field(default_factory=BASE_MEASURES.copy)
    headline: tuple[str, ...] = ("alpha", "beta")
    """The metrics that `certify` brackets unasked, feasibility aside."""
    trust: float | None = None
    """ρ, the chance of following the advice, for a policy that takes advice."""
    design_ratio: float | None = None
    """The α that a quota design solved for."""
    release: bool = False
    """Whether an agent who fills k quotas at once frees k − 1 units for anyone."""
    credit: float = 0.0
    """c, the scale of a first tier that is priced by the classes' credits; 0 for none."""
    guard: Guard | None = None
    """In place of pools: follow the advice wherever this ratio allows."""
    promises: dict[str, float] = field(default_factory=dict)
    """What its parameters ask of it. Each is judged as an asserted claim."""

    @property
    def has_only_pools(self) -> bool:
        """After any quota phase that releases nothing."""
        return not (self.release or self.credit or self.guard)

    @property
    def takes_advice(self) -> bool:
        return self.trust is not None or self.guard is not None

    @cached_property
    def usable_pools(self) -> list[Pool]:
        """The pools that some agent can reach."""
        return [pool for pool in self.pools if self.setting.domain.reach(pool.requires)]

    @cached_property
    def pool_sizes(self) -> list[float]:
        """With the most that the credit tier can sell."""
        sizes = [pool.curve.size(self.setting.domain.reach(pool.requires)[-1].high) for pool in self.usable_pools]
        return [*sizes, self.credit * credit_capacity(self.setting).units] if self.credit else sizes

    @cached_property
    def spare(self) -> int:
        """The budget that the quota phase leaves to the pools."""
        return self.setting.budget - (self.setting.reserved if self.quota_phase else 0)

    @cached_property
    def pool_units(self) -> int:
        """The most whole units that rounding may sell from the pools: more than `spare` only if they oversell."""
        total = math.fsum(self.pool_sizes)
        if is_borderline(total) and self.setting.size <= MOST_ENUMERATED:  # a certificate must hold of this very limit
            return rounding_limit(self.to_dict(), self.setting.to_dict())
        return max(whole_units(total), self.spare)

    @cached_property
    def oversold(self) -> int:
        return self.pool_units - self.spare

    @cached_property
    def trim(self) -> float:
        """The factor on every share where the pools hold a hair more than `pool_units`.

        Stopping at that limit instead would take the whole excess from the last buyer, who may have no more.
        An excess that is mere drift even in the smallest pool is left to the limit.
        """
        excess = math.fsum([*self.pool_sizes, -self.pool_units])
        trims = excess > DRIFT * min(filter(None, self.pool_sizes), default=0)
        if trims and self.setting.size <= MOST_ENUMERATED:  # the excess may be no more than a large pool's last bit
            trims = rounding_may_trim(self.to_dict(), self.setting.to_dict())
        return 1 - 2 * DRIFT if trims else 1.0

    @cached_property
    def knots(self) -> list[float]:
        return sorted({self.setting.domain.least}.union(*(pool.curve.prices for pool in self.pools)))

    def open_pools(self, labels: int) -> list[Pool]:
        return [pool for pool in self.pools if not pool.requires & ~labels]

    def dearest_outsider(self, pool: Pool, j: int) -> float:
        """The largest value of an agent outside class j to whom the pool is open; 0 if there is none."""
        domain = self.setting.domain
        outsiders = (labels for labels in domain.smallest_with(pool.requires) if not labels >> j & 1)
        return max(map(domain.highest, outsiders), default=0.0)

    def kept_for(self, j: int) -> tuple[float, int]:
        """The fewest units that are within a member's reach and no outsider's; and that member's labels."""
        domain = self.setting.domain
        taken = {id(pool): pool.curve.size(self.dearest_outsider(pool, j)) for pool in self.pools}

        def units(labels: int) -> float:
            value = domain.lowest(labels)
            return math.fsum(max(pool.curve.size(value) - taken[id(pool)], 0) for pool in self.open_pools(labels))

        return min((units(labels), labels) for labels in domain.label_sets if labels >> j & 1)

    def to_dict(self) -> StoredPolicy:
        stored: StoredPolicy = {
            "params": self.params,
            "quota_phase": self.quota_phase,
            "trust": self.trust,
            "design_ratio": self.design_ratio,
            "pools": list(map(self._stored, self.pools)),
        }
        if self.release:
            stored["release"] = True
        if self.credit:
            stored["credit"] = {"scale": self.credit, "tangents": credit_capacity(self.setting).tangents}
        if self.guard:
            stored["guard"] = {"ratio": self.guard.ratio, "target": self._stored(Pool(0, 1, self.guard.target))}
        return stored

    def _stored(self, pool: Pool) -> StoredPool:
        return {
            "requires": self.setting.labels(pool.requires),
            "tier": pool.tier,
            "steps": [list(step) for step in pool.curve.steps],
            "ramps": [list(ramp) for ramp in pool.curve.ramps],
        }
