"""OPT under quotas, with no solver taken at its word.

HiGHS proposes an allocation. Branch and bound over the number taken of each label set then confirms or improves it.
Clarabel suggests a price for each quota, and each bound is worked out from those prices without it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from verifier.models.offline import solve_offline
from verifier.models.solving import solve_cvxpy
from verifier.problem.arrivals import Arrivals, Floats, Integers, first_units, take_best
from verifier.problem.process import exclusive

CLOSE = 1 + 1e-8
MOST_BOXES = 400
MOST_ROW_VISITS = 1_000_000


class Optimum(NamedTuple):
    taken: Integers
    """Whole agents from each row, within the budget and meeting the quotas."""
    most: float | None = None
    """A bound on every allocation's welfare, unless `taken` is shown to attain OPT."""


def best_allocation(arrivals: Arrivals, budget: int, quotas: Sequence[int], hint: Integers | None = None) -> Optimum:
    """The quotas add up to at most the budget, and enough members of each class arrive."""
    top = take_best(arrivals.values, arrivals.counts, budget)
    if (arrivals.by_class(top) >= np.array(quotas)).all():
        return Optimum(top)
    # At most M agents are there for the quotas' sake, so some optimum holds the B − M best.
    sure = take_best(arrivals.values, arrivals.counts, budget - sum(quotas))
    owed = np.maximum(np.array(quotas) - arrivals.by_class(sure), 0).astype(np.int64)
    rest = replace(arrivals, counts=arrivals.counts - sure)
    rows = np.concatenate(list(rest.best_of_each_kind(sum(quotas)).values()))
    search = _Search(rest.contenders(sum(quotas)), sum(quotas), owed, float(arrivals.values @ sure))
    if hint is not None:
        search.offer(arrivals.by_kind(hint) - arrivals.by_kind(sure))
    elif (proposed := solve_offline(search.arrivals, sum(quotas), owed.tolist()).taken) is not None:
        search.offer(search.arrivals.by_kind(proposed))
    most = search.bound()
    sure[rows] += search.best
    return Optimum(sure, most)


class _Search:
    """The rows of each label set stand together, dearest first. A box limits the number taken of each set."""

    def __init__(self, arrivals: Arrivals, budget: int, quotas: Integers, base: float) -> None:
        self.arrivals, self.budget, self.quotas, self.base = arrivals, budget, quotas, base
        self.members = arrivals.membership[arrivals.kinds]
        before = np.cumsum(arrivals.counts) - arrivals.counts
        starts = np.flatnonzero(np.diff(arrivals.kinds, prepend=-1))
        self._ahead = before - np.repeat(before[starts], np.diff(starts, append=len(before)))
        self.best = self._greedy()

    def _dearest(self, numbers: Floats) -> Integers:
        """By row, the dearest agents that make up a number for each label set."""
        wanted = np.rint(numbers).astype(np.int64)[self.arrivals.kinds]
        return np.asarray(np.clip(wanted - self._ahead, 0, self.arrivals.counts), dtype=np.int64)

    def _greedy(self) -> Integers:
        """Each class's dearest members up to its quota, and then the dearest of the rest: always feasible."""
        values, counts = self.arrivals.values, self.arrivals.counts
        taken, order = np.zeros_like(counts), np.argsort(-values, kind="stable")
        for quota, inside in zip(self.quotas, self.members.T, strict=True):
            short = max(int(quota - taken @ inside), 0)
            taken[order] += first_units(((counts - taken) * inside)[order], short)
        return taken + take_best(values, counts - taken, self.budget - int(taken.sum()))

    def offer(self, numbers: Floats) -> None:
        taken, values = self._dearest(numbers), self.arrivals.values
        feasible = taken.sum() <= self.budget and (taken @ self.members >= self.quotas).all()
        if feasible and values @ taken > values @ self.best:
            self.best = taken

    def bound(self) -> float | None:
        """Improve `best`. Returns a bound on OPT if the work runs out before it is shown to be optimal."""
        values, sizes = self.arrivals.values, self.arrivals.by_kind(self.arrivals.counts)
        boxes = [(self._ceiling(values, np.zeros(len(self.quotas)), 0 * sizes, sizes), 0 * sizes, sizes)]
        for _ in range(max(1, min(MOST_BOXES, MOST_ROW_VISITS // len(values)))):
            boxes = sorted((box for box in boxes if self._may_improve(box[0])), key=lambda box: box[0])
            if not boxes:
                break
            ceiling, low, high = boxes.pop()
            numbers = (low + high) / 2
            if solved := self._relaxed(values, low, high, elastic=False):
                self.offer(numbers := solved[1])
                ceiling = min(ceiling, self._ceiling(values, solved[0], low, high))
            elif (solved := self._relaxed(0 * values, low, high, elastic=True)) and (
                self._ceiling(0 * values, solved[0], low, high) < -1e-6
            ):
                continue  # these prices show that nothing in the box meets the quotas
            if (low == high).all():
                self.offer(low)
                continue
            kind = int(np.argmax(np.where(low < high, np.abs(numbers - np.rint(numbers)), -1)))
            split, at = np.clip(np.floor(numbers[kind]), low[kind], high[kind] - 1), np.arange(len(low)) == kind
            halves = ((low, np.where(at, split, high)), (np.where(at, split + 1, low), high))
            boxes += [(ceiling, least, most) for least, most in halves if least.sum() <= self.budget]
        undecided = [ceiling for ceiling, _, _ in boxes if self._may_improve(ceiling)]
        return self.base + max(undecided) if undecided else None

    def _may_improve(self, ceiling: float) -> bool:
        return bool(self.base + ceiling > (self.base + self.arrivals.values @ self.best) * CLOSE)

    def _ceiling(self, values: Floats, prices: Floats, low: Floats, high: Floats) -> float:
        """Pay each agent the prices of its classes, and charge for the quotas. No feasible allocation loses by it."""
        worth, forced = values + self.members @ prices, self._dearest(low)
        free = take_best(worth, self._dearest(high) - forced, self.budget - int(forced.sum()))
        paid, charged = float(worth @ (forced + free)), float(prices @ self.quotas)
        # Prices far above the values would round them away, so the margin grows with the prices.
        return paid - charged + 1e-13 * (paid + charged) if math.isfinite(paid + charged) else math.inf

    @exclusive
    def _relaxed(self, values: Floats, low: Floats, high: Floats, elastic: bool) -> tuple[Floats, Floats] | None:
        """The linear program's prices, and its number for each label set. If `elastic`, it only seeks feasibility."""
        import cvxpy as cp

        unit, taken = max(float(values.max()), 1.0), cp.Variable(len(values))
        unmet = cp.Variable(len(self.quotas), nonneg=True) if elastic else np.zeros(len(self.quotas))
        met = self.members.T.astype(np.float64) @ taken + unmet >= self.quotas
        rules = [met, cp.sum(taken) <= self.budget, taken >= self._dearest(low), taken <= self._dearest(high)]
        problem = cp.Problem(cp.Maximize(values / unit @ taken - cp.sum(unmet)), rules)
        if not solve_cvxpy(problem, cp.CLARABEL, tol_gap_rel=1e-11, tol_gap_abs=1e-11).solved or met.dual_value is None:
            return None
        prices, point = (np.nan_to_num(part, posinf=0, neginf=0) for part in (met.dual_value, taken.value))
        return np.maximum(prices, 0) * unit, self.arrivals.by_kind(point)
