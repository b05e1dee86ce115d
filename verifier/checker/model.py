"""The setting and pools of a certificate, read strictly. Every number in the file is taken as exact."""

import math
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import reduce
from itertools import accumulate
from typing import Any

from flint import arb, ctx

Ball = Any  # python-flint's arb: a comparison is true only if it holds for the whole ball
ZERO, ONE, INFINITY = arb(0), arb(1), arb.pos_inf()


class Rejected(Exception):
    """The certificate does not hold; the message says why."""


_PRECISION = threading.RLock()
"""python-flint has one precision for the whole process."""


@contextmanager
def working(where: str, bits: int = 192) -> Iterator[None]:
    """Set the precision, and say where any fault lies. A missing or mistyped field is a fault too."""
    with _PRECISION:
        previous, ctx.prec = ctx.prec, bits
        try:
            yield
        except Rejected as reason:
            raise Rejected(f"{where}: {reason}") from None
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
            raise Rejected(f"{where}: a field is missing or malformed ({error!r})") from None
        finally:
            ctx.prec = previous


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def real(given: Any, what: str, least: float = 0, most: float = math.inf) -> float:
    require(type(given) in (int, float) and math.isfinite(given), f"{what} is {given!r}, not a finite number")
    require(least <= given <= most, f"{what} is {given!r}, outside [{least}, {most}]")
    return float(given)


def whole(given: Any, what: str, least: int = 0, most: float = 2**53) -> int:
    require(real(given, what, least, most).is_integer(), f"{what} is {given!r}, not a whole number")
    return int(given)


def figure(given: Any) -> float:
    return math.inf if given == "inf" else real(given, "a bound")


def flag(given: Any, what: str) -> bool:
    require(type(given) is bool, f"{what} is {given!r}, neither true nor false")
    return bool(given)


def listed(given: Any, what: str) -> list[Any]:
    require(type(given) is list, f"{what} is {given!r:.40}, not a list")
    return list(given)


def positive(ball: Ball) -> Ball:
    return ball.max(ZERO)


def largest(balls: Iterable[Ball]) -> Ball:
    return reduce(lambda a, b: a.max(b) if a.is_finite() and b.is_finite() else INFINITY, balls)


def over(top: Ball, bottom: Ball) -> Ball:
    """A quotient for an upper bound: infinite unless the divisor is surely positive."""
    return top / bottom if bottom > 0 else INFINITY


def float_below(ball: Ball) -> float:
    nearest = float(ball.lower())
    return nearest if arb(nearest) <= ball else math.nextafter(nearest, -math.inf)


class Setting:
    def __init__(self, data: dict[str, Any]) -> None:
        require(data.keys() <= {"budget", "theta", "quotas", "single_label"}, "the setting has an unknown key")
        self.budget = whole(data["budget"], "the budget", 1)
        self.theta = {name: real(theta, f"θ of class {name!r}", 1) for name, theta in data["theta"].items()}
        require(1 <= len(self.theta) <= 12, "a certificate has from 1 to 12 classes")
        require(data["quotas"].keys() == self.theta.keys(), "the quotas and θ name different classes")
        self.quotas = {name: whole(data["quotas"][name], f"the quota of class {name!r}") for name in self.theta}
        self.single_label = flag(data["single_label"], "single_label")
        self.size, self.top = len(self.theta), max(self.theta.values())
        self.reserved = sum(self.quotas.values())
        require(self.reserved <= self.budget, "the quotas add up to more than the budget")
        self.floor = self.reserved if self.single_label else max(self.quotas.values())
        self.by_theta = sorted(self.theta, key=self.theta.__getitem__)

    def labels(self, given: Any) -> frozenset[str]:
        known = type(given) is list and len(set(given) & self.theta.keys()) == len(given)
        require(known, f"{given!r} is not a list of distinct classes of the setting")
        return frozenset(given)

    def ceiling(self, labels: Iterable[str]) -> float:
        return min((self.theta[name] for name in labels), default=self.top)

    def agent(self, row: dict[str, Any]) -> tuple[float, frozenset[str]]:
        """The value and labels of an agent who can arrive."""
        labels = self.labels(row["labels"])
        require(len(labels) == 1 if self.single_label else labels, "an arrival has the wrong number of labels")
        return real(row["value"], "an arrival's value", 1, self.ceiling(labels)), labels

    def envelope(self, value: float, single_label: bool) -> Ball:
        """Δ(v): B·v, less what it costs to serve the classes whose θ is under v."""
        welfare, spent = arb(value) * self.budget, 0
        for name in self.by_theta:
            cost = self.quotas[name] if single_label else max(self.quotas[name] - spent, 0)
            if cost and self.theta[name] < value:
                welfare -= (arb(value) - self.theta[name]) * cost
            spent += cost
        return welfare


class Pool:
    def __init__(self, data: dict[str, Any], setting: Setting) -> None:
        self.requires = setting.labels(data["requires"])
        self.tier = whole(data["tier"], "a pool's tier")
        steps, ramps = listed(data["steps"], "steps"), listed(data["ramps"], "ramps")
        self.steps = sorted((real(p, "a step's price", 1), real(n, "a step's size")) for p, n in steps)
        self.ramps = [
            (real(start, "a ramp's start", 1), real(end, "a ramp's end", start), real(slope, "a ramp's slope"))
            for start, end, slope in ramps
        ]
        self._prices = [price for price, _ in self.steps]
        self._units = list(accumulate((units for _, units in self.steps), initial=ZERO))
        self._revenues = list(accumulate((arb(price) * units for price, units in self.steps), initial=ZERO))
        self.knots = {1.0, *self._prices, *(price for ramp in self.ramps for price in ramp[:2])}

    def level(self, value: float, just_under: bool = False) -> Ball:
        """ℓ(v), or its limit from the left."""
        steps = self._units[(bisect_left if just_under else bisect_right)(self._prices, value)]
        return sum(((arb(min(value, b)) / a).log() * slope for a, b, slope in self.ramps if a < value), steps)

    def revenue(self, value: float, just_under: bool = False) -> Ball:
        """Φ(v), or its limit from the left."""
        steps = self._revenues[(bisect_left if just_under else bisect_right)(self._prices, value)]
        return sum(((arb(min(value, b)) - a) * slope for a, b, slope in self.ramps if a < value), steps)


class Policy:
    def __init__(self, data: dict[str, Any], setting: Setting) -> None:
        self.setting = setting
        self.params: dict[str, Any] = data["params"]
        self.design_ratio = data["design_ratio"]
        self.quota_phase = flag(data["quota_phase"], "quota_phase")
        self.trust = None if data["trust"] is None else arb(real(data["trust"], "the trust in advice", 0, 1))
        self.pools = [Pool(pool, setting) for pool in listed(data["pools"], "pools")]

    def open_pools(self, labels: frozenset[str]) -> list[Pool]:
        return [pool for pool in self.pools if pool.requires <= labels]
