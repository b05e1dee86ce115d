"""A certificate's pool policy."""

from bisect import bisect_left, bisect_right
from functools import cached_property
from itertools import accumulate

from flint import arb

from verifier.checker import credit
from verifier.checker.reading import ZERO, flag, listed, price, real, require, whole
from verifier.checker.setting import Setting, Spans
from verifier.checker.stored import StoredPolicy, StoredPool


class Pool:
    def __init__(self, data: StoredPool, setting: Setting) -> None:
        self._setting, self.requires = setting, setting.labels(data["requires"])
        self.tier = whole(data["tier"], "a pool's tier")
        steps, ramps = listed(data["steps"], "steps"), listed(data["ramps"], "ramps")
        self.steps = sorted((price(p, "a step's price"), real(n, "a step's size")) for p, n in steps)
        self.ramps = [
            (price(start, "a ramp's start"), real(end, "a ramp's end", start), real(slope, "a ramp's slope"))
            for start, end, slope in ramps
        ]
        self._prices = [price for price, _ in self.steps]
        self._units = list(accumulate((units for _, units in self.steps), initial=ZERO))
        self._revenues = list(accumulate((arb(price) * units for price, units in self.steps), initial=ZERO))
        self.knots = {setting.bottom, *self._prices, *(price for ramp in self.ramps for price in ramp[:2])}

    def level(self, value: float, just_under: bool = False) -> arb:
        """ℓ(v), or its limit from the left."""
        steps = self._units[(bisect_left if just_under else bisect_right)(self._prices, value)]
        return sum(((arb(min(value, b)) / a).log() * slope for a, b, slope in self.ramps if a < value), steps)

    def revenue(self, value: float, just_under: bool = False) -> arb:
        """Φ(v), or its limit from the left."""
        steps = self._revenues[(bisect_left if just_under else bisect_right)(self._prices, value)]
        return sum(((arb(min(value, b)) - a) * slope for a, b, slope in self.ramps if a < value), steps)

    def has_curve_of(self, other: "Pool") -> bool:
        return (self.steps, self.ramps) == (other.steps, other.ramps)

    @cached_property
    def reach(self) -> Spans:
        return self._setting.reach(self.requires)

    @cached_property
    def _premiums(self) -> list[arb]:
        """A unit that is priced in a gap between the buyers' values brings the value at the gap's end."""
        gaps = zip([0.0, *(high for _, high in self.reach)], (low for low, _ in self.reach), strict=False)
        extras = (
            (self.level(end, True) - self.level(start)) * end - (self.revenue(end, True) - self.revenue(start))
            for start, end in gaps
        )
        return list(accumulate(extras, initial=ZERO))

    def takings(self, value: float, just_under: bool) -> arb:
        """The least that the buyers of the first ℓ(v) units are worth, for a v that a buyer can have."""
        return self.revenue(value, just_under) + self._premiums[bisect_right(self.reach, value, key=min)]


class Target(Pool):
    """A guard's. It has no buyers, so no price is lifted."""

    def takings(self, value: float, just_under: bool) -> arb:
        return self.revenue(value, just_under)


class Policy:
    def __init__(self, data: StoredPolicy, setting: Setting) -> None:
        self.setting = setting
        self.params = data["params"]
        self.design_ratio = data["design_ratio"]
        self.quota_phase = flag(data["quota_phase"], "quota_phase")
        self.spare = setting.budget - (setting.reserved if self.quota_phase else 0)
        self.trust = None if data["trust"] is None else arb(real(data["trust"], "the trust in advice", 0, 1))
        self.pools = [Pool(pool, setting) for pool in listed(data["pools"], "pools")]
        require(data.keys() <= StoredPolicy.__annotations__.keys(), "the policy has an unknown key")
        self.release = flag(data.get("release", False), "release")
        require(self.quota_phase or not self.release, "only a quota phase can release units")
        self.credit, self._tangents = 0.0, None
        if "credit" in data:
            self.credit, self._tangents = price(data["credit"]["scale"], "the credit"), data["credit"]["tangents"]
            require(not self.quota_phase, "credit does not go with a quota phase")
        self.guard: tuple[float, Target] | None = None
        if "guard" in data:
            target = Target(data["guard"]["target"], setting)
            self.guard = real(data["guard"]["ratio"], "the guard's ratio", 1), target
            plain = self.release and not self.pools and not target.requires and min(target.knots) == setting.bottom
            require(plain, "a guard follows a quota phase that releases, and takes the place of all pools")

    @cached_property
    def credit_units(self) -> arb:
        """The most that the credit tier sells."""
        return self.credit * credit.capacity(self.setting, self._tangents) if self.credit else ZERO

    def open_pools(self, labels: frozenset[str]) -> list[Pool]:
        return [pool for pool in self.pools if pool.requires <= labels]
