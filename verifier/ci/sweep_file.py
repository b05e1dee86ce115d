"""Sweep files: from a grid to its cells."""

import hashlib
import json
import math
from itertools import product
from pathlib import Path

from verifier.algorithms.registry import ALGORITHMS
from verifier.checker.stored import JsonObject
from verifier.ci.cells import Cell, policy_file
from verifier.ci.guarantee_file import CERTIFY_KEYS
from verifier.files.documents import read_toml, require_format, table_of, typed
from verifier.files.source import read_bytes
from verifier.policies.choice import Choice, choose
from verifier.problem.errors import InputError, as_keys

FORMAT = 1
MAX_CELLS = 100_000
COLUMNS = ("algo", "budget", "theta", "quotas", "single_label", "b", "epsilon", "seed")
"""The axes that `sweep.csv` always has. The others get a column where they are used."""
AXES = (*COLUMNS, "range", "levels", "one_of", "params")
OWN_FLAGS = ("b", "epsilon")
PARAM = "params."
Axes = dict[str, list[object]]


def read_grid(path: Path) -> tuple[Axes, list[Cell]]:
    """The axes, and the cell at each point of the grid, the last axis running fastest. Points can share a cell."""
    fixed, axes = _keys(path)
    algos = [typed(algo, str, f"{path}: algo") for algo in axes.get("algo", [fixed.get("algo")])]
    try:
        choices = {algo: choose(algo, folder=path.parent) for algo in algos}
    except InputError as error:
        raise InputError(f"{path}: {as_keys(error)}") from None
    for key in fixed | axes:
        if not any(_applies(key, choice) for choice in choices.values()):
            raise InputError(
                f"{path}: {key.removeprefix(PARAM)} is not a parameter of {' or '.join(algos)}; leave it out"
            )
    for parameter in filter(None, (ALGORITHMS[algo].parameter for algo in algos if algo in ALGORITHMS)):
        if parameter.certified_at and not {parameter.name, PARAM + parameter.name, "params"} & (fixed | axes).keys():
            axes[parameter.name] = list(parameter.certified_at)
    if (size := math.prod(map(len, axes.values()))) > MAX_CELLS:
        raise InputError(f"{path} has {size:,} cells, and the limit is {MAX_CELLS:,}; shorten its lists")
    sources = {algo: read_bytes(path.parent / file) for algo in algos if (file := policy_file(algo))}
    places = []
    for point in product(*axes.values()):
        keys: JsonObject = fixed | dict(zip(axes, point, strict=True))
        flags = _flags(keys, choice := choices[keys["algo"]], path)
        key = hashlib.sha256(json.dumps([sorted(flags.items()), choice.sha256], default=str).encode()).hexdigest()[:16]
        places.append(Cell(key, flags, str(path.parent.resolve()), sources.get(keys["algo"])))
    return axes, places


def _keys(path: Path) -> tuple[JsonObject, Axes]:
    """Those with one value, and those with a list. Each parameter is a key of its own."""
    document = read_toml(path)
    require_format(document, path, FORMAT)
    fixed = dict(table_of(document, str(path), ("format", "grid", *CERTIFY_KEYS)))
    fixed.pop("format", None)
    axes = dict(table_of(fixed.pop("grid", {}), f"{path}, [grid]", AXES))
    typed(fixed.get("claims", {}), dict, f"{path}: claims")
    typed(fixed.get("require_proof", False), bool, f"{path}: require_proof")
    for name, value in typed(fixed.pop("params", {}), dict, f"{path}: params").items():
        if isinstance(value, list) and len(value) != 1:
            raise InputError(
                f"{path}: params.{name} is a list; move it under [grid], or if it is one value write [[…]]"
            )
        fixed[PARAM + name] = value[0] if isinstance(value, list) else value
    if isinstance(axes.get("params"), dict):
        axes |= {PARAM + name: values for name, values in axes.pop("params").items()}
    for axis, values in axes.items():
        if axis in fixed or not typed(values, list, f"{path}: grid.{axis}"):
            raise InputError(f"{path}: give {axis} once, as one value above [grid] or as a list of values under it")
    for axis in ("algo", "budget", "single_label", *OWN_FLAGS, "seed"):
        if isinstance(fixed.get(axis), list):
            raise InputError(f"{path}: {axis} is a list; move it under [grid]")
    if "algo" not in fixed | axes:
        raise InputError(f"{path}: the key 'algo' is missing; add it")
    return fixed, axes


def _applies(key: str, choice: Choice) -> bool:
    if key in OWN_FLAGS:
        return choice.is_built_in and choice.has_parameter(key)
    return not key.startswith(PARAM) or choice.has_parameter(key.removeprefix(PARAM))


def _flags(keys: JsonObject, choice: Choice, path: Path) -> JsonObject:
    """One point's keys, as a guarantee would hold them, without the parameters of other policies."""
    flags = {key: value for key, value in keys.items() if _applies(key, choice)}
    params = dict(typed(flags.pop("params", {}), dict, f"{path}: each of grid.params"))
    params |= {key.removeprefix(PARAM): flags.pop(key) for key in list(flags) if key.startswith(PARAM)}
    if params:
        flags["params"] = {name: [value] for name, value in params.items()}
    return flags


def axis_text(value: object) -> str:
    if isinstance(value, dict):
        numbered = list(value) == [str(j + 1) for j in range(len(value))]
        return "|".join(("" if numbered else f"{name}=") + _inner_text(item) for name, item in value.items())
    if isinstance(value, list):
        return "|".join(map(_inner_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


def _inner_text(value: object) -> str:
    return f"({axis_text(value)})" if isinstance(value, list | dict) else axis_text(value)
