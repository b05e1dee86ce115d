"""Linear conditions on a few real numbers, decided exactly by Fourier and Motzkin's elimination."""

import math
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

MOST_CONDITIONS = 3000
CONSTANT = ""

Form = tuple[tuple[str, Fraction], ...]
"""Σ coefficient·name, by name. `CONSTANT` names the number 1."""


class TooTangled(Exception):
    """Elimination would take too long."""


class Condition(NamedTuple):
    """form ≥ 0, or if `strict` form > 0."""

    form: Form
    strict: bool = False


def form_of(terms: Mapping[str, Fraction | float]) -> Form:
    return tuple(sorted((name, Fraction(size)) for name, size in terms.items() if size))


def combined(*parts: tuple[Fraction | int, Form]) -> Form:
    """Σ factor·form."""
    terms: dict[str, Fraction] = {}
    for factor, form in parts:
        for name, size in form:
            terms[name] = terms.get(name, 0) + factor * size
    return form_of(terms)


def at_least(first: Form, second: Form = (), strict: bool = False) -> Condition:
    return Condition(combined((1, first), (-1, second)), strict)


def equal(first: Form, second: Form = ()) -> list[Condition]:
    return [at_least(first, second), at_least(second, first)]


@lru_cache(maxsize=1 << 14)
def is_possible(conditions: tuple[Condition, ...]) -> bool:
    return projected(conditions, ()) is not None


_Rows = dict[tuple[int, ...], tuple[Fraction, bool]]
"""Whole coefficients with no common factor, and for each the tightest constant, with whether equality is allowed."""


def projected(conditions: Iterable[Condition], kept: Collection[str]) -> list[Condition] | None:
    """The conditions on the kept names under which the others can be chosen; None if they never can."""
    conditions = list(conditions)
    names = sorted({name for form, _ in conditions for name, _ in form} - {CONSTANT})
    rows: _Rows = {}
    for form, strict in conditions:
        terms, scale = dict(form), math.lcm(*(size.denominator for _, size in form))
        _add(
            rows,
            [int(terms.get(name, 0) * scale) for name in names],
            Fraction(terms.get(CONSTANT, 0) * scale),
            not strict,
        )
    doomed = [at for at, name in enumerate(names) if name not in kept]
    while True:
        if rows.pop((0,) * len(names), (Fraction(1), True)) < (Fraction(0), True):
            return None
        if not doomed:
            break
        doomed.sort(key=lambda at: -sum(row[at] > 0 for row in rows) * sum(row[at] < 0 for row in rows))
        rows = _without(rows, doomed.pop())
    return [
        Condition(form_of({CONSTANT: constant, **dict(zip(names, row, strict=True))}), not closed)
        for row, (constant, closed) in rows.items()
    ]


def _add(rows: _Rows, row: list[int], constant: Fraction, closed: bool) -> None:
    factor = math.gcd(*row) or 1
    key, bound = tuple(size // factor for size in row), (constant / factor, closed)
    rows[key] = min(rows.get(key, bound), bound)


def _without(rows: _Rows, at: int) -> _Rows:
    lower, upper = [row for row in rows if row[at] > 0], [row for row in rows if row[at] < 0]
    pairs = [(first, second) for first in lower for second in upper]
    for row in lower:  # an equation lets us substitute, which adds no condition
        opposite = tuple(-size for size in row)
        if rows[row][1] and rows.get(opposite) == (-rows[row][0], True):
            pairs = [(row, second) for second in upper] + [(first, opposite) for first in lower]
            break
    if len(pairs) > MOST_CONDITIONS:
        raise TooTangled
    left = {row: bound for row, bound in rows.items() if not row[at]}
    for first, second in pairs:
        p, q = -second[at], first[at]
        row_sum = [p * one + q * other for one, other in zip(first, second, strict=True)]
        _add(left, row_sum, p * rows[first][0] + q * rows[second][0], rows[first][1] and rows[second][1])
    return left
