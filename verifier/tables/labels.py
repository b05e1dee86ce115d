"""Which classes each row belongs to."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from verifier.files.output import unguard
from verifier.problem.arrivals import Integers
from verifier.problem.errors import InputError
from verifier.problem.flags import MAX_CLASSES
from verifier.tables.table import Table, fold, tidy

MAX_LABEL_SETS = 100_000


@dataclass(frozen=True)
class Labels:
    kinds: Integers
    sets: list[tuple[str, ...]]
    """The labels of each kind of row, as they are spelled there."""

    @cached_property
    def rows(self) -> Integers:
        """How many rows are of each kind."""
        return np.bincount(self.kinds, minlength=len(self.sets))


def _too_many(table: Table, columns: Sequence[str], what: str, limit: int) -> InputError:
    return InputError(
        f"{table.name}: {', '.join(map(repr, columns))} gives more than {limit:,} {what}, which is the limit; "
        "name columns with fewer different cells in --label-columns, or group the cells"
    )


def read_labels(table: Table, label_columns: Sequence[str]) -> Labels:
    """From the `labels` column, or else a class `column=cell` for each of the named columns."""
    labels = None
    for column in label_columns or ["labels"]:
        codes, dictionary = table.columns[column].encoded()
        if len(dictionary) > MAX_LABEL_SETS:
            raise _too_many(table, [column], "classes", MAX_CLASSES)
        cells = [unguard(tidy(cell)) for cell in dictionary.to_pylist()]
        sets: list[tuple[str, ...]]
        if label_columns:
            sets = [(f"{column}={cell.replace('|', '¦')}",) if cell else () for cell in cells]
        else:
            sets = [tuple(filter(None, map(tidy, cell.split("|")))) for cell in cells]
        labels = Labels(codes, sets) if labels is None else _joined(labels, Labels(codes, sets))
        if len({fold(name) for names in labels.sets for name in names}) > MAX_CLASSES:
            raise _too_many(table, label_columns or [column], "classes", MAX_CLASSES)
        if len(labels.sets) > MAX_LABEL_SETS:
            raise _too_many(table, label_columns, "combinations of labels", MAX_LABEL_SETS)
    assert labels is not None
    return labels


def _joined(first: Labels, second: Labels) -> Labels:
    import pyarrow as pa

    width = len(second.sets)
    pairs = pa.array(first.kinds * width + second.kinds).dictionary_encode()
    sets = [first.sets[pair // width] + second.sets[pair % width] for pair in pairs.dictionary.to_pylist()]
    return Labels(pairs.indices.to_numpy().astype(np.int64), sets)


def spellings(labels: Labels, known: Sequence[str]) -> dict[str, str]:
    """The class of each spelling in use: the setting's name for it, or else its commonest spelling."""
    rows: dict[str, int] = defaultdict(int)
    for names, count in zip(labels.sets, labels.rows, strict=True):
        for name in names if count else ():
            rows[name] += int(count)
    preferred = [*sorted(rows, key=lambda name: (rows[name], name)), *known]
    classes = {fold(name): name for name in preferred}
    return {name: name if name in known else classes[fold(name)] for name in rows}


def natural_order(name: str) -> list[tuple[int, str]]:
    """Sorts class 2 before class 10."""
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return [(int(part) if at % 2 else -1, part) for at, part in enumerate(parts)]
