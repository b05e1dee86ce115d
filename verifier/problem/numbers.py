"""Numbers as users type them, in flags and in files."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import SupportsFloat, TypeVar

from verifier.problem.errors import InputError

PerClass = str | float | Sequence[float] | Mapping[str, float]
"""A number for each class: `"5,10"`, `"east=5,west=10"`, a list or a mapping."""
Item = TypeVar("Item")


def per_class(given: PerClass, flag: str) -> list[float] | dict[str, float]:
    """Numbers by position or by name."""
    named = by_name(given, flag, "east=5,west=10 or 5,10")
    return numbers(given, flag) if named is None else {name: number(value, flag) for name, value in named.items()}


def by_name(given: object, flag: str, example: str) -> dict[str, object] | None:
    """What is given for each class, if the classes are named. A name may hold `=`, as in `sex=F=5`."""
    if isinstance(given, Mapping):
        pairs = [(str(name), value) for name, value in given.items()]
    elif isinstance(given, str) and "=" in given:
        pairs = [(name, value) for name, _, value in (part.rpartition("=") for part in given.split(","))]
    else:
        return None
    named: dict[str, object] = {}
    for name, value in ((name.strip(), value) for name, value in pairs):
        if not name:
            raise InputError(f"{flag}: name every class or none, as in {example}")
        if name in named:
            raise InputError(f"{flag}: class {name!r} is named twice; keep one")
        if "|" in name:
            raise InputError(f"{flag}: class {name!r} holds '|', which separates labels; rename it")
        named[name] = value
    return named


def numbers(given: object, flag: str) -> list[float]:
    if isinstance(given, str):
        given = given.split(",")
    return [number(part, flag) for part in given] if isinstance(given, Iterable) else [number(given, flag)]


def number(given: object, flag: str) -> float:
    try:
        value = float(given) if isinstance(given, str | SupportsFloat) and not isinstance(given, bool) else math.nan
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{flag}: {given!r} is not a finite number; give one such as 5 or 0.25")
    return value + 0.0


def whole(given: object, flag: str, least: int, most: int) -> int:
    value = number(given, flag)
    if value != int(value) or not least <= value <= most:
        raise InputError(f"{flag} is {value:.15g}; give a whole number from {least} to {most:,}")
    return int(value)


def exact(value: float) -> str:
    """The shortest text that gives this number again."""
    return repr(float(value)).removesuffix(".0")


def is_round(value: float, digits: int = 9) -> bool:
    """Whether a person could have typed it, as they could not the result of a logarithm."""
    return float(f"{value:.{digits}g}") == value


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of the items, evenly picked, the first and last among them."""
    if len(items) <= most:
        return list(items)
    return [items[round(i * (len(items) - 1) / (most - 1))] for i in range(most)]
