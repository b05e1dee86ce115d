"""The columns of a user's table, as typed, with the means to name a row."""

import datetime
import math
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from verifier.problem.arrivals import Amounts, Floats, Integers
from verifier.problem.errors import InputError, suggest

if TYPE_CHECKING:
    from pyarrow import Array

MAX_ROWS = 20_000_000
HEADER_SEARCH_ROWS = 50
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f\u2060"))


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def fold(text: str) -> str:
    """What is left of a header or label once padding and letter case are set aside."""
    return tidy(text).casefold()


def require_row_limit(rows: int, name: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit; split it")


class Wanted(NamedTuple):
    """The columns to read: the required ones, each with the flag that names it, and optional ones."""

    required: dict[str, str]
    optional: tuple[str, ...] = ()
    words: Collection[str] = ()
    number: str | None = None
    """Hints for speed: the columns with few different cells, and one that is likely to hold plain numbers."""

    def locate(self, header: Sequence[str], name: str) -> dict[str, int] | None:
        """Each column's position, or None if this row is not the header."""
        keys = [_header_key(cell) for cell in header]
        if not all(_header_key(column) in keys for column in self.required):
            return None
        positions = {}
        for column in (*self.required, *self.optional):
            places = [at for at, key in enumerate(keys) if key == _header_key(column)]
            if len(places) > 1:
                places = [at for at in places if tidy(header[at]) == column] or places
            if len(places) > 1:
                raise InputError(f"{name} has {len(places)} columns named {column!r}; rename all but one")
            if places:
                positions[column] = places[0]
        return positions

    def missing(self, rows: Iterable[Sequence[str]], name: str) -> InputError:
        """The error for a table none of whose first rows is the header."""

        def likeness(row: Sequence[str]) -> tuple[int, int]:
            keys = set(map(_header_key, row)) - {""}
            return len(keys & set(map(_header_key, self.required))), len(keys)

        header = [tidy(cell) for cell in max(rows, key=likeness, default=[]) if tidy(cell)]
        if not header:
            return InputError(f"{name} is empty; it needs a header with the columns {', '.join(self.required)}")
        column = next(c for c in self.required if _header_key(c) not in map(_header_key, header))
        choices = suggest(column, [cell[:40] for cell in header])
        return InputError(f"{name} has no column {column!r}; {choices} (the flag is {self.required[column]})")


def _header_key(text: str) -> str:
    return fold(text.replace("_", " "))


class Column(NamedTuple):
    cells: "Array"
    """An Arrow array of text, dictionary-encoded or not, or of numbers."""
    exact: Floats | None = None
    """In a column of mixed types, the cells that were stored as numbers; NaN elsewhere."""

    def text(self) -> "Array":
        return self.cells.cast("string").fill_null("")

    def cell(self, index: int) -> str:
        return tidy(cell_text(self.cells[index].as_py()))

    def distinct(self) -> tuple[Integers, list[str]]:
        """Each row's index into the list of different cells, which are tidied."""
        codes, cells = self.encoded(np.int32)
        return codes, [tidy(cell) for cell in cells.to_pylist()]

    def encoded(self, kind: type = np.int64) -> tuple[Integers, "Array"]:
        import pyarrow as pa

        encoded = self.cells if pa.types.is_dictionary(self.cells.type) else self.text().dictionary_encode()
        chunks = getattr(encoded, "chunks", [encoded])
        if not chunks:
            return np.zeros(0, dtype=np.int64), pa.array([], pa.string())
        shared = len(chunks) == 1 or not pa.types.is_dictionary(self.cells.type)
        chunks = chunks if shared else encoded.unify_dictionaries().chunks
        return np.concatenate([np.from_dlpack(chunk.indices) for chunk in chunks], dtype=kind), chunks[-1].dictionary


def cell_text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, list | tuple | set | frozenset | np.ndarray):
        return "|".join(sorted(map(cell_text, cell)))
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return "" if cell is None else str(cell).lower() if isinstance(cell, bool | np.bool_) else str(cell)


def column_of(cells: Sequence[object]) -> Column:
    """A column from typed cells. A stored number is never read again by a locale's rules."""
    import pyarrow as pa

    stored = [isinstance(cell, int | float | np.number) and not isinstance(cell, bool) for cell in cells]
    texts = [cell_text(cell).encode(errors="backslashreplace") for cell in cells]
    exact = [float(text or "nan") if is_number else math.nan for text, is_number in zip(texts, stored, strict=True)]
    return Column(pa.array(texts, pa.string()), np.array(exact) if any(stored) else None)


@dataclass
class Table:
    name: str
    columns: dict[str, Column]
    rows: Amounts
    """The number of each row as an editor or a spreadsheet shows it."""
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)

    def error(self, index: int, column: str, problem: str) -> InputError:
        return InputError(f"{self.name}, row {self.rows[index]}, column {column!r}: {problem}")
