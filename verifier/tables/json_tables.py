"""JSON: an object a line, an array of objects wherever it stands, or any of the ways in which pandas writes a table."""

import json
from collections.abc import Iterable, Iterator

from verifier.problem.errors import InputError, first_few
from verifier.tables.table import Table, Wanted, cell_text, require_row_limit, table_of_cells

Pairs = tuple[tuple[str, object], ...]
"""An object, with any repeated key kept. Nothing else is a tuple."""
Records = Iterable[tuple[int, Pairs]]
MOST_DEPTH = 8


def read_json(data: bytes, name: str, wanted: Wanted) -> Table:
    require_row_limit(data.count(b"\n"), name)
    values = list(_values(data, name))
    try:
        return _table(_records(values, name, wanted), name, wanted)
    except RecursionError:
        raise InputError(f"{name} nests lists too deeply for a table; give plain cells") from None


def _values(data: bytes, name: str) -> Iterator[tuple[int, object]]:
    """One after another, or in one array, each with the line on which it starts."""
    text, decoder = data.decode().rstrip("\x1a \t\r\n"), json.JSONDecoder(object_pairs_hook=tuple)
    if text.lstrip().startswith("[") and text.endswith("]") and text.lstrip()[1:].lstrip()[:1] in "{[]":
        text = text.replace("[", " ", 1)[:-1]
    at, line = 0, 1
    while at < len(text):
        end = at + 1
        if text[at] not in " \t\r\n,\ufeff":
            try:
                value, end = decoder.raw_decode(text, at)
            except (ValueError, RecursionError) as error:
                where = line + text.count("\n", at, getattr(error, "pos", at))
                why = getattr(error, "msg", "it is too deep or too long")
                raise InputError(f"{name}, row {where}: this is not a JSON object ({why}); correct it") from None
            yield line, value
        line += text.count("\n", at, end)
        at = end


def _records(values: list[tuple[int, object]], name: str, wanted: Wanted) -> Records:
    if values and all(isinstance(value, list) for _, value in values):
        return _of_arrays([value for _, value in values], None, name, wanted)
    for line, value in values:
        if not isinstance(value, tuple):
            raise InputError(f"{name}, row {line}: this is not a JSON object; give one object a line")
    records = [(line, value) for line, value in values if isinstance(value, tuple)]
    if len(records) == 1 and (inside := _unwrapped(records[0][1], name, wanted)) is not None:
        return inside
    if len({line for line, _ in records}) < len(records):  # on one line, only its place can name a record
        return enumerate((record for _, record in records), 1)
    return records


def _unwrapped(whole: Pairs, name: str, wanted: Wanted) -> Records | None:
    """The table that a lone object holds, unless the object is itself a row."""
    parts = dict(whole)
    columns, rows = parts.get("columns"), parts.get("data")
    if isinstance(columns, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return _of_arrays(rows, list(map(cell_text, columns)), name, wanted)
    if (positions := wanted.locate(list(parts), name)) is not None:
        named = [whole[at] for at in dict.fromkeys(positions.values())]
        return _of_columns(named, name) if all(isinstance(cells, list | tuple) for _, cells in named) else None
    arrays = dict(_arrays(whole, "", MOST_DEPTH))
    fitting = [key for key, rows in arrays.items() if wanted.locate(_keys(rows), name) is not None]
    if len(fitting) > 1:
        raise InputError(f"{name}: {first_few(map(repr, fitting), 5)} all have the named columns; keep one of them")
    objects = [row for _, row in whole if isinstance(row, tuple)]
    if not fitting and len(objects) == len(whole) and wanted.locate(_keys(objects), name) is not None:
        return enumerate(objects, 1)
    chosen = fitting or sorted(arrays, key=lambda key: -len(arrays[key]))
    return enumerate(arrays[chosen[0]], 1) if chosen else None


def _arrays(whole: Pairs, path: str, depth: int) -> Iterator[tuple[str, list[Pairs]]]:
    for key, value in whole:
        if isinstance(value, list) and value and all(isinstance(row, tuple) for row in value):
            yield path + key, value
        elif isinstance(value, tuple) and depth:
            yield from _arrays(value, f"{path}{key}.", depth - 1)


def _keys(rows: list[Pairs]) -> list[str]:
    return list(dict.fromkeys(key for row in rows[:1000] for key, _ in _flat(row)))


def _of_columns(columns: list[tuple[str, object]], name: str) -> Records:
    """Each column is a list, or an object from the rows' names to their cells."""
    cells = {
        key: dict(enumerate(each)) if isinstance(each, list) else dict(each) if isinstance(each, tuple) else {}
        for key, each in columns
    }
    if len({len(each) for _, each in columns if isinstance(each, list)}) > 1:
        raise InputError(
            f"{name}: the columns {', '.join(cells)} have different lengths; give each a cell for every row"
        )
    rows = dict.fromkeys(row for column in cells.values() for row in column)
    return ((at, tuple((key, column.get(row)) for key, column in cells.items())) for at, row in enumerate(rows, 1))


def _of_arrays(rows: list[object], header: list[str] | None, name: str, wanted: Wanted) -> Records:
    arrays = [(at, row) for at, row in enumerate(rows, 1) if isinstance(row, list)]
    if not wanted.has_header:
        header = [str(at + 1) for at in range(max((len(row) for _, row in arrays), default=0))]
    elif header is None:
        header = list(map(cell_text, arrays.pop(0)[1]))
    for at, row in arrays:
        if len(row) != len(header):
            raise InputError(f"{name}, row {at}: {len(row)} cells in a table of {len(header)} columns; correct it")
    return [(at, tuple(zip(header, row, strict=True))) for at, row in arrays]


def _flat(record: Pairs, path: str = "") -> Iterator[tuple[str, object]]:
    """An inner object's keys are columns too, as `outer.inner`."""
    for key, value in record:
        yield path + key, value
        if isinstance(value, tuple) and path.count(".") < MOST_DEPTH:
            yield from _flat(value, f"{path}{key}.")


def _table(records: Records, name: str, wanted: Wanted) -> Table:
    any_of = Wanted({}, tuple(wanted.names))
    cells: dict[str, list[object]] = {column: [] for column in any_of.optional}
    layouts: dict[tuple[str, ...], dict[str, int]] = {}
    rows = []
    for line, nested in records:
        record = list(_flat(nested))
        if (keys := tuple(key for key, _ in record)) not in layouts:
            layouts[keys] = any_of.locate(keys, f"{name}, row {line},") or {}
        rows.append(line)
        for column, typed in cells.items():
            typed.append(record[layouts[keys][column]][1] if column in layouts[keys] else None)
            if isinstance(inner := typed[-1], tuple):
                example = f", or name a part such as {column}.{inner[0][0]}" if inner else ""
                raise InputError(
                    f"{name}, row {line}, column {column!r}: this is an object; give a plain value{example}"
                )
    found = [column for column in cells if any(column in positions for positions in layouts.values())]
    if wanted.locate(found, name) is None:
        raise wanted.missing([list(dict.fromkeys(key for keys in layouts for key in keys))], name)
    return table_of_cells(name, {column: cells[column] for column in found}, rows)
