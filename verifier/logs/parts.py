"""Cut a log into the parts that have a budget of their own: one for each cell of `--by`, or else the whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from verifier.problem.arrivals import Amounts, Floats, Integers
from verifier.problem.errors import InputError
from verifier.tables.labels import natural_order, spellings
from verifier.tables.log import Log
from verifier.tables.reader import Rows
from verifier.tables.table import fold

MAX_PARTS = 1000
Selection = slice | Integers


@dataclass(frozen=True)
class Part:
    name: str
    rows: Selection
    """Its place in the whole log."""
    given: Log
    budget: int
    spent: int
    """The units of accepted rows that were left out as invalid."""
    credited: Floats
    """Each class's share of those."""

    @property
    def left(self) -> int:
        return max(self.budget - self.spent, 0)

    @cached_property
    def asked(self) -> Integers:
        """What remains of the quotas."""
        return np.asarray(np.maximum(self.given.setting.minimums - self.credited, 0), dtype=np.int64)

    @cached_property
    def quotas(self) -> Integers:
        """As much of that as these arrivals can meet."""
        return np.minimum(self.asked, self.given.arrivals.arrived).astype(np.int64)

    @property
    def in_model(self) -> bool:
        return bool((self.asked == self.quotas).all())

    @property
    def quotas_fit(self) -> bool:
        return int(self.asked.sum()) <= self.left

    @property
    def binding(self) -> Integers:
        """The quotas that a rival allocation must meet."""
        return self.quotas if self.quotas_fit else np.zeros_like(self.quotas)

    @cached_property
    def log(self) -> Log:
        """As a policy gets it. No setting has a budget of 0, so ask `left` first."""
        setting = self.given.setting
        quotas = dict(zip(setting.names, (self.asked * self.quotas_fit).tolist(), strict=True))
        own = replace(setting, budget=max(self.left, 1), quotas=quotas)
        return self.given if own == setting else replace(self.given, setting=own)

    def breach(self, by_kind: Floats) -> float:
        """The units oversold, or quota unmet."""
        unmet = self.quotas - by_kind @ self.given.arrivals.membership
        return max(0.0, float(by_kind.sum()) + self.spent - self.budget, float(unmet.max()))


def cut(log: Log, accepted: Amounts | None = None) -> list[Part]:
    """Each part's budget is the setting's, or with `accepted` the units that it gave out."""
    rows, unseen = log.rows, log.rows.unseen
    own, lost = _places(rows), _places(unseen) if unseen else {}
    spelled = {fold(name): name for name in [*lost, *own]}
    if len(spelled) > MAX_PARTS:
        raise InputError(f"{rows.name}: --by gives over {MAX_PARTS:,} parts, the limit; name a coarser column")
    own, lost = ({fold(name): place for name, place in places.items()} for places in (own, lost))
    parts, nothing = [], np.zeros(0, np.int64)
    for key, name in sorted(spelled.items(), key=lambda entry: natural_order(entry[1])):
        place = own.get(key, nothing)
        spent, credited = _spending(log, lost.get(key, nothing))
        budget = log.setting.budget if accepted is None else int(accepted[place].sum(dtype=np.int64)) + spent
        parts.append(
            Part(name, place, log if isinstance(place, slice) else _taking(log, place), budget, spent, credited)
        )
    return parts


def _places(rows: Rows) -> dict[str, Selection]:
    if rows.parts is None or not len(rows.values):
        return {"": slice(None)} if rows.parts is None or not rows.unseen else {}
    spelling = spellings(rows.parts, ())
    names = [spelling.get(cells[0], "") if cells else "" for cells in rows.parts.sets]
    index = {name: at for at, name in enumerate(dict.fromkeys(names))}
    codes = np.array([index[name] for name in names], np.min_scalar_type(len(index)))[rows.parts.kinds]
    places = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes, minlength=len(index)))[:-1])
    return {name: place for name, place in zip(index, places, strict=True) if len(place)}


def _taking(log: Log, place: Integers) -> Log:
    rows = log.rows.taking(place)
    values, kinds = log.arrivals.values[place], rows.labels.kinds
    arrivals = replace(log.arrivals, values=values, kinds=kinds, counts=rows.counts, advice=rows.advice)
    return replace(log, rows=rows, arrivals=arrivals)


def _spending(log: Log, place: Selection) -> tuple[int, Floats]:
    credited, unseen = np.zeros(log.setting.size), log.rows.unseen
    if unseen is None:
        return 0, credited
    labels = unseen.labels
    index = {fold(name): j for j, name in enumerate(log.setting.names)}
    by_kind = np.bincount(labels.kinds[place], unseen.counts[place], len(labels.sets))
    for kind in np.flatnonzero(by_kind).tolist():
        credited[[index[key] for key in set(map(fold, labels.sets[kind])) if key in index]] += by_kind[kind]
    return int(by_kind.sum()), credited


def assembled(pieces: Sequence[tuple[Part, Amounts]], size: int) -> Amounts:
    """The whole log's units, from those of some parts."""
    if len(pieces) == 1 and isinstance(pieces[0][0].rows, slice):
        return pieces[0][1]
    whole = np.zeros(size, pieces[0][1].dtype if pieces else np.float64)
    for part, units in pieces:
        whole[part.rows] = units
    return whole
