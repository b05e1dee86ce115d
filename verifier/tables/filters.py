"""`--where`: keep the rows for which a comparison holds. It is parsed, and never evaluated."""

import math
import operator
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from verifier.problem.errors import InputError, suggest
from verifier.tables.amounts import read_numbers
from verifier.tables.table import Table, fold, tidy
from verifier.tables.times import read_dates

ORDERINGS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


class Where(NamedTuple):
    column: str
    sign: str
    word: str

    @classmethod
    def parse(cls, text: object) -> "Where":
        match = re.fullmatch(r"(.+?)(>=|<=|!=|==|=|<|>)(.*)", str(text), re.DOTALL)
        if (
            not match
            or not tidy(match[1])
            or (match[2] in ORDERINGS and not tidy(match[3]))
            or match[3][:1] in (*"<>=",)
        ):
            raise InputError(f"--where {text}: write a column, one of = != < <= > >=, and a value, as in 'year>=2024'")
        column, word = (re.sub(r"""^(['"])(.*)\1$""", r"\2", tidy(part)) for part in (match[1], match[3]))
        return cls(column, match[2].replace("==", "="), word)

    def __str__(self) -> str:
        return "".join(self)


def filtered(table: Table, conditions: Sequence[Where], decimal: str | None, date_format: str | None) -> Table:
    """In turn, so that an earlier condition can leave out the rows that a later one could not read."""
    before = len(table.rows)
    for where in conditions:
        kept = _ordered(table, where, decimal, date_format) if where.sign in ORDERINGS else _equal(table, where)
        if len(kept) and not kept.any():
            cells = suggest(where.word, filter(None, table.columns[where.column].distinct()[1][:1000]))
            raise InputError(
                f"--where {where} keeps no row of {table.name}; {cells if where.sign == '=' else 'loosen it'}"
            )
        table = table.taking(kept)
    if conditions:
        table.notes.append(f"Kept {len(table.rows):,} of {before:,} rows, where {' and '.join(map(str, conditions))}.")
    return table


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text, re.ASCII) else math.nan


def _equal(table: Table, where: Where) -> NDArray[np.bool_]:
    """As text; or as numbers, so that 2024 is 2024.0, unless a leading zero or their length makes them codes."""

    def amount(text: str) -> float:
        return math.nan if re.match(r"0\d|\d{16}", text) else _number(text)

    codes, cells = table.columns[where.column].distinct()
    same = [fold(cell) == fold(where.word) or amount(cell) == amount(where.word) for cell in cells]
    if where.sign == "!=" and not any(same):
        table.notes.append(f"No row has {where.word!r} in column {where.column!r}, so --where {where} leaves none out.")
    return np.asarray(np.array(same, dtype=np.bool_)[codes] == (where.sign == "="))


def _ordered(table: Table, where: Where, decimal: str | None, date_format: str | None) -> NDArray[np.bool_]:
    compare, bound, column = ORDERINGS[where.sign], _number(where.word), table.columns[where.column]
    numbers = read_numbers(table, where.column, decimal) if not math.isnan(bound) else np.zeros(0)
    if not np.isnan(numbers).all():
        outcome, unread = np.where(np.isnan(numbers), np.nan, compare(numbers, bound)), np.isnan(numbers)
        codes, cells = column.taking(unread).distinct()
        for code in (code for code, cell in enumerate(cells) if cell):
            mend = f"correct it, or first give --where '{where.column}!={cells[code][:30]}'"
            raise table.error(
                int(np.flatnonzero(unread)[np.argmax(codes == code)]),
                where.column,
                f"{cells[code][:60]!r} is not a number; {mend}",
            )
    else:
        outcome = _by_date(table, where, date_format)
    if blank := int(np.isnan(outcome).sum()):
        table.notes.append(f"Left out {blank:,} where {where.column!r} is blank, since --where cannot compare that.")
    return np.asarray(outcome == 1)


def _by_date(table: Table, where: Where, date_format: str | None) -> NDArray[np.float64]:
    """A year, a month or a day stands for the whole of it: `<=2024-03` keeps all of March."""
    import pandas as pd

    try:
        if not re.fullmatch(r"\d{4}(-\d\d(-\d\d([T ][\d:.]+)?)?)?", where.word):
            raise ValueError
        period = pd.Period(where.word)
        bound = (period.start_time if where.sign in (">=", "<") else period.end_time).tz_localize("UTC")
    except ValueError:
        raise InputError(
            f"--where {where}: only numbers and dates have an order; write one, as in 2024-03-31"
        ) from None
    distinct, compare = table.columns[where.column].distinct(), ORDERINGS[where.sign]
    return read_dates(table, where.column, distinct, date_format, lambda times: compare(times, bound))[distinct[0]]
