"""Measure any allocation of a log's arrivals against the offline optimum."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from verifier.files.log import Log
from verifier.models.offline import best_allocation
from verifier.models.solving import Status
from verifier.problem.arrivals import Amounts, Floats
from verifier.problem.errors import InputError
from verifier.problem.metrics import quotient
from verifier.problem.ranking import beta, sum_of_best
from verifier.problem.wording import counted


@dataclass(frozen=True)
class Outcome:
    """One allocation's figures, in the file's own units."""

    opt: float
    welfare: float
    alpha: float
    beta: float
    feasibility: float
    units: float
    utilities: dict[str, float]
    served: dict[str, float]

    def to_dict(self) -> dict[str, Any]:
        """These figures alone, without a subclass's own."""
        return {figure.name: getattr(self, figure.name) for figure in fields(Outcome)}


class Yardstick:
    def __init__(self, log: Log) -> None:
        self.log, self.setting, self.arrivals = log, log.setting, log.arrivals
        self.quotas = np.minimum(self.setting.minimums, self.arrivals.arrived).astype(np.int64)
        """The quotas that these arrivals can meet."""
        self.notes = [
            f"Class {name} is short: {counted(met, 'member')} arrived against a quota of {quota:,}. The arrivals are "
            f"outside the model, so no guarantee applies; OPT and feasibility use a quota of {met:,}."
            for name, quota, met in zip(self.setting.names, self.setting.minimums, self.quotas, strict=True)
            if met < quota
        ]
        self.in_model = not self.notes

    @cached_property
    def opt(self) -> float:
        if not self.quotas.any():
            in_units = replace(self.arrivals, values=self.log.rows.values)
            return sum_of_best(in_units, np.ones(len(in_units.label_sets)), self.setting.budget)
        status, taken = best_allocation(self.arrivals, self.setting.budget, self.quotas.tolist())
        if taken is None:
            raise InputError(f"the solver found no OPT under these quotas (status: {status}); try smaller --quotas")
        if status is not Status.OPTIMAL:
            self.notes.append(f"OPT is the best allocation found (status: {status}), so alpha may be understated.")
        return float(self.log.rows.values @ taken)

    def named(self, by_class: Floats) -> dict[str, float]:
        return dict(zip(self.setting.names, by_class.tolist(), strict=True))

    def measure(self, units: Amounts) -> Outcome:
        gains, given = self.arrivals.by_kind(units, self.log.rows.values), self.arrivals.by_kind(units)
        utilities, served = gains @ self.arrivals.membership, given @ self.arrivals.membership
        welfare, total = float(gains.sum()), float(given.sum())
        return Outcome(
            opt=self.opt,
            welfare=welfare,
            alpha=quotient(self.opt, welfare, 1.0),
            beta=beta(self.arrivals, utilities / self.log.min_value, self.setting.budget),
            feasibility=max(0.0, total - self.setting.budget, float((self.quotas - served).max())),
            units=total,
            utilities=self.named(utilities),
            served=self.named(served),
        )
