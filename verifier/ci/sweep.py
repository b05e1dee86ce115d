"""sweep: certify over a grid. Each finished cell is a certificate on disk, which is all that resuming needs."""

import hashlib
import json
import math
import os
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from verifier.algorithms.registry import ALGORITHMS
from verifier.certification.check import check
from verifier.certification.inquiry import Progress
from verifier.certification.results import Claim
from verifier.ci.cells import Cell, Finished, on_cluster, on_processes, policy_file
from verifier.ci.guarantee_file import CERTIFY_KEYS
from verifier.files.documents import read_json, read_toml, require_format, table_of, typed
from verifier.files.output import require_folder, to_json, write_text
from verifier.files.source import read_bytes
from verifier.policies.choice import choose
from verifier.problem.errors import InputError, as_keys
from verifier.problem.setting import whole

FORMAT = 1
MAX_CELLS = 100_000
AXES = ("algo", "budget", "theta", "quotas", "single_label", "b", "epsilon", "seed")


@dataclass(frozen=True)
class Sweep:
    file: str
    axes: dict[str, list[Any]]
    places: list[Cell]
    """The cell at each point of the grid, the last axis running fastest. Points can share a cell."""
    finished: dict[str, Finished]
    resumed: int

    def rows(self) -> list[dict[str, Any]]:
        """A row for each claim of each cell, in the grid's order."""
        rows = []
        for cell in {cell.key: cell for cell in self.places}.values():
            _, certificate, error, _ = self.finished[cell.key]
            flags = cell.flags | (certificate["setting"] if certificate else {})
            place = {axis: axis_text(flags.get(axis, "")) for axis in AXES}
            blank = dict.fromkeys(
                ("metric", "source", "claim", "lower", "upper", "verdict", "certificate", "error"), ""
            )
            rows += [place | blank | {"verdict": "error", "error": error}] * (certificate is None)
            for result in certificate["results"] if certificate else []:
                figures = {"metric": result["metric"], "lower": result["lower"], "upper": result["upper"]}
                for claim in result["claims"] or [{"source": "", "value": "", "verdict": "no claim"}]:
                    judged = {"source": claim["source"], "claim": claim["value"], "verdict": claim["verdict"]}
                    rows.append(place | blank | figures | judged | {"certificate": f"cells/{cell.key}.json"})
        return rows

    @property
    def status(self) -> int:
        """The command's exit status: the gravest of any cell."""
        failed = (
            Claim(**claim).fails(cell.flags.get("require_proof", False))
            for cell in self.places
            for result in (self.finished[cell.key].certificate or {}).get("results", [])
            for claim in result["claims"]
        )
        return max(int(any(failed)), *(done.status for done in self.finished.values()))

    @property
    def passed(self) -> bool:
        return not self.status

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "cells": len(self.finished), "passed": self.passed, "rows": self.rows()}


def axis_text(value: object) -> str:
    if isinstance(value, dict):
        numbered = list(value) == [str(j + 1) for j in range(len(value))]
        return "|".join(("" if numbered else f"{name}=") + axis_text(item) for name, item in value.items())
    if isinstance(value, list):
        return "|".join(map(axis_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


def sweep(
    file: str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Certify each cell of the grid in a TOML file, skipping those already finished under `out`."""
    if workers is not None and scheduler:
        raise InputError("--workers counts local processes, and --scheduler brings its own; give one of them")
    workers = whole(_cores() if workers is None else workers, "--workers", 1, 1024)
    axes, places = _grid(Path(file))
    require_folder(folder := Path(out, "cells"))
    cells = {cell.key: cell for cell in places}
    finished = {key: Finished(key, stored) for key in cells if (stored := _stored(folder / f"{key}.json"))}
    resumed, waiting = len(finished), [cell for key, cell in cells.items() if key not in finished]
    for done in on_cluster(waiting, scheduler) if scheduler and waiting else on_processes(waiting, workers):
        if done.certificate:
            write_text(folder / f"{done.key}.json", to_json(done.certificate))
        finished[done.key] = done
        if progress:
            progress(len(finished), len(cells))
    return Sweep(str(file), axes, places, finished, resumed)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _stored(path: Path) -> dict[str, Any] | None:
    """A finished cell's certificate, if it is there and still passes the checker."""
    with suppress(InputError):
        certificate: dict[str, Any] = read_json(path)
        if isinstance(certificate, dict) and "results" in certificate and (checked := check(certificate)):
            stated = [claim["verdict"] for row in certificate["results"] for claim in row["claims"]]
            current = stated == [verdict for bracket in checked.brackets for _, _, verdict in bracket.claims]
            return certificate if current else None
    return None


def _grid(path: Path) -> tuple[dict[str, list[Any]], list[Cell]]:
    document = read_toml(path)
    require_format(document, path, FORMAT)
    fixed = dict(table_of(document, str(path), ("format", "grid", *CERTIFY_KEYS)))
    fixed.pop("format", None)
    axes = dict(table_of(fixed.pop("grid", {}), f"{path}, [grid]", AXES))
    typed(fixed.get("claims", {}), dict, f"{path}: claims")
    typed(fixed.get("require_proof", False), bool, f"{path}: require_proof")
    for axis, values in axes.items():
        if axis in fixed or not typed(values, list, f"{path}: grid.{axis}"):
            raise InputError(f"{path}: give {axis} once, as one value above [grid] or as a list of values under it")
    for axis in ("algo", "budget", "single_label", "b", "epsilon", "seed"):
        if isinstance(fixed.get(axis), list):
            raise InputError(f"{path}: {axis} is a list; move it under [grid]")
    if "algo" not in fixed | axes:
        raise InputError(f"{path}: the key 'algo' is missing; add it")
    algos = [typed(algo, str, f"{path}: algo") for algo in axes.get("algo", [fixed.get("algo")])]
    parameters = {algo: ALGORITHMS[algo].parameter if algo in ALGORITHMS else None for algo in algos}
    for parameter in filter(None, parameters.values()):
        if parameter.name not in fixed | axes:
            axes[parameter.name] = list(parameter.certified_at)
    for name in ("b", "epsilon"):
        if name in fixed | axes and not any(p and p.name == name for p in parameters.values()):
            raise InputError(f"{path}: {name} is not a parameter of {' or '.join(algos)}; leave it out")
    if (size := math.prod(map(len, axes.values()))) > MAX_CELLS:
        raise InputError(f"{path} has {size:,} cells, and the limit is {MAX_CELLS:,}; shorten its lists")
    try:
        hashes = {algo: choose(algo, folder=path.parent).sha256 for algo in algos}
    except InputError as error:
        raise InputError(f"{path}: {as_keys(error)}") from None
    sources = {algo: read_bytes(path.parent / file) for algo in algos if (file := policy_file(algo))}
    places = []
    for point in product(*axes.values()):
        flags = fixed | dict(zip(axes, point, strict=True))
        algo, own = flags["algo"], parameters[flags["algo"]]
        flags = {k: v for k, v in flags.items() if k not in ("b", "epsilon") or (own and own.name == k)}
        key = hashlib.sha256(json.dumps([sorted(flags.items()), hashes[algo]], default=str).encode()).hexdigest()[:16]
        places.append(Cell(key, flags, str(path.parent.resolve()), sources.get(algo)))
    return axes, places
