"""The allow-list of Python's and NumPy's own functions and methods, each made safe for stand-ins."""

import bisect
import builtins
import dataclasses
import functools
import heapq
import itertools
import logging
import math
import operator
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NoReturn

import numpy as np

from verifier.symbolic.containers import SET_READERS, SET_WRITERS, Bag, Vector, unordered
from verifier.symbolic.fields import Count, Diary
from verifier.symbolic.linear import Linear
from verifier.symbolic.memory import MAPPINGS, SEQUENCES, Memory, Shadow, is_instance
from verifier.symbolic.stand_ins import (
    ATOMS,
    NUMBERS,
    Operator,
    Quantity,
    StandIn,
    Stream,
    Text,
    Thing,
    Vague,
    is_number,
)
from verifier.symbolic.varying import NOT_MONOTONE, Varying

Function = Callable[..., Thing]


def _all(module: object, names: str) -> list[Thing]:
    return [getattr(module, name) for name in names.split()]


PURE = [
    *_all(builtins, "abs all any bool dict divmod enumerate filter iter len list map next pow range reversed round"),
    *_all(builtins, "slice tuple zip"),
    *_all(math, "ceil comb copysign cos fabs factorial floor fmod fsum gcd isclose isqrt lcm prod sin trunc"),
    *_all(bisect, "bisect_left bisect_right"),
    *_all(itertools, "accumulate chain combinations compress dropwhile islice pairwise product takewhile"),
    *_all(operator, "add sub mul truediv lt le gt ge eq ne neg itemgetter"),
    *(functools.reduce, partial, Counter, OrderedDict, defaultdict, deque),
]
"""They depend on their arguments alone, change none of them, and reach into them only through special methods."""
CHANGE_THEIR_FIRST = [
    *_all(bisect, "insort_left insort_right"),
    *_all(heapq, "heappush heappop heapreplace heappushpop"),
]
RISING = [
    *_all(math, "log log2 log10 log1p exp expm1 sqrt tanh atan"),
    *_all(np, "log log2 log10 log1p exp expm1 sqrt tanh floor ceil float64"),
    float,
]
ON_ARRAYS = _all(
    np,
    "abs all any arange argmax argmin argsort array asarray count_nonzero cumsum dot flatnonzero full int64 max mean "
    "min nonzero ones sort sum where zeros",
)
LOGGING = ("debug", "info", "warning", "error", "critical", "log")
_DICT = ("get values copy", "pop popitem setdefault update clear")
_LIST = ("index count copy", "append extend insert pop remove clear reverse")
METHODS: dict[type, tuple[str, str]] = {
    **dict.fromkeys((dict, defaultdict), _DICT),
    Counter: (f"{_DICT[0]} most_common total elements", f"{_DICT[1]} subtract"),
    OrderedDict: (_DICT[0], f"{_DICT[1]} move_to_end"),
    list: (_LIST[0], f"{_LIST[1]} sort"),
    deque: (f"{_LIST[0]} maxlen", f"{_LIST[1]} appendleft popleft rotate"),
    tuple: ("index count", ""),
    str: ("startswith endswith lower upper strip split rsplit partition rpartition join replace isdigit", ""),
    int: ("bit_length bit_count", ""),
    float: ("is_integer", ""),
    Fraction: ("numerator denominator", ""),
    np.ndarray: ("size shape ndim", ""),
}
"""For each type, the attributes that leave it as it is, and the methods that may change it."""
_KEEPS = {kind: frozenset(names.split()) for kind, (names, _) in METHODS.items()}
_CHANGES = {kind: frozenset(names.split()) for kind, (_, names) in METHODS.items()}
OF_ARRAYS = "all any argmax argmin argsort astype copy cumsum dot fill item max mean min nonzero sum tolist".split()  # noqa: SIM905


class Native(StandIn):
    """One of those functions. It can be called, and told from another, and nothing more."""

    def __init__(self, natives: "Natives", real: Thing, call: Function) -> None:
        self.step, self.real, self.call = natives.step, real, call

    def used(self, how: str) -> NoReturn:
        self.step.refuse(f"it uses `{how}` on `{self.real.__name__}`", "only call it")

    def __call__(self, *arguments: Thing, **keywords: Thing) -> Thing:
        return self.call(*arguments, **keywords)

    def compared(self, operation: Operator, other: Thing) -> Thing:
        return operation(self.real, other.real) if type(other) is Native else NotImplemented

    def __hash__(self) -> int:
        return hash(self.real)

    def __or__(self, other: Thing) -> tuple[Thing, Thing]:
        return self, other  # as isinstance takes it


class Logger(StandIn):
    def used(self, how: str) -> NoReturn:
        self.step.refuse(f"it uses `{how}` on a logger", "only log with it")


class Natives:
    def __init__(self, memory: Memory, real_classes: dict[type, type]) -> None:
        """`real_classes` leads from each copy of a class to the class."""
        self.memory, self.step, self._real_classes = memory, memory.step, real_classes
        calls: dict[Thing, Function] = {real: real for real in PURE}
        calls |= {real: partial(self._changing, real) for real in CHANGE_THEIR_FIRST}
        calls |= {real: partial(self._rising, real) for real in RISING}
        calls |= {real: partial(self._on_arrays, real) for real in ON_ARRAYS}
        calls |= {real: partial(self._extreme, real) for real in (min, max, sorted)}
        calls |= {real: partial(self._is_ordinary, real) for real in (math.isnan, math.isinf, math.isfinite)}
        calls |= {real: partial(self._power, real) for real in (math.pow, np.power)}
        calls |= {real: partial(self._bag, real) for real in (set, frozenset)}
        calls |= {real: partial(self._placed, real) for real in (np.searchsorted, np.digitize)}
        calls |= {real: partial(self._clipped, real) for real in (np.minimum, np.maximum, np.clip)}
        calls |= dict.fromkeys([print, *(getattr(logging, name) for name in LOGGING)], self._say)
        calls |= {logging.getLogger: lambda *_: Logger(self.step), np.interp: self._interpolated}
        calls |= {int: self._int, sum: self._sum, type: self._type, isinstance: self._isinstance}
        calls |= {str: lambda thing="": self.show(thing, ord("s"), ""), dataclasses.replace: self._replace}
        calls |= {getattr: self._getattr, hasattr: lambda thing, name: self._getattr(thing, name, self) is not self}
        self.allowed = {id(real): Native(self, real, call) for real, call in calls.items()}

    def member(self, thing: Thing, name: str) -> Thing:
        """An attribute of anything but a user's own object, class or module."""
        kind = type(thing)
        if name in _KEEPS.get(kind, ()):
            return getattr(thing, name)
        if name in _CHANGES.get(kind, ()):
            return partial(self._changing, getattr(kind, name), thing)
        if kind in MAPPINGS and name in ("keys", "items"):
            return lambda: Bag(self.step, getattr(thing, name)())
        if kind is Bag and hasattr(thing.real, name) and name in (*SET_READERS, *SET_WRITERS):
            return partial(self._changing, lambda _, *others: thing.method(name)(*others), thing)
        if kind is np.ndarray and name == "searchsorted":
            return partial(self._placed, np.searchsorted, thing)
        if (kind is np.ndarray and name in OF_ARRAYS) or (kind in NUMBERS and name == "item"):
            return partial(self._on_arrays, getattr(kind, name), thing)
        if (kind, name) in ((Diary, "append"), (Vector, "sum")):
            return getattr(thing, name)
        if kind is Logger and name in LOGGING:
            return self._say
        if kind is str and name == "format":
            return self._say_later
        if kind is Native and (thing.real, name) == (dict, "fromkeys"):
            return lambda *arguments: dict.fromkeys(*arguments)
        if isinstance(thing, StandIn):
            thing.used(f".{name}")
        return self.step.refuse(f"it uses `.{name}` of a {kind.__name__}", "work it out in __init__, or do without it")

    def is_plain(self, thing: Thing) -> bool:
        """Whether its text is the same in the real run. Refuses anything whose text could run code."""
        kind = type(thing)
        if kind in (tuple, *SEQUENCES, *MAPPINGS):
            parts = [*thing, *thing.values()] if kind in MAPPINGS else thing
            return all([self.is_plain(part) for part in parts]) and kind is not defaultdict  # noqa: C419
        if kind is Bag:
            self.is_plain(list(thing.real))
            return False
        if isinstance(thing, StandIn) and not is_number(thing) and kind is not Text:
            thing.used("str")
        if kind not in ATOMS and not isinstance(thing, StandIn) and not (kind is np.ndarray and thing.dtype != object):
            self.step.refuse(f"it turns a {kind.__name__} into text", "print its fields instead")
        return kind in ATOMS

    def show(self, thing: Thing, conversion: int, spec: Thing) -> Thing:
        if not self.is_plain((thing, spec)):
            return Text(self.step)
        return format(
            {ord("s"): str, ord("r"): repr, ord("a"): ascii}[conversion](thing) if conversion > 0 else thing, spec
        )

    def remainder(self, first: Thing, second: Thing) -> Thing:
        """`%`, which formats text too."""
        if type(second) is not int and not self.is_plain(second) and type(first) is str:
            return Text(self.step)
        return first % second

    def _say(self, *words: Thing, file: Thing = None, **named: Thing) -> None:
        if file is not None and type(file) is not Stream:
            self.step.refuse("it prints to an object of its own", "print to the screen or to a file")
        self.is_plain((words, named))

    def _say_later(self, *words: Thing, **named: Thing) -> Text:
        self.is_plain((words, named))
        return Text(self.step)

    def _changing(self, real: Function, thing: Thing, /, *arguments: Thing, **keywords: Thing) -> Thing:
        if isinstance(thing, StandIn) and type(thing) is not Bag:
            thing.used(real.__name__)
        self.memory.touch(thing)
        return real(thing, *arguments, **keywords)

    def _on_arrays(self, real: Function, /, *arguments: Thing, **keywords: Thing) -> Thing:
        if real is np.sum and len(arguments) == 1 and type(arguments[0]) is Vector and not keywords:
            return arguments[0].sum()
        if "dtype" in keywords and type(keywords["dtype"]) is Native:
            keywords["dtype"] = keywords["dtype"].real
        if real is np.ndarray.astype and type(arguments[-1]) is Native:
            arguments = (*arguments[:-1], arguments[-1].real)
        for argument in (*arguments, *keywords.values()):
            if isinstance(argument, StandIn):
                argument.used("array")
            for each in argument if type(argument) is tuple else [argument]:
                self.memory.touch(each)  # any array may be where the result goes
        result = real(*arguments, **keywords)
        if type(result) is np.ndarray and result.dtype.kind not in "biufU":
            self.step.refuse("it makes an array of objects", "use a list")
        return result

    def _rising(self, real: Function, /, *arguments: Thing, **keywords: Thing) -> Thing:
        if arguments and isinstance(number := arguments[0], Quantity | Vague) and not keywords:
            if len(arguments) == 1 and type(number) is Vague and real in (float, np.float64):
                return number.another()
            if len(arguments) == 1 and isinstance(number, Quantity):
                return number.mapped(real, repr(real))
            if type(number) is Varying and real is math.log and type(arguments[1]) in NUMBERS and arguments[1] > 1:
                return number.mapped(lambda each: real(each, *arguments[1:]), f"log to {arguments[1:]!r}")
        if real is float and arguments and not isinstance(arguments[0], StandIn):
            return float(*arguments)
        return self._on_arrays(real, *arguments, **keywords)

    def _power(self, real: Function, base: Thing, exponent: Thing) -> Thing:
        if type(base) is Varying and type(exponent) in NUMBERS and exponent > 0 and base.side() > 0:
            return base.mapped(lambda each: real(each, exponent), f"{real!r} to {exponent!r}")
        if type(exponent) is Varying and type(base) in NUMBERS and base > 1:
            return exponent.mapped(partial(real, base), f"{real!r} of {base!r}")
        return base**exponent if type(exponent) is Linear else self._on_arrays(real, base, exponent)

    def _is_ordinary(self, real: Function, number: Thing) -> Thing:
        return real(1.0 if type(number) in (Varying, Linear, Count) else number)

    def _extreme(self, real: Function, /, *arguments: Thing, **keywords: Thing) -> Thing:
        if len(arguments) > 1 and not keywords and all(map(is_number, arguments)):
            for each in arguments:
                if type(each) is Vague:  # so that a record, such as the best value so far, can stay forgotten
                    return each.another()
        only = arguments[0] if len(arguments) == 1 and "key" not in keywords else None
        if type(only) is Bag and all(type(element) is str for element in only.real):
            return real(only.real, **keywords)  # no two tie, so their order is no matter
        return real(*arguments, **keywords)

    def _clipped(self, real: Function, /, *arguments: Thing, **keywords: Thing) -> Thing:
        if keywords or not any(isinstance(each, Quantity) for each in arguments):
            return self._on_arrays(real, *arguments, **keywords)
        if not all(
            type(each) in (int, float, np.float64, np.int64, Varying, Linear)
            and (isinstance(each, Quantity) or each == each)
            for each in arguments
        ):
            self.step.refuse(f"it gives `np.{real.__name__}` more than plain numbers", "use min and max")
        if real is np.clip:
            number, low, high = arguments
            return self._rising(np.float64, min(max(number, low), high))
        first, second = arguments
        return self._rising(np.float64, (min if real is np.minimum else max)(first, second))

    def _placed(self, real: Function, first: Thing, second: Thing, /, *arguments: Thing, **keywords: Thing) -> Thing:
        prices, number = (first, second) if real is np.searchsorted else (second, first)
        if type(number) is not Varying:
            return self._on_arrays(real, first, second, *arguments, **keywords)
        if self._on_arrays(np.asarray, prices).dtype.kind not in "biuf":
            number.used("array")
        for price in np.unique(prices):
            number.side(np.float64(price))
        least = number.at(self.step.low)
        return self._on_arrays(
            real, *((prices, least) if real is np.searchsorted else (least, prices)), *arguments, **keywords
        )

    def _interpolated(self, number: Thing, across: Thing, up: Thing) -> Thing:
        xs, ys = (self._on_arrays(np.array, each, dtype=float) for each in (across, up))
        if type(number) is not Varying:
            return self._on_arrays(np.interp, number, xs, ys)
        if not ((np.diff(xs) > 0).all() and (np.diff(ys) >= 0).all()):
            self.step.refuse(*NOT_MONOTONE)
        for knot in xs:  # rounding can overshoot a knot, so each piece stands alone
            number.side(knot)
        return number.mapped(lambda each: np.interp(each, xs, ys), f"interp {xs.tobytes()!r} {ys.tobytes()!r}")

    def _int(self, *arguments: Thing) -> Thing:
        if len(arguments) == 1 and type(arguments[0]) is Varying:
            return arguments[0].stepped(int, "int")
        if len(arguments) == 1 and type(arguments[0]) is Vague:
            return arguments[0].another()
        return arguments[0] if len(arguments) == 1 and type(arguments[0]) is Count else int(*arguments)

    def _sum(self, numbers: Thing, /, start: Thing = 0) -> Thing:
        """Python's own sum of floats may be more exact than adding them in turn, so it has the last word."""
        terms = [start, *numbers]
        total = sum(terms[1:], start)
        if type(total) is not Varying:
            return total
        parts = [term.at if type(term) is Varying else lambda _, term=term: term for term in terms]
        key = ("sum", *(term.key if type(term) is Varying else repr(term) for term in terms))
        return Varying(
            self.step, lambda value: sum([part(value) for part in parts[1:]], parts[0](value)), total.direction, key
        )

    def _bag(self, real: Function, elements: Thing = ()) -> Bag:
        return Bag(self.step, real(unordered(elements)))

    def _real_type(self, thing: Thing) -> type:
        if type(thing) is Varying:
            return type(thing.at(self.step.low))
        if type(thing) is Bag:
            return type(thing.real)
        if isinstance(thing, StandIn):
            thing.used("type")
        if callable(thing) and not is_instance(thing):
            self.step.refuse("it asks for the type of a function", "do without it")
        return self._real_classes.get(type(thing), type(thing))

    def _type(self, thing: Thing) -> Thing:
        if is_instance(thing):
            return type(thing)
        real = self._real_type(thing)
        if id(real) not in self.allowed:
            self.step.refuse(f"it uses the type {real.__name__}", "use isinstance")
        return self.allowed[id(real)]

    def _isinstance(self, thing: Thing, kinds: Thing) -> bool:
        if type(kinds) is tuple:
            return any(self._isinstance(thing, kind) for kind in kinds)
        if type(kinds) not in (Native, Shadow):
            self.step.refuse("it asks isinstance about a class that is not on the allow-list", "name a built-in type")
        return issubclass(self._real_type(thing), self._real_classes[kinds] if type(kinds) is Shadow else kinds.real)

    def _getattr(self, thing: Thing, name: Thing, *default: Thing) -> Thing:
        if not is_instance(thing) or type(name) is not str or name.startswith("__") or isinstance(thing, tuple):
            self.step.refuse("it uses getattr or hasattr on something other than its own objects", "name the attribute")
        return getattr(thing, name, *default)

    def _replace(self, thing: Thing, /, **changes: Thing) -> Thing:
        if not is_instance(thing):
            self.step.refuse("it replaces fields of something other than its own objects", "build it anew")
        return dataclasses.replace(thing, **changes)
