"""What single runs look like. The guarantees speak only of their average."""

from typing import NamedTuple

import numpy as np

from verifier.algorithms.rounding import coin_tosses
from verifier.checker.stored import JsonObject
from verifier.logs.branches import Branch
from verifier.logs.yardstick import Yardstick
from verifier.problem.arrivals import Arrivals, Floats
from verifier.problem.ranking import beta

MAX_TRIALS = 100_000
QUANTILES = {"min": 0.0, "p5": 0.05, "median": 0.5, "p95": 0.95, "max": 1.0}


class Sample(NamedTuple):
    """A row for each run."""

    welfare: Floats
    sold: Floats
    utilities: Floats


def sample_branches(choices: list[Branch], arrivals: Arrivals, trials: int, rng: np.random.Generator) -> Sample:
    chances = [branch.chance for branch in choices]
    # A black box's branches are already the trials.
    runs = [1] * trials if chances == [1 / trials] * trials else rng.multinomial(trials, chances).tolist()
    parts = [sample_rounding(branch, arrivals, size, rng) for branch, size in zip(choices, runs, strict=True)]
    return Sample(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def sample_rounding(branch: Branch, arrivals: Arrivals, trials: int, rng: np.random.Generator) -> Sample:
    whole, fractions = np.divmod(branch.shares, 1.0)
    sure = branch.outright + whole
    welfare, sold = np.full(trials, arrivals.values @ sure), np.full(trials, sure.sum())
    utilities = np.tile(arrivals.by_class(arrivals.values * sure), (trials, 1))
    rows = np.flatnonzero(fractions)
    for row, accepted in zip(rows, coin_tosses(fractions[rows].tolist(), trials, rng), strict=True):
        gain = accepted * arrivals.values[row]
        welfare += gain
        sold += accepted
        utilities[:, arrivals.membership[arrivals.kinds[row]]] += gain[:, None]
    return Sample(welfare, sold, utilities)


def summarise(sample: Sample, yardstick: Yardstick) -> JsonObject:
    contenders = yardstick.arrivals.contenders(yardstick.setting.budget)
    different, which = np.unique(sample.utilities, axis=0, return_inverse=True)
    betas = np.array([beta(contenders, utilities, yardstick.setting.budget) for utilities in different])[which]
    nothing = (sample.utilities == 0) & (yardstick.arrivals.arrived > 0)
    return {
        "count": len(sample.welfare),
        "welfare": _distribution(sample.welfare * yardstick.log.min_value),
        "beta": _distribution(betas),
        "units": _distribution(sample.sold),
        "chance_a_class_gets_nothing": float(nothing.any(axis=1).mean()),
        "chance_of_nothing": yardstick.named(nothing.mean(axis=0)),
    }


def _distribution(figures: Floats) -> dict[str, float]:
    points = np.quantile(figures, list(QUANTILES.values()), method="inverted_cdf")
    return {"mean": float(figures.mean())} | dict(zip(QUANTILES, points.tolist(), strict=True))
