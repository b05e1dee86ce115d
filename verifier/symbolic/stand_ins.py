"""What every stand-in shares: any use that it does not provide for stops the drawing."""

import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

from verifier.symbolic.step import Step

Thing = Any
"""Whatever a user's code may hold."""
Operator = Callable[[Thing, Thing], Thing]

_NUMPY = (np.bool_, np.float16, np.float32, np.float64, *(np.dtype(code).type for code in "bhilqBHILQ"))
NUMBERS = frozenset({bool, int, float, Fraction, *_NUMPY})
ATOMS = NUMBERS | {type(None), str, bytes, range, np.str_}
"""Types whose instances never change, and run no user's code. A subclass is none of these."""
ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow")
COMPARISONS = ("lt", "le", "gt", "ge", "eq", "ne")
OTHER_USES = (
    *("bool", "hash", "float", "int", "index", "complex", "round", "floor", "ceil", "trunc", "abs", "invert", "divmod"),
    *("str", "repr", "format", "array", "call", "len", "iter", "next", "reversed", "contains"),
    *("getitem", "setitem", "delitem", "enter", "and", "or", "xor", "rand", "ror", "rxor", "matmul", "rmatmul"),
)


class StandIn:
    __array_ufunc__ = None  # NumPy then leaves an operator to us

    def __init__(self, step: Step) -> None:
        self.step = step

    def used(self, how: str) -> NoReturn:
        """`how` is the name of a special method, or of whatever else was tried."""
        raise NotImplementedError

    def combined(self, operation: Operator, other: Thing, reflected: bool) -> Thing:
        self.used(operation.__name__)

    def compared(self, operation: Operator, other: Thing) -> Thing:
        self.used(operation.__name__)

    def __neg__(self) -> Thing:
        return self.combined(operator.mul, -1, False)

    def __pos__(self) -> Thing:
        return self.combined(operator.mul, 1, False)


def _provide(name: str) -> None:
    operation = getattr(operator, name, None)
    if name in ARITHMETIC:
        setattr(StandIn, f"__{name}__", lambda self, other: self.combined(operation, other, False))
        setattr(StandIn, f"__r{name}__", lambda self, other: self.combined(operation, other, True))
    elif name in COMPARISONS:
        setattr(StandIn, f"__{name}__", lambda self, other: self.compared(operation, other))
    else:
        setattr(StandIn, f"__{name}__", lambda self, *_, **__: self.used(name))


for _name in (*ARITHMETIC, *COMPARISONS, *OTHER_USES):
    _provide(_name)


class Opaque(StandIn):
    """Something that we do not understand. The code may hold it, and pass it on, but not use it."""

    def __init__(self, step: Step, what: str, mend: str) -> None:
        self.step, self.what, self.mend = step, what, mend

    def used(self, how: str) -> NoReturn:
        self.step.refuse(f"it uses {self.what}", self.mend)


class OpaqueMember(Opaque):
    """In a class, where merely reading or setting the attribute would run it."""

    def __get__(self, *_: object) -> NoReturn:
        self.used("get")

    def __set__(self, *_: object) -> NoReturn:
        self.used("set")

    def __delete__(self, *_: object) -> NoReturn:
        self.used("delete")


class Stream(Opaque):
    """A file, to which the code may print."""


class Text(Opaque):
    """Words that were made of a stand-in. They may be printed or logged."""

    def __init__(self, step: Step) -> None:
        super().__init__(step, "text that was made of the value or of a total", "decide on the number itself")


class Vague(StandIn):
    """A number that we do not follow. Arithmetic keeps it vague; to decide on it calls `on_use`."""

    def __init__(self, step: Step, on_use: Callable[[], NoReturn]) -> None:
        self.step, self.on_use = step, on_use

    def used(self, how: str) -> NoReturn:
        self.on_use()

    def combined(self, operation: Operator, other: Thing, reflected: bool) -> Thing:
        may_raise = operation is operator.pow or (operation.__name__ in ("truediv", "floordiv", "mod") and reflected)
        if may_raise or not is_number(other):  # an exception could be caught, and so decide something
            self.on_use()
        if operation.__name__ in ("truediv", "floordiv", "mod") and other == 0:
            self.on_use()
        return self.another()

    def another(self) -> "Vague":
        """Each result is a new object, since `in` and `==` on containers take one object for one number."""
        return Vague(self.step, self.on_use)


class Quantity(StandIn):
    """A number that we follow."""

    def tangled(self, what: str, mend: str) -> Vague:
        return Vague(self.step, lambda: self.step.refuse(what, mend))

    def mapped(self, function: Callable[[Thing], Thing], name: str) -> Thing:
        """A function that never falls, of this number."""
        self.used(name)


def is_number(thing: Thing) -> bool:
    return type(thing) in NUMBERS or isinstance(thing, Quantity | Vague)
