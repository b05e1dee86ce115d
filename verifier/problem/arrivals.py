"""Large instances, held by column, and their metrics."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from verifier.problem.blocks import Block, Instance
from verifier.problem.metrics import quotient
from verifier.problem.setting import members

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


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

    def by_class(self, amounts: Floats | Integers) -> Floats:
        """Sum an amount over each class's rows."""
        by_kind = np.bincount(self.kinds, weights=amounts, minlength=len(self.label_sets))
        return np.asarray(by_kind @ self.membership, dtype=np.float64)

    def scores(self, utilities: Floats) -> Floats:
        weights = np.array([quotient(1 / self.classes, utility) for utility in utilities.tolist()])
        by_kind = np.where(self.membership, weights, 0.0).sum(axis=1)
        return np.asarray(self.values * by_kind[self.kinds], dtype=np.float64)

    def cutoff(self, worth: Floats, budget: int) -> float:
        """The worth of the `budget`-th best agent, or 0 if everyone fits."""
        if self.agents <= budget:
            return 0.0
        if budget == 0:
            return float(worth.max())
        if self.agents == len(worth):
            return float(np.partition(worth, -budget)[-budget])
        order = np.argsort(worth)[::-1]
        return float(worth[order[np.searchsorted(np.cumsum(self.counts[order]), budget)]])

    def take_best(self, worth: Floats, budget: int) -> Integers:
        """How many of each row the `budget` best agents are; the earlier wins a tie."""
        cutoff = self.cutoff(worth, budget)
        taken = self.counts * (worth > cutoff)
        tied = np.flatnonzero(worth == cutoff)
        taken[tied] = first_units(self.counts[tied], budget - int(taken.sum()))
        return taken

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

    def beta(self, utilities: Floats, budget: int) -> float:
        worth = self.scores(utilities)
        if np.isinf(worth).any():
            return np.inf
        return dual_value(worth, self.counts, budget, self.cutoff(worth, budget))


def first_units(sizes: Integers, limit: int) -> Integers:
    """The first `limit` of the units that rows of these sizes hold."""
    return np.asarray(np.clip(limit - (np.cumsum(sizes) - sizes), 0, sizes), dtype=np.int64)


def dual_value(worth: Floats, counts: Integers, budget: int, price: float) -> float:
    """Bq + Σ(s − q)⁺: never below the sum of the B best, and equal to it at the cutoff."""
    above = worth - price
    np.maximum(above, 0, out=above)
    above *= counts
    return budget * price + float(above.sum())
