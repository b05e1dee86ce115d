"""Fit a table's rows to a setting: the one given, or one read off the data in hindsight."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from verifier.problem.arrivals import Arrivals, Floats
from verifier.problem.errors import InputError, suggest
from verifier.problem.setting import MAX_THETA, PerClass, Setting, make_setting, members, number
from verifier.tables.labels import natural_order, spellings
from verifier.tables.reader import Rows

SLACK = 1 + 1e-12
"""Dividing by the least value may round a value that is exactly in range to just outside it."""


@dataclass(frozen=True)
class Log:
    rows: Rows
    setting: Setting
    arrivals: Arrivals
    """The rows, with values divided by `min_value`."""
    min_value: float
    hindsight: bool

    def to_dict(self) -> dict[str, Any]:
        return {
            "input": self.rows.name,
            "sha256": self.rows.sha256,
            "arrivals": self.arrivals.agents,
            "skipped": self.rows.skipped,
            "classes": self.setting.size,
            "budget": self.setting.budget,
            "setting": self.setting.to_dict(),
            "min_value": self.min_value,
            "hindsight": self.hindsight,
        }

    @property
    def notes(self) -> list[str]:
        hindsight = (
            "θ was read off these same arrivals. That is hindsight, which a live policy would not have; "
            "give --theta and --min-value to set it."
        )
        return self.rows.notes + [hindsight] * self.hindsight


def fit(
    rows: Rows,
    budget: int | None,
    theta: PerClass | None,
    quotas: PerClass | None,
    single_label: bool,
    min_value: float | None,
) -> Log:
    if min_value is not None and number(min_value, "--min-value") <= 0:
        raise InputError(f"--min-value is {min_value:g}; give the least value that an agent can have, above 0")
    given = None if theta is None else make_setting(budget, theta, quotas, single_label)
    classes = spellings(rows.labels, given.names if given else ())
    names = list(given.names) if given else sorted(set(classes.values()), key=natural_order)
    label_sets = _label_sets(rows, classes, names, single_label)
    if min_value is None:
        min_value = float(rows.values.min()) if given is None and len(rows.values) else 1.0
    values = rows.values / min_value
    arrivals = Arrivals(values, rows.labels.kinds, rows.counts, label_sets, max(len(names), 1), rows.advice)
    highest = np.ones(len(label_sets))
    np.maximum.at(highest, arrivals.kinds, values)
    if given is None and highest.max(initial=1) > MAX_THETA:
        problem = f"this value is over {MAX_THETA:g} times the least, which is the limit; check both"
        raise rows.error(int(np.argmax(values)), problem)
    thetas = {name: float(highest[arrivals.membership[:, j]].max(initial=1)) for j, name in enumerate(names)}
    setting = given or make_setting(budget, thetas or {"1": 1.0}, quotas, single_label)
    _keep_in_range(rows, setting, arrivals, highest, min_value)
    return Log(rows, setting, arrivals, min_value, given is None and bool(names))


def _label_sets(rows: Rows, classes: dict[str, str], names: list[str], single_label: bool) -> list[int]:
    index, label_sets = {name: j for j, name in enumerate(names)}, []
    in_use = rows.labels.rows > 0
    for kind, spelled in enumerate(rows.labels.sets):
        held, problem = {classes[name] for name in spelled} if in_use[kind] else set(), None
        if unknown := sorted(held - index.keys()):
            problem = f"label {unknown[0]!r} is no class of --theta; add it as NAME=θ, or {suggest(unknown[0], names)}"
        elif single_label and len(held) > 1:
            problem = f"{len(held)} labels, but --single-label allows one; drop the flag, or keep one label"
        if problem:
            raise rows.error(int(np.argmax(rows.labels.kinds == kind)), problem)
        label_sets.append(sum(1 << index[name] for name in held))
    return label_sets


def _keep_in_range(rows: Rows, setting: Setting, arrivals: Arrivals, highest: Floats, least: float) -> None:
    values = arrivals.values
    ceilings = np.array([setting.ceiling(labels) for labels in arrivals.label_sets])
    if not len(values) or (values.min() >= 1 and (highest <= ceilings).all()):
        return
    outside = (values * SLACK < 1) | (values > ceilings[arrivals.kinds] * SLACK)
    if outside.any():
        index = int(np.argmax(outside))
        labels = arrivals.label_sets[arrivals.kinds[index]]
        name = setting.names[min(members(labels), key=setting.thetas.__getitem__)]
        raise rows.error(
            index,
            f"the value {rows.values[index]:.15g} is outside [{least:.15g}, {least * setting.theta[name]:.15g}], "
            f"the range of class {name!r}; {'lower --min-value' if values[index] < 1 else 'raise its --theta'}",
        )
    np.clip(values, 1, ceilings[arrivals.kinds], out=values)
