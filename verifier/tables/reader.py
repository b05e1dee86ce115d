"""The one reader of users' tables: from a file or a DataFrame to checked rows."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from verifier.problem.arrivals import Amounts, Floats, Integers
from verifier.problem.errors import InputError, first_few
from verifier.problem.wording import counted
from verifier.tables import labels as labelling
from verifier.tables.amounts import read_numbers
from verifier.tables.decisions import BLANK, WORDS, read_decisions, read_filled
from verifier.tables.filters import filtered
from verifier.tables.formats import Source, read_table
from verifier.tables.labels import LISTED, Labels
from verifier.tables.options import ReadOptions, texts
from verifier.tables.suspicions import refuse_data_as_header, refuse_totals
from verifier.tables.table import MAX_ROWS, Table, fold, split_names
from verifier.tables.times import read_times

MAX_AGENTS = 10**15
MAX_VALUE = 1e100
NO_VALUES = "There is no column of values, so everyone is worth 1. To weigh them, give --value."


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
    has_values: bool = True
    parts: Labels | None = None
    """Each row's cell in the column of `--by`."""
    unseen: "Rows | None" = None
    """The accepted rows that were left out as invalid. They used units all the same."""

    def error(self, index: int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {self.numbers[index]}: {problem}")

    def taking(self, order: Integers) -> "Rows":
        return replace(
            self,
            numbers=self.numbers[order],
            values=self.values[order],
            labels=Labels(self.labels.kinds[order], self.labels.sets),
            parts=self.parts and Labels(self.parts.kinds[order], self.parts.sets),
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
    table, sha256 = read_table(source, options.wanted(), options.sheet, options.encoding)
    if options.advice and "advice" not in table.columns:
        raise InputError(f"{table.name} has no column 'advice'; add one, with 1 to accept an agent and 0 to reject")
    value = (
        "value"
        if options.value is None and "value" in options.wanted().optional and "value" in table.columns
        else options.value
    )
    named = split_names(options.typed_labels, table.columns)
    refuse_data_as_header(table, value, [*named, *filter(None, [options.decision])])
    rows = _checked(filtered(table, options.conditions, options.decimal, options.date_format), options, value)
    rows.sha256 = sha256
    return rows


class _Faults:
    """Invalid rows: an error, or with --skip-invalid a count."""

    def __init__(self, table: Table, skip: bool) -> None:
        self.table, self.skip = table, skip
        self.invalid = np.zeros(len(table.rows), dtype=np.bool_)

    def add(self, rows: NDArray[np.bool_], column: str, wanted: str, mend: str = "") -> None:
        if not rows.any():
            return
        first, fresh = int(np.argmax(rows)), rows & ~self.invalid
        if not self.skip:
            cell = self.table.columns[column].cell(first)
            found = f"{cell[:60]!r} is not {wanted}" if cell else f"the cell is blank, and must be {wanted}"
            raise self.table.error(
                first, column, f"{found}; correct it, or leave such rows out with --skip-invalid{mend}"
            )
        if fresh.any():
            numbers = self.table.rows[fresh]
            listing = first_few(map(str, numbers), 5)
            self.table.notes.append(f"Left out {len(numbers):,} where {column!r} is not {wanted}: rows {listing}.")
        self.invalid |= rows


def _checked(table: Table, options: ReadOptions, value: str | None) -> Rows:
    faults, size = _Faults(table, options.skip_invalid), len(table.rows)
    with ThreadPoolExecutor(1) as background:
        numbers = background.submit(read_numbers, table, value, options.decimal) if value is not None else None
        cells, values = _cells(table, options, faults), numbers.result() if numbers else np.ones(size)
    column = options.count_column if options.count or "count" in options.wanted().optional else None
    typed = read_numbers(table, column, options.decimal) if column and column in table.columns else None
    parts = None if options.by is None else labelling.read_cells(table, options.by)
    decided = options.decision is not None and not options.accepted_if_filled
    amounts = [each for each in (values if numbers else None, typed) if each is not None]
    named = {
        key: each
        for key, each in (cells | ({options.by: parts} if options.by and parts else {})).items()
        if key in table.columns
    }
    refuse_totals(table, named, amounts, options.decision if decided else None)
    if value is not None:
        faults.add(~((values <= MAX_VALUE) & ((values >= 1 / MAX_VALUE) | (values == 0))), value, "a number from 0 up")
    _require_a_label(table, cells, faults)
    counts = np.broadcast_to(np.int64(1), size)  # takes no memory
    if column and typed is not None:
        counts = _counts(table, typed, column, options, faults)
    rows = Rows(
        table.name, table.rows, values, Labels(np.zeros(0, np.int64), []), counts, notes=table.notes, parts=parts
    )
    if options.by is not None and parts:
        faults.add(np.array([not each for each in parts.sets], np.bool_)[parts.kinds], options.by, "the name of a part")
    if options.decision is not None:
        rows.decisions = (
            read_decisions(table, options.decision, texts(options.accepted))
            if decided
            else read_filled(table, options.decision)
        )
        faults.add(
            rows.decisions == BLANK, options.decision, "a decision", "; if a blank means no, give --accepted-if-filled"
        )
    if options.advice:
        codes, words = table.columns["advice"].distinct()
        meanings = np.array([WORDS.get(fold(word), np.nan) for word in words])[codes]
        rows.advice = np.where(np.isnan(meanings), read_numbers(table, "advice", options.decimal), meanings)
        faults.add(~((rows.advice >= 0) & (rows.advice <= 1)), "advice", "a share from 0 to 1")
    times = None
    if options.order_by is not None:
        times = read_times(table, options.order_by, options.decimal, options.date_format)
        faults.add(np.isnan(times), options.order_by, "a time")
    rows.labels = _classes(table, cells, options, np.where(faults.invalid, 0, counts) if options.min_class else counts)
    rows.label_columns, rows.has_values = [] if options.lists_labels else list(cells), value is not None
    if value is None:
        table.notes.append(NO_VALUES)
    rows = _valid_in_order(rows, faults.invalid, times, may_be_empty=typed is not None)
    labelling.require_few(rows.labels, table.name, cells)
    table.notes += [note for each in (rows.labels, rows.parts) if each for note in labelling.look_alikes(each)]
    return rows


def _cells(table: Table, options: ReadOptions, faults: _Faults) -> dict[str, Labels]:
    """For each column that gives classes, its cells: as typed, in bands, or crossed with others."""
    if options.lists_labels:
        return {LISTED: labelling.read_cells(table, LISTED, listed=True)}

    def cells(column: str) -> Labels:
        banded = next((name for name in options.edges if fold(name) == fold(column)), None)
        if banded is None:
            return labelling.read_cells(table, column)
        unread = np.isnan(numbers := read_numbers(table, column, options.decimal))
        codes, words = table.columns[column].taking(unread).distinct()
        unread[unread] = np.array([bool(word) for word in words], np.bool_)[codes]
        faults.add(unread, column, "a number, which --bins needs")
        return labelling.banded(numbers, options.edges[banded])

    crosses = [split_names(text, table.columns) for text in options.crosses]
    if any(len(columns) < 2 for columns in crosses):
        raise InputError("--cross needs two columns or more; write them as in sex,race")
    typed = split_names(options.typed_labels, table.columns)
    used = {fold(column) for columns in (typed, *crosses) for column in columns}
    found = {column: cells(column) for column in [*typed, *(name for name in options.edges if fold(name) not in used)]}
    for columns in crosses:
        found[" & ".join(columns)] = labelling.crossed(list(map(cells, columns)), table.name, " & ".join(columns))
    return found


def _require_a_label(table: Table, cells: dict[str, Labels], faults: _Faults) -> None:
    blanks = [
        np.array([not each for each in labels.sets])[labels.kinds] for labels in cells.values() if not all(labels.sets)
    ]
    if blanks:
        missing = np.sum(blanks, axis=0)
        faults.add(
            missing == len(cells),
            next((key for key in cells if key in table.columns), next(iter(table.columns))),
            "a label",
        )
        if partly := int(((missing > 0) & (missing < len(cells))).sum()):
            table.notes.append(f"{partly:,} rows have a blank label cell; they belong to their other classes only.")


def _counts(table: Table, typed: Floats, column: str, options: ReadOptions, faults: _Faults) -> Integers:
    """A column that was not asked for may count something else, so a 0 in it is suspect."""
    least, mend = (0, "") if options.count else (1, "; if it is no number of agents, give --count none")
    bad = ~((typed >= least) & (typed <= MAX_AGENTS) & (typed == np.floor(typed)))
    faults.add(bad, column, f"a whole number from {least} up", mend)
    if typed[~bad].sum() > MAX_AGENTS:
        raise InputError(f"{table.name}: column {column!r} adds up to more than {MAX_AGENTS:,}, which is the limit")
    if not options.count and not options.lists_labels:
        table.notes.append("Column 'count' was read as the number of agents in each row; --count none ignores it.")
    return np.where(bad, 1, typed).astype(np.int64)


def _classes(table: Table, cells: dict[str, Labels], options: ReadOptions, agents: Integers) -> Labels:
    columns = {}
    for column, labels in cells.items():
        if options.min_class:
            labels, small = labelling.pooled(labels, agents, int(options.min_class))
            if small:
                table.notes.append(
                    f"In {column!r}, pooled as one class, having under {options.min_class} members each: "
                    f"{first_few(small, 40)}."
                )
        columns[column] = labels if options.lists_labels else labels.named(column)
    return labelling.joined(columns, table.name)


def _valid_in_order(rows: Rows, invalid: NDArray[np.bool_], times: Amounts | None, may_be_empty: bool) -> Rows:
    rows.skipped = int(invalid.sum())
    if rows.skipped and rows.decisions is not None and len(accepted := np.flatnonzero(invalid & (rows.decisions == 1))):
        rows.unseen = rows.taking(accepted)
        units = counted(int(rows.unseen.counts.sum()), "unit")
        rows.notes.append(
            f"Accepted rows that were left out used {units}. That counts against the budget and towards the quotas; "
            "the ratios and rates are of the other rows, and the units that were left for them."
        )
    dropped = invalid | (rows.counts == 0) if may_be_empty else invalid
    if times is None and not dropped.any():
        return rows
    kept = np.flatnonzero(~dropped)
    return rows.taking(kept if times is None else kept[np.argsort(times[kept], kind="stable")])
