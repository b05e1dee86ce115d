"""Measure any allocation of a log's arrivals against the offline optimum."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from verifier.checker.stored import JsonObject
from verifier.logs.parts import Part
from verifier.models.optimum import best_allocation
from verifier.problem.arrivals import Amounts, Floats
from verifier.problem.metrics import quotient
from verifier.problem.ranking import best_by_kind, sum_of_best
from verifier.problem.wording import amount, counted
from verifier.report.reported import Reported
from verifier.tables.log import Log

MOST_NOTES = 8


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
    parts: dict[str, Outcome]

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
    """Units cannot move between parts, so OPT, feasibility and the rival's gains add up over them."""

    def __init__(self, log: Log, parts: Sequence[Part]) -> None:
        self.log, self.setting, self.arrivals, self.parts = log, log.setting, log.arrivals, parts
        self.in_model = all(part.in_model for part in parts)
        self.notes = [note for part in parts for note in _shortages(part)]
        if len(self.notes) > MOST_NOTES:
            self.notes[MOST_NOTES:] = [f"There are {len(self.notes) - MOST_NOTES:,} more such shortages."]

    @cached_property
    def opts(self) -> list[float]:
        return [self._opt(part) for part in self.parts]

    def _opt(self, part: Part) -> float:
        arrivals, values = part.log.arrivals, part.log.rows.values
        if not part.binding.any():
            return sum_of_best(replace(arrivals, values=values), np.ones(len(arrivals.label_sets)), part.left)
        taken, most = best_allocation(arrivals, part.left, part.binding.tolist())
        opt = float(values @ taken)
        if most is not None:
            self.notes.append(
                f"{_within(part)}OPT is the best allocation found, and no allocation is worth more than "
                f"{amount(most * self.log.min_value)}. So alpha may be understated by up to "
                f"{quotient(most * self.log.min_value, opt) - 1:.3%}."
            )
        return opt

    def breach(self, units: Amounts, in_model_only: bool = False) -> float:
        """The units oversold, or quota unmet."""
        parts = [part for part in self.parts if part.in_model or not in_model_only]
        return sum((part.breach(part.log.arrivals.by_kind(units[part.rows])) for part in parts), 0.0)

    def named(self, by_class: Floats) -> dict[str, float]:
        return dict(zip(self.setting.names, by_class.tolist(), strict=True))

    def measure(self, units: Amounts) -> Outcome:
        return self._outcome(units, self.parts, sum(self.opts))

    def measure_parts(self, units: Amounts) -> dict[str, Outcome]:
        """Each as a log of its own; none without `--by`."""
        pairs = zip(self.parts, self.opts, strict=True) if self.log.rows.parts else ()
        return {part.name: self._outcome(units, [part], opt) for part, opt in pairs}

    def _outcome(self, units: Amounts, parts: Sequence[Part], opt: float) -> Outcome:
        gains, given, breach = np.zeros(len(self.arrivals.label_sets)), np.zeros(len(self.arrivals.label_sets)), 0.0
        for part in parts:
            own = part.log.arrivals.by_kind(units[part.rows])
            gains += part.log.arrivals.by_kind(units[part.rows], part.log.rows.values)
            given, breach = given + own, breach + part.breach(own)
        utilities, welfare = gains @ self.arrivals.membership, float(gains.sum())
        weights = self.arrivals.weights(utilities / self.log.min_value)
        return Outcome(
            opt=opt,
            welfare=welfare,
            alpha=quotient(opt, welfare, 1.0),
            beta=sum((sum_of_best(part.log.arrivals, weights, part.left) for part in parts), 0.0),
            feasibility=breach,
            units=float(given.sum()),
            utilities=self.named(utilities),
            served=self.named(given @ self.arrivals.membership),
        )

    def beta_by_class(self, outcome: Outcome) -> Floats:
        """Beta is a mean over the classes; these are its terms. A starved class's is infinite, and is left out of
        the rival's choice, so that the others' terms still say something.
        """
        utilities = np.array(list(outcome.utilities.values())) / self.log.min_value
        divisors = np.where(utilities > 0, utilities, np.inf)
        parts, weights = [part for part in self.parts if part.left], self.arrivals.weights(divisors)
        rival, offered = np.zeros(self.setting.size), np.zeros(self.setting.size)
        for part in parts:
            arrivals = part.log.arrivals
            rival += best_by_kind(arrivals, weights, part.left) @ arrivals.membership
            if not utilities.all():
                offered += arrivals.by_class(arrivals.values)
        return np.where((utilities == 0) & (offered > 0), np.inf, rival / divisors / self.setting.size)


def _within(part: Part) -> str:
    return f"In {part.name}: " if part.name else ""


def _shortages(part: Part) -> list[str]:
    notes = [
        f"{_within(part)}Class {name} is short: {counted(met, 'member')} arrived against a quota of {quota:,}. The "
        f"arrivals are outside the model, so no guarantee applies; OPT and feasibility use a quota of {met:,}."
        for name, quota, met in zip(part.log.setting.names, part.asked, part.quotas, strict=True)
        if met < quota
    ]
    if not part.quotas_fit:
        notes.append(f"{_within(part)}The quotas pass the {counted(part.left, 'unit')} on offer, so OPT ignores them.")
    return notes
