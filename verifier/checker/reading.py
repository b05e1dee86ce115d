"""Read a certificate strictly, and reckon with it in ball arithmetic. Every number in it is taken as exact."""

import math
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import reduce
from typing import TypeVar

from flint import arb, ctx

# A comparison of two balls is true only if it holds for the whole of both.
ZERO, ONE, INFINITY = arb(0), arb(1), arb.pos_inf()
Item = TypeVar("Item")


class Rejected(Exception):
    """The certificate does not hold; the message says why."""


_PRECISION = threading.RLock()
"""python-flint has one precision for the whole process."""


@contextmanager
def working(where: str, bits: int = 192) -> Iterator[None]:
    """Set the precision, and say where any fault lies. A missing or mistyped field is a fault too."""
    with _PRECISION:
        previous, ctx.prec = ctx.prec, bits
        try:
            yield
        except Rejected as reason:
            raise Rejected(f"{where}: {reason}") from None
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
            raise Rejected(f"{where}: a field is missing or malformed ({error!r})") from None
        finally:
            ctx.prec = previous


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def real(given: object, what: str, least: float = 0, most: float = math.inf) -> float:
    if not isinstance(given, int | float) or isinstance(given, bool) or not math.isfinite(given):
        raise Rejected(f"{what} is {given!r}, not a finite number")
    require(least <= given <= most, f"{what} is {given!r}, outside [{least}, {most}]")
    return float(given)


def price(given: object, what: str) -> float:
    return real(given, what, sys.float_info.min)


def whole(given: object, what: str, least: int = 0, most: float = 2**53) -> int:
    require((number := real(given, what, least, most)).is_integer(), f"{what} is {given!r}, not a whole number")
    return int(number)


def figure(given: object) -> float:
    return math.inf if given == "inf" else real(given, "a bound")


def flag(given: object, what: str) -> bool:
    require(type(given) is bool, f"{what} is {given!r}, neither true nor false")
    return bool(given)


def listed(given: list[Item], what: str) -> list[Item]:
    require(type(given) is list, f"{what} is {given!r:.40}, not a list")
    return list(given)


def ball(exact: Fraction) -> arb:
    return arb(exact.numerator) / exact.denominator


def positive(number: arb) -> arb:
    return number.max(ZERO)


def largest(balls: Iterable[arb]) -> arb:
    return reduce(lambda a, b: a.max(b) if a.is_finite() and b.is_finite() else INFINITY, balls)


def over(top: arb, bottom: arb) -> arb:
    """A quotient for an upper bound: infinite unless the divisor is surely positive."""
    return top / bottom if bottom > 0 else INFINITY


def float_below(number: arb) -> float:
    nearest = float(number.lower())
    return nearest if arb(nearest) <= number else math.nextafter(nearest, -math.inf)


def float_above(number: arb) -> float:
    return -float_below(-number) + 0.0 if number.is_finite() else math.inf
