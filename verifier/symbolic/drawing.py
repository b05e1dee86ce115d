"""From a Python policy to a model that a certificate can hold, or to the reason why there is none."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from verifier.checker.stored import StoredModel
from verifier.policies.black_box import BlackBox
from verifier.problem.blocks import Block
from verifier.problem.paths import Stride
from verifier.symbolic.birth import Born, born, picture_of
from verifier.symbolic.explore import Machine, TooManyStates, explore
from verifier.symbolic.graph import Graph, SellsWithoutEnd
from verifier.symbolic.polyhedra import TooTangled
from verifier.symbolic.replay import replay
from verifier.symbolic.step import NotUnderstood
from verifier.symbolic.totals import tables

STATES = 20_000
"""For each unit of effort."""


@dataclass
class Drawing:
    model: StoredModel | None = None
    reason: str = ""
    """Why there is no model, and how to get one."""
    suspects: list[list[Block]] = field(default_factory=list)
    """Instances that came to light on the way."""
    graph: Graph | None = None
    first: Born | None = None

    def instance(self, path: Iterable[Stride]) -> list[Block]:
        return self.graph.instance(path) if self.graph else [stride.agents for stride in path]

    def still_holds(self, box: BlackBox) -> bool:
        """Whether a fresh object is still the one that was drawn, however many have run since."""
        return self.first is None or picture_of(box.start(np.random.default_rng(3))) == self.first.picture


def draw(box: BlackBox, effort: int, progress: Callable[[int], None] = lambda _: None) -> Drawing:
    """`progress` hears how many states have been found."""
    try:
        first = born(box)
        machine = _machine(box, first, STATES * effort, progress)
        replay(box, machine)
        if machine.totals:
            return Drawing(tables(machine), first=first)
        return Drawing((graph := Graph(machine)).stored, graph=graph, first=first)
    except NotUnderstood as obstacle:
        place = f" ({obstacle.place})" if obstacle.place else ""
        suspects = [obstacle.instance] if isinstance(obstacle, SellsWithoutEnd) else []
        return Drawing(reason=f"{obstacle.what}{place}; {obstacle.mend}", suspects=suspects)
    except (TooTangled, RecursionError, OverflowError):
        return Drawing(reason="its data or its totals are too tangled to follow; keep fewer, and flatter")


def _machine(box: BlackBox, first: Born, most_states: int, progress: Callable[[int], None]) -> Machine:
    if not box.setting.domain.discrete:
        return explore(box, first, most_states, False, progress)
    try:
        return explore(box, first, most_states, True, progress)
    except TooManyStates as too_many:  # some field may be a running total, which only a stand-in shows
        try:
            if (machine := explore(box, first, most_states // 10, False, progress)).totals:
                return machine
        except NotUnderstood:
            pass
        raise too_many from None
