"""generate: the paper's hard instances and others, as arrivals that `run` reads."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from verifier.adversary import shapes
from verifier.checker.stored import JsonObject
from verifier.models.nash import solve_nash
from verifier.models.optimum import best_allocation
from verifier.paper.traces import CLASSES, read_trace, valued
from verifier.policies.choice import checked_seed
from verifier.problem import metrics
from verifier.problem.arrivals import Arrivals
from verifier.problem.blocks import Block, agents, nearest_agents, to_records, with_advice
from verifier.problem.errors import InputError, first_few, suggest
from verifier.problem.flags import Groups, SettingFlags, ValuesByClass
from verifier.problem.numbers import PerClass, exact, number, whole
from verifier.problem.setting import Setting
from verifier.problem.wording import arrivals_in_words, counted, setting_in_words
from verifier.report.document import Document, Paragraph
from verifier.report.reported import Reported
from verifier.tables.instances import instance_table

if TYPE_CHECKING:
    from pandas import DataFrame

FAMILIES = {
    "i-gfq": ("steps",),
    "i-pf": ("steps",),
    "staircase": ("steps", "labels", "value"),
    "flood": ("labels", "value", "count"),
    "lone-member": ("labels",),
    "random": ("count",),
    "trace": ("trace",),
}
"""Each family, with the flags that shape it."""
ALIASES = {"gfq": "i-gfq", "pf": "i-pf", "lone": "lone-member", "lone-members": "lone-member"}
ADVICE = ("fair", "optimal", "worst")
MAX_ROWS = 2_000_000


@dataclass(frozen=True, repr=False)
class Generated(Reported):
    """An instance. A row of `to_frame()` is a run of equal agents, in the form that `run` takes.

    Attributes:
        setting: the `Setting` that it is an instance of.
        blocks: its runs of equal agents, with label sets as bit masks.
        advised: whether they come with advice.

    >>> import verifier
    >>> verifier.generate("flood", budget=3, theta=5).to_frame().values.tolist()
    [[1, '1', 3]]
    """

    stem = "arrivals"
    setting: Setting
    blocks: list[Block]
    advised: bool

    def table(self) -> tuple[list[str], list[list[object]]]:
        """The header and the rows."""
        return instance_table(self.setting, self.blocks, self.advised)

    def to_dict(self) -> JsonObject:
        return {"setting": self.setting.to_dict(), "arrivals": to_records(self.setting, self.blocks, self.advised)}

    def records(self) -> list[JsonObject]:
        header, rows = self.table()
        return [dict(zip(header, row, strict=True)) for row in rows]

    def to_frame(self) -> "DataFrame":
        """The arrivals, as a pandas DataFrame."""
        import pandas as pd

        header, rows = self.table()
        return pd.DataFrame(rows, columns=header)

    def summary(self, verbose: bool = False) -> Document:
        title = f"{counted(agents(self.blocks), 'arrival')} ({setting_in_words(self.setting)})"
        return Document(title, [Paragraph(arrivals_in_words(self.setting, self.blocks))])


def generate(
    family: str,
    *,
    budget: int | None = None,
    theta: PerClass | None = None,
    range: ValuesByClass | None = None,
    levels: ValuesByClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    one_of: Groups | None = None,
    steps: int | None = None,
    labels: str | None = None,
    value: float | None = None,
    count: int | None = None,
    trace: str | Path | None = None,
    advice: str | None = None,
    seed: int = 0,
) -> Generated:
    """An instance of a named family.

    Args:
        family: "i-gfq" or "i-pf", the paper's hard instances; "staircase", "flood", "lone-member", "random" or "trace".
        budget, theta, range, levels, quotas, single_label, one_of: the setting, as for `certify`.
        steps: in a staircase; 50 by default.
        labels: who floods or climbs, as in "east|senior".
        value: a flood's value, or a staircase's top.
        count: the agents in a flood (B by default), or at random (10 B).
        trace: a Google cluster trace to convert.
        advice: add advice that is "fair", "optimal" or "worst".
        seed: of "random" and "trace".

    Returns:
        A `Generated`, whose `to_frame()` is what `run` takes.

    >>> import verifier
    >>> verifier.generate("staircase", budget=20, levels=[1, 2, 4, 8]).to_frame().value.tolist()
    [1, 2, 4, 8]
    """
    family = ALIASES.get(family.lower(), family.lower())
    if family not in FAMILIES:
        raise InputError(f"{family!r} is no family; {suggest(family, FAMILIES)}")
    for flag, given in {"steps": steps, "labels": labels, "value": value, "count": count, "trace": trace}.items():
        if given is not None and flag not in FAMILIES[family]:
            raise InputError(f"--{flag} does not apply to {family}; it takes --{', --'.join(FAMILIES[family])}")
    setting = SettingFlags(budget, theta, quotas, single_label, range, levels, one_of).checked()
    steps = whole(50 if steps is None else steps, "--steps", 1, MAX_ROWS // (setting.size + 1))
    mask = _label_set(setting, labels, family)
    if value is not None:
        value = _value(setting, mask, value)
    seed = checked_seed(seed)
    if family == "trace":
        if trace is None or setting.size != len(CLASSES):
            raise InputError("the family trace needs --trace FILE, and a --theta of three classes")
        blocks = valued(read_trace(trace).classes, setting, np.random.default_rng(seed))
    elif family == "random":
        size = whole(10 * min(setting.budget, 10**4) if count is None else count, "--count", 0, MAX_ROWS)
        blocks = shapes.random_arrivals(setting, size, seed)
    elif family == "flood":
        blocks = [
            nearest_agents(
                setting, value or 0, mask, whole(setting.budget if count is None else count, "--count", 1, 10**15)
            )
        ]
    elif family == "staircase":
        blocks = shapes.staircase(setting, mask, steps, value or shapes.DEAREST)
    elif family == "lone-member":
        blocks = shapes.lone_members(setting, mask)
    else:
        blocks = (shapes.all_classes_climb if family == "i-gfq" else shapes.class_by_class)(setting, steps)
    if advice is not None:
        blocks = with_advice(blocks, advice_units(advice, setting, blocks))
    return Generated(setting, blocks, advice is not None)


def _label_set(setting: Setting, labels: str | None, family: str) -> int:
    """Who floods or climbs. A group that is left out gets one of its classes."""
    if labels is None:
        return shapes.dearest(setting) if family == "staircase" else shapes.alone(setting, setting.by_theta[0])
    mask = setting.mask(name.strip() for name in labels.replace(",", "|").split("|"))
    if not any(setting.domain.smallest_with(mask)):
        raise InputError(
            f"--labels: no agent is in all of {labels}, since --single-label, --one-of or their values keep them "
            "apart; drop a label"
        )
    return setting.domain.completed(mask)


def _value(setting: Setting, labels: int, given: float) -> float:
    domain, value = setting.domain, number(given, "--value")
    if domain.admits(value, labels):
        return value
    wanted = f"a number from {domain.lowest(labels):g} to {domain.highest(labels):g}"
    if setting.levels:
        wanted = f"one of {first_few((exact(low) for low, _ in domain.values(labels)), 8)}"
    raise InputError(f"--value is {value:g}; for these labels give {wanted}")


def advice_units(kind: str, setting: Setting, blocks: list[Block]) -> list[float]:
    """Nash welfare's allocation, the offline optimum, or the least that the quotas allow."""
    if kind not in ADVICE:
        raise InputError(f"--advice is {kind!r}; {suggest(kind, ADVICE)}")
    if kind == "fair" and setting.reserved:
        raise InputError("--advice fair takes no account of quotas; use --advice optimal, or drop --quotas")
    if not metrics.in_model(setting, blocks):
        raise InputError("no advice can meet the quotas on these arrivals; lower --quotas, or pick another family")
    if kind == "worst":
        return [*metrics.quota_cover(setting, blocks, cheapest=True)]
    arrivals = Arrivals.of(blocks, setting.size)
    if kind == "optimal":
        return [float(amount) for amount in best_allocation(arrivals, setting.budget, setting.minimums).taken]
    status, units = solve_nash(arrivals, setting.budget)
    if units is None:
        raise InputError(f"the solver found no fair advice (status: {status}); try fewer arrivals")
    return [float(amount) for amount in units]
