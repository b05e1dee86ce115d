"""Fit a table's rows to a setting: the one given, or one read off the data in hindsight."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import chain
from operator import or_

import numpy as np

from verifier.checker.stored import JsonObject
from verifier.problem.arrivals import Arrivals, Floats, stretches
from verifier.problem.domain import members
from verifier.problem.errors import InputError, first_few, suggest
from verifier.problem.flags import MAX_THETA, SettingFlags, values_by_class
from verifier.problem.numbers import exact, number
from verifier.problem.setting import Setting
from verifier.tables.labels import LISTED, natural_order, spellings
from verifier.tables.reader import Rows
from verifier.tables.table import fold

SLACK = 1 + 1e-12
"""Dividing by the least value may round a value that is exactly in range to just outside it."""
HINDSIGHT = (
    "θ was read off these same arrivals. That is hindsight, which a live policy would not have; "
    "give --range, or --theta and --min-value, to set it."
)


@dataclass(frozen=True)
class Log:
    rows: Rows
    setting: Setting
    arrivals: Arrivals
    """The rows, with values divided by `min_value`."""
    min_value: float
    hindsight: bool = False

    @cached_property
    def narrowed(self) -> Setting:
        """With the groups that the label columns show. Proofs may use them; a policy is never told of them."""
        return _with_column_groups(self)

    @cached_property
    def columns(self) -> dict[str, str]:
        """The column that gives each class."""
        longest_first = sorted(self.rows.label_columns, key=len, reverse=True)
        return {
            name: next((column for column in longest_first if fold(name).startswith(fold(f"{column}="))), LISTED)
            for name in self.setting.names
        }

    def to_dict(self) -> JsonObject:
        return {
            "input": self.rows.name,
            "sha256": self.rows.sha256,
            "arrivals": self.arrivals.agents,
            "skipped": self.rows.skipped,
            "skipped_accepted": int(self.rows.unseen.counts.sum()) if self.rows.unseen else 0,
            "classes": self.setting.size,
            "budget": self.setting.budget,
            "setting": self.narrowed.to_dict(),
            "min_value": self.min_value,
            "hindsight": self.hindsight,
        }

    @property
    def notes(self) -> list[str]:
        notes = [*self.rows.notes, HINDSIGHT] if self.hindsight and self.rows.has_values else list(self.rows.notes)
        if not self.rows.values.all():
            zeros = int(self.rows.counts[self.rows.values == 0].sum())
            notes.append(
                f"{zeros:,} of the arrivals are worth 0. They count, though the proven figures are of positive values."
            )
        return notes


def fit(rows: Rows, flags: SettingFlags, min_value: float | None = None) -> Log:
    """If the flags state no values, they are read off the rows."""
    if min_value is not None:
        if flags.range is not None or flags.levels is not None:
            raise InputError("--min-value goes with --theta; a range or levels state the least value, so leave it out")
        if (least := number(min_value, "--min-value")) <= 0:
            raise InputError(f"--min-value is {least:g}; give the least value that an agent can have, above 0")
    found = sorted(set(spellings(rows.labels, ()).values()), key=natural_order)
    if flags.has_values:
        return fit_to(rows, flags.checked(found), min_value or 1.0)
    least = min_value or _least(rows.values)
    setting = replace(flags, theta=_thetas(rows, found, least)).checked()
    return replace(fit_to(rows, setting, least), hindsight=bool(found))


def _least(values: Floats) -> float:
    """A value of 0 is valid in a log, but is no unit to measure the others in."""
    least = float(values.min(initial=np.inf)) or float(values.min(where=values > 0, initial=np.inf))
    return least if least < np.inf else 1.0


def fit_to(rows: Rows, setting: Setting, min_value: float = 1.0) -> Log:
    """Raises `InputError` at the first row that cannot arrive in this setting."""
    arrivals = _arrivals(rows, setting.names, min_value, values_by_class(setting)[0])
    for kind, labels in enumerate(arrivals.label_sets):
        if labels and not setting.domain.values(labels):
            raise rows.error(int(np.argmax(arrivals.kinds == kind)), _why_not(setting, labels))
    _keep_in_range(rows, setting, arrivals, min_value)
    return Log(rows, setting, arrivals, min_value)


def _arrivals(rows: Rows, names: Sequence[str], min_value: float, flag: str) -> Arrivals:
    classes, index, label_sets = spellings(rows.labels, names), {name: j for j, name in enumerate(names)}, []
    for kind, (spelled, count) in enumerate(zip(rows.labels.sets, rows.labels.rows, strict=True)):
        held = {classes[name] for name in spelled} if count else set()
        if unknown := sorted(held - index.keys()):
            problem = f"label {unknown[0]!r} is no class of {flag}; add it there, or {suggest(unknown[0], names)}"
            raise rows.error(int(np.argmax(rows.labels.kinds == kind)), problem)
        label_sets.append(sum(1 << index[name] for name in held))
    return Arrivals(
        rows.values / min_value, rows.labels.kinds, rows.counts, label_sets, max(len(names), 1), rows.advice
    )


def _thetas(rows: Rows, names: list[str], least: float) -> dict[str, float]:
    """Each class's largest value, over the least of all."""
    highest = np.zeros(len(rows.labels.sets))
    np.maximum.at(highest, rows.labels.kinds, rows.values)
    if highest.max(initial=0) / least > MAX_THETA:
        problem = f"this value is over {MAX_THETA:g} times the least, which is the limit; check both"
        raise rows.error(int(np.argmax(rows.values)), problem)
    thetas, classes = dict.fromkeys(names, 1.0), spellings(rows.labels, names)
    for spelled, top in zip(rows.labels.sets, highest.tolist(), strict=True):
        for name in spelled if top > 0 else ():
            thetas[classes[name]] = max(thetas[classes[name]], top / least)
    return thetas or {"1": 1.0}


def _why_not(setting: Setting, labels: int) -> str:
    held = setting.labels(labels)
    if setting.single_label:
        return f"{len(held)} labels, but --single-label allows one; drop the flag, or keep one label"
    for group in setting.groups:
        if (count := len(set(held) & set(group))) != 1:
            return f"the agent has {count} classes of --one-of {first_few(group, 6)}; give it one, or drop that flag"
    return f"no value suits all of the classes {first_few(held, 6)}; widen {values_by_class(setting)[0]}"


def _with_column_groups(log: Log) -> Setting:
    """A label column without blanks gives each agent exactly one of its classes."""
    setting, groups = log.setting, list(log.setting.groups)
    for column in log.rows.label_columns:
        group = tuple(name for name in setting.names if log.columns[name] == column)
        mask, grouped = setting.mask(group), setting.mask(chain(*groups))
        if (
            mask
            and not mask & grouped
            and all((each & mask).bit_count() == 1 for each in log.arrivals.label_sets if each)
        ):
            groups.append(group)
    narrowed = replace(setting, groups=tuple(groups))
    arrived = reduce(or_, log.arrivals.label_sets, 0)
    absent = members(setting.everyone & ~arrived)
    return narrowed if all(any(narrowed.domain.smallest_with(1 << j)) for j in absent) else setting


def _keep_in_range(rows: Rows, setting: Setting, arrivals: Arrivals, least: float) -> None:
    values, domain = arrivals.values, setting.domain
    ends = [(domain.lowest(each), domain.highest(each)) if each else (0, np.inf) for each in arrivals.label_sets]
    lows, highs = np.array(ends).reshape(-1, 2).T
    slack = 1 if least == 1 and setting.in_own_units else SLACK
    for part in stretches(len(values)):
        own, low, high = values[part], lows[arrivals.kinds[part]], highs[arrivals.kinds[part]]
        outside = (own < low) | (own > high)
        if outside.any():
            outside = (own * slack < low) | (own > high * slack)
            np.clip(own, low, high, out=own, where=own > 0)
        for j, levels in enumerate((setting.levels or {}).values()):
            outside |= arrivals.membership[arrivals.kinds[part], j] & ~np.isin(own, levels)
        if (outside := outside & (own > 0)).any():
            index = part.start + int(np.argmax(outside))
            raise rows.error(
                index, _out_of_range(setting, rows.values[index], arrivals.label_sets[arrivals.kinds[index]], least)
            )


def _out_of_range(setting: Setting, value: float, labels: int, least: float) -> str:
    names = setting.labels(labels)
    if setting.levels:
        name = next(name for name in names if value not in setting.levels[name])
        return f"the value {exact(value)} is not a level of class {name!r}; add it to --levels"
    too_low = value / least < setting.domain.lowest(labels)
    name = max(names, key=setting.least.__getitem__) if too_low else min(names, key=setting.theta.__getitem__)
    mend = "widen its --range" if setting.in_own_units else "lower --min-value" if too_low else "raise its --theta"
    span = f"[{least * setting.least[name]:.15g}, {least * setting.theta[name]:.15g}]"
    return f"the value {value:.15g} is outside {span}, the range of class {name!r}; {mend}"
