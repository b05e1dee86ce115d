"""The state of one search: the worst instances met so far, for each metric."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from verifier.adversary.subjects import Subject
from verifier.problem.blocks import Block, Instance, agents, merged
from verifier.problem.metrics import Measure, in_model

KEPT = 6
TIE = 1e-12
ROUGH_TIE = 1e-10
"""Shrinking may cost a stored witness a tie's worth of its figure."""


class Find(NamedTuple):
    figure: float
    blocks: list[Block]
    method: str


def size_of(blocks: Instance) -> tuple[int, int]:
    return agents(blocks), len(blocks)


class _Spent(Exception):
    pass


class Hunt:
    def __init__(self, subject: Subject, measures: list[Measure]) -> None:
        self.subject, self.setting, self.measures = subject, subject.setting, measures
        self.method = "families"
        self.evaluations = 0
        self._stop = math.inf
        self.leaders: dict[Measure, list[Find]] = {measure: [] for measure in measures}
        """The few worst instances with different figures, worst first."""
        self.shortlist: dict[Measure, list[Find]] = {measure: [] for measure in measures}
        """The leaders from before annealing, which can chase a randomised policy's luck."""
        self.by_size: dict[Measure, dict[int, Find]] = {measure: {} for measure in measures}
        """The worst instance in each power of two of size: where shrinking starts."""

    @contextmanager
    def limited_to(self, work: float) -> Iterator[None]:
        """Leave the block early, once this much more work is spent."""
        self._stop = self.subject.spent + work
        try:
            with suppress(_Spent):
                yield
        finally:
            self._stop = math.inf

    def figure(self, measure: Measure, blocks: Instance) -> float:
        """An instance outside the model refutes nothing."""
        self.evaluations += 1
        admits = self.setting.domain.admits
        if not (in_model(self.setting, blocks) and all(admits(block.value, block.labels) for block in blocks)):
            self.subject.spent += 1
            return -math.inf
        measures = self.measures if self.subject.costly else [measure]
        return self._record(blocks, measures)[measures.index(measure)]

    def visit(self, blocks: Instance) -> None:
        """Score an instance on every metric, once its values are safe to use."""
        safe = merged(block._replace(value=self.subject.safe(block.value, block.labels)) for block in blocks)
        self.evaluations += 1
        if safe and in_model(self.setting, safe):
            self._record(safe, self.measures)

    def adopt(self, other: "Hunt") -> None:
        """Take in another search's finds, which win any tie."""
        for measure, theirs in other.leaders.items():
            least = theirs[0].figure if theirs else -math.inf
            worse = [
                find for find in self.leaders[measure] if find.figure > least + abs(least) * ROUGH_TIE or not theirs
            ]
            self.shortlist[measure] += self.leaders[measure]
            self.leaders[measure] = worse + theirs

    def worst(self, measure: Measure) -> Find:
        return self.leaders[measure][0]

    def _record(self, blocks: Instance, measures: list[Measure]) -> list[float]:
        if self.subject.spent > self._stop:
            raise _Spent
        figures, size = self.subject.figures(blocks, measures), agents(blocks).bit_length()
        for measure, figure in zip(measures, figures, strict=True):
            leaders, by_size = self.leaders[measure], self.by_size[measure]
            if size not in by_size or figure > by_size[size].figure:
                by_size[size] = Find(figure, list(blocks), self.method)
            if len(leaders) < KEPT or figure >= leaders[-1].figure:
                _rank(leaders, Find(figure, list(blocks), self.method))
        return figures


def _rank(leaders: list[Find], find: Find) -> None:
    for at, other in enumerate(leaders):
        if math.isclose(find.figure, other.figure, rel_tol=TIE):
            if len(find.blocks) < len(other.blocks):
                leaders[at] = find._replace(method=other.method)
            return
    leaders.append(find)
    leaders.sort(key=lambda entry: -entry.figure)
    del leaders[KEPT:]
