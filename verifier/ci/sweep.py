"""sweep: certify over a grid. Each finished cell is a certificate on disk, which is all that resuming needs."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from verifier.certification.check import check
from verifier.certification.inquiry import Progress
from verifier.certification.results import Claim
from verifier.checker.stored import JsonObject
from verifier.ci import sweep_page
from verifier.ci.cells import Cell, Finished, on_cluster, on_processes, policy_file
from verifier.ci.sweep_file import AXES, COLUMNS, FORMAT, PARAM, Axes, axis_text, read_grid
from verifier.files.documents import read_json
from verifier.files.output import require_folder, to_json, write_csv, write_text
from verifier.problem.errors import InputError
from verifier.problem.flags import setting_keys
from verifier.problem.numbers import whole
from verifier.problem.setting import Setting
from verifier.report.document import Document
from verifier.report.reported import Plotted


@dataclass(frozen=True, repr=False)
class Sweep(Plotted):
    """What `sweep` found. A row of `to_frame()` is a claim of one cell.

    Attributes:
        file: the sweep file.
        axes: the values of each key that varies.
        places: the cell at each point of the grid, the last axis running fastest. Points can share a cell.
        finished: each cell's certificate or error, by its key.
        resumed: how many cells an earlier run had finished.

    >>> import pathlib, tempfile, verifier
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "grid.toml")
    ...     _ = file.write_text('algo = "greedy"\\nbudget = 2\\nclaims.alpha = 3\\ngrid.theta = [2, 4]')
    ...     table = verifier.sweep(file, folder, workers=1).to_frame()
    >>> table[table.metric == "alpha"].verdict.tolist()
    ['certified', 'refuted']
    """

    stem = "sweep"
    keeps_images = True
    file: str
    axes: Axes
    places: list[Cell]
    finished: dict[str, Finished]
    resumed: int

    def rows(self) -> list[JsonObject]:
        """A row for each claim of each cell, in the grid's order, as `sweep.csv` holds them."""
        places = {cell.key: self._place(cell) for cell in self.places}
        blank = dict.fromkeys((column for place in places.values() for column in place), "")
        blank |= dict.fromkeys(("metric", "source", "claim", "lower", "upper", "verdict", "certificate", "error"), "")
        rows: list[JsonObject] = []
        for key, place in places.items():
            _, certificate, error, _ = self.finished[key]
            if certificate is None:
                rows.append(blank | place | {"verdict": "error", "error": error})
            for result in certificate["results"] if certificate else []:
                figures = {"metric": result["metric"], "lower": result["lower"], "upper": result["upper"]}
                for claim in result["claims"] or [{"source": "", "value": "", "verdict": "no claim"}]:
                    judged = {"source": claim["source"], "claim": claim["value"], "verdict": claim["verdict"]}
                    rows.append(blank | place | figures | judged | {"certificate": f"cells/{key}.json"})
        return rows

    def _place(self, cell: Cell) -> dict[str, str]:
        """The cell's whole setting, with its defaults filled in, and its parameters."""
        keys = dict(cell.flags)
        if certificate := self.finished[cell.key].certificate:
            keys |= setting_keys(Setting.from_dict(certificate["setting"]))
        keys |= {PARAM + name: value for name, (value,) in keys.pop("params", {}).items()}
        others = [key for key in keys if key in AXES or key.startswith(PARAM)]
        return {key: axis_text(keys.get(key, "")) for key in [*COLUMNS, *others]}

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
        """Whether every cell finished, and every asserted claim stands."""
        return not self.status

    def to_dict(self) -> JsonObject:
        return {"format": FORMAT, "cells": len(self.finished), "passed": self.passed, "rows": self.rows()}

    def records(self) -> list[JsonObject]:
        figures = ("claim", "lower", "upper")
        return [
            row | {key: None if row[key] in ("", None) else float(row[key]) for key in figures} for row in self.rows()
        ]

    def summary(self, verbose: bool = False) -> Document:
        return sweep_page.summary(self)

    def page(self) -> Document:
        return sweep_page.report(self)

    def local_paths(self) -> list[str]:
        algos = {cell.flags["algo"] for cell in self.places}
        return [self.file, *algos, *(str(Path(self.places[0].folder, policy_file(algo) or algo)) for algo in algos)]

    def write_tables(self, folder: Path) -> None:
        rows = self.rows()
        write_csv(folder / "sweep.csv", list(rows[0]), (list(row.values()) for row in rows))


def sweep(
    file: str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Certify each cell of the grid in a TOML file.

    Args:
        file: the fixed keys, and under `[grid]` the lists to range over.
        out: the folder for the cells' certificates. Those already there are kept, so a run can be resumed.
        workers: local processes; one for each core by default.
        scheduler: the address of a Dask cluster to use instead.
        progress: called with the cells done and the cells in all.

    Returns:
        A `Sweep`.

    >>> import pathlib, tempfile, verifier
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "grid.toml")
    ...     _ = file.write_text('algo = "greedy"\\ntheta = 4\\nclaims.alpha = 4\\ngrid.budget = [1, 2]')
    ...     verifier.sweep(file, folder, workers=1).passed
    True
    """
    if workers is not None and scheduler:
        raise InputError("--workers counts local processes, and --scheduler brings its own; give one of them")
    workers = whole(_cores() if workers is None else workers, "--workers", 1, 1024)
    axes, places = read_grid(Path(file))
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


def _stored(path: Path) -> JsonObject | None:
    """A finished cell's certificate, if it is there and still passes the checker."""
    with suppress(InputError):
        certificate = read_json(path)
        if isinstance(certificate, dict) and "results" in certificate and (checked := check(certificate)):
            stated = [claim["verdict"] for row in certificate["results"] for claim in row["claims"]]
            current = stated == [verdict for bracket in checked.brackets for _, _, verdict in bracket.claims]
            return certificate if current else None
    return None
