"""Selection rates and impact ratios, with 95% intervals."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from verifier.problem.arrivals import Floats
from verifier.problem.metrics import TOLERANCE

FOUR_FIFTHS = 0.8
TAIL = 0.025
Interval = tuple[float, float]


class Rate(NamedTuple):
    """A figure is None where nobody arrived, or where nobody of the column was accepted."""

    selection_rate: float | None = None
    selection_interval: Interval | None = None
    impact_ratio: float | None = None
    impact_interval: Interval | None = None
    compared_with: str | None = None
    """The class of the same column that has the highest rate."""
    under_four_fifths: bool = False
    too_small_to_tell: bool = False
    """Whether four-fifths lies inside the impact ratio's interval."""


class Reversal(NamedTuple):
    """A class that trails another overall, and leads it within the parts: Simpson's paradox."""

    trailing: str
    leading: str
    leads_in: int
    compared_in: int


def is_under(ratio: float, threshold: float) -> bool:
    return ratio < threshold * (1 - TOLERANCE)


def rates(columns: Mapping[str, str], accepted: Floats, arrived: Floats) -> dict[str, Rate]:
    """`columns` names each class's column, in the order of the two arrays."""
    from scipy.special import betaincinv  # scipy.stats gives the same interval, and takes a second to load

    refused = arrived - accepted
    lows = np.where(accepted > 0, betaincinv(np.maximum(accepted, 1), refused + 1, TAIL), 0.0)
    highs = np.where(refused > 0, betaincinv(accepted + 1, np.maximum(refused, 1), 1 - TAIL), 1.0)
    found = {
        name: (float(accepted[j] / arrived[j]), (float(lows[j]), float(highs[j])), float(arrived[j]))
        for j, name in enumerate(columns)
        if arrived[j]
    }
    highest = {columns[name]: name for name in sorted(found, key=lambda name: (found[name][0], found[name][2]))}
    results = dict.fromkeys(columns, Rate())
    for name, (rate, interval, _) in found.items():
        top, top_interval, _ = found[best := highest[columns[name]]]
        if not top:
            results[name] = Rate(rate, interval)
            continue
        low, high = (1.0, 1.0) if name == best else _ratio_interval(rate, interval, top, top_interval)
        ratio, unsure = rate / top, low < FOUR_FIFTHS <= high
        results[name] = Rate(rate, interval, ratio, (low, high), best, is_under(ratio, FOUR_FIFTHS), unsure)
    return results


def _ratio_interval(rate: float, interval: Interval, top: float, top_interval: Interval) -> Interval:
    """Zou and Donner's recovery of variances, on the log scale, from the two rates' exact intervals."""
    (low, high), (top_low, top_high) = interval, top_interval
    if not rate:
        return 0.0, high / top_low
    down = math.hypot(math.log(rate / low), math.log(top_high / top))
    up = math.hypot(math.log(high / rate), math.log(top / top_low))
    return rate / top / math.exp(down), rate / top * math.exp(up)


def reversals(columns: Mapping[str, str], accepted: Sequence[Floats], arrived: Sequence[Floats]) -> list[Reversal]:
    """There is an array for each part. To lead in the parts is to lead in most, and by Mantel and Haenszel's sum."""
    won, came, names = np.array(accepted).T, np.array(arrived).T, list(columns)
    overall = won.sum(axis=1) / np.maximum(came.sum(axis=1), 1)
    found = []
    for j, name in enumerate(names):
        for rival in np.argsort(-overall, kind="stable").tolist():
            if columns[names[rival]] != columns[name] or overall[rival] <= overall[j]:
                continue
            both = (came[j] > 0) & (came[rival] > 0)
            lead = (won[j] * came[rival] - won[rival] * came[j])[both] / (came[j] + came[rival])[both]
            if lead.sum() > 0 and (lead > 0).sum() > (lead < 0).sum():
                found.append(Reversal(name, names[rival], int((lead > 0).sum()), int(both.sum())))
                break
    return found
