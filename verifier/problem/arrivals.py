"""Large instances, held by column, and their metrics."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verifier.problem.blocks import Block, Instance
from verifier.problem.domain import members
from verifier.problem.metrics import quotient

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Amounts = NDArray[Any]
"""Floats, or whole numbers of any width."""
STRETCH = 1 << 18
"""Rows at a time in a pass over a long table: fresh memory for a whole column costs more than the arithmetic."""


@dataclass(frozen=True)
class Arrivals:
    """Row t is `counts[t]` agents of value `values[t]` and labels `label_sets[kinds[t]]`."""

    values: Floats
    kinds: Integers
    counts: Integers
    label_sets: list[int]
    classes: int
    advice: Floats | None = None

    @classmethod
    def of(cls, blocks: Instance, classes: int) -> "Arrivals":
        index = {labels: kind for kind, labels in enumerate(dict.fromkeys(block.labels for block in blocks))}
        return cls(
            np.array([block.value for block in blocks], dtype=np.float64),
            np.array([index[block.labels] for block in blocks], dtype=np.int64),
            np.array([block.size for block in blocks], dtype=np.int64),
            list(index),
            classes,
            np.array([block.advice for block in blocks], dtype=np.float64),
        )

    def blocks(self, rows: Integers | None = None) -> list[Block]:
        chosen = slice(None) if rows is None else rows
        columns = (self.values[chosen].tolist(), self.kinds[chosen].tolist(), self.counts[chosen].tolist())
        return [Block(value, self.label_sets[kind], count) for value, kind, count in zip(*columns, strict=True)]

    @cached_property
    def agents(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def membership(self) -> NDArray[np.bool_]:
        """Which classes (columns) each label set (rows) holds."""
        table = np.zeros((len(self.label_sets), self.classes), dtype=np.bool_)
        for kind, labels in enumerate(self.label_sets):
            table[kind, list(members(labels))] = True
        return table

    @cached_property
    def arrived(self) -> Floats:
        """How many agents of each class there are."""
        return self.by_class(self.counts)

    def by_kind(self, amounts: Amounts, each: Floats | None = None) -> Floats:
        """Sum an amount, times `each` if that is given, over each label set's rows."""
        totals = np.zeros(len(self.label_sets))
        for rows in stretches(len(amounts)):
            weights = amounts[rows] if each is None else amounts[rows] * each[rows]
            totals += np.bincount(self.kinds[rows], weights, len(totals))
        return totals

    def by_class(self, amounts: Amounts) -> Floats:
        return np.asarray(self.by_kind(amounts) @ self.membership, dtype=np.float64)

    def weights(self, utilities: Floats) -> Floats:
        """For each label set, an agent's score per unit of value."""
        by_class = np.array([quotient(1 / self.classes, utility) for utility in utilities.tolist()])
        return np.asarray(np.where(self.membership, by_class, 0.0).sum(axis=1), dtype=np.float64)

    def scores(self, utilities: Floats) -> Floats:
        return self.worths(self.weights(utilities))

    def worths(self, weights: Floats) -> Floats:
        """Each row's value times its label set's weight. A value of 0 is worth 0, even to a class that has nothing."""
        if np.isfinite(weights).all():
            return self.values * weights[self.kinds]
        return self.values * np.where(self.values > 0, weights[self.kinds], 0.0)

    def best_of_each_kind(self, budget: int) -> dict[int, Integers]:
        """For each label set, the rows of its `budget` best agents, dearest first. No other can matter offline."""
        present = np.flatnonzero(self.counts)
        if not len(present) or not budget:
            return {}
        narrow = self.kinds[present].astype(np.min_scalar_type(len(self.label_sets)))
        by_kind = present[np.argsort(narrow, kind="stable")]
        best = {}
        for rows in np.split(by_kind, np.flatnonzero(np.diff(self.kinds[by_kind])) + 1):
            if len(rows) > budget:
                rows = rows[np.argpartition(self.values[rows], -budget)[-budget:]]
            rows = rows[np.argsort(-self.values[rows], kind="stable")]
            best[int(self.kinds[rows[0]])] = rows[first_units(self.counts[rows], budget) > 0]
        return best

    def contenders(self, budget: int) -> "Arrivals":
        rows = np.concatenate([np.zeros(0, dtype=np.int64), *self.best_of_each_kind(budget).values()])
        return Arrivals(self.values[rows], self.kinds[rows], self.counts[rows], self.label_sets, self.classes)


def stretches(rows: int) -> list[slice]:
    return [slice(start, start + STRETCH) for start in range(0, rows, STRETCH)]


def take_best(worth: Floats, counts: Integers, budget: int) -> Integers:
    """How many of each row the `budget` best agents are; the earlier wins a tie."""
    if (agents := counts.sum()) <= budget or not budget:
        return counts.copy() if budget else np.zeros_like(counts)
    if agents == len(worth) and counts.all():
        cutoff = np.partition(worth, -budget)[-budget]
    else:
        order = np.argsort(worth)[::-1]
        cutoff = worth[order[np.searchsorted(np.cumsum(counts[order]), budget)]]
    taken = counts * (worth > cutoff)
    tied = np.flatnonzero(worth == cutoff)
    taken[tied] = first_units(counts[tied], budget - int(taken.sum()))
    return np.asarray(taken, dtype=np.int64)


def first_units(sizes: Integers, limit: int) -> Integers:
    """The first `limit` of the units that rows of these sizes hold."""
    return np.asarray(np.clip(limit - (np.cumsum(sizes) - sizes), 0, sizes), dtype=np.int64)
