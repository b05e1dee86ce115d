"""The order of arrival, from a column of numbers, dates or times."""

import re
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from verifier.problem.arrivals import Amounts, Integers
from verifier.problem.errors import InputError
from verifier.problem.process import exclusive
from verifier.tables.amounts import read_numbers
from verifier.tables.table import Column, Table

if TYPE_CHECKING:
    from pandas import Series

_ZONE = r"\d:\d\d.*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"
_MONTH = re.compile(
    r"(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    r"|nov(ember)?|dec(ember)?)(?![a-z])\.?",
    re.IGNORECASE,
)


def read_times(table: Table, name: str, decimal: str | None, date_format: str | None) -> Amounts:
    """A sort key for each row; NaN where the cell is blank."""
    import pyarrow as pa

    column = table.columns[name]
    if pa.types.is_dictionary(column.cells.type):
        column = Column(column.text())
    if date_format is None:
        units = ("us", "ns") if _fits_nanoseconds(column) else ("us",)
        for exact in (pa.int64(), *(pa.timestamp(unit, zone) for unit in units for zone in (None, "UTC"))):
            try:  # whole numbers stay whole: a float cannot tell nanoseconds apart
                if not column.cells.null_count and not pa.types.is_floating(column.cells.type):
                    return np.asarray(column.cells.cast(exact).cast(pa.int64()))
            except pa.ArrowException:
                continue
        numbers = read_numbers(table, name, decimal)
        if not np.isnan(numbers).all():
            for index in np.flatnonzero(np.isnan(numbers)).tolist():
                if cell := column.cell(index):
                    raise table.error(index, name, f"{cell!r} is not a number, as other cells are; correct it")
            return numbers
    codes, cells = column.distinct()
    return _ranks(table, name, codes, cells, date_format)[codes]


def _fits_nanoseconds(column: Column) -> bool:
    """Arrow 22 and earlier let a year such as 9999 overflow without a word, and it then sorts first."""
    import pyarrow.compute as pc

    if column.cells.type != "string":
        return False
    span = pc.min_max(column.cells).as_py()
    return bool("1678" <= (span["min"] or "") <= (span["max"] or "") < "2262")


def _ranks(table: Table, name: str, codes: Integers, cells: list[str], date_format: str | None) -> Amounts:
    def order(times: "Series") -> "Series":
        return times.rank(method="dense")

    return read_dates(table, name, (codes, cells), date_format, order)


def _plainer(cell: str) -> str:
    """Months as three letters, since "May" does not say which way the others are spelt; and periods as their start."""
    cell = _MONTH.sub(lambda month: month[0][:3].title(), cell)
    cell = re.sub(r"^(\d{4})-? ?Q([1-4])$", lambda quarter: f"{quarter[1]}-{3 * int(quarter[2]) - 2:02}", cell)
    return re.sub(r"^(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$", r"\1", cell)


def read_dates(
    table: Table,
    name: str,
    distinct: tuple[Integers, list[str]],
    date_format: str | None,
    use: "Callable[[Series], Series]",
) -> Amounts:
    """What `use` makes of each different cell's time, NaN for a blank. Every format that fits must agree on it."""
    import pandas as pd

    codes, cells = distinct

    def error(at: int, problem: str) -> InputError:
        return table.error(int(np.argmax(codes == at)), name, f"{cells[at]!r} {problem}")

    texts = pd.Series(cells if date_format else list(map(_plainer, cells)), dtype=object)
    filled = texts[texts != ""]
    if filled.empty:
        return np.full(len(cells), np.nan)
    zoned = filled.str.contains(_ZONE)
    if zoned.any() and not zoned.all():
        raise error(zoned.idxmin(), "has no time zone, while other cells have one; give all of them one")
    try:
        formats = [date_format] if date_format else _likely_formats(filled)
        parsed = [pd.to_datetime(filled, format=form, errors="coerce", utc=True) for form in formats]
    except (ValueError, re.error) as fault:
        raise InputError(f"--date-format: {fault}; give a pattern such as %d/%m/%Y") from None
    whole = [use(times) for times in parsed if times.notna().all()]
    if not whole:
        nearest = max(parsed, key=lambda times: times.notna().sum())
        raise error(nearest.isna().idxmax(), "is no time in the column's format; correct it, or give --date-format")
    for ranks in whole[1:]:
        if not ranks.equals(whole[0]):
            problem = "could be day-first or month-first; give --date-format, such as %d/%m/%Y or %m/%d/%Y"
            raise error((ranks != whole[0]).idxmax(), problem)
    return np.asarray(whole[0].reindex(texts.index), dtype=np.float64)


@exclusive
def _likely_formats(cells: "Series") -> list[str]:
    from pandas.tseries.api import guess_datetime_format

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about `dayfirst`, which we try both ways
        guesses = [guess_datetime_format(cell, dayfirst=first) for cell in cells.head(20) for first in (False, True)]
    short_years = [f"%{a}{mark}%{b}{mark}%y" for a, b in ("dm", "md") for mark in "/.-"]
    clocks = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p"]
    dated_clocks = [f"{date} {clock}" for date in short_years for clock in clocks]
    # Nobody writes year, day, month.
    guessed = [
        form.replace("%B", "%b") for form in guesses if form and not (form.startswith("%Y") and form[3:5] == "%d")
    ]
    months = [f"{day}%b{mark}{year}" for mark in " -/" for day in ("", f"%d{mark}") for year in ("%y", "%Y")]
    others = ["%b", *months, *short_years, *clocks, *dated_clocks]
    return list(dict.fromkeys(["ISO8601", *guessed, *(others if not guessed else [])]))
