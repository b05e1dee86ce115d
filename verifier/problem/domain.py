"""Which agents can arrive: their label sets, and the values that each set can have.

A label set is a bit mask over the classes. The adversary, the proofs, the models and the readers all ask here.
"""

import math
import random
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

from verifier.problem.numbers import spread

MOST_ENUMERATED = 12
"""The classes up to which every label set can be listed."""
MOST_COMPLETIONS = 4096


class Span(NamedTuple):
    """All values from `low` to `high`, both included. A level is a span of one value."""

    low: float
    high: float


Values = tuple[Span, ...]
"""Spans that do not touch, in rising order."""


@lru_cache(maxsize=1 << 16)
def members(labels: int) -> tuple[int, ...]:
    """The class indices in a label set."""
    return tuple(index for index in range(labels.bit_length()) if labels >> index & 1)


class Domain:
    def __init__(self, by_class: Sequence[Values], groups: Sequence[int]) -> None:
        """Every agent has exactly one class of each group, and a value that suits all of its classes."""
        self.by_class, self.groups = by_class, groups
        self.size, self.everyone = len(by_class), (1 << len(by_class)) - 1
        self.least = min(values[0].low for values in by_class)
        self.top = max(values[-1].high for values in by_class)
        self.discrete = all(low == high for values in by_class for low, high in values)
        self._group_values = {group: _union(span for j in members(group) for span in by_class[j]) for group in groups}
        self._known: dict[int, Values] = {}
        self._completed: dict[int, int] = {}
        self._reaches: dict[int, Values] = {}

    def values(self, labels: int) -> Values:
        """What an agent with just these labels can be worth: nothing, if no such agent can arrive."""
        if labels not in self._known:
            whole = labels and all(labels & group for group in self.groups)
            self._known[labels] = self._shared_values(labels) if whole else ()
        return self._known[labels]

    def _shared_values(self, labels: int) -> Values:
        if any((labels & group).bit_count() > 1 for group in self.groups):
            return ()
        shared: Values = (Span(self.least, self.top),)
        for j in members(labels):
            shared = _intersection(shared, self.by_class[j])
        return shared

    def admits(self, value: float, labels: int) -> bool:
        values = self.values(labels)
        at = bisect_right(values, (value, math.inf))
        return at > 0 and value <= values[at - 1].high

    def at_most(self, value: float, labels: int) -> float:
        """The largest value of these labels that does not pass `value`, or else their least."""
        values = self.values(labels)
        at = bisect_right(values, (value, math.inf))
        return min(value, values[at - 1].high) if at else values[0].low

    def at_least(self, value: float, labels: int) -> float:
        """The least value of these labels that reaches `value`, or else their largest."""
        values = self.values(labels)
        at = bisect_left(values, value, key=lambda span: span.high)
        return max(value, values[at].low) if at < len(values) else values[-1].high

    def lowest(self, labels: int) -> float:
        return self.values(labels)[0].low

    def highest(self, labels: int) -> float:
        return self.values(labels)[-1].high

    def ladder(self, labels: int, steps: int, top: float = math.inf) -> list[float]:
        """Up to `steps` + 1 values of these labels: their levels, or values evenly spaced in the logarithm."""
        if self.discrete:
            return spread([low for low, _ in self.values(labels) if low <= self.at_most(top, labels)], steps + 1)
        return ladder(self.lowest(labels), self.at_most(top, labels), steps)

    def draw(self, labels: int, rng: random.Random) -> float:
        """A value of these labels, uniformly at random."""
        values = self.values(labels)
        return rng.uniform(*(values[0] if len(values) == 1 else rng.choice(values)))

    def smallest_with(self, labels: int) -> Iterator[int]:
        """The label sets that can arrive, hold these labels, and hold no other that they can do without."""
        shared = self._shared_values(labels)
        for group, values in self._group_values.items():  # so that no branch is a dead end
            if not labels & group:
                shared = _intersection(shared, values)
        if not shared:
            return
        missing = next((group for group in self.groups if not labels & group), 0 if labels else self.everyone)
        if not missing:
            yield labels
        for j in members(missing):
            yield from self.smallest_with(labels | 1 << j)

    def completed(self, labels: int) -> int:
        """A label set that can arrive, as like this one as can be. It is completed so as to allow high values."""
        if self.values(labels):
            return labels
        if labels not in self._completed:
            kept = 0
            for j in members(labels):
                if any(self.smallest_with(kept | 1 << j)):
                    kept |= 1 << j
            self._completed[labels] = max(islice(self.smallest_with(kept), MOST_COMPLETIONS), key=self.highest)
        return self._completed[labels]

    def packed(self, classes: Iterable[int]) -> list[int]:
        """A few label sets that can arrive, and between them hold these classes."""
        packs: list[int] = []
        for j in classes:
            room = next((at for at, pack in enumerate(packs) if any(self.smallest_with(pack | 1 << j))), None)
            if room is None:
                packs.append(1 << j)
            else:
                packs[room] |= 1 << j
        return [self.completed(pack) for pack in packs]

    def reach(self, labels: int) -> Values:
        """The values of all agents who carry these labels, with any others. Of very many classes, a superset."""
        if self.size > MOST_ENUMERATED:
            return self._shared_values(labels)
        if labels not in self._reaches:
            self._reaches[labels] = _union(span for each in self.smallest_with(labels) for span in self.values(each))
        return self._reaches[labels]

    @cached_property
    def label_sets(self) -> list[int]:
        """All that can arrive. Ask only up to `MOST_ENUMERATED` classes."""
        return [labels for labels in range(1, self.everyone + 1) if self.values(labels)]

    @cached_property
    def label_counts(self) -> Sequence[int]:
        """The numbers of labels that an agent can have. Of very many classes, a superset."""
        if self.size <= MOST_ENUMERATED:
            return sorted({labels.bit_count() for labels in self.label_sets})
        optional = self.size - sum(self.groups).bit_count()
        return range(max(len(self.groups), 1), len(self.groups) + optional + 1)

    @cached_property
    def one_label(self) -> bool:
        """Whether no agent has two labels: because of a group, or because no two classes share a value."""
        return self.size > 1 and max(self.label_counts) == 1

    @cached_property
    def exclusive(self) -> list[tuple[int, ...]]:
        """Sets of classes of which no agent has two."""
        groups = [self.everyone] if self.one_label else self.groups
        return [members(group) for group in groups] + [(j,) for j in members(self.everyone & ~sum(groups))]


def ladder(least: float, top: float, steps: int) -> list[float]:
    """`steps` + 1 values from `least` to `top`, evenly spaced in their logarithm."""
    if top <= least:
        return [least]
    return [*(min(least * (top / least) ** (i / steps), top) for i in range(steps)), top]


def stretches(values: Values, knots: Iterable[float]) -> Iterator[tuple[float, float]]:
    """The ends of stretches that cover these values, with no knot inside any."""
    knots = sorted(knots)
    for low, high in values:
        yield from pairwise(sorted({low, high, *knots[bisect_left(knots, low) : bisect_left(knots, high)]}))
        yield high, high


def _intersection(first: Values, second: Values) -> Values:
    shared, i, j = [], 0, 0
    while i < len(first) and j < len(second):
        low, high = max(first[i].low, second[j].low), min(first[i].high, second[j].high)
        if low <= high:
            shared.append(Span(low, high))
        i, j = (i + 1, j) if first[i].high == high else (i, j + 1)
    return tuple(shared)


def _union(spans: Iterable[Span]) -> Values:
    joined: list[Span] = []
    for low, high in sorted(set(spans)):
        if joined and low <= joined[-1].high:
            joined[-1] = Span(joined[-1].low, max(high, joined[-1].high))
        else:
            joined.append(Span(low, high))
    return tuple(joined)
