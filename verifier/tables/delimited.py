"""CSV and its relatives. Python's strict reader decides; Arrow reads large files of plainly regular shape."""

import csv
import io
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from verifier.problem.errors import InputError
from verifier.tables import table as tables
from verifier.tables.table import HEADER_SEARCH_ROWS, Column, Table, Wanted, require_row_limit

DELIMITERS = ",;\t|"
ARROW_FROM_BYTES = 1 << 20


class Header(NamedTuple):
    delimiter: str
    line: int
    """The header's last line, counted from 1."""
    width: int
    positions: dict[str, int]


def read_delimited(data: bytes, name: str, wanted: Wanted) -> Table:
    # Counting every line is slow, so it waits until a sample says that the limit may be near.
    if _line_ends(data[: 1 << 16]) * (len(data) >> 16 or 1) > tables.MAX_ROWS * 0.7:
        require_row_limit(_line_ends(data) - HEADER_SEARCH_ROWS, name)
    csv.field_size_limit(1 << 26)
    header = _find_header(data, name, wanted)
    # In a semicolon file, a dot between digits may part thousands.
    attempts = [wanted._replace(number=None)]
    if wanted.number is not None and header.delimiter != ";":
        attempts.insert(0, wanted)
    regular = (_read_regular(data, name, header, hints) for hints in attempts if len(data) >= ARROW_FROM_BYTES)
    return next(filter(None, regular), None) or _read_strictly(data, name, header)


def _line_ends(data: bytes) -> int:
    return data.count(b"\n") or data.count(b"\r")


def _lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def _find_header(data: bytes, name: str, wanted: Wanted) -> Header:
    """The first row that names the columns, under any delimiter. Each line above it is a title."""
    lines, seen = (list(islice(_lines(data[: 1 << 22].decode(errors="ignore").encode()), HEADER_SEARCH_ROWS)), [])
    for start in range(len(lines)):
        for delimiter in DELIMITERS:
            reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
            seen.append(row := next(reader))
            if (positions := wanted.locate(row, name)) is not None:
                return Header(delimiter, start + reader.line_num, len(row), positions)
    raise wanted.missing(seen, name)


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
            raise InputError(
                f"{name}, row {line}: {len(row)} cells under a header of {header.width}; "
                f"put quotes around any cell that holds {header.delimiter!r}"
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
    notes = [f"{len(short):,} rows, from row {short[0]}, end early; their missing cells are blank."] if short else []
    columns = {column: Column(pa.array(texts, pa.string())) for column, texts in cells.items()}
    return Table(name, columns, np.array(rows, dtype=np.int64), header.delimiter, notes)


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
    first = read[used[0]]
    blank = (
        first.is_null() if first.type == pa.float64() else pc.equal(pc.utf8_trim_whitespace(first.cast("string")), "")
    )
    if pc.any(blank).as_py():
        starts = np.flatnonzero(np.frombuffer(data, np.uint8)[start:end] == ord("\n")) + start + 1
        starts, keep = np.concatenate([[start], starts, [end]]), np.ones(lines, dtype=np.bool_)
        for at in np.flatnonzero(blank.to_numpy()).tolist():
            keep[at] = bool(data[starts[at] : starts[at + 1]].strip(f' "\t\r\n{header.delimiter}'.encode()))
        read, rows = read.filter(keep), rows[keep]
    columns = {column: Column(read[names[at]]) for column, at in header.positions.items()}
    return Table(name, columns, rows, header.delimiter)
