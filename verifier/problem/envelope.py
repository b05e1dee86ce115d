"""The envelope Δ(v), the best quota-feasible welfare when no value exceeds v, and the floor F."""

from bisect import bisect_left
from typing import NamedTuple

from verifier.problem.setting import Setting


class Piece(NamedTuple):
    """Δ(v) = slope·v + offset for start ≤ v ≤ end: the paper's C_j and D_j."""

    start: float
    end: float
    slope: int
    offset: float


class Envelope:
    def __init__(self, setting: Setting, single_label: bool) -> None:
        self.pieces: list[Piece] = []
        start, spent, offset = 1.0, 0, 0.0
        for j in setting.by_theta:
            theta, quota = setting.thetas[j], setting.minimums[j]
            if theta > start or not self.pieces:
                self.pieces.append(Piece(start, theta, setting.budget - spent, offset))
            cost = quota if single_label else max(quota - spent, 0)
            start, spent, offset = theta, spent + cost, offset + cost * theta
        self._ends = [piece.end for piece in self.pieces]
        self.top = self(start)

    def __call__(self, value: float) -> float:
        piece = self.pieces[bisect_left(self._ends, value)]
        return piece.slope * value + piece.offset


def quota_floor(setting: Setting) -> int:
    """The fewest agents who can meet every quota, and so the least welfare that they bring."""
    return setting.reserved if setting.single_label else max(setting.minimums)
