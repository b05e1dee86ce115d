"""What the adversary attacks: anything that turns an instance into a figure for each metric."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Sequence

from verifier.algorithms.engine import Engine
from verifier.algorithms.policy import PoolPolicy, whole_units
from verifier.problem import metrics
from verifier.problem.blocks import Block, Instance, with_advice
from verifier.problem.metrics import Measure
from verifier.problem.numbers import is_round
from verifier.problem.setting import Setting

MARGIN = 2e-9
"""How far, relatively, a witness stays from a computed threshold, so that it replays on any platform."""
SALES_IN_AN_EVALUATION = 25


class Subject(ABC):
    setting: Setting
    landmarks: list[float]
    """Values at which the policy's behaviour may change."""
    spent: float = 0.0
    """Work done so far, in evaluations of a short instance."""
    costly = False
    """Whether a run costs so much that it should be scored on every metric."""

    @abstractmethod
    def figures(self, blocks: Instance, measures: Sequence[Measure]) -> list[float]: ...

    def safe(self, value: float, labels: int) -> float:
        """The nearest value that a witness may use."""
        return self.setting.domain.at_most(value, labels)


class PoolSubject(Subject):
    """A pool policy. Where it takes advice, it gets the advice that is worst for the metric."""

    def __init__(self, policy: PoolPolicy) -> None:
        self.policy, self.setting, self.engine = policy, policy.setting, Engine(policy)
        self.landmarks, self._ends = policy.knots, {*self.setting.thetas, *self.setting.least.values()}

    def figures(self, blocks: Instance, measures: Sequence[Measure]) -> list[float]:
        self.spent += 1 + len(blocks) // 10
        runs = self._runs(blocks)
        return [max(self._figure(measure, *run) for run in runs) for measure in measures]

    def _runs(self, blocks: Instance) -> list[tuple[Instance, list[float]]]:
        """The instance with its units. A guard is tried with advice to refuse everyone, and to accept everyone."""
        if not self.policy.guard:
            return [(blocks, self.engine.units(blocks))]
        ways = ([block._replace(advice=advice) for block in blocks] for advice in (0.0, 1.0))
        runs: list[tuple[Instance, list[float]]] = [(way, self.engine.units(way)) for way in ways]
        self.spent += sum(sum(units) for _, units in runs) / SALES_IN_AN_EVALUATION
        return runs

    def _figure(self, measure: Measure, blocks: Instance, base: list[float]) -> float:
        setting, trust = self.setting, self.policy.trust
        if measure.kind == "feasibility":
            if trust == 1:  # the pools are never used
                return 0.0
            return max(whole_units(sum(base)) - setting.budget, metrics.shortfall(setting, blocks, base))
        if trust is None:
            return metrics.measure_of(measure, setting, blocks, base)
        advice = self._advice(measure, blocks, base)
        units = [trust * advised + (1 - trust) * own for advised, own in zip(advice, base, strict=True)]
        return metrics.measure_of(measure, setting, blocks, units, advice if measure.against_advice else None)

    def _advice(self, measure: Measure, blocks: Instance, base: list[float]) -> list[int]:
        if not measure.against_advice:
            return metrics.quota_cover(self.setting, blocks, cheapest=True)
        if measure.kind == "alpha":
            return metrics.offline_allocation(self.setting, blocks)
        worth = metrics.scores(blocks, metrics.utilities(self.setting, blocks, base))
        return metrics.offline_allocation(self.setting, blocks, worth)

    def advised(self, measure: Measure, blocks: Instance) -> tuple[list[Block], list[float]]:
        """The instance with its advice written in, and the expected units of each block."""
        trust = self.policy.trust
        if trust is None:
            worst, units = max(self._runs(blocks), key=lambda run: self._figure(measure, *run))
            return list(worst), units
        split = with_advice(blocks, self._advice(measure, blocks, self.engine.units(blocks)))
        pairs = zip(split, self.engine.units(split), strict=True)
        return split, [min(b.size, trust * b.size * b.advice + (1 - trust) * own) for b, own in pairs]

    def safe(self, value: float, labels: int) -> float:
        value, domain = super().safe(value, labels), self.setting.domain
        if domain.discrete:
            return value
        at = bisect_left(self.landmarks, value)
        for knot in self.landmarks[max(at - 1, 0) : at + 1]:
            if abs(value - knot) < 0.75 * MARGIN * knot:
                if value == knot and (knot in self._ends or is_round(knot)):  # it was typed, so a tie is a tie anywhere
                    return value
                above = knot * (1 + MARGIN)
                fits = value >= knot and above <= domain.highest(labels)
                return above if fits else domain.at_most(knot * (1 - MARGIN), labels)
        return value
