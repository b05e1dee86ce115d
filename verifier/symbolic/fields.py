"""How each field of a policy is followed. We assume the least, and learn more whenever the code needs it.

A field that is written is first forgotten, since many are only statistics. If the code then decides on it, it is kept
exactly. From there it may turn out to be a counter that grows without end, which is folded, or a running total.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple, NoReturn

from verifier.symbolic.stand_ins import NUMBERS, Operator, Quantity, StandIn, Thing, Vague, is_number
from verifier.symbolic.step import Refined, Step


class Field(NamedTuple):
    """An attribute of an object, or the whole of a container."""

    origin: int
    """The id of the real object."""
    attribute: str | None


class Mode(Enum):
    FORGOTTEN = auto()
    KEPT = auto()
    NEVER_FOLDED = auto()
    TOTAL = auto()


class Fold(NamedTuple):
    """From `start` on, in the counter's `direction`, only its remainder by `period` is kept."""

    first: int
    start: int
    direction: int
    period: int = 1

    def holds(self, count: int) -> bool:
        return (count - self.start) * self.direction >= 0

    def folded(self, count: int) -> int:
        return self.start + (count - self.start) % (self.period * self.direction)


@dataclass
class Knowledge:
    """What outlasts a new start."""

    most_states: int
    modes: dict[Field, Mode | Fold] = field(default_factory=dict)
    names: dict[Field, str] = field(default_factory=dict)

    def learn(self, step: Step, which: Field, mode: Mode | Fold) -> NoReturn:
        if isinstance(mode, Fold) and max(abs(mode.start - mode.first), mode.period) > self.most_states:
            step.refuse(
                f"`{self.names[which]}` counts further than {self.most_states:,}, the limit on states",
                "make it wrap or stop sooner, or raise --effort",
            )
        self.modes[which] = mode
        step.stop(Refined())


class Count(Quantity):
    """Any of least, least + stride, least + 2·stride, …: a counter that is past its fold."""

    def __init__(self, step: Step, knowledge: Knowledge, which: Field, least: int, stride: int) -> None:
        self.step, self.knowledge, self.which, self.least, self.stride = step, knowledge, which, least, stride

    @property
    def _fold(self) -> Fold:
        fold = self.knowledge.modes[self.which]
        assert isinstance(fold, Fold)
        return fold

    def used(self, how: str) -> NoReturn:
        self.knowledge.learn(self.step, self.which, Mode.NEVER_FOLDED)

    def fold_later(self, by: float = 0) -> NoReturn:
        """At least twice as far on, so that there are few new starts."""
        fold = self._fold
        further = max(math.ceil(by), abs(fold.start - fold.first))
        self.knowledge.learn(self.step, self.which, fold._replace(start=fold.start + fold.direction * further))

    def compared(self, operation: Operator, other: Thing) -> Thing:
        if type(other) not in NUMBERS or math.isnan(other):
            self.used(operation.__name__)
        if math.isfinite(other) and not (self.least > other if self.stride > 0 else self.least < other):
            self.fold_later((abs(float(other) - self.least) + 1) * self._fold.period / abs(self.stride))
        return operation(self.least, other)

    def combined(self, operation: Operator, other: Thing, reflected: bool) -> Thing:
        if type(other) not in (int, bool):
            self.used(operation.__name__)
        if operation is operator.mod and not reflected and other:
            if self.stride % other:
                period = self._fold.period * abs(other) // math.gcd(self.stride, other)
                self.knowledge.learn(self.step, self.which, self._fold._replace(period=period))
            return self.least % other
        if operation not in (operator.add, operator.sub, operator.mul):
            self.used(operation.__name__)
        first, second = (
            operation(other, n) if reflected else operation(n, other) for n in (self.least, self.least + self.stride)
        )
        return Count(self.step, self.knowledge, self.which, first, second - first) if first != second else first

    def __bool__(self) -> bool:
        return bool(self.compared(operator.ne, 0))


class Diary(StandIn):
    """A list that starts empty. So long as the code only appends to it, nothing of it need be kept."""

    def __init__(self, step: Step, on_use: Callable[[], NoReturn]) -> None:
        self.step, self.on_use = step, on_use

    def used(self, how: str) -> NoReturn:
        self.on_use()

    def append(self, entry: Thing) -> None:
        pass


class Tally(StandIn):
    """A forgotten array. So long as the code only updates single elements, nothing of it need be kept."""

    def __init__(self, step: Step, on_use: Callable[[], NoReturn], like: Thing) -> None:
        self.step, self.on_use, self._like = step, on_use, like

    def used(self, how: str) -> NoReturn:
        self.on_use()

    def __getitem__(self, index: Thing) -> Vague:
        if type(self._like[index]) not in NUMBERS:
            self.on_use()
        return Vague(self.step, self.on_use)

    def __setitem__(self, index: Thing, number: Thing) -> None:
        if not is_number(self[index]) or not is_number(number):
            self.on_use()
