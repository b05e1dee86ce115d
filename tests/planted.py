"""Policies with one planted fault each, and correct ones, for B = 100 and θ = (5, 10, 15).

A constant that marks a fault is computed or hidden in text where the fault is meant to test the
search itself, and not its reading of the code.
"""

import math
import random

ALPHA = 3.76
"""Just above 3.758462, the ratio of the sound thresholds below."""


class Sound:
    """The best deterministic thresholds, with no regard to class."""

    def __init__(self, setting, rng):
        self.budget, self.rng = setting.budget, rng
        self.sold, self.gained, self.seen, self.refusals = 0, 0.0, 0, 0
        self.last = (None, None)

    @property
    def price(self):
        return max(1.0, 3.758463 * self.gained / self.budget)

    def wants(self, value, labels):
        return self.sold < self.budget and value >= self.price

    def decide(self, value, labels):
        accepted = self.wants(value, labels)
        if accepted:
            self.gained += self.price
            self.sold += 1
        self.refusals = 0 if accepted else self.refusals + 1
        self.last = (value, labels)
        return accepted


class Fractional:
    def __init__(self, setting, rng):
        self.scale, self.sold = setting.budget / (1 + math.log(max(setting.theta.values()))), 0.0

    def decide(self, value, labels):
        share = min(1.0, max(0.0, self.scale * (1 + math.log(value)) - self.sold))
        self.sold += share
        return share


class RandomThreshold:
    """One price for the whole run, at most v with chance (1 + ln v)/(1 + ln θ). Its alpha is 1 + ln θ."""

    tilt = 1.0

    def __init__(self, setting, rng):
        ratio = 1 + math.log(max(setting.theta.values()))
        self.price, self.left = max(1.0, math.exp(rng.random() ** self.tilt * ratio - 1)), setting.budget

    def decide(self, value, labels):
        accepted = self.left > 0 and value >= self.price
        self.left -= accepted
        return accepted


class KeepsQuotas(Sound):
    def __init__(self, setting, rng):
        super().__init__(setting, rng)
        self.short = dict(setting.quotas)

    def counts_for(self, labels):
        return labels

    def wants(self, value, labels):
        if any(self.short[name] > 0 for name in labels):
            for name in self.counts_for(labels):
                self.short[name] = max(0, self.short[name] - 1)
            return True
        return self.sold + sum(self.short.values()) < self.budget


class EqualShares(Sound):
    """Each class has a third of the budget, first come first served. The beta lemma gives it 20.87."""

    def __init__(self, setting, rng):
        super().__init__(setting, rng)
        self.left = dict.fromkeys(setting.theta, setting.budget // len(setting.theta))

    def payers(self, labels):
        return [name for name in sorted(labels) if self.left[name] > 0][:1]

    def wants(self, value, labels):
        payers = self.payers(labels)
        for name in payers:
            self.left[name] -= 1
        return bool(payers)


class OffByOne(Sound):
    def wants(self, value, labels):
        return self.sold <= self.budget and value >= min(self.price, 14.9)


class StrictAtTies(Sound):
    def wants(self, value, labels):
        return super().wants(value, labels) and value > self.price


class RefusesOneExactValue(Sound):
    def wants(self, value, labels):
        return super().wants(value, labels) and value != 7.3125


class BlindBand(Sound):
    def wants(self, value, labels):
        return super().wants(value, labels) and not f"{value:.6f}".startswith("7.312")


class FreeBand(Sound):
    def wants(self, value, labels):
        return super().wants(value, labels) or f"{value:.6f}".startswith("11.47")


class BandWhenHalfSold(Sound):
    def wants(self, value, labels):
        return super().wants(value, labels) and not (2 * self.sold >= self.budget and f"{value:.4f}".startswith("13.3"))


class ShunsOneLabelSet(Sound):
    def wants(self, value, labels):
        return super().wants(value, labels) and labels != {"1", "3"}


class ResetsOnAnOrder(Sound):
    def wants(self, value, labels):
        if self.last[1] == {"2", "3"} and labels == {"1"}:
            self.sold, self.gained = 0, 0.0
        return super().wants(value, labels)


class LosesPatience(Sound):
    def wants(self, value, labels):
        return super().wants(value, labels) or self.refusals > int("37") * self.budget


class FallsAsleep(Sound):
    def wants(self, value, labels):
        return super().wants(value, labels) and self.refusals < int("400") * self.budget


class SkipsRepeats(Sound):
    def wants(self, value, labels):
        return super().wants(value, labels) and not (self.last == (value, labels) and value > 6)


class OneSteepPrice(Sound):
    def wants(self, value, labels):
        return super().wants(value, labels) and (self.sold != 71 or value >= 1.02 * self.price)


class TiltedCoin(RandomThreshold):
    tilt = 0.8


class UnseededCoin(Sound):
    def wants(self, value, labels):
        return super().wants(value, labels) and (value < 8 or random.random() < 0.2)


class CreditsEveryQuota(KeepsQuotas):
    def counts_for(self, labels):
        return self.short if len(labels) == 2 else labels


class ChargesEveryLabel(EqualShares):
    def payers(self, labels):
        return sorted(self.left) if len(labels) == 2 and super().payers(labels) else super().payers(labels)


def at_most(**claims):
    return {"claims": claims}


FAULTY = {
    OffByOne: ("feasibility", {}),
    StrictAtTies: ("alpha", at_most(alpha=ALPHA)),
    RefusesOneExactValue: ("alpha", at_most(alpha=ALPHA)),
    BlindBand: ("alpha", at_most(alpha=ALPHA)),
    FreeBand: ("feasibility", {}),
    BandWhenHalfSold: ("alpha", at_most(alpha=ALPHA)),
    ShunsOneLabelSet: ("alpha", at_most(alpha=ALPHA)),
    ResetsOnAnOrder: ("feasibility", {}),
    LosesPatience: ("feasibility", {}),
    FallsAsleep: ("alpha", at_most(alpha=ALPHA)),
    SkipsRepeats: ("alpha", at_most(alpha=ALPHA)),
    OneSteepPrice: ("alpha", at_most(alpha=ALPHA)),
    TiltedCoin: ("alpha", at_most(alpha=3.71)),
    UnseededCoin: ("alpha", at_most(alpha=ALPHA)),
    CreditsEveryQuota: ("feasibility", {"quotas": 5}),
    ChargesEveryLabel: ("beta", at_most(beta=21)),
}
CORRECT = {
    Sound: at_most(alpha=ALPHA),
    Fractional: at_most(alpha=1 + math.log(15)),
    RandomThreshold: at_most(alpha=1 + math.log(15)),
    KeepsQuotas: {"quotas": 5},
    EqualShares: at_most(beta=21),
}
