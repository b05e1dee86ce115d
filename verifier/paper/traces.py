"""Google's cluster traces, as requests for whole units in three classes."""

import hashlib
import random
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from verifier.files.source import display_name, read_bytes, read_utf8
from verifier.problem.arrivals import Amounts, Floats, Integers
from verifier.problem.blocks import Block
from verifier.problem.errors import InputError, with_mend
from verifier.problem.setting import Setting
from verifier.tables.amounts import read_numbers
from verifier.tables.delimited import read_delimited
from verifier.tables.formats import parse, unzipped
from verifier.tables.table import Table, Wanted

CLASSES = ("free", "mid", "production")
SUBMIT = 0
KIND, ALLOC = "collection_type", 1
"""An alloc reserves room for tasks, and is no request of its own."""
MOST_UNITS = 20_000_000
HEADER_2011 = b"time,missing,job,task,machine,event,user,scheduling,priority,cpu,memory,disk,constraint\n"
COLUMNS = {
    2011: ("time", "event", "job", "task", "priority", "cpu"),
    2019: ("time", "type", "collection_id", "instance_index", "priority", "resource_request.cpus"),
}
TIER_STARTS = {2011: (2, 9), 2019: (100, 120)}
"""The least priority of the mid and production tiers."""


@dataclass(frozen=True)
class Trace:
    name: str
    year: int
    sha256: str
    classes: Integers
    """The class of each unit request, in order of time."""
    counts: dict[str, int]
    cpu_per_unit: float

    @property
    def credit(self) -> str:
        return f"Google cluster trace {self.year} (CC BY 4.0)"


def valued(classes: Integers, setting: Setting, rng: np.random.Generator) -> list[Block]:
    """Each request with a value drawn uniformly from its class's range."""
    domain = setting.domain
    sets = [domain.completed(1 << j) for j in range(setting.size)]
    if setting.levels:
        chooser = random.Random(int(rng.integers(2**32)))
        values = [domain.draw(sets[j], chooser) for j in classes.tolist()]
    else:
        values = rng.uniform(*np.array([domain.values(labels)[0] for labels in sets])[classes].T).tolist()
    return [Block(value, sets[j], 1) for value, j in zip(values, classes.tolist(), strict=True)]


def _table(text: bytes, name: str) -> tuple[Table, int]:
    first = next((line for line in text[:5000].splitlines() if line.strip(b" ,;\t\r\n")), b"")
    if b"collection" in text[:5000].lower():
        return parse(text, name, Wanted(dict.fromkeys(COLUMNS[2019], "--trace"), (KIND,))), 2019
    delimiter = max(b",;\t", key=first.count)
    if first.count(delimiter) < HEADER_2011.count(b",") or not first.strip(b' "')[:1].isdigit():
        raise InputError(
            f"{name} is no Google cluster trace; give 2011 task events (13 columns, no header) or 2019 instance "
            f"events (with the columns {', '.join(COLUMNS[2019])})"
        )
    header = HEADER_2011.replace(b",", bytes([delimiter]))
    table = read_delimited(header + text, name, Wanted(dict.fromkeys(COLUMNS[2011], "")))
    table.rows = table.rows - 1
    return table, 2011


def read_trace(path: str | Path) -> Trace:
    data, name = read_bytes(path), display_name(path)
    table, year = _table(read_utf8(unzipped(data, name), name), name)
    time, event, job, task, priority, cpu = (
        _column(table, column, column == COLUMNS[year][-1]) for column in COLUMNS[year]
    )
    counts, rows = {"rows": len(time)}, np.argsort(time, kind="stable")

    def keep(kept: Amounts, others: str) -> Integers:
        counts[others] = len(rows) - len(remaining := rows[kept])
        return np.asarray(remaining, dtype=np.int64)

    if KIND in table.columns:
        rows = keep(_column(table, KIND, True)[rows] != ALLOC, "allocs")
    rows = keep(event[rows] == SUBMIT, "other events")
    rows = keep(
        np.sort(np.unique(np.column_stack([job[rows], task[rows]]), axis=0, return_index=True)[1]), "resubmitted"
    )
    rows = keep((time[rows] > 0) & (time[rows] < 2.0**63), "outside the window")
    rows = keep(cpu[rows] > 0, "no CPU request")
    if not len(rows):
        raise InputError(f"{name} has no first submission with a CPU request inside its window; give more of the trace")
    unit = float(np.median(cpu[rows]))
    units = np.maximum(np.ceil(cpu[rows] / unit - 1e-9), 1)
    if units.sum() > MOST_UNITS:
        raise InputError(f"{name} makes more than {MOST_UNITS:,} unit requests, which is the limit; give part of it")
    classes = np.repeat(np.searchsorted(TIER_STARTS[year], priority[rows], side="right"), units.astype(np.int64))
    counts |= {"requests": len(rows), "unit requests": len(classes)}
    counts |= {f"{tier} units": int((classes == j).sum()) for j, tier in enumerate(CLASSES)}
    return Trace(Path(name).name, year, hashlib.sha256(data).hexdigest(), classes, counts, unit)


def _column(table: Table, name: str, may_be_blank: bool) -> Floats:
    try:
        numbers = read_numbers(table, name, None)
    except InputError as error:
        raise with_mend(error, "write the numbers plainly, as in the original") from None
    for index in np.flatnonzero(~(np.isfinite(numbers) & (numbers >= 0))).tolist():
        if (cell := table.columns[name].cell(index)) or not may_be_blank:
            raise table.error(index, name, f"{cell!r} is not a number from 0 up; correct or delete the row")
    return numbers
