"""The stand-in for an agent's value, and for anything that rises or falls with it.

It keeps the very operations that the code applied, so at any value it gives the float that the code would.
"""

import math
import operator
from collections.abc import Callable, Hashable
from typing import NamedTuple, NoReturn

import numpy as np

from verifier.symbolic.stand_ins import NUMBERS, Operator, Quantity, StandIn, Thing
from verifier.symbolic.step import Step

NOT_MONOTONE = (
    "it decides on arithmetic that need not rise or fall with the value",
    "use the value once, as in `value >= price`, or state the values with --levels",
)
USES = {
    "hash": "it looks the value up in a set or dictionary",
    **dict.fromkeys(("str", "repr", "format"), "it turns the value into text"),
    **dict.fromkeys(("float", "array"), "it hands the value to a function that is not known to be monotone"),
}
CLEARLY = 1e-9


class Line(NamedTuple):
    """slope·v + offset, from which floats stray by far less than `CLEARLY` times `bulk`."""

    slope: float
    offset: float
    bulk: float


def sign(number: Thing, other: Thing = 0) -> int:
    return int(number > other) - int(number < other)


class Varying(Quantity):
    def __init__(
        self, step: Step, at: Callable[[float], Thing], direction: int, key: Hashable, line: Line | None = None
    ) -> None:
        """`at` never falls if `direction` is 1, and never rises if it is −1. One key always means one function."""
        self.step, self.at, self.direction, self.key, self.line = step, at, direction, key, line

    @classmethod
    def value(cls, step: Step, top: float) -> "Varying":
        return cls(step, float, 1, "value", Line(1.0, 0.0, top))

    def used(self, how: str) -> NoReturn:
        what = USES.get(how, f"it uses `{how}` on the value")
        self.step.refuse(what, "compare the value with prices instead, or state the values with --levels")

    def settled(self, outcome: Callable[[float], Thing], key: Hashable) -> Thing:
        """The outcome at the least value, once the range is narrowed to where it holds. It must be monotone."""
        step = self.step
        first, low, high = outcome(step.low), step.low, step.high
        if outcome(high) != first:
            guess = step.cuts.get(key, high)
            if low <= guess < high and outcome(guess) == first != outcome(math.nextafter(guess, math.inf)):
                low = high = guess
            while low < (middle := (low + high) / 2) < high:
                low, high = (middle, high) if outcome(middle) == first else (low, middle)
            step.cuts[key] = low
            step.narrow(low)
        return first

    def stepped(self, function: Callable[[Thing], Thing], name: Hashable) -> Thing:
        """A monotone function of this number that takes few values, such as its floor."""
        return self.settled(lambda value: function(self.at(value)), (name, self.key))

    def side(self, other: Thing = 0) -> int:
        return int(self.settled(lambda value: sign(self.at(value), other), ("side", self.key, other)))

    def constant(self) -> Thing:
        """The one number that it stands for over the range; or itself, if there are several."""
        first = self.at(self.step.low)
        return first if repr(first) == repr(self.at(self.step.high)) else self

    def compared(self, operation: Operator, other: Thing) -> Thing:
        at = self.at
        if type(other) in NUMBERS:
            if operation is not operator.eq and operation is not operator.ne:
                return self.settled(lambda value: operation(at(value), other), (operation, self.key, other))
            self.side(other)
        elif type(other) is Varying:
            self._settle_against(other)
            other = other.at(self.step.low)
        elif isinstance(other, StandIn):
            return NotImplemented
        elif type(other) is np.ndarray and other.dtype.kind in "biuf":
            for price in np.unique(other):
                self.side(price)
        elif other is not None and type(other) is not str:
            self.used(f"{operation.__name__}` with a `{type(other).__name__}")
        return operation(at(self.step.low), other)

    def _settle_against(self, other: "Varying") -> None:
        ends = (self.step.low, self.step.high)
        if self.direction != other.direction:
            self.settled(lambda value: sign(self.at(value), other.at(value)), (self.key, other.key))
        elif self.key != other.key and ends[0] != ends[1]:
            sides = {sign(self.at(first), other.at(second)) for first in ends for second in ends}
            if len(sides) > 1 and not (self.line and other.line and _apart(self.line, other.line, ends)):
                self.step.refuse(*NOT_MONOTONE)

    def combined(self, operation: Operator, other: Thing, reflected: bool) -> Thing:
        if type(other) is Varying:
            return other._with_varying(operation, self) if reflected else self._with_varying(operation, other)
        if isinstance(other, StandIn):
            return other.combined(operation, self, not reflected)
        if type(other) not in NUMBERS:
            self.used(f"{operation.__name__}` with a `{type(other).__name__}")
        at = self.at

        def result(value: float) -> Thing:
            return operation(other, at(value)) if reflected else operation(at(value), other)

        key: Thing = (operation, reflected, self.key, type(other), repr(other))
        direction = self._direction(operation, other, reflected)
        if operation in (operator.add, operator.sub) and direction == 1 and type(other) in (int, float) and not other:
            key = self.key  # as when a total starts at 0
        if direction is None or (operation is operator.pow and np.iscomplex(result(self.step.low))):
            return self._vague(operation, other, reflected)
        if not direction or (math.isinf(other) and operation in (operator.add, operator.sub)):
            return result(self.step.low)
        return self._checked(result, direction * self.direction, key, _moved(self.line, operation, other, reflected))

    def _direction(self, operation: Operator, other: Thing, reflected: bool) -> int | None:
        """How the result moves with this number: 0 if not at all, and None if both ways."""
        if operation is operator.add or operation is operator.sub:
            return -1 if reflected and operation is operator.sub else 1
        if operation is operator.mul or (operation in (operator.truediv, operator.floordiv) and not reflected):
            if other == 0:
                self.side()  # even a zero has a sign
            return sign(other)
        if operation is operator.truediv:
            return -sign(other) if self.side() else 0
        if operation is operator.pow and reflected:
            return sign(other, 1) if other > 0 else None
        if operation is operator.pow:
            return {1: sign(other), 0: 0, -1: None}[self.side()]
        return None

    def _vague(self, operation: Operator, other: Thing, reflected: bool) -> Thing:
        """Unless it may raise an exception, which the code could catch."""
        if operation is operator.pow or (
            operation in (operator.truediv, operator.floordiv, operator.mod) and (self if reflected else other) == 0
        ):
            self.step.refuse(*NOT_MONOTONE)
        return self.tangled(*NOT_MONOTONE)

    def _with_varying(self, operation: Operator, other: "Varying") -> Thing:
        alike = self.direction == other.direction
        monotone = alike if operation is operator.add else not alike if operation is operator.sub else False
        if operation is operator.mul or operation is operator.truediv:
            monotone = alike == (operation is operator.mul) and self.side() > 0 and other.side() > 0
        if not monotone:
            return self._vague(operation, other, False)
        key = (operation, self.key, other.key)
        return self._checked(lambda value: operation(self.at(value), other.at(value)), self.direction, key)

    def _checked(
        self, at: Callable[[float], Thing], direction: int, key: Hashable, line: Line | None = None
    ) -> "Varying":
        for end in (at(self.step.low), at(self.step.high)):
            if not (isinstance(end, float | np.floating) and math.isfinite(end)):
                self.step.refuse(f"its arithmetic on the value gives {end}", "keep it finite")
        return Varying(self.step, at, direction, key, line)

    def mapped(self, function: Callable[[Thing], Thing], name: str) -> "Varying":
        line = self.line if function in (float, np.float64) else None
        return self._checked(lambda value: function(self.at(value)), self.direction, (name, self.key), line)

    def __bool__(self) -> bool:
        return self.side() != 0

    def __abs__(self) -> Thing:
        return -self if self.side() < 0 else self.mapped(abs, "abs")

    def __floor__(self) -> Thing:
        return self.stepped(math.floor, "floor")

    def __ceil__(self) -> Thing:
        return self.stepped(math.ceil, "ceil")

    def __trunc__(self) -> Thing:
        return self.stepped(math.trunc, "trunc")

    def __round__(self, digits: Thing = None) -> Thing:
        if digits is None:
            return self.stepped(round, "round")
        return self.mapped(lambda number: round(number, digits), f"round to {operator.index(digits)}")


def _moved(line: Line | None, operation: Operator, other: Thing, reflected: bool) -> Line | None:
    if line is None or type(other) not in (bool, int, float, np.float64, np.int64):
        return None
    (slope, offset, bulk), number = line, float(other)
    if operation is operator.add:
        return Line(slope, offset + number, bulk + abs(number))
    if operation is operator.sub:
        return (
            Line(-slope, number - offset, bulk + abs(number))
            if reflected
            else Line(slope, offset - number, bulk + abs(number))
        )
    if not 1e-30 < abs(number) * bulk < 1e30 or not 1e-30 < bulk / abs(number) < 1e30:
        return None
    if operation is operator.mul or (operation is operator.truediv and not reflected):
        return Line(operation(slope, number), operation(offset, number), operation(bulk, abs(number)))
    return None


def _apart(first: Line, second: Line, ends: tuple[float, float]) -> bool:
    gaps = [(first.slope - second.slope) * end + first.offset - second.offset for end in ends]
    margin = CLEARLY * (first.bulk + second.bulk)
    return min(gaps) > margin or max(gaps) < -margin
