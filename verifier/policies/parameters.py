"""A policy's parameters as users give them: `--param`, `--b` and `--epsilon`."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from numbers import Integral, Real
from typing import cast

from verifier.checker.certificate import params_key
from verifier.checker.stored import JsonObject, Param, Params
from verifier.problem.errors import InputError
from verifier.problem.numbers import numbers

Numbers = float | str | Sequence[float] | None
"""One number, or several: `0.5`, `[0, 0.5]` or `"0,0.5"`."""
GivenParams = Mapping[str, object] | Sequence[str] | str | None
"""`{"burst": 5}`, `{"burst": [3, 5]}`, or the flag's own form `["burst=3,5"]`."""
MAX_ROWS = 1000
MAX_DEPTH = 8
WORDS: dict[str, Param] = {"true": True, "True": True, "false": False, "False": False, "None": None}


@dataclass(frozen=True)
class ParameterFlags:
    """Each field is the flag of the same name, unchecked."""

    b: Numbers = None
    epsilon: Numbers = None
    params: GivenParams = None

    @classmethod
    def among(cls, keys: JsonObject) -> "ParameterFlags":
        return cls(keys.get("b"), keys.get("epsilon"), keys.get("params"))

    @property
    def own_flags(self) -> dict[str, Numbers]:
        """The parameters that were given by a flag of their own."""
        return {name: given for name, given in (("b", self.b), ("epsilon", self.epsilon)) if given is not None}

    def values(self) -> dict[str, list[Param]]:
        """Each parameter's values."""
        found = _named_values(self.params)
        for name, given in self.own_flags.items():
            if name in found:
                raise InputError(f"--{name} and --param both give {name}; keep one")
            found[name] = [*numbers(given, f"--{name}")]
            if not found[name]:
                raise InputError(f"--{name} is empty; give a number")
        return found


def combinations_of(values: Mapping[str, Sequence[Param]]) -> list[Params]:
    """A row for each combination."""
    distinct = [list({params_key({name: value}): value for value in each}.values()) for name, each in values.items()]
    if (rows := math.prod(map(len, distinct))) > MAX_ROWS:
        raise InputError(f"the parameters have {rows:,} combinations, and the limit is {MAX_ROWS:,}; use `sweep`")
    return [dict(zip(values, row, strict=True)) for row in product(*distinct)]


def _named_values(given: GivenParams) -> dict[str, list[Param]]:
    if given is None:
        return {}
    if isinstance(given, Mapping):
        pairs = [(name, _listed(value)) for name, value in given.items()]
    else:
        pairs = [_parsed(text) for text in _listed(given)]
    found: dict[str, list[Param]] = {}
    for name, values in pairs:
        if name in found:
            raise InputError(f"--param gives {name} twice; write its values as one list, as in {name}=3,5")
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(f"--param: {name!r} is no name of a parameter; write NAME=VALUE, as in burst=5")
        if not values:
            raise InputError(f"--param {name} is empty; give a value")
        found[name] = [_storable(value, name, MAX_DEPTH) for value in values]
    return found


def _listed(given: object) -> list[object]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else [given]


def _parsed(text: object) -> tuple[str, list[object]]:
    if not isinstance(text, str) or "=" not in text:
        raise InputError(f"--param {text}: write NAME=VALUE, as in burst=5")
    name, _, values = text.partition("=")
    try:
        return name.strip(), json.loads(f"[{values}]")
    except (ValueError, RecursionError):
        if values.lstrip().startswith(("[", "{", '"')):
            raise InputError(f'--param {name}: that is not JSON; write a list as [8, 12] and text as "a,b"') from None
        return name.strip(), [_word(part.strip(), name) for part in values.split(",")]


def _word(text: str, name: str) -> object:
    if not text:
        raise InputError(f"--param {name} has an empty value; remove the extra comma")
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return WORDS.get(text, text)


def _storable(value: object, name: str, depth: int) -> Param:
    """As JSON can hold it, since a certificate must say what was certified."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Real) and abs(cast(float, value)) < 1e300:
        return int(value) if isinstance(value, Integral) else float(value)
    if depth and isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _storable(item, name, depth - 1) for key, item in value.items()}
    if depth and isinstance(value, list | tuple):
        return [_storable(item, name, depth - 1) for item in value]
    raise InputError(f"--param {name} is {value!r:.60}; give a finite number, true or false, text, or a list of those")


def parameter_flags(rows: Sequence[Params]) -> list[str]:
    """The flags that give these rows again."""
    words = []
    for name in rows[0]:
        values = dict.fromkeys(json.dumps(row[name], ensure_ascii=False, separators=(",", ":")) for row in rows)
        words += ["--param", f"{name}={','.join(values)}"]
    return words
