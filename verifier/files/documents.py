"""JSON and TOML files, read strictly."""

import json
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import TypeVar

from verifier.checker.stored import JsonObject
from verifier.files.source import read_text
from verifier.problem.errors import InputError, suggest

MAX_DEPTH = 32
Kind = TypeVar("Kind")
_KINDS = {bool: "true or false", str: "text in quotes", list: "a list in [brackets]", dict: "a table"}


def read_json(path: str | Path) -> object:
    def unique(pairs: list[tuple[str, object]]) -> JsonObject:
        if len(table := dict(pairs)) < len(pairs):
            raise InputError(f"{path} repeats a key, so readers could disagree on it; restore the original file")
        return table

    text = read_text(path)
    try:
        document: object = json.loads(text, object_pairs_hook=unique)
        return _shallow(document, path)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}); give a file that this program wrote") from None


def read_toml(path: str | Path) -> JsonObject:
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n")
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}; correct that line") from None
    return _shallow(document, path)


def _too_deep(path: str | Path) -> InputError:
    return InputError(f"{path} nests lists or tables more than {MAX_DEPTH} deep; remove the extra brackets or dots")


def _shallow(document: Kind, path: str | Path) -> Kind:
    """None of our files is deep, and even naming a deep value in a message would overflow the stack."""
    level: list[object] = [document]
    for _ in range(MAX_DEPTH):
        nests = (item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list))
        if not (level := [inner for nest in nests for inner in nest if isinstance(inner, dict | list)]):
            return document
    raise _too_deep(path)


def typed(value: object, kind: type[Kind], what: str) -> Kind:
    if not isinstance(value, kind):
        raise InputError(f"{what} is {value!r}; it must be {_KINDS[kind]}")
    return value


def table_of(value: object, where: str, allowed: Collection[str], required: Collection[str] = ()) -> JsonObject:
    """A table with none but the allowed keys, and all the required ones."""
    table: JsonObject = typed(value, dict, where)
    for key in table:
        if key not in allowed:
            raise InputError(f"{where}: unknown key {key!r}; {suggest(key, allowed)}")
    for key in required:
        if key not in table:
            raise InputError(f"{where}: the key {key!r} is missing; add it")
    return table


def require_format(document: JsonObject, path: str | Path, newest: int) -> None:
    if (stated := document.get("format", newest)) != newest:
        mend = "upgrade omcs-verifier" if isinstance(stated, int) and stated > newest else f"write the number {newest}"
        raise InputError(f"{path} has format {stated!r}, and this version reads format {newest}; {mend}")
