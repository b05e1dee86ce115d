"""Lossless online rounding: Algorithm 2 of the paper.

With z the fractional total so far, the number sold is ⌊z⌋ or ⌈z⌉, and it is ⌈z⌉ ("ahead") with
probability z − ⌊z⌋. A share of 0 or 1 is decided the same way in both states, so only the fractional
part of z is tracked, and only a fractional share draws a number.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from verifier.problem.arrivals import Floats, Integers, first_units


def chances(fraction: float, share: float) -> tuple[float, float]:
    """The chance of accepting an agent when not ahead, and when ahead."""
    if fraction + share < 1:
        return share / (1 - fraction), 0.0
    return 1.0, min(1.0, (fraction + share - 1) / fraction) if fraction else 0.0


def coin_tosses(shares: Iterable[float], trials: int, rng: np.random.Generator) -> Iterator[NDArray[np.bool_]]:
    """For each share under 1, in turn, whether each of `trials` independent runs accepts that agent."""
    fraction, ahead = 0.0, np.zeros(trials, dtype=np.bool_)
    for share in shares:
        behind_chance, ahead_chance = chances(fraction, share)
        accepted = rng.random(trials) < np.where(ahead, ahead_chance, behind_chance)
        fraction += share
        if fraction >= 1:
            fraction, ahead = fraction - 1, ahead & accepted
        else:
            ahead = ahead | accepted
        yield accepted


@dataclass
class Rounder:
    """One run, share by share."""

    fraction: float = 0.0
    ahead: bool = False

    def toss(self, share: float, uniform: float) -> bool:
        """Whether a share under 1 is accepted, given a number drawn from [0, 1)."""
        accepted = uniform < chances(self.fraction, share)[self.ahead]
        self.fraction += share
        if self.fraction >= 1:
            self.fraction, self.ahead = self.fraction - 1, self.ahead and accepted
        else:
            self.ahead = self.ahead or accepted
        return accepted


def round_rows(units: Floats, limit: int, rng: np.random.Generator) -> Integers:
    """One run's whole units for each row. Drift in the shares never sells more than `limit` in all."""
    accepted = np.floor(units).astype(np.int64)
    rows = np.flatnonzero(units > accepted)
    tosses = map(Rounder().toss, (units[rows] - accepted[rows]).tolist(), rng.random(len(rows)).tolist())
    accepted[rows] += np.fromiter(tosses, np.int64, len(rows))
    return first_units(accepted, limit)


def pick(weights: Sequence[float], rng: np.random.Generator) -> int:
    """The one coin that picks a branch for a whole run. It draws one number."""
    return int(rng.choice(len(weights), p=weights))


def rounding_error(shares: Iterable[float]) -> float:
    """The most by which an exact chance of acceptance, over all paths, differs from its share."""
    fraction = ahead = error = 0.0
    for share in shares:
        when_behind, when_ahead = chances(fraction, share)
        error = max(error, abs((1 - ahead) * when_behind + ahead * when_ahead - share))
        fraction += share
        if fraction >= 1:
            fraction, ahead = fraction - 1, ahead * when_ahead
        else:
            error, ahead = max(error, ahead * when_ahead), ahead + (1 - ahead) * when_behind
    return error
