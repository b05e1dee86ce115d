"""Excel and OpenDocument files. python-calamine reads them; we look in the XML for what it would read as blank."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple
from xml.etree import ElementTree

from verifier.files import source
from verifier.problem.errors import InputError, suggest
from verifier.tables.table import HEADER_SEARCH_ROWS, Table, Wanted, cell_text, fold, table_of_cells

MOST_CELLS = 200_000_000
MARKS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
"""A zip file that holds one of these is a spreadsheet."""
UNSTORED = "this formula has no stored result; open the file in a spreadsheet program and save it, or export it as CSV"
_CELL = re.compile(rb'<(?:\w+:)?c\b(?=[^>]*\br="([A-Z]+)(\d+)")([^>/]*)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
Place = tuple[int, int]
Grid = list[list[object]]


class Hidden(NamedTuple):
    """Of one sheet, by row and column from 0."""

    unstored: list[Place]
    errors: dict[Place, str]
    merged: list[tuple[Place, Place]]


class Sheet(NamedTuple):
    title: str
    grid: Grid
    hidden: Hidden


def read_spreadsheet(data: bytes, name: str, wanted: Wanted, title: str | None) -> Table:
    try:
        sheets = list(_sheets(data, name, title))
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a damaged file can make the reader panic, which is no Exception
        if "password" in str(error).lower():
            raise InputError(f"{name} is protected by a password; save a copy without one") from None
        raise InputError(
            f"{name} is no readable .xlsx, .xls or .ods file ({error}); save it again, or as CSV"
        ) from None
    found = [(sheet, *header) for sheet in sheets if (header := _header(sheet, name, wanted))]
    if not found:
        for sheet in (sheet for sheet in sheets if sheet.hidden.unstored and sheet.hidden.unstored[0][0] == 0):
            raise InputError(f"{name}, sheet {sheet.title!r}, row 1: {UNSTORED}")
        raise wanted.missing(
            (list(map(cell_text, row)) for each in sheets for row in each.grid[:HEADER_SEARCH_ROWS]), name
        )
    if len(found) > 1:
        titles = ", ".join(repr(sheet.title) for sheet, _, _ in found)
        raise InputError(f"{name}: the sheets {titles} all have the named columns; pick one with --sheet")
    sheet, start, positions = found[0]
    return _table(sheet, start, positions, f"{name}, sheet {sheet.title!r}")


def _sheets(data: bytes, name: str, title: str | None) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    if archive and sum(part.file_size for part in archive.infolist()) > source.MAX_BYTES:
        raise source.too_large(name)
    if archive is None and "EncryptedPackage".encode("utf-16-le") in data:
        raise ValueError("password")
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    chosen = [each for each in titles if title is None or fold(each) == fold(title)]
    if title is not None and not chosen:
        raise InputError(f"--sheet: {name} has no sheet {title!r}; {suggest(title, titles)}")
    parts = archive.namelist() if archive else []
    in_ods = dict(_hidden_in_ods(archive.read("content.xml"))) if archive and "content.xml" in parts else {}
    for each in chosen:
        hidden = _hidden_in_xlsx(archive, each, name) if archive and "xl/workbook.xml" in parts else in_ods.get(each)
        sheet, hidden = book.get_sheet_by_name(each), hidden or Hidden([], {}, [])
        hidden.merged.extend(sheet.merged_cell_ranges or ())
        yield Sheet(each, [[*row] for row in sheet.to_python(skip_empty_area=False)], hidden)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _hidden_in_xlsx(archive: zipfile.ZipFile, title: str, name: str) -> Hidden:
    workbook = archive.read("xl/workbook.xml")
    entry = next(each for each in ElementTree.fromstring(workbook).iterfind(".//{*}sheet") if each.get("name") == title)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    text = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
    filled = re.findall(rb'\br="([A-Z]+)(\d+)"[^>/]*>', text)
    if filled and max(map(_column_number, {c for c, _ in filled})) * max(int(r) for _, r in filled) > MOST_CELLS:
        raise InputError(
            f"{name}, sheet {title!r} spans over {MOST_CELLS:,} cells; delete any stray one, or save it as CSV"
        )
    hidden, zeros, formulas = Hidden([], {}, []), [], 0
    for letters, row, attributes, inside in _CELL.findall(text) if re.search(rb'<(\w+:)?f\b|t="e"', text) else ():
        place, stored = (int(row) - 1, _column_number(letters) - 1), re.search(rb"<(?:\w+:)?v>([^<]+)<", inside)
        if stored and b't="e"' in attributes:
            hidden.errors[place] = stored[1].decode()
        if re.search(rb"<(\w+:)?f\b", inside):
            formulas += 1
            if not stored and b't="str"' not in attributes:
                hidden.unstored.append(place)
            elif stored and stored[1] == b"0":
                zeros.append(place)
    if len(zeros) == formulas and b'fullCalcOnLoad="1"' in workbook:  # some writers store 0 for every result
        hidden.unstored.extend(zeros)
    return hidden


def _hidden_in_ods(content: bytes) -> Iterator[tuple[str, Hidden]]:
    if b"-spanned" not in content and b":formula=" not in content:
        return
    for sheet in ElementTree.fromstring(content).iter(f"{_ODS}table"):
        hidden, row = Hidden([], {}, []), 0
        for line in sheet.iter(f"{_ODS}table-row"):
            column = 0
            for cell in line:
                down, across = (int(cell.get(f"{_ODS}number-{way}-spanned", 1)) for way in ("rows", "columns"))
                if down * across > 1:
                    hidden.merged.append(((row, column), (row + down - 1, column + across - 1)))
                if (
                    f"{_ODS}formula" in cell.attrib
                    and not len(cell)
                    and not any("}value" in key for key in cell.attrib)
                ):
                    hidden.unstored.append((row, column))
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            row += int(line.get(f"{_ODS}number-rows-repeated", 1))
        yield sheet.get(f"{_ODS}name", ""), hidden


def _header(sheet: Sheet, name: str, wanted: Wanted) -> tuple[int, dict[str, int]] | None:
    """The first row under the header, and the columns' positions. A header may be several rows, merged downward."""
    grid = sheet.grid
    if not wanted.has_header:
        return (0, wanted.numbered(len(grid[0]), name)) if grid and grid[0] else None
    downward = [(top, bottom, left) for (top, left), (bottom, _) in sheet.hidden.merged if top < HEADER_SEARCH_ROWS]
    for at, row in enumerate(grid[:HEADER_SEARCH_ROWS]):
        cells, through = (
            list(map(cell_text, row)),
            [each for each in downward if each[0] <= at <= each[1] and each[2] < len(row)],
        )
        for top, _, left in through:
            cells[left] = cell_text(grid[top][left])
        if (positions := wanted.locate(cells, name)) is not None:
            return max([at, *(bottom for _, bottom, left in through if left in positions.values())]) + 1, positions
    return None


def _table(sheet: Sheet, start: int, positions: dict[str, int], name: str) -> Table:
    grid, hidden, read = sheet.grid, sheet.hidden, {at: column for column, at in positions.items()}
    for row, at in hidden.unstored:
        if row >= start and at in read:
            raise InputError(f"{name}, row {row + 1}, column {read[at]!r}: {UNSTORED}")
    for (row, at), error in hidden.errors.items():
        if row < len(grid) and at < len(grid[row]):
            grid[row][at] = error
    filled = [row for row in range(start, len(grid)) if any(cell_text(cell).strip() for cell in grid[row])]
    for (top, left), (bottom, right) in hidden.merged:
        if start <= top < len(grid) and left < len(grid[top]):
            for line, at in product(grid[top : bottom + 1], (at for at in read if left <= at <= right)):
                line[at] = grid[top][left]
    cells = {column: [grid[row][at] for row in filled] for column, at in positions.items()}
    table = table_of_cells(name, cells, [row + 1 for row in filled])
    table.header = list(map(cell_text, grid[start - 1])) if start else ()
    return table
