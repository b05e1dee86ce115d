"""A certificate's setting, and the checker's own statement of which agents can arrive in it."""

from collections.abc import Iterable
from functools import cached_property
from itertools import combinations

from flint import arb

from verifier.checker.reading import ZERO, flag, largest, listed, price, real, require, whole
from verifier.checker.stored import Arrival, StoredSetting

Labels = frozenset[str]
Spans = list[tuple[float, float]]
"""Closed intervals that do not touch, in rising order. A level is an interval of one value."""


class Setting:
    def __init__(self, data: StoredSetting) -> None:
        require(data.keys() <= StoredSetting.__annotations__.keys(), "the setting has an unknown key")
        self.budget = whole(data["budget"], "the budget", 1)
        self.theta = {name: price(theta, f"θ of class {name!r}") for name, theta in data["theta"].items()}
        require(1 <= len(self.theta) <= 12, "a certificate has from 1 to 12 classes")
        least = data.get("least", dict.fromkeys(self.theta, 1))
        same = data["quotas"].keys() == least.keys() == data.get("levels", least).keys() == self.theta.keys()
        require(same, "the quotas, the values and θ name different classes")
        self.least = {name: price(least[name], f"the least value of class {name!r}") for name in self.theta}
        require(all(self.least[name] <= theta for name, theta in self.theta.items()), "a θ is under its least value")
        self.levels = None
        if "levels" in data:
            self.levels = {
                name: {real(level, "a level", self.least[name], theta) for level in listed(data["levels"][name], name)}
                for name, theta in self.theta.items()
            }
        self.quotas = {name: whole(data["quotas"][name], f"the quota of class {name!r}") for name in self.theta}
        self.size, self.bottom, self.top = len(self.theta), min(self.least.values()), max(self.theta.values())
        self.reserved = sum(self.quotas.values())
        require(self.reserved <= self.budget, "the quotas add up to more than the budget")
        self.by_theta = sorted(self.theta, key=self.theta.__getitem__)
        self._known_costs: dict[str | None, list[tuple[float, int]]] = {}
        self.single_label = flag(data["single_label"], "single_label")
        self.groups = [self.labels(group) for group in listed(data.get("one_of", []), "one_of")]
        if self.single_label:
            self.groups.append(frozenset(self.theta))
        require(sum(map(len, self.groups)) == len(set().union(*self.groups)), "two groups share a class")
        require(set().union(*self.label_sets) == self.theta.keys(), "no agent can be in some class")

    def labels(self, given: list[str]) -> Labels:
        known = type(given) is list and len(set(given) & self.theta.keys()) == len(given)
        require(known, f"{given!r} is not a list of distinct classes of the setting")
        return frozenset(given)

    def ceiling(self, labels: Iterable[str]) -> float:
        return min((self.theta[name] for name in labels), default=self.top)

    @cached_property
    def label_sets(self) -> dict[Labels, Spans]:
        """Each label set that can arrive, with its values: one class of each group, and a value that suits all."""
        found = {}
        for count in range(1, self.size + 1):
            for labels in map(frozenset, combinations(self.theta, count)):
                if all(len(labels & group) == 1 for group in self.groups) and (spans := self._values(labels)):
                    found[labels] = spans
        return found

    def _values(self, labels: Labels) -> Spans:
        if self.levels is not None:
            return [(level, level) for level in sorted(set.intersection(*(self.levels[name] for name in labels)))]
        low, high = max(self.least[name] for name in labels), self.ceiling(labels)
        return [(low, high)] if low <= high else []

    def reach(self, requires: Labels) -> Spans:
        """The values of all agents who carry these labels."""
        joined: Spans = []
        for low, high in sorted(
            {span for each, spans in self.label_sets.items() if requires <= each for span in spans}
        ):
            if joined and low <= joined[-1][1]:
                joined[-1] = (joined[-1][0], max(high, joined[-1][1]))
            else:
                joined.append((low, high))
        return joined

    def agent(self, row: Arrival) -> tuple[float, Labels]:
        """The value and labels of an agent who can arrive."""
        labels, value = self.labels(row["labels"]), real(row["value"], "an arrival's value")
        require(labels in self.label_sets, f"no agent of the setting has the labels {sorted(labels)}")
        inside = any(low <= value <= high for low, high in self.label_sets[labels])
        require(inside, f"an arrival's value is {value!r}, outside what the setting allows its classes")
        return value, labels

    @cached_property
    def one_label(self) -> bool:
        return self.size > 1 and all(len(labels) == 1 for labels in self.label_sets)

    @cached_property
    def exclusive(self) -> list[Labels]:
        """Sets of classes of which no agent has two."""
        groups = [frozenset(self.theta)] if self.one_label else self.groups
        return groups + [frozenset([name]) for name in self.theta]

    def widened(self, keep_one_label: bool) -> "Setting":
        """The setting for which a built-in algorithm is designed: no levels or groups, and one least value."""
        data: StoredSetting = {
            "budget": self.budget,
            "theta": self.theta,
            "quotas": self.quotas,
            "single_label": self.single_label and keep_one_label,
            "least": dict.fromkeys(self.theta, self.bottom),
        }
        return Setting(data)

    def floors(self, cap: float) -> list[arb]:
        """For each exclusive set, the least welfare of agents who meet its quotas, if none counts for over `cap`."""
        worth = {name: arb(min(self.least[name], cap)) * quota for name, quota in self.quotas.items()}
        return [sum((worth[name] for name in classes), ZERO) for classes in self.exclusive]

    def floor(self, cap: float) -> arb:
        return largest(self.floors(cap))

    def _costs(self, lowered: str | None) -> list[tuple[float, int]]:
        """By rising θ, how many more agents it takes to meet that class's quota too."""
        theta = {name: self.bottom if name == lowered else top for name, top in self.theta.items()}
        order, costs, spent = sorted(theta, key=theta.__getitem__), [], 0
        for at, name in enumerate(order, 1):
            fewest = max(sum(self.quotas[each] for each in order[:at] if each in c) for c in self.exclusive)
            costs.append((theta[name], fewest - spent))
            spent = fewest
        return costs

    def envelope(self, value: float, lowered: str | None = None) -> arb:
        """Δ(v): B·v, less what it costs to serve the classes whose θ is under v. A `lowered` class has the least θ."""
        if lowered not in self._known_costs:
            self._known_costs[lowered] = self._costs(lowered)
        lost = ((arb(value) - theta) * cost for theta, cost in self._known_costs[lowered] if cost and theta < value)
        return arb(value) * self.budget - sum(lost, ZERO)
