"""Write files whole or not at all, and keep users' text inert in them."""

import csv
import io
import json
import math
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from verifier.checker.stored import JsonObject
from verifier.problem.errors import InputError

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete."""
    draft = path.parent / f".draft-{secrets.token_hex(6)}"
    try:
        if path.exists() and not path.is_file() and not path.is_dir():  # a device or a pipe cannot be replaced
            with path.open("wb") as stream:
                yield stream
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def slug(text: str) -> str:
    """Users' text as part of a file's name."""
    return re.sub(r"[^\w.]+", "-", text).strip("-.")


def require_folder(path: Path, flag: str = "--out") -> None:
    """Fail before the work, rather than after it, if results cannot go here."""
    existing = next(folder for folder in (path, *path.absolute().parents) if os.path.lexists(folder))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{flag}: {existing} is not a folder that can be written to; choose another path")


def jsonable(document: Mapping[str, object]) -> JsonObject:
    """JSON has no infinity, so it is written as the text "inf". Steps and models are long, and hold none."""
    return {key: value if key in ("steps", "models") else _jsonable(value) for key, value in document.items()}


def _jsonable(item: object) -> object:
    if isinstance(item, dict):
        return jsonable(item)
    if isinstance(item, list | tuple):
        return [_jsonable(value) for value in item]
    return "inf" if isinstance(item, float) and item == math.inf else item


def to_json(document: Mapping[str, object]) -> str:
    """Indented, but with any object or list that fits on a line kept there."""
    return _indented(jsonable(document), "") + "\n"


def _indented(item: object, indent: str) -> str:
    if not isinstance(item, dict | list) or (isinstance(item, list) and item and not isinstance(item[0], dict)):
        return json.dumps(item, allow_nan=False)
    if len(indent) > 2 and len(flat := json.dumps(item, allow_nan=False)) <= 100:
        return flat
    inner = indent + " "
    if isinstance(item, dict):
        parts, ends = [f"{json.dumps(key)}: {_indented(value, inner)}" for key, value in item.items()], "{}"
    else:
        parts, ends = [_indented(value, inner) for value in item], "[]"
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(parts) + f"\n{indent}{ends[1]}" if parts else ends


def guard(text: str) -> str:
    """Keep a spreadsheet from running the text as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with replacing(path) as stream:
        text = io.TextIOWrapper(stream, encoding="utf-8", errors="backslashreplace", newline="")
        dump_csv(text, header, rows)
        text.detach()


def dump_csv(stream: IO[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(guard, header))
    writer.writerows([guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def plain(number: float) -> float:
    return int(number) if float(number).is_integer() and abs(number) < 1e15 else number
