"""CSV and its relatives. Python's strict reader decides; Arrow reads large files of plainly regular shape."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from verifier.problem.errors import InputError
from verifier.tables import table as tables
from verifier.tables.ragged import squared, too_many_cells
from verifier.tables.table import HEADER_SEARCH_ROWS, Column, Table, Wanted, require_row_limit

if TYPE_CHECKING:
    from pyarrow import Array

DELIMITERS = ",;\t|"
ARROW_FROM_BYTES = 1 << 20


class Header(NamedTuple):
    delimiter: str
    line: int
    """The header's last line, counted from 1."""
    width: int
    positions: dict[str, int]
    cells: Sequence[str] = ()


def read_delimited(data: bytes, name: str, wanted: Wanted) -> Table:
    # Counting every line is slow, so it waits until a sample says that the limit may be near.
    if _line_ends(data[: 1 << 16]) * (len(data) >> 16 or 1) > tables.MAX_ROWS * 0.7:
        require_row_limit(_line_ends(data) - HEADER_SEARCH_ROWS, name)
    csv.field_size_limit(1 << 26)
    header = _find_header(data, name, wanted) if wanted.has_header else _no_header(data, name, wanted)
    large = len(data) >= ARROW_FROM_BYTES and header.delimiter != " "
    table = _by_arrow(data, name, header, wanted) if large else None
    if table is None:
        require_row_limit(_line_ends(data) - HEADER_SEARCH_ROWS, name)
    if table is None and large and (even := squared(data, name, header.line, header.width, header.delimiter)):
        table = _by_arrow(even.data, name, header, wanted)
        if table and even.short:
            table.notes.append(_ending_early(even.short, even.first_short))
    table = table or _read_strictly(data, name, header)
    table.header = header.cells
    return table


def _by_arrow(data: bytes, name: str, header: Header, wanted: Wanted) -> Table | None:
    attempts = [wanted._replace(number=None)]
    if wanted.number is not None and header.delimiter != ";":  # in a semicolon file, a dot may part thousands
        attempts.insert(0, wanted)
    return next(filter(None, (_read_regular(data, name, header, hints) for hints in attempts)), None)


def _ending_early(rows: int, first: int) -> str:
    return f"{rows:,} rows, from row {first}, end early; their missing cells are blank."


def _line_ends(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")


def _lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def _first_lines(data: bytes) -> list[str]:
    return list(islice(_lines(data[: 1 << 22].decode(errors="ignore").encode()), HEADER_SEARCH_ROWS))


def _find_header(data: bytes, name: str, wanted: Wanted) -> Header:
    """The first row that names the columns, under any delimiter. Each line above it is a title."""
    lines, seen = _first_lines(data), []
    starts = range(len(lines))
    # Spaces come last, since the words of a title might name the columns too.
    for start, delimiter in [*product(starts, DELIMITERS), *product(starts, " ")]:
        reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
        row = next(reader)
        if delimiter == " " and any(mark in lines[start] for mark in DELIMITERS):
            continue
        if delimiter != " " or not any(mark in line for line in lines for mark in DELIMITERS[:3]):
            seen.append(row)
        if (positions := wanted.locate(row, name)) is not None and (
            delimiter != " " or _is_spaced(lines[start + 1 :], row)
        ):
            return Header(delimiter, start + reader.line_num, len(row), positions, row)
    raise wanted.missing(seen, name)


def _is_spaced(lines: list[str], header: list[str]) -> bool:
    """Whether the next line has a cell for each word of the header."""
    following = next((line for line in lines if line.strip()), None)
    return following is None or len(_cells(following, " ")) == len(list(filter(None, header)))


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.strip() if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True))


def _no_header(data: bytes, name: str, wanted: Wanted) -> Header:
    """The delimiter that parts most of the first lines alike, and then the one that gives the most cells."""
    lines = [line for line in _first_lines(data) if line.strip()]

    def fit(delimiter: str) -> tuple[bool, bool, bool, int]:
        width, times = Counter(len(_cells(line, delimiter)) for line in lines).most_common(1)[0]
        return width > 1, times > 0.8 * len(lines), delimiter in "\t;", width if delimiter != " " else 0

    delimiter = max(DELIMITERS + " ", key=fit) if lines else ","
    widths = Counter(len(_cells(line, delimiter)) for line in lines)
    width = max(widths, key=lambda each: (widths[each], each), default=0)
    return Header(delimiter, 0, width, wanted.numbered(width, name))


def _records(data: bytes, name: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each record after the header, with the line on which it starts."""
    last = ""

    def lines() -> Iterator[str]:
        nonlocal last
        for line in islice(_lines(data), header.line, None):
            yield (last := line)

    reader = csv.reader(lines(), delimiter=header.delimiter, skipinitialspace=True, strict=True)
    while True:
        start = header.line + reader.line_num + 1
        try:
            yield start, next(reader)
        except StopIteration:
            return
        except csv.Error:
            # Padding after a closing quote is harmless; any other stray quote could swallow rows.
            row = next(csv.reader([last], delimiter=header.delimiter, skipinitialspace=True))
            if header.line + reader.line_num != start or last.count('"') % 2 or len(row) != header.width:
                raise InputError(
                    f'{name}, row {start}: a quote (") is not closed properly; close it, or double it inside a cell'
                ) from None
            yield start, row


def _read_strictly(data: bytes, name: str, header: Header) -> Table:
    import pyarrow as pa

    cells: dict[str, list[str]] = {column: [] for column in header.positions}
    rows, short = [], []
    for line, row in _records(data, name, header):
        if not "".join(row).strip("\x1a\ufeff \t\xa0"):
            continue
        if "".join(row[header.width :]).strip():
            raise too_many_cells(name, line, len(row), header.width, header.delimiter)
        if header.delimiter == " " and len(row) - (not row[-1]) < (
            len(list(filter(None, header.cells))) or header.width
        ):
            raise InputError(
                f"{name}, row {line}: a cell is missing, and spaces cannot show which; write a word for it"
            )
        if len(row) < header.width:
            short.append(line)
            row += [""] * (header.width - len(row))
        rows.append(line)
        require_row_limit(len(rows), name)
        for column, at in header.positions.items():
            if "\n" in row[at].strip() and header.delimiter in row[at]:
                raise InputError(
                    f'{name}, row {line}, column {column!r}: a quote (") makes this cell swallow the next row; '
                    "close or remove the quote"
                )
            cells[column].append(row[at])
    notes = [_ending_early(len(short), short[0])] if short else []
    columns = {column: Column(pa.array(texts, pa.string())) for column, texts in cells.items()}
    return Table(name, columns, np.array(rows, dtype=np.int64), header.delimiter, notes)


def _is_blank(cells: "Array") -> "Array":
    import pyarrow as pa
    import pyarrow.compute as pc

    if cells.type == pa.float64():
        return cells.is_null()
    if pa.types.is_dictionary(cells.type) and all(
        word.strip() for chunk in cells.chunks for word in chunk.dictionary.to_pylist()
    ):
        return cells.is_null()
    return pc.equal(pc.utf8_trim_whitespace(cells.cast("string")), "")


def _read_regular(data: bytes, name: str, header: Header, hints: Wanted) -> Table | None:
    """The table, if every line is one full record; otherwise None."""
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import csv as arrow_csv

    if b'"' in data and (f'{header.delimiter} "'.encode() in data or b'\n "' in data or data.count(b'"') % 2):
        return None
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        return None
    start = sum(len(line.encode()) for line in islice(_lines(data), header.line))
    end = len(data) - len(tail := data[-4096:]) + len(tail.rstrip(b"\r\n"))
    names = [str(at) for at in range(header.width)]
    used = [names[at] for at in dict.fromkeys(header.positions.values())]
    types = dict.fromkeys(used, pa.string())
    for column, at in header.positions.items():
        if list(header.positions.values()).count(at) == 1 and (column == hints.number or column in hints.words):
            types[names[at]] = pa.float64() if column == hints.number else pa.dictionary(pa.int32(), pa.string())
    try:
        read = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:end]),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=header.delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(include_columns=used, column_types=types, null_values=[""], check_utf8=False),
            memory_pool=pa.system_memory_pool(),
        )
    except pa.ArrowInvalid:
        return None
    require_row_limit(lines := read.num_rows, name)
    if b'"' in data and lines != data.count(b"\n", start, end) + 1:
        return None
    rows = np.arange(header.line + 1, header.line + 1 + lines, dtype=np.int32)
    blank = _is_blank(read[used[0]])
    for other in used[1:] if pc.any(blank).as_py() else ():
        blank = pc.and_(blank, _is_blank(read[other]))
    if pc.any(blank).as_py():
        starts = np.flatnonzero(np.frombuffer(data, np.uint8)[start:end] == ord("\n")) + start + 1
        starts, keep = np.concatenate([[start], starts, [end + 1]]), np.ones(lines, dtype=np.bool_)
        suspects = np.asarray(blank)
        keep[suspects & (np.diff(starts) <= header.width)] = False  # no room for anything but delimiters
        for at in np.flatnonzero(suspects & keep).tolist():
            keep[at] = bool(data[starts[at] : starts[at + 1]].strip(f' "\t\r\n{header.delimiter}'.encode()))
        read, rows = read.filter(keep), rows[keep]
    columns = {column: Column(read[names[at]]) for column, at in header.positions.items()}
    return Table(name, columns, rows, header.delimiter)
