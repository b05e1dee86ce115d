"""Tables whose cells have types: JSON Lines, Excel, Parquet and DataFrames."""

import io
import json
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from verifier.files import source
from verifier.problem.errors import InputError, suggest
from verifier.problem.process import exclusive
from verifier.tables.table import (
    HEADER_SEARCH_ROWS,
    Column,
    Table,
    Wanted,
    cell_text,
    column_of,
    fold,
    require_row_limit,
)

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet
    from pandas import DataFrame
    from pyarrow import Array


def _table(name: str, cells: dict[str, list[object]], rows: list[int]) -> Table:
    require_row_limit(len(rows), name)
    return Table(name, {column: column_of(typed) for column, typed in cells.items()}, np.array(rows, dtype=np.int64))


def _json_records(data: bytes, name: str) -> Iterator[tuple[int, tuple[tuple[str, object], ...]]]:
    """Objects one after another, or in one array, each with the line on which it starts."""
    text, decoder = data.decode().rstrip("\x1a \t\r\n"), json.JSONDecoder(object_pairs_hook=tuple)
    if text.lstrip().startswith("[") and text.endswith("]"):
        text = text.replace("[", " ", 1)[:-1]
    at, line = 0, 1
    while at < len(text):
        end = at + 1
        if text[at] not in " \t\r\n,\ufeff":
            try:
                record, end = decoder.raw_decode(text, at)
            except (ValueError, RecursionError):
                record = None
            if not isinstance(record, tuple):
                raise InputError(f"{name}, row {line}: this is not a JSON object; give one object a line")
            yield line, record
        line += text.count("\n", at, end)
        at = end


def read_json_lines(data: bytes, name: str, wanted: Wanted) -> Table:
    require_row_limit(data.count(b"\n"), name)
    any_of = Wanted({}, (*wanted.required, *wanted.optional))
    cells: dict[str, list[object]] = {column: [] for column in any_of.optional}
    layouts: dict[tuple[str, ...], dict[str, int]] = {}
    rows = []
    for line, record in _json_records(data, name):
        if (keys := tuple(key for key, _ in record)) not in layouts:
            layouts[keys] = any_of.locate(keys, f"{name}, row {line},") or {}
        rows.append(line)
        for column, typed in cells.items():
            typed.append(record[layouts[keys][column]][1] if column in layouts[keys] else None)
            if isinstance(typed[-1], tuple):
                raise InputError(f"{name}, row {line}, column {column!r}: this is an object; give a plain value")
    found = {column for positions in layouts.values() for column in positions}
    if not found.issuperset(wanted.required):
        raise wanted.missing([list(dict.fromkeys(key for keys in layouts for key in keys))], name)
    return _table(name, {column: typed for column, typed in cells.items() if column in found}, rows)


@exclusive
def read_excel(data: bytes, name: str, wanted: Wanted, sheet: str | None) -> Table:
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{name} is an Excel file; install the `excel` extra (pip install openpyxl)") from None
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > source.MAX_BYTES:
            raise source.too_large(name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _read_sheet(book.worksheets, name, wanted, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(f"{name} is no readable .xlsx file ({error}); save it again as .xlsx or CSV") from None


def _read_sheet(sheets: "list[Worksheet]", name: str, wanted: Wanted, title: str | None) -> Table:
    chosen = [sheet for sheet in sheets if title is None or fold(sheet.title) == fold(title)]
    if title is not None and not chosen:
        raise InputError(f"--sheet: {name} has no sheet {title!r}; {suggest(title, [s.title for s in sheets])}")
    seen, found = [], []
    for sheet in chosen:
        sheet.reset_dimensions()  # some writers record too small a range, which would drop rows
        for line, row in enumerate(islice(sheet.iter_rows(values_only=True), HEADER_SEARCH_ROWS), 1):
            seen.append([cell_text(cell) for cell in row])
            if (positions := wanted.locate(seen[-1], name)) is not None:
                found.append((sheet, line, positions))
                break
    if not found:
        raise wanted.missing(seen, name)
    if len(found) > 1:
        titles = ", ".join(repr(sheet.title) for sheet, _, _ in found)
        raise InputError(f"{name}: the sheets {titles} all have the named columns; pick one with --sheet")
    sheet, header, positions = found[0]
    cells: dict[str, list[object]] = {column: [] for column in positions}
    rows = []
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if line > header and any(cell_text(cell).strip() for cell in row):
            rows.append(line)
            for column, at in positions.items():
                cells[column].append(row[at] if at < len(row) else None)
    return _table(f"{name}, sheet {sheet.title!r}", cells, rows)


def _locate(header: list[str], rows: int, name: str, wanted: Wanted) -> dict[str, int]:
    require_row_limit(rows, name)
    if (positions := wanted.locate(header, name)) is None:
        raise wanted.missing([header], name)
    return positions


def _arrow_column(cells: "Array") -> Column:
    import pyarrow as pa

    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_nested(cells.type):
        return column_of(cells.to_pylist())
    if pa.types.is_float32(cells.type) or pa.types.is_decimal(cells.type):
        return Column(cells.cast("string").cast("float64"))  # the number as it was shown, not its binary error
    numeric = pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)
    return Column(cells if numeric else cells.cast("string").fill_null(""))


def read_parquet(data: bytes, name: str, wanted: Wanted) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        header, about = file.schema_arrow.names, file.metadata
        positions = _locate(header, about.num_rows, name, wanted)
        if sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)) > source.MAX_BYTES:
            raise source.too_large(name)
        read = file.read(list({header[at] for at in positions.values()}))
        columns = {column: _arrow_column(read[header[at]]) for column, at in positions.items()}
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is no readable Parquet file ({error}); write it again") from None
    return Table(name, columns, np.arange(1, read.num_rows + 1, dtype=np.int64))


def read_frame(frame: "DataFrame", wanted: Wanted) -> Table:
    import pyarrow as pa

    name, columns = "the DataFrame", {}
    for column, at in _locate([str(label) for label in frame.columns], len(frame), name, wanted).items():
        series = frame.iloc[:, at]
        if series.dtype == object:
            columns[column] = column_of(series.where(series.notna(), None).tolist())
        else:
            columns[column] = _arrow_column(pa.array(series, from_pandas=True))
    return Table(name, columns, np.arange(1, len(frame) + 1, dtype=np.int64))
