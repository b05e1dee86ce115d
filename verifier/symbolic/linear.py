"""The stand-in for a running total, and for anything linear in the totals. It is reckoned in exact arithmetic."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import NoReturn

import numpy as np

from verifier.symbolic.polyhedra import CONSTANT, Form, at_least, combined, equal, form_of
from verifier.symbolic.stand_ins import NUMBERS, Operator, Quantity, StandIn, Thing, Vague, is_number
from verifier.symbolic.step import Step
from verifier.symbolic.varying import Varying

VALUE = "value"
ROUNDING = 1e-12
NOT_LINEAR = (
    "it decides on arithmetic that is not linear in a running total",
    "compare the total with a function of the value, as in `sold < limit(value)`",
)


def _require_double(step: Step, number: Thing) -> None:
    if type(number) in (np.float16, np.float32):
        step.refuse(f"it keeps a running total in {type(number).__name__}, which is far from exact", "use float")


def as_form(step: Step, number: Thing) -> Form:
    """A monotone function of the value gets a name of its own, unless it is a line."""
    if type(number) is Linear:
        return number.form
    _require_double(step, number.at(step.low) if type(number) is Varying else number)
    if type(number) is Varying:
        if number.line:
            return form_of({VALUE: number.line.slope, CONSTANT: number.line.offset})
        name = step.curve_names.setdefault(number.key, f"curve {len(step.curve_names)}")
        step.curves[name] = number.at
        return form_of({name: 1})
    if isinstance(number, StandIn):
        number.used("float")
    if type(number) not in NUMBERS or not math.isfinite(number):
        step.refuse(f"it sets a running total against {number!r:.40}", "use a finite number")
    return form_of({CONSTANT: number if isinstance(number, Fraction) else float(number)})


class Linear(Quantity):
    def __init__(self, step: Step, form: Form, computed: bool = False) -> None:
        self.step, self.form, self.computed = step, form, computed

    def used(self, how: str) -> NoReturn:
        self.step.refuse(f"it uses `{how}` on a running total", NOT_LINEAR[1])

    def compared(self, operation: Operator, other: Thing) -> bool:
        if type(other) is Exponential:
            return NotImplemented  # type: ignore[no-any-return]
        if type(other) in NUMBERS and math.isinf(other):
            return bool(operation(0, other))
        step, theirs = self.step, as_form(self.step, other)
        gap, sizes = combined((1, self.form), (-1, theirs)), dict(theirs)
        rounded = self.computed or (type(other) is Linear and other.computed)
        if rounded and all(abs(size) <= ROUNDING * abs(sizes.get(name, Fraction(0))) for name, size in gap):
            # As in `sold + (cap - sold) > cap`: equal on paper, so rounding decides.
            return bool(step.choose(2))
        # Which signs of the gap go together is the operator's own answer at −1, 0 and 1.
        below, at_zero, above = (operation(side, 0) for side in (-1, 0, 1))
        ways = [(below, [at_least((), gap, below != at_zero)]), (above, [at_least(gap, (), above != at_zero)])]
        if below == above:
            ways.append((at_zero, equal(gap)))
        answer, conditions = ways[step.choose(len(ways))]
        step.assume(*conditions)
        return bool(answer)

    def combined(self, operation: Operator, other: Thing, reflected: bool) -> Thing:
        if type(other) is Vague:
            return other.combined(operation, self, not reflected)
        if not is_number(other):
            self.used(f"{operation.__name__}` with a `{type(other).__name__}")
        if operation in (operator.add, operator.sub) and type(other) is not Exponential:
            first, second = self.form, as_form(self.step, other)
            first, second = (second, first) if reflected else (first, second)
            return Linear(self.step, combined((1, first), (operation(0, 1), second)), True)
        if type(other) in NUMBERS and math.isfinite(other):
            _require_double(self.step, other)
            factor = other if isinstance(other, Fraction) else Fraction(float(other))
            if operation is operator.mul or (operation is operator.truediv and not reflected and factor):
                return Linear(self.step, combined((operation(1, factor), self.form)), True)
            if operation is operator.pow and reflected and factor > 0:
                return Exponential(self.combined(operator.mul, math.log(factor), False))
        if operation not in (operator.mul, operator.truediv, operator.add, operator.sub):
            self.step.refuse(*NOT_LINEAR)
        if operation is operator.truediv and (self if reflected else other) == 0:
            self.step.refuse("it may divide by a running total of 0", "test the total first")
        return self.tangled(*NOT_LINEAR)

    def mapped(self, function: Callable[[Thing], Thing], name: str) -> Thing:
        if function in (float, np.float64):
            return self
        return Exponential(self) if function in (math.exp, np.exp) else self.used(name)

    def __bool__(self) -> bool:
        return self.compared(operator.ne, 0)

    def __abs__(self) -> Thing:
        return -self if self.compared(operator.lt, 0) else self


class Exponential(Quantity):
    """A constant plus e to a linear power, as a price that rises with the units sold often is.

    It is compared by its logarithm.
    """

    def __init__(self, power: Linear, offset: float = 0.0) -> None:
        self.step, self.power, self.offset = power.step, power, offset

    def used(self, how: str) -> NoReturn:
        self.step.refuse(*NOT_LINEAR)

    def compared(self, operation: Operator, other: Thing) -> Thing:
        if type(other) is Exponential and other.offset == self.offset:
            return operation(self.power, other.power)
        if type(other) not in NUMBERS and type(other) is not Varying:
            self.used(operation.__name__)
        if not (rest := other - self.offset) > 0:
            return bool(operation(1, 0))
        return operation(self.power, rest.mapped(math.log, "log") if type(rest) is Varying else math.log(rest))

    def combined(self, operation: Operator, other: Thing, reflected: bool) -> Thing:
        if type(other) not in NUMBERS or not math.isfinite(other):
            self.used(operation.__name__)
        _require_double(self.step, other)
        if operation is operator.add or (operation is operator.sub and not reflected):
            return Exponential(self.power, operation(self.offset, float(other)))
        if other <= 0 or not (operation is operator.mul or (operation is operator.truediv and not reflected)):
            self.used(operation.__name__)
        factor = float(operation(1, other))
        return Exponential(self.power.combined(operator.add, math.log(factor), False), self.offset * factor)

    def mapped(self, function: Callable[[Thing], Thing], name: str) -> Thing:
        return self if function in (float, np.float64) else self.used(name)
