"""Measure any allocation of a log's arrivals against the offline optimum."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from verifier.checker.stored import JsonObject
from verifier.models.optimum import best_allocation
from verifier.problem.arrivals import Amounts, Floats
from verifier.problem.metrics import quotient
from verifier.problem.ranking import beta, sum_of_best
from verifier.problem.wording import amount, counted
from verifier.report.reported import Reported
from verifier.tables.log import Log


@dataclass(frozen=True)
class Outcome:
    """One allocation's figures, in the file's own units.

    Attributes:
        opt: the best welfare in hindsight, under any quotas.
        welfare: the value of the units given out.
        alpha: `opt` over `welfare`.
        beta: the most that another allocation multiplies the classes' utilities, on average.
        feasibility: the units oversold, or quota unmet.
        units: how many were given out.
        utilities: each class's part of the welfare, by name.
        served: each class's units, by name.

    >>> import verifier
    >>> flood = verifier.generate("flood", budget=3, theta=5, value=2).to_frame()
    >>> verifier.run(flood, "greedy", budget=3).realised.welfare
    6.0
    """

    opt: float
    welfare: float
    alpha: float
    beta: float
    feasibility: float
    units: float
    utilities: dict[str, float]
    served: dict[str, float]

    def to_dict(self) -> JsonObject:
        """These figures, by name."""
        return asdict(self)


@dataclass(frozen=True, repr=False)
class Measured(Reported):
    """A result that offers its outcome's figures as its own."""

    outcome: Outcome
    log: Log

    @property
    def opt(self) -> float:
        """The best welfare in hindsight, under any quotas."""
        return self.outcome.opt

    @property
    def welfare(self) -> float:
        """The value of the units given out."""
        return self.outcome.welfare

    @property
    def alpha(self) -> float:
        """`opt` over `welfare`."""
        return self.outcome.alpha

    @property
    def beta(self) -> float:
        """The most that another allocation multiplies the classes' utilities, on average."""
        return self.outcome.beta

    @property
    def feasibility(self) -> float:
        """The units oversold, or quota unmet."""
        return self.outcome.feasibility

    @property
    def units(self) -> float:
        """How many were given out."""
        return self.outcome.units

    @property
    def utilities(self) -> dict[str, float]:
        """Each class's part of the welfare, by name."""
        return self.outcome.utilities

    @property
    def served(self) -> dict[str, float]:
        """Each class's units, by name."""
        return self.outcome.served

    def local_paths(self) -> list[str]:
        return [self.log.rows.name]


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
        taken, most = best_allocation(self.arrivals, self.setting.budget, self.quotas.tolist())
        opt = float(self.log.rows.values @ taken)
        if most is not None:
            self.notes.append(
                f"OPT is the best allocation found, and no allocation is worth more than "
                f"{amount(most * self.log.min_value)}. So alpha may be understated by up to "
                f"{most * self.log.min_value / opt - 1:.3%}."
            )
        return opt

    def breach(self, units: Amounts) -> float:
        """The units oversold, or quota unmet."""
        return self._breach(self.arrivals.by_kind(units))

    def _breach(self, by_kind: Floats) -> float:
        unmet = self.quotas - by_kind @ self.arrivals.membership
        return max(0.0, float(by_kind.sum()) - self.setting.budget, float(unmet.max()))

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
            feasibility=self._breach(given),
            units=total,
            utilities=self.named(utilities),
            served=self.named(served),
        )
