"""Numbers as people write them. A column has one decimal mark, which its cells must make plain."""

import math
import re
from typing import TYPE_CHECKING

import numpy as np

from verifier.problem.arrivals import Floats
from verifier.tables.table import Column, Table

if TYPE_CHECKING:
    from pyarrow import Array

_CODES = (  # ISO 4217, and RMB. Any three letters would take "FEB 2024" or "INV 17" for money.
    "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF CHF "
    "CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK "
    "HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL "
    "MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RMB "
    "RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH "
    "UGX USD UYU UZS VES VND VUV WST XAF XCD XOF XPF YER ZAR ZMW ZWG"
)
_CURRENCY = rf"(?:[A-Z]{{0,3}}[$€£¥₹₩₽₺₪฿₫₦₴]|{_CODES.replace(' ', '|')}|kr\.?|Kč|zł|Fr\.|Rs\.?|%)"
_AMOUNT = re.compile(rf"([-−+]?) ?({_CURRENCY})? ?([-−+]?)([\d.,][\d.,'’ ]*?)([eE][-+]?\d+)? ?({_CURRENCY})?")
_DIGITS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?P<by>[{other}'’ ])(?:(?:\d{{3}}(?P=by))*|(?:\d\d(?P=by))*)\d{{3}})(?:[{mark}](\d*))?"
    )
    for mark, other in (".,", ",.")
}
_COULD_BE_THOUSANDS = r"^\s*([1-9]\d{0,2}\.\d{3}|\d*)\s*$"


def _reading(digits: str, exponent: str, mark: str) -> float:
    match = _DIGITS[mark].fullmatch(digits)
    if not match or not (match[1] or match[3]):
        return math.nan
    return float(f"{re.sub(r'[^0-9]', '', match[1]) or 0}.{match[3] or 0}{exponent}")


def _readings(cell: str) -> tuple[float, float, str]:
    """The cell's number with a decimal point, and with a decimal comma (NaN if none), and its currency."""
    match = _AMOUNT.fullmatch(cell)
    if not match or not match[4].replace("’", "").isascii():
        return math.nan, math.nan, ""
    sign = -1 if {match[1], match[3]} & {"-", "−"} else 1
    point, comma = (sign * _reading(match[4], match[5] or "", mark) for mark in ".,")
    return point, comma, match[2] or match[6] or ""


def read_numbers(table: Table, name: str, decimal: str | None) -> Floats:
    """A column's numbers, with NaN for each cell that holds none."""
    import pyarrow as pa
    import pyarrow.compute as pc

    column = table.columns[name]
    if pa.types.is_dictionary(column.cells.type):
        column = Column(column.text())
    if not pa.types.is_string(column.cells.type):
        return _floats(column.cells.cast("float64", safe=False))
    if column.exact is None:
        plain = None if decimal == "," else _plain(column, in_doubt=decimal is None and table.delimiter == ";")
        return _formatted(table, name, column, decimal) if plain is None else plain
    typed = np.isnan(column.exact)
    text = Column(pc.if_else(typed, column.cells, ""))
    if not typed.all() and (percent := pc.index(pc.ends_with(text.cells, "%"), True).as_py()) >= 0:
        raise table.error(percent, name, f"{text.cell(percent)!r} is text among stored numbers; write them all one way")
    return np.where(typed, _formatted(table, name, text, decimal), column.exact)


def _floats(cells: "Array") -> Floats:
    if getattr(cells, "chunks", None) and not cells.null_count:  # Arrow's own conversion would load pandas
        return np.concatenate([np.from_dlpack(chunk) for chunk in cells.chunks], dtype=np.float64)
    return np.require(np.asarray(cells), np.float64, "W")


def _plain(column: Column, in_doubt: bool) -> Floats | None:
    """The fast way, for cells as a program writes them."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if in_doubt and pc.all(pc.match_substring_regex(column.cells, _COULD_BE_THOUSANDS)).as_py():
        return None
    try:
        return _floats(column.cells.cast("float64"))
    except pa.ArrowInvalid:
        trimmed = pc.utf8_trim_whitespace(column.cells)
    try:
        return _floats(pc.if_else(pc.equal(trimmed, ""), None, trimmed).cast("float64"))
    except pa.ArrowInvalid:
        return None


def _formatted(table: Table, name: str, column: Column, decimal: str | None) -> Floats:
    codes, cells = column.distinct()
    if not cells:
        return np.zeros(0)
    readings = [_readings(cell) for cell in cells]
    point, comma = (np.array([reading[at] for reading in readings]) for at in (0, 1))

    def row_of(code: int) -> int:
        return int(np.argmax(codes == code))

    currencies = {reading[2]: code for code, reading in reversed(list(enumerate(readings))) if reading[2]}
    if len(currencies) > 1:
        first, second = sorted(currencies.values())[:2]
        problem = f"{cells[second]!r} is in another currency than {cells[first]!r}; convert the column to one"
        raise table.error(row_of(second), name, problem.replace("currency", "unit") if "%" in currencies else problem)
    if "%" in currencies:
        for code in (
            code for code, reading in enumerate(readings) if not reading[2] and (reading[0] > 0 or reading[1] > 0)
        ):
            problem = f"{cells[code]!r} has no %, as {cells[currencies['%']]!r} has; write them all one way"
            raise table.error(row_of(code), name, problem)
    if decimal is None:
        needs_point = np.flatnonzero(np.isnan(comma) & ~np.isnan(point))
        needs_comma = np.flatnonzero(np.isnan(point) & ~np.isnan(comma))
        either = np.flatnonzero(np.abs(point - comma) > 0)
        if len(needs_point) and len(needs_comma):
            first, second = sorted((needs_point[0], needs_comma[0]))
            problem = f"{cells[second]!r} and {cells[first]!r} use different decimal marks"
            raise table.error(row_of(second), name, f"{problem}; make them agree, or give --decimal")
        unmarked = currencies.keys() <= {"%"} and table.delimiter != ";" and not any("," in cells[at] for at in either)
        if len(either) and not (len(needs_point) or len(needs_comma) or unmarked or currencies.keys() & {*"$£"}):
            code = int(either[0])
            problem = f"{cells[code]!r} could be {point[code]:.15g} or {comma[code]:.15g}"
            raise table.error(row_of(code), name, f"{problem}; give --decimal . or --decimal , as the decimal mark")
        decimal = "," if len(needs_comma) else "."
    return np.asarray((comma if decimal == "," else point)[codes], dtype=np.float64)
