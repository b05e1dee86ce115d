"""The one reader of users' tables: from a file or a DataFrame to checked rows."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from verifier.files.source import display_name, read_bytes, to_utf8
from verifier.problem.arrivals import Amounts, Floats, Integers
from verifier.problem.errors import InputError, first_few
from verifier.tables import structured
from verifier.tables.amounts import read_numbers
from verifier.tables.decisions import BLANK, WORDS, read_decisions
from verifier.tables.delimited import read_delimited
from verifier.tables.labels import Labels, read_labels
from verifier.tables.table import MAX_ROWS, Table, Wanted, fold, tidy
from verifier.tables.times import read_times

if TYPE_CHECKING:
    from pandas import DataFrame

Source: TypeAlias = "str | Path | DataFrame"
MAX_AGENTS = 10**15
MAX_VALUE = 1e100


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. Each field is the flag of the same name."""

    value: str = "value"
    label_columns: Sequence[str] = ()
    order_by: str | None = None
    skip_invalid: bool = False
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    decision: str | None = None
    accepted: Sequence[str] = ()
    advice: bool = False

    def flags(self) -> list[str]:
        """The flags that give these options again."""
        columns = self.label_columns if isinstance(self.label_columns, str) else ",".join(self.label_columns)
        valued = [
            ("--decision", self.decision),
            *(("--accepted", word) for word in self.accepted),
            ("--value", self.value),
            ("--label-columns", columns),
            ("--order-by", self.order_by),
            ("--sheet", self.sheet),
            ("--encoding", self.encoding),
            ("--decimal", self.decimal),
            ("--date-format", self.date_format),
        ]
        words = [word for flag, given in valued if given for word in (flag, str(given))]
        return [*words, "--skip-invalid"] if self.skip_invalid else words


@dataclass
class Rows:
    """The valid rows of a table, in order of arrival and in the file's own units."""

    name: str
    numbers: Amounts
    values: Floats
    labels: Labels
    counts: Integers
    decisions: NDArray[np.int8] | None = None
    advice: Floats | None = None
    skipped: int = 0
    sha256: str | None = None
    notes: list[str] = field(default_factory=list)
    label_columns: Sequence[str] = ()

    def error(self, index: int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {self.numbers[index]}: {problem}")

    def taking(self, order: Integers) -> "Rows":
        return replace(
            self,
            numbers=self.numbers[order],
            values=self.values[order],
            labels=Labels(self.labels.kinds[order], self.labels.sets),
            counts=self.counts[order],
            decisions=None if self.decisions is None else self.decisions[order],
            advice=None if self.advice is None else self.advice[order],
        )

    def agent_by_agent(self, which: NDArray[np.bool_] | bool = True) -> "Rows":
        """With these rows split into one for each agent."""
        copies = np.where(which, self.counts, 1)
        if copies.sum() > MAX_ROWS:
            raise InputError(f"{self.name} holds over {MAX_ROWS:,} agents, too many to decide one by one; split it")
        order = np.repeat(np.arange(len(copies)), copies)
        return replace(self.taking(order), counts=(self.counts // copies)[order])


def read_rows(source: Source, options: ReadOptions) -> Rows:
    if options.decimal not in (None, ".", ","):
        raise InputError(f"--decimal is {options.decimal!r}; give . or ,")
    typed = options.label_columns
    label_columns = list(dict.fromkeys(filter(None, map(tidy, typed.split(",") if isinstance(typed, str) else typed))))
    required = {options.value: "--value"} | dict.fromkeys(label_columns or ["labels"], "--label-columns")
    if options.decision is not None:
        required[options.decision] = "--decision"
    if options.order_by is not None:
        required[options.order_by] = "--order-by"
    optional = ("count", "advice") if options.advice else ("count",)
    words = {*(label_columns or ["labels"]), options.decision or ""} - {options.order_by, options.value}
    plain = options.value if options.decimal != "," and required[options.value] == "--value" else None
    wanted = Wanted(required, tuple(name for name in optional if name not in map(fold, required)), words, plain)
    table, sha256 = _read_table(source, wanted, options)
    if options.advice and "advice" not in table.columns:
        raise InputError(f"{table.name} has no column 'advice'; add one, with 1 to accept an agent and 0 to reject")
    rows = _checked(table, options, label_columns)
    rows.sha256 = sha256
    return rows


def _read_table(source: Source, wanted: Wanted, options: ReadOptions) -> tuple[Table, str | None]:
    if hasattr(source, "iloc"):
        return structured.read_frame(source, wanted), None
    if not isinstance(source, str | Path):
        raise InputError(f"the arrivals are a {type(source).__name__}; give a path or a pandas DataFrame")
    data = read_bytes(source)
    with ThreadPoolExecutor(1) as background:
        sha256 = background.submit(hashlib.sha256, data)
        return _parse(data, display_name(source), wanted, options), sha256.result().hexdigest()


def _parse(data: bytes, name: str, wanted: Wanted, options: ReadOptions) -> Table:
    if data.startswith(b"PK\x03\x04"):
        return structured.read_excel(data, name, wanted, options.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or password-protected Excel file; save it as plain .xlsx or CSV")
    if options.sheet is not None:
        raise InputError(f"--sheet is for Excel files, and {name} is not one; leave it out")
    if data.startswith(b"PAR1"):
        return structured.read_parquet(data, name, wanted)
    text, notes = to_utf8(data, name, options.encoding)
    is_json = text[:1000].lstrip().removeprefix(b"[").lstrip().startswith(b"{")
    table = (structured.read_json_lines if is_json else read_delimited)(text, name, wanted)
    table.notes += notes
    return table


class _Faults:
    """Invalid rows: an error, or with --skip-invalid a count."""

    def __init__(self, table: Table, skip: bool) -> None:
        self.table, self.skip = table, skip
        self.invalid = np.zeros(len(table.rows), dtype=np.bool_)

    def add(self, rows: NDArray[np.bool_], column: str, wanted: str) -> None:
        if not rows.any():
            return
        first, fresh = int(np.argmax(rows)), rows & ~self.invalid
        if not self.skip:
            cell = self.table.columns[column].cell(first)
            found = f"{cell[:60]!r} is not {wanted}" if cell else f"the cell is blank, and must be {wanted}"
            raise self.table.error(first, column, f"{found}; correct it, or leave such rows out with --skip-invalid")
        if fresh.any():
            numbers = self.table.rows[fresh]
            listing = first_few(map(str, numbers), 5)
            self.table.notes.append(f"Left out {len(numbers):,} where {column!r} is not {wanted}: rows {listing}.")
        self.invalid |= rows


def _checked(table: Table, options: ReadOptions, label_columns: list[str]) -> Rows:
    faults = _Faults(table, options.skip_invalid)
    with ThreadPoolExecutor(1) as background:
        numbers = background.submit(read_numbers, table, options.value, options.decimal)
        labels, values = read_labels(table, label_columns), numbers.result()
    faults.add(~((values >= 1 / MAX_VALUE) & (values <= MAX_VALUE)), options.value, "a positive number")
    sizes = np.array([len(names) for names in labels.sets], dtype=np.int64)
    if not sizes.all():
        faults.add((sizes == 0)[labels.kinds], (label_columns or ["labels"])[0], "a label")
    if partly := int(labels.rows[(sizes > 0) & (sizes < len(label_columns))].sum()):
        table.notes.append(f"{partly:,} rows have a blank label cell; they belong to their other classes only.")
    _refuse_total(table, options.value, values, labels)
    counts = np.broadcast_to(np.int64(1), len(values))  # takes no memory
    if "count" in table.columns and "count" not in (options.value, options.decision, options.order_by, *label_columns):
        typed = read_numbers(table, "count", options.decimal)
        bad = ~((typed >= 1) & (typed <= MAX_AGENTS) & (typed == np.floor(typed)))
        faults.add(bad, "count", "a whole number from 1 up")
        if typed[~bad].sum() > MAX_AGENTS:
            raise InputError(f"{table.name}: column 'count' adds up to more than {MAX_AGENTS:,}, which is the limit")
        counts = np.where(bad, 1, typed).astype(np.int64)
        if label_columns:
            table.notes.append("Column 'count' was read as the number of agents in each row.")
    rows = Rows(table.name, table.rows, values, labels, counts, notes=table.notes, label_columns=label_columns)
    if options.decision is not None:
        rows.decisions = read_decisions(table, options.decision, options.accepted)
        faults.add(rows.decisions == BLANK, options.decision, "a decision")
    if options.advice:
        codes, cells = table.columns["advice"].distinct()
        words = np.array([WORDS.get(fold(cell), np.nan) for cell in cells])[codes]
        rows.advice = np.where(np.isnan(words), read_numbers(table, "advice", options.decimal), words)
        faults.add(~((rows.advice >= 0) & (rows.advice <= 1)), "advice", "a share from 0 to 1")
    times = None
    if options.order_by is not None:
        times = read_times(table, options.order_by, options.decimal, options.date_format)
        faults.add(np.isnan(times), options.order_by, "a time")
    rows.skipped = int(faults.invalid.sum())
    if rows.skipped or times is not None:
        kept = np.flatnonzero(~faults.invalid)
        return rows.taking(kept if times is None else kept[np.argsort(times[kept], kind="stable")])
    return rows


def _refuse_total(table: Table, column: str, values: Floats, labels: Labels) -> None:
    """A spreadsheet's closing total would pass for an agent of a class of its own."""
    if len(values) > 2:
        names = {fold(name.rpartition("=")[2]).rstrip(":") for name in labels.sets[labels.kinds[-1]]}
        if names & {"total", "totals", "sum", "grand total"} and (labels.kinds[:-1] != labels.kinds[-1]).all():
            raise table.error(len(values) - 1, column, "this last row is a total, not an arrival; delete it")
