"""Containers that differ from Python's own: sets, whose order is anyone's guess, and arrays that hold stand-ins."""

from collections.abc import Callable, Iterable, Iterator
from typing import NoReturn

import numpy as np

from verifier.symbolic.stand_ins import ATOMS, Operator, Quantity, StandIn, Thing, is_number
from verifier.symbolic.step import Step

SET_READERS = (
    "union",
    "intersection",
    "difference",
    "symmetric_difference",
    "issubset",
    "issuperset",
    "isdisjoint",
    "copy",
)
SET_WRITERS = ("add", "discard", "remove", "clear", "update", "difference_update", "intersection_update")
SET_OPERATORS = ("and", "or", "sub", "xor")


class Bag(StandIn):
    """A set, a frozenset, or a dictionary's keys or items. A set is walked in every order, one to a run."""

    def __init__(self, step: Step, real: Thing) -> None:
        self.step, self.real = step, real
        self._order: list[Thing] = []
        self._ordered_in: object = None

    def used(self, how: str) -> NoReturn:
        self.step.refuse(f"it uses `{how}` on a set", "use its sorted elements instead")

    @property
    def is_set(self) -> bool:
        return type(self.real) in (set, frozenset)

    def __iter__(self) -> Iterator[Thing]:
        return self._in_any_order() if self.is_set else iter(self.real)

    def _in_any_order(self) -> Iterator[Thing]:
        """An unchanged set keeps its order through one run."""
        if self._ordered_in is not self.step.conditions or type(self.real) is set:
            self._ordered_in, self._order = self.step.conditions, []
        order, size = self._order, len(self.real)
        for at in range(size):
            if len(self.real) != size:
                raise RuntimeError("Set changed size during iteration")
            if at == len(order):
                rest = [element for element in self.real if element not in order]
                named = sorted(rest, key=_spelling)  # so that the model is the same in every process
                usual = next(place for place, element in enumerate(named) if element is rest[0])
                order.append(named[self.step.choose(len(named), usual)])
            yield order[at]

    def __len__(self) -> int:
        return len(self.real)

    def __bool__(self) -> bool:
        return bool(self.real)

    def __contains__(self, element: Thing) -> bool:
        return element in self.real

    def __hash__(self) -> int:
        return hash(self.real)

    def method(self, name: str) -> Callable[..., Thing]:
        def call(*others: Thing) -> Thing:
            takes_elements = name in ("add", "discard", "remove")
            result = getattr(self.real, name)(*(others if takes_elements else map(unordered, others)))
            if result is self.real:
                return self
            return Bag(self.step, result) if type(result) in (set, frozenset) else result

        return call

    def compared(self, operation: Operator, other: Thing) -> Thing:
        return operation(self.real, unordered(other))


def _provide(name: str) -> None:
    def operate(self: Bag, other: Thing) -> Thing:
        return self.method(name)(other) if hasattr(self.real, name) else NotImplemented

    setattr(Bag, name, operate)


for _name in SET_OPERATORS:
    for _prefix in ("", "r", "i"):
        _provide(f"__{_prefix}{_name}__")


def unordered(thing: Thing) -> Thing:
    """For a use to which a set's order cannot matter."""
    return thing.real if type(thing) is Bag else thing


def _spelling(element: Thing) -> str:
    if type(element) is tuple:
        return str(list(map(_spelling, element)))
    if type(element) is Bag:
        return str(sorted(map(_spelling, element.real)))
    return repr(element) if type(element) in ATOMS else ""


class Vector(StandIn):
    """An array of floats in which the code stores totals. It offers little more than its elements."""

    def __init__(self, step: Step, elements: Iterable[Thing]) -> None:
        self.step, self.elements = step, list(elements)

    def used(self, how: str) -> NoReturn:
        self.step.refuse(f"it uses `{how}` on an array of running totals", "keep the totals in a list or a dictionary")

    def __len__(self) -> int:
        return len(self.elements)

    def __iter__(self) -> Iterator[Thing]:
        return iter(self.elements)

    def __getitem__(self, index: Thing) -> Thing:
        return self.elements[self._position(index)]

    def __setitem__(self, index: Thing, number: Thing) -> None:
        if not is_number(number):
            self.used("setitem")
        if isinstance(number, Quantity):
            number = number.mapped(np.float64, "float64")
        self.elements[self._position(index)] = np.float64(number) if type(number) in ATOMS else number

    def _position(self, index: Thing) -> int:
        if type(index) is not int and not isinstance(index, np.integer):
            self.used("indexing by several places")
        return int(index)

    def sum(self) -> Thing:
        if all(type(element) in ATOMS for element in self.elements):
            return np.sum(self.elements)
        return sum(self.elements)
