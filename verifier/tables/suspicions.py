"""Shapes of table that would be read without a fault, and wrongly."""

import re

import numpy as np

from verifier.problem.arrivals import Amounts
from verifier.problem.errors import InputError
from verifier.tables.decisions import WORDS
from verifier.tables.labels import Labels
from verifier.tables.table import Column, Table, fold

_TOTAL = r"(?:(?:sub|grand)[- ]?)?totals?|sum|summe|gesamt|totaal|totale"
_NAMES_A_TOTAL = re.compile(rf"(?:{_TOTAL})\b.*|.*\b(?:{_TOTAL}):?")
_NUMBER = re.compile(r"[-+]?[$€£]?\d[\d.,]*%?")
MOST_SUSPECTS = 5000


def refuse_data_as_header(table: Table, value: str | None, words: list[str]) -> None:
    """`words` are the columns of labels and decisions. A header is no row of data, and does not come again."""
    header = [fold(cell) for cell in table.header]
    if not header or header in ([str(at + first) for at in range(len(header))] for first in (0, 1)):
        return
    numeric = value is not None and bool(_NUMBER.fullmatch(value))
    if value is not None and not numeric:
        return
    recurs = [
        fold(name) in WORDS or fold(name) in map(fold, Column(table.columns[name].cells[:1000]).distinct()[1])
        for name in words
    ]
    if any(recurs) if numeric else all(recurs) and len(recurs) > 1:
        raise InputError(
            f"{table.name}: the row taken for the header, {', '.join(table.header)[:60]!r}, looks like data; if "
            "the table "
            "has no header, give --no-header and the columns' numbers, and if the header comes again, delete that row"
        )


def refuse_totals(table: Table, columns: dict[str, Labels], amounts: list[Amounts], decision: str | None) -> None:
    """A total would pass for an agent. A class may be called Total too, so the row must also look like one."""
    for column, labels in columns.items():
        named = [any(_NAMES_A_TOTAL.fullmatch(fold(cell)) for cell in cells) for cells in labels.sets]
        if not any(named):
            continue
        rows = np.flatnonzero(np.array(named)[labels.kinds])
        undecided = decision is not None and not any(
            table.columns[decision].cell(row) for row in rows[:MOST_SUSPECTS].tolist()
        )
        for row in rows[:MOST_SUSPECTS].tolist():
            kind = labels.kinds[row]
            closes = (
                row == len(labels.kinds) - 1 > 1
                and labels.rows[kind] == 1
                and re.fullmatch(f"(?:{_TOTAL}):?", fold(labels.sets[kind][0]))
            )
            alone = labels.rows[kind] == 1
            if closes or any(_adds_up(each, row, rows, alone) for each in amounts) or undecided:
                cell = labels.sets[kind][0]
                mend = f"delete such rows, or leave them out with --where '{column}!={cell}'"
                raise table.error(row, column, f"this row, {cell!r}, is a total, not an arrival; {mend}")


def _adds_up(amounts: Amounts, row: int, totals: Amounts, alone: bool) -> bool:
    """Whether it is the sum of the rows since the last total, or until the next, or of all that are no total."""
    at = int(np.searchsorted(totals, row))
    above = amounts[totals[at - 1] + 1 if at else 0 : row]
    below = amounts[row + 1 : totals[at + 1] if at + 1 < len(totals) else None]
    sums = [np.nansum(part) for part in (above, below) if len(part) > (0 if alone else 1)]
    if at in (0, len(totals) - 1) and len(amounts) > len(totals) + 1:
        sums.append(np.nansum(amounts) - np.nansum(amounts[totals]))
    # Among many rows of one class, a small sum is bound to turn up by chance.
    return bool(amounts[row] > 0 and np.isclose(sums, amounts[row], rtol=1e-6, atol=0.005).any()) and (alone or at == 0)
