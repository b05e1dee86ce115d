"""The columns of a user's table, as typed, with the means to name a row."""

import datetime
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    lists: tuple[tuple[str, str], ...] = ()
    """More required columns, as typed with commas between them, each list with its flag. A name may hold a comma."""
    has_header: bool = True

    @property
    def names(self) -> list[str]:
        """All that may be read."""
        return list(
            dict.fromkeys([*self.required, *self.optional, *(n for text, _ in self.lists for n in _joins(text))])
        )

    def _first_missing(self, header: Sequence[str]) -> tuple[str, str] | None:
        keys = set(map(_header_key, header))
        named = [
            *self.required.items(),
            *((name, flag) for text, flag in self.lists for name in split_names(text, header)),
        ]
        return next(((name, flag) for name, flag in named if _header_key(name) not in keys), None)

    def locate(self, header: Sequence[str], name: str) -> dict[str, int] | None:
        """Each column's position, or None if this row is not the header."""
        if self._first_missing(header):
            return None
        keys, positions = [_header_key(cell) for cell in header], {}
        for column in (
            *self.required,
            *(n for text, _ in self.lists for n in split_names(text, header)),
            *self.optional,
        ):
            places = [at for at, key in enumerate(keys) if key == _header_key(column)]
            if len(places) > 1:
                places = [at for at in places if tidy(header[at]) == column] or places
            if len(places) > 1:
                raise InputError(f"{name} has {len(places)} columns named {column!r}; rename all but one")
            if places:
                positions[column] = places[0]
        return positions

    def numbered(self, width: int, name: str) -> dict[str, int]:
        """The positions in a table with no header, whose columns are 1, 2, …"""
        header = [str(at + 1) for at in range(width)]
        if absent := self._first_missing(header):
            raise InputError(
                f"{name} has no column {absent[0]!r}; with --no-header, give {absent[1]} a number from 1 to {width}"
                if width
                else f"{name} is empty; give a table"
            )
        return self.locate(header, name) or {}

    def missing(self, rows: Iterable[Sequence[str]], name: str) -> InputError:
        """The error for a table none of whose first rows is the header."""
        wanted = set(map(_header_key, self.names))

        def likeness(row: Sequence[str]) -> tuple[int, int]:
            keys = set(map(_header_key, row)) - {""}
            return len(keys & wanted), len(keys)

        header = [tidy(cell) for cell in max(rows, key=likeness, default=[]) if tidy(cell)]
        column, flag = self._first_missing(header) or ("", "")
        if not header:
            return InputError(f"{name} is empty; it needs a header with the column {column!r}")
        choices = suggest(column, [cell[:40] for cell in header])
        headless = column.isdigit() or any(re.fullmatch(r"[-+]?[\d.,]*\d", cell) for cell in header)
        mend = "; if the table has no header, give --no-header and the columns' numbers" if headless else ""
        return InputError(f"{name} has no column {column!r}; {choices} (the flag is {flag}){mend}")


def _pieces(text: str) -> list[str]:
    return [piece for piece in text.split(",") if tidy(piece)]


def _joined(pieces: Sequence[str]) -> str:
    name = tidy(",".join(pieces))
    return name[1:-1] if len(name) > 2 and name[0] == name[-1] == '"' else name


def _joins(text: str) -> list[str]:
    pieces = _pieces(text)
    return [_joined(pieces[start:end]) for start, end in combinations(range(len(pieces) + 1), 2)]


def split_names(text: str, header: Iterable[str]) -> list[str]:
    """The names in a list that was typed with commas. Pieces stay together where the header has them so."""
    keys, pieces, names = set(map(_header_key, header)), _pieces(text), []
    while pieces:
        size = next((n for n in range(len(pieces), 1, -1) if _header_key(_joined(pieces[:n])) in keys), 1)
        names.append(_joined(pieces[:size]))
        pieces = pieces[size:]
    return list(dict.fromkeys(names))


def _header_key(text: str) -> str:
    return fold(text.replace("_", " "))


class Column(NamedTuple):
    cells: "Array"
    """An Arrow array of text, dictionary-encoded or not, or of numbers."""
    exact: Floats | None = None
    """In a column of mixed types, the cells that were stored as numbers; NaN elsewhere."""

    def text(self) -> "Array":
        return self.cells.cast("string").fill_null("")

    def taking(self, kept: NDArray[np.bool_]) -> "Column":
        """Decoded, so that no trace is left of the cells that go."""
        import pyarrow as pa

        cells = self.cells.filter(pa.array(kept))
        cells = cells.cast("string") if pa.types.is_dictionary(cells.type) else cells
        return Column(cells, None if self.exact is None else self.exact[kept])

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
    header: Sequence[str] = ()
    """The row that was taken for the header, where that was a choice."""

    def taking(self, kept: NDArray[np.bool_]) -> "Table":
        return replace(
            self, columns={key: column.taking(kept) for key, column in self.columns.items()}, rows=self.rows[kept]
        )

    def error(self, index: int, column: str, problem: str) -> InputError:
        return InputError(f"{self.name}, row {self.rows[index]}, column {column!r}: {problem}")


def table_of_cells(name: str, cells: Mapping[str, Sequence[object]], rows: Sequence[int]) -> Table:
    require_row_limit(len(rows), name)
    return Table(name, {column: column_of(typed) for column, typed in cells.items()}, np.array(rows, dtype=np.int64))
