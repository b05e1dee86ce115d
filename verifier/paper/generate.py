"""generate: the paper's hard instances and others, as arrivals that `run` reads."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from verifier.adversary import shapes
from verifier.files.output import instance_table
from verifier.models.nash import solve_nash
from verifier.models.optimum import best_allocation
from verifier.paper.traces import CLASSES, read_trace, valued
from verifier.policies.choice import checked_seed
from verifier.problem import metrics
from verifier.problem.arrivals import Arrivals
from verifier.problem.blocks import Block, to_records, with_advice
from verifier.problem.errors import InputError, suggest
from verifier.problem.setting import PerClass, Setting, make_setting, number, whole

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


@dataclass(frozen=True)
class Generated:
    setting: Setting
    blocks: list[Block]
    advised: bool

    def table(self) -> tuple[list[str], list[list[object]]]:
        return instance_table(self.setting, self.blocks, self.advised)

    def to_dict(self) -> dict[str, Any]:
        return {"setting": self.setting.to_dict(), "arrivals": to_records(self.setting, self.blocks, self.advised)}

    def to_frame(self) -> Any:
        import pandas as pd

        header, rows = self.table()
        return pd.DataFrame(rows, columns=header)


def generate(
    family: str,
    *,
    budget: int | None = None,
    theta: PerClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    steps: int | None = None,
    labels: str | None = None,
    value: float | None = None,
    count: int | None = None,
    trace: str | Path | None = None,
    advice: str | None = None,
    seed: int = 0,
) -> Generated:
    """An instance of a named family; `.to_frame()` gives what `run` takes. The arguments are the command's flags."""
    family = ALIASES.get(family.lower(), family.lower())
    if family not in FAMILIES:
        raise InputError(f"{family!r} is no family; {suggest(family, FAMILIES)}")
    for flag, given in {"steps": steps, "labels": labels, "value": value, "count": count, "trace": trace}.items():
        if given is not None and flag not in FAMILIES[family]:
            raise InputError(f"--{flag} does not apply to {family}; it takes --{', --'.join(FAMILIES[family])}")
    setting = make_setting(budget, theta, quotas, single_label)
    steps = whole(50 if steps is None else steps, "--steps", 1, MAX_ROWS // (setting.size + 1))
    mask = 1 << setting.by_theta[-1 if family == "staircase" else 0]
    if labels is not None:
        mask = setting.mask(name.strip() for name in labels.replace(",", "|").split("|"))
    if single_label and mask.bit_count() > 1:
        raise InputError("--labels names several classes, but --single-label allows one; drop one of the flags")
    if value is not None and not 1 <= number(value, "--value") <= setting.ceiling(mask):
        raise InputError(f"--value is {value:g}; for these labels give a number from 1 to {setting.ceiling(mask):g}")
    seed = checked_seed(seed)
    if family == "trace":
        if trace is None or setting.size != len(CLASSES):
            raise InputError("the family trace needs --trace FILE, and a --theta of three classes")
        blocks = valued(read_trace(trace).classes, setting, np.random.default_rng(seed))
    elif family == "random":
        size = whole(10 * min(setting.budget, 10**4) if count is None else count, "--count", 0, MAX_ROWS)
        blocks = shapes.random_arrivals(setting, size, seed)
    elif family == "flood":
        blocks = [Block(value or 1.0, mask, whole(setting.budget if count is None else count, "--count", 1, 10**15))]
    elif family == "staircase":
        blocks = shapes.staircase(setting, mask, steps, value)
    elif family == "lone-member":
        blocks = shapes.lone_members(setting, mask)
    else:
        blocks = (shapes.all_classes_climb if family == "i-gfq" else shapes.class_by_class)(setting, steps)
    if advice is not None:
        blocks = with_advice(blocks, advice_units(advice, setting, blocks))
    return Generated(setting, blocks, advice is not None)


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
