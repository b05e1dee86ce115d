"""Tell a table's format by its content, and hand it to the reader of that format."""

import hashlib
import io
import re
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, TypeAlias

from verifier.files import source
from verifier.problem.errors import InputError, first_few
from verifier.tables import spreadsheets, structured
from verifier.tables.delimited import read_delimited
from verifier.tables.json_tables import read_json
from verifier.tables.table import Table, Wanted

if TYPE_CHECKING:
    from pandas import DataFrame

Source: TypeAlias = "str | Path | DataFrame"
TABLES = {".csv", ".tsv", ".data", ".dat", ".json", ".jsonl", ".ndjson", ".parquet", ".xlsx", ".xls", ".ods"}
OTHERS = {
    b"%PDF": "a PDF",
    b"BZh": "a bzip2",
    b"\xfd7zXZ": "an xz",
    b"\x28\xb5\x2f\xfd": "a zstd",
    b"7z\xbc\xaf": "a 7z",
}
JSON_START = re.compile(rb'\s*(\[\s*)?(\{\s*["}]|\[\s*([-"\d\]]|null|true|false))')


def read_table(given: Source, wanted: Wanted, sheet: str | None, encoding: str | None) -> tuple[Table, str | None]:
    """With the SHA-256 of the file."""
    if hasattr(given, "iloc"):
        return structured.read_frame(given, wanted), None
    if not isinstance(given, str | Path):
        raise InputError(f"the arrivals are a {type(given).__name__}; give a path or a pandas DataFrame")
    data = source.read_bytes(given)
    with ThreadPoolExecutor(1) as background:
        sha256 = background.submit(hashlib.sha256, data)
        return parse(
            unzipped(data, name := source.display_name(given)), name, wanted, sheet, encoding
        ), sha256.result().hexdigest()


def parse(data: bytes, name: str, wanted: Wanted, sheet: str | None = None, encoding: str | None = None) -> Table:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return spreadsheets.read_spreadsheet(data, name, wanted, sheet)
    if sheet is not None:
        raise InputError(f"--sheet is for spreadsheets, and {name} is not one; leave it out")
    if data.startswith(b"PAR1"):
        return structured.read_parquet(data, name, wanted)
    for mark, kind in OTHERS.items():
        if data.startswith(mark) and not data[:4096].isascii():
            raise InputError(f"{name} is {kind} file, which cannot be read; give the table itself, or gzip or zip it")
    text, notes = source.to_utf8(data, name, encoding)
    is_json = (start := JSON_START.match(text[:1000])) and (start[1] or start[2].startswith(b"{"))
    if not is_json and re.match(rb"\s*<(!doctype|html|table|\?xml)", text[:100].lower()):
        raise InputError(f"{name} is HTML or XML, whatever its name says; open it in a spreadsheet, and save it as CSV")
    table = (read_json if is_json else read_delimited)(text, name, wanted)
    table.notes += notes
    return table


def unzipped(data: bytes, name: str) -> bytes:
    """The one table in a zip file. Anything else, a spreadsheet too, is left as it is."""
    if not data.startswith(b"PK\x03\x04"):
        return data
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if spreadsheets.MARKS & set(archive.namelist()):
            return data
        paths = {PurePosixPath(part.filename): part for part in archive.infolist() if not part.is_dir()}
        files = [path for path in paths if not path.name.startswith(".") and "__MACOSX" not in path.parts]
        tables = [path for path in files if path.suffix.lower() in TABLES] or files
        if len(tables) != 1:
            listing = first_few((path.name for path in tables), 5) or "nothing"
            raise InputError(f"{name} holds {listing}, and not just one table; unzip it, and give that one")
        if paths[tables[0]].flag_bits & 1:
            raise InputError(f"{name} is protected by a password; unzip it, and give the table")
        if paths[tables[0]].file_size > source.MAX_BYTES:
            raise source.too_large(name)
        return archive.read(paths[tables[0]])
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, EOFError, OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{name} is no readable .xlsx or zip file ({error}); copy or save it again") from None
