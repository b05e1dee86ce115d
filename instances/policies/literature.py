"""Online allocation policies from the literature and from practice, each written as its users might write it.

Certify one with, for example:

    python -m verifier certify --algo instances/policies/literature.py:BookingLimits --budget 20 --levels 1,2,4,8
"""

import bisect
import enum
import heapq
import logging
import math
import threading
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

log = logging.getLogger(__name__)


class FirstComeFirstServed:
    def __init__(self, setting, rng):
        self.left = setting.budget

    def decide(self, value, labels):
        if not self.left:
            return False
        self.left -= 1
        return True


class ReservationPrice:
    """El-Yaniv, Fiat, Karp and Turpin: one price, the geometric mean of the range."""

    def __init__(self, setting, rng):
        self.price = math.sqrt(min(setting.least.values()) * max(setting.theta.values()))
        self.budget, self.buyers = setting.budget, []

    def decide(self, value, labels):
        if value < self.price or len(self.buyers) == self.budget:
            return False
        self.buyers.append(True)
        return True


class ExponentialThreshold:
    """Zhou, Chakrabarty and Lukose: the price is (θe)^z / e when a fraction z is sold."""

    def __init__(self, setting, rng):
        self.budget, self.top, self.sold = setting.budget, max(setting.theta.values()), 0
        self.revenue, self.seen, self.history = 0.0, 0, []

    @property
    def price(self):
        return max(1.0, (self.top * math.e) ** (self.sold / self.budget) / math.e)

    def decide(self, value, labels):
        self.seen += 1
        accepted = self.sold < self.budget and value >= self.price
        if accepted:
            self.sold += 1
            self.revenue += value
            log.debug(f"sold unit {self.sold} for {value:.2f}")
        self.history.append((value, accepted))
        return accepted


class KSearch:
    """Lorenz, Panagiotou and Steger's k-search, without the forced sale at the end; the ratio is solved for."""

    def __init__(self, setting, rng):
        from scipy.optimize import brentq

        k, top = setting.budget, max(setting.theta.values())
        ratio = brentq(lambda r: (top - 1) / (r - 1) - (1 + r / k) ** k, 1 + 1e-9, top)
        self.prices = 1 + (ratio - 1) * (1 + ratio / k) ** np.arange(k)
        self.sold = np.int64(0)

    def decide(self, value, labels):
        accepted = np.searchsorted(self.prices, value, side="right") > self.sold
        self.sold += accepted
        return accepted


class BookingLimits:
    """Ball and Queyranne's nested limits on a ladder of fares."""

    def __init__(self, setting, rng):
        self.fares = sorted({fare for fares in setting.levels.values() for fare in fares})
        steps = [1 - low / high for low, high in zip([0, *self.fares], self.fares, strict=False)]
        self.limits = [round(setting.budget * sum(steps[: i + 1]) / sum(steps)) for i in range(len(steps))]
        self.booked = [0] * len(self.fares)

    def decide(self, value, labels):
        fare = bisect.bisect_left(self.fares, value)
        if all(sum(self.booked[: i + 1]) < self.limits[i] for i in range(fare, len(self.fares))):
            self.booked[fare] += 1
            return True
        return False


@dataclass
class Cabin:
    seats: int
    protected: int
    sold: Counter = field(default_factory=Counter)

    def open_for(self, fare):
        free = self.seats - self.sold.total()
        return free > (self.protected if fare == "discount" else 0)


class Littlewood:
    """Protect some seats for the full fare."""

    def __init__(self, setting, rng, full_fare=3):
        self.cabin, self.full_fare = Cabin(setting.budget, setting.budget // 2), full_fare

    def decide(self, value, labels):
        fare = "full" if value >= self.full_fare else "discount"
        if sold := self.cabin.open_for(fare):
            self.cabin.sold[fare] += 1
        return sold


class TrunkReservation:
    """Key's rule from telephony: the last lines are kept for the priority class."""

    __slots__ = ("free", "kept", "lock", "priority")

    def __init__(self, setting, rng):
        self.free, self.kept, self.lock = setting.budget, setting.budget // 4, threading.Lock()
        self.priority = max(setting.theta, key=setting.theta.get)

    def decide(self, value, labels):
        with self.lock:
            admitted = self.free > (0 if self.priority in labels else self.kept)
            self.free -= int(admitted)
            return admitted


class Reserves:
    """Minority reserves (Hafalir, Yenmez and Yildirim): a class's own seats first, then the open ones at a price."""

    def __init__(self, setting, rng, reserve=None, price=2):
        seats = setting.budget // (2 * len(setting.theta)) if reserve is None else reserve
        self.reserved = dict.fromkeys(setting.theta, seats)
        self.open, self.price = setting.budget - sum(self.reserved.values()), price

    def decide(self, value, labels):
        for name in sorted(labels):
            if self.reserved[name]:
                self.reserved[name] -= 1
                return True
        if self.open and value >= self.price:
            self.open -= 1
            return True
        return False


class OverAndAbove(Reserves):
    """India's rule (Sönmez and Yenmez): the open seats go first, so a reserve comes on top of them."""

    def decide(self, value, labels):
        if self.open > 0 and value >= self.price:
            self.open -= 1
            return 1
        name = next((name for name in labels if self.reserved[name] > 0), None)
        if name is None:
            return 0
        self.reserved[name] -= 1
        return 1


class QuotasFirst:
    """Meet each quota outright, and sell the rest at rising prices."""

    def __init__(self, setting, rng):
        self.quotas, self.served = setting.quotas, defaultdict(int)
        spare, top = setting.budget - sum(setting.quotas.values()), max(setting.theta.values())
        self.prices = [top ** (unit / spare) for unit in range(spare)]
        heapq.heapify(self.prices)

    def decide(self, value, labels):
        if short := sorted(name for name in labels if self.served[name] < self.quotas[name]):
            for name in short:
                self.served[name] += 1
            return True
        if self.prices and self.prices[0] <= value:
            heapq.heappop(self.prices)
            return True
        return False


class Balance:
    """Kalyanasundaram and Pruhs: charge the class that has used least of its share."""

    def __init__(self, setting, rng):
        self.index = {name: j for j, name in enumerate(setting.theta)}
        self.used, self.share = np.zeros(len(self.index), dtype=int), setting.budget // len(self.index)

    def decide(self, value, labels):
        j = min((self.index[name] for name in labels), key=lambda j: (self.used[j], j))
        if self.used[j] >= self.share:
            return False
        self.used[j] += 1
        return True


class TokenBucket:
    """Turner's rate limiter, with a token every few arrivals."""

    def __init__(self, setting, rng, burst=5, every=4):
        self.left, self.burst, self.every = setting.budget, burst, every
        self.tokens = float(burst)

    def decide(self, value, labels):
        self.tokens = min(self.burst, self.tokens + 1 / self.every)
        if self.tokens < 1 or self.left < 1:
            return False
        self.tokens -= 1
        self.left -= 1
        return True


class SlidingWindow:
    """At most two of any five arrivals in a row."""

    def __init__(self, setting, rng):
        self.left, self.recent = setting.budget, deque(maxlen=4)

    def decide(self, value, labels):
        accepted = self.left > 0 and sum(self.recent) < 2
        self.recent.append(accepted)
        self.left -= accepted
        return accepted


class Phase(enum.Enum):
    LAUNCH = 1
    REGULAR = 2


class Offer(NamedTuple):
    price: float
    units: int


class Markdown:
    """A launch price that falls for good after ten refusals."""

    def __init__(self, setting, rng):
        self.phase, self.refusals = Phase.LAUNCH, 0
        self.offer = Offer(max(setting.theta.values()) / 2, setting.budget)

    def decide(self, value, labels):
        if self.offer.units and value >= self.offer.price:
            self.offer = self.offer._replace(units=self.offer.units - 1)
            return True
        self.refusals += 1
        if self.phase is Phase.LAUNCH and self.refusals >= 10:
            self.phase, self.offer = Phase.REGULAR, Offer(1.0, self.offer.units)
        return False


class Secretary:
    """Dynkin's rule for several units: watch a few arrivals, then take those who match the best of them."""

    def __init__(self, setting, rng):
        self.left, self.watching, self.best = setting.budget, 3, 0.0

    def decide(self, value, labels):
        if self.watching:
            self.watching -= 1
            self.best = max(self.best, value)
            return False
        accepted = self.left > 0 and value >= self.best
        self.left -= accepted
        return accepted


class Ramp:
    """The classic fractional policy: at value v, sell up to B(1 + ln v)/(1 + ln θ)."""

    def __init__(self, setting, rng):
        self.budget, self.ratio, self.sold = setting.budget, 1 + math.log(max(setting.theta.values())), 0.0

    def decide(self, value, labels):
        share = min(1.0, max(0.0, self.budget * (1 + math.log(value)) / self.ratio - self.sold))
        self.sold += share
        return share


class FlatStart:
    """Lechowicz and others' fair start: a fixed part at the least price, and a ramp from a higher one."""

    def __init__(self, setting, rng, flat=0.4, knee=2):
        self.budget, self.flat, self.knee, self.top = setting.budget, flat, knee, max(setting.theta.values())
        self.used = 0.0

    def limit(self, value):
        return self.flat + (1 - self.flat) * np.log(max(value, self.knee) / self.knee) / np.log(self.top / self.knee)

    def decide(self, value, labels):
        share = float(np.clip((self.limit(value) - self.used) * self.budget, 0, 1))
        self.used += share / self.budget
        return share


class RampForEachClass:
    """Each class has a ramp of its own, and an agent takes from each of its classes in turn."""

    def __init__(self, setting, rng):
        self.scale = setting.budget / sum(1 + math.log(top) for top in setting.theta.values())
        self.sold = dict.fromkeys(setting.theta, 0.0)

    def decide(self, value, labels):
        limit, share = self.scale * (1 + math.log(value)), 0.0
        for name in sorted(labels):
            taken = max(0.0, min(1 - share, limit - self.sold[name]))
            self.sold[name] += taken
            share += taken
        return share


class PriceFromRevenue:
    """A threat-based price: ask just enough that a flood under it cannot break the promise."""

    def __init__(self, setting, rng, promise=3.6):
        self.budget, self.promise, self.sold, self.earned = setting.budget, promise, 0, 0.0

    def decide(self, value, labels):
        if self.sold == self.budget or value < self.promise * self.earned / self.budget:
            return False
        self.sold += 1
        self.earned += value
        return True


class DualDescent:
    """Balseiro, Lu and Mirrokni: a price that steps up after a sale and down after a refusal."""

    def __init__(self, setting, rng, step=0.5):
        self.left, self.step, self.price = setting.budget, step, 1.0

    def decide(self, value, labels):
        accepted = self.left > 0 and value >= self.price
        self.left -= accepted
        self.price = max(1.0, self.price + self.step * (accepted - 0.5))
        return accepted


class AboveTheMean:
    """Take whoever beats the mean so far. It remembers a real number that is no total of sales, so it gets no proof."""

    def __init__(self, setting, rng):
        self.left, self.mean = setting.budget, 1.0

    def decide(self, value, labels):
        accepted = self.left > 0 and value >= self.mean
        self.left -= accepted
        self.mean = 0.9 * self.mean + 0.1 * value
        return accepted
