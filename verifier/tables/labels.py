"""Which classes each row belongs to."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from unicodedata import normalize

import numpy as np

from verifier.files.output import unguard
from verifier.problem.arrivals import Amounts, Floats, Integers
from verifier.problem.errors import InputError, first_few
from verifier.problem.flags import MAX_CLASSES
from verifier.problem.numbers import exact
from verifier.tables.table import Table, fold, tidy

MAX_LABEL_SETS = 100_000
LISTED = "labels"
"""The column whose cells list an agent's classes."""


@dataclass(frozen=True)
class Labels:
    kinds: Integers
    sets: list[tuple[str, ...]]
    """The labels of each kind of row, as they are spelled there."""

    @cached_property
    def rows(self) -> Integers:
        """How many rows are of each kind."""
        return np.bincount(self.kinds, minlength=len(self.sets))

    def named(self, column: str) -> "Labels":
        return Labels(
            self.kinds, [tuple(f"{column}={cell.replace('|', '¦')}" for cell in cells) for cells in self.sets]
        )


def _too_many(name: str, columns: Iterable[str], what: str, limit: int) -> InputError:
    return InputError(
        f"{name}: {', '.join(map(repr, columns))} gives more than {limit:,} {what}, which is the limit; "
        "name columns with fewer different cells in --label-columns, or group the cells with --bins or --min-class"
    )


def read_cells(table: Table, column: str, listed: bool = False) -> Labels:
    """Each row's cell, or if `listed` the labels in it."""
    codes, dictionary = table.columns[column].encoded()
    if len(dictionary) > MAX_LABEL_SETS:
        raise _too_many(table.name, [column], "different cells", MAX_LABEL_SETS)
    cells = [unguard(tidy(cell)) for cell in dictionary.to_pylist()]
    return Labels(codes, [tuple(filter(None, map(tidy, cell.split("|") if listed else [cell]))) for cell in cells])


def banded(numbers: Floats, edges: Sequence[float]) -> Labels:
    """An edge belongs to the band above it. A cell with no number is in no band."""
    inner = [f"{exact(low)} to under {exact(high)}" for low, high in pairwise(edges)]
    bands = [f"under {exact(edges[0])}", *inner, f"{exact(edges[-1])} and over"]
    kinds = np.where(np.isnan(numbers), len(bands), np.searchsorted(edges, numbers, side="right"))
    return Labels(kinds, [*((band,) for band in bands), ()])


def crossed(parts: Sequence[Labels], name: str, column: str) -> Labels:
    """The combination of the cells, for a row that has them all."""
    both = joined({f"{column} {at}": part for at, part in enumerate(parts)}, name)
    return Labels(both.kinds, [(" & ".join(cells),) if len(cells) == len(parts) else () for cells in both.sets])


def pooled(labels: Labels, agents: Amounts, least: int) -> tuple[Labels, list[str]]:
    """With the cells that fewer than `least` agents have made into one; and which they were."""
    spelling, sizes = spellings(labels, ()), defaultdict[str, float](float)
    for cells, size in zip(labels.sets, np.bincount(labels.kinds, agents, len(labels.sets)).tolist(), strict=True):
        for name in {spelling[cell] for cell in cells} if size else ():
            sizes[name] += size
    small, rest = {name for name, size in sizes.items() if size < least}, f"others, each under {least}"
    sets = [
        tuple(dict.fromkeys(rest if spelling.get(cell) in small else cell for cell in cells)) for cells in labels.sets
    ]
    distinct = {cells: at for at, cells in enumerate(dict.fromkeys(sets))}
    kinds = np.array([distinct[cells] for cells in sets], dtype=np.int64)[labels.kinds]
    return Labels(kinds, list(distinct)), sorted(small, key=natural_order)


def joined(columns: dict[str, Labels], name: str) -> Labels:
    import pyarrow as pa

    def join(first: Labels, second: Labels) -> Labels:
        width = len(second.sets)
        pairs = pa.array(first.kinds * width + second.kinds).dictionary_encode()
        if len(pairs.dictionary) > MAX_LABEL_SETS:
            raise _too_many(name, columns, "combinations of labels", MAX_LABEL_SETS)
        sets = [first.sets[pair // width] + second.sets[pair % width] for pair in pairs.dictionary.to_pylist()]
        return Labels(pairs.indices.to_numpy().astype(np.int64), sets)

    return reduce(join, columns.values())


def require_few(labels: Labels, name: str, columns: Iterable[str]) -> None:
    if len(set(spellings(labels, ()).values())) > MAX_CLASSES:
        raise _too_many(name, columns, "classes", MAX_CLASSES)


def look_alikes(labels: Labels) -> list[str]:
    """A note on classes that may be one, mistyped. Signs that carry a meaning, as in A+ or <5, tell them apart."""
    alike = defaultdict(list)
    for name in sorted(set(spellings(labels, ()).values())):
        alike[re.sub(r"(?<!\d)[^\w+<>≤≥=]|[^\w+<>≤≥=](?!\d)|_", "", fold(normalize("NFKC", name)))].append(name)
    pairs = [" and ".join(map(repr, names)) for names in alike.values() if len(names) > 1]
    note = (
        f"These labels differ only in punctuation, and are kept apart: {first_few(pairs, 6)}. Correct any that are "
        "one class."
    )
    return [note] if pairs else []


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
    """Sorts class 2 before class 10, and the lowest band first."""
    parts = re.split(r"([0-9]{1,18})", name.casefold().replace("=under ", "=0 "))
    return [(int(part) if at % 2 else -1, part) for at, part in enumerate(parts)]
