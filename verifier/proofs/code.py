"""The best upper bound that a model of Python code gives for a metric, and instances that come near it."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from verifier.checker import reading
from verifier.checker.code import bounds as code
from verifier.checker.code.graph import Graph
from verifier.checker.code.tables import Curves, Earnings
from verifier.checker.setting import Setting as CheckedSetting
from verifier.checker.stored import Proof, StoredModel
from verifier.problem.blocks import Block, nearest_agents
from verifier.problem.metrics import BASE_MEASURES, Measure, claim_limit
from verifier.problem.numbers import spread
from verifier.problem.paths import Stride
from verifier.problem.setting import Setting
from verifier.proofs.bounds import OUTWARD
from verifier.proofs.graph_alpha import Marks, by_threshold, marks_work
from verifier.proofs.graph_beta import BetaSearch
from verifier.proofs.lemmas import Bound
from verifier.proofs.paths import Paths

MARKS_WORK = 2_000_000
"""For each unit of effort: edges times the rival's counters."""
MOST_STAIRS = 1200


class Suspect(NamedTuple):
    """Arrivals that bring the policy to its worst, and a flood that may then be sent."""

    arrivals: list[Block]
    flood: Block | None = None


class CodeProver:
    def __init__(
        self,
        model: StoredModel,
        setting: Setting,
        effort: int,
        instance: Callable[[Iterable[Stride]], list[Block]],
        attained: Callable[[Measure, Suspect], float],
    ) -> None:
        """`instance` turns a path into arrivals. `attained` is shown each suspect, and says what it comes to."""
        self.setting, self.effort, self._instance, self._attained = setting, effort, instance, attained
        with reading.working("our own model"):
            self.model = code.read_model(model, CheckedSetting(setting.to_dict()))
        self._known: dict[str, Bound] = {}

    def bound(self, measure: Measure) -> Bound | None:
        """No ratio is bounded of code that may oversell."""
        kind = (
            "alpha" if measure.kind == "beta" and self.setting.size == 1 and not self.setting.reserved else measure.kind
        )
        if kind != "feasibility" and self.model.most_sold - self.setting.budget > claim_limit(
            BASE_MEASURES["feasibility"], 0, self.setting.budget
        ):
            return None
        if kind not in self._known:
            self._known[kind] = self._bound(kind)
        return self._known[kind]

    def _bound(self, kind: str) -> Bound:
        if kind == "feasibility":
            bound = self._checked(kind, {"lemma": "capacity"})
            if bound.upper and isinstance(self.model, Graph):
                self._breaches(self.model)
            return bound
        if not isinstance(self.model, Graph):
            return self._by_cells(self.model, kind)
        return self._alpha() if kind == "alpha" else self._beta()

    def _checked(self, kind: str, proof: Proof) -> Bound:
        with reading.working("our own proof"):
            return Bound(reading.float_above(code.bound(self.model, kind, proof)), proof)

    @cached_property
    def _paths(self) -> Paths:
        assert isinstance(self.model, Graph)
        return Paths(self.model, self.setting)

    def _show(self, kind: str, path: list[Stride], flood: Block | None = None) -> float:
        return self._attained(BASE_MEASURES[kind], Suspect(self._instance(path), flood))

    def _alpha(self) -> Bound:
        worst, lemma = by_threshold(self._paths), "threshold"
        attained = max(self._show("alpha", worst.path, worst.flood), 1.0)
        if attained * (1 + 1e-9) < worst.ratio and marks_work(self._paths) <= MARKS_WORK * self.effort:
            worst, lemma = Marks(self._paths).worst(attained), "marks"
            self._show("alpha", worst.path)
        upper = worst.ratio * OUTWARD
        return Bound(upper, {"lemma": lemma, "alpha": upper} if upper < math.inf else {"lemma": lemma})

    def _beta(self) -> Bound:
        search = BetaSearch(self._paths, self.effort, partial(self._show, "beta"))
        with reading.working("our own proof"):
            proof: Proof = {"lemma": "paths", "cases": search.proof()}
        return self._checked("beta", proof)

    def _breaches(self, graph: Graph) -> None:
        paths, first = self._paths, [sets[0] for sets in self._paths.label_sets]
        if graph.most_sold > self.setting.budget:
            self._show("feasibility", paths.strides(paths.best(paths.share, None, may_end=True), paths.low, first))
        for j in (j for j, name in enumerate(self.setting.names) if graph.shortfalls.get(name)):
            apart = [min(sets, key=lambda labels: labels >> j & 1) for sets in paths.label_sets]
            short = [move for move in graph.short if any(labels >> j & 1 for labels in paths.label_sets[move])]
            best = paths.best(-paths.share * (np.array(apart) >> j & 1), short, may_end=True)
            move = paths.move[best.edges[best.at]]
            labels = max(paths.label_sets[move], key=lambda labels: labels >> j & 1)
            flood = Block(float(paths.low[move]), labels, self.setting.minimums[j])
            self._show("feasibility", paths.strides(best, paths.low, apart, flood))

    def _by_cells(self, table: Curves | Earnings, kind: str) -> Bound:
        with reading.working("our own proof"):
            ratios = [
                (reading.float_above(ratio), labels, cell)
                for ratio, labels, cell in (table.alphas() if kind == "alpha" else table.betas())
            ]
        upper = max([1.0, *(ratio for ratio, _, _ in ratios)])
        near = sorted({(cell, self.setting.mask(labels)) for ratio, labels, cell in ratios if ratio >= upper * 0.997})
        worst = [(cell, self.setting.mask(labels)) for ratio, labels, cell in ratios if ratio == upper]
        for cell, labels in dict.fromkeys([*worst[:1], *spread(near, 4)]):
            for suspect in self._approaches(table, cell, labels):
                self._attained(BASE_MEASURES[kind], suspect)
        return Bound(upper * OUTWARD, {"lemma": "cells"})

    def _approaches(self, table: Curves | Earnings, cell: int, labels: int) -> Iterable[Suspect]:
        """Ways to have earned as little as the table allows, before a flood in this cell."""
        setting, domain, (low, high) = self.setting, self.setting.domain, table.cells[cell]
        labels = labels or max(
            domain.smallest_with(0), key=lambda each: (domain.admits(low, each), domain.highest(each))
        )
        if isinstance(table, Curves):
            stairs, sold = [], 0.0
            for at in spread(range(cell + 1), MOST_STAIRS) if cell else [0]:
                level = sum(
                    stock.levels[at + 1] for stock in table.stocks if not setting.mask(stock.requires) & ~labels
                )
                if level > sold and domain.admits(table.cells[at][0], labels):
                    stairs.append(Block(table.cells[at][0], labels, math.ceil(level - sold)))
                    sold = level
            yield from (
                Suspect(stairs, nearest_agents(setting, value, labels, setting.budget)) for value in (low, high)
            )
        elif welfare := table.welfare[cell]:
            dear = math.ceil(welfare / domain.highest(labels))
            first = nearest_agents(setting, welfare * 1.0001 / dear, labels, dear)
            yield Suspect([first], nearest_agents(setting, low, labels, setting.budget))
