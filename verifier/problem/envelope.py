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
    def __init__(self, setting: Setting) -> None:
        self.least, self.pieces = setting.domain.least, list[Piece]()
        owed = [0] * setting.size
        start, spent, offset = self.least, 0, 0.0
        for j in setting.by_theta:
            theta, owed[j] = setting.thetas[j], setting.minimums[j]
            if theta > start or not self.pieces:
                self.pieces.append(Piece(start, theta, setting.budget - spent, offset))
            fewest = max(sum(owed[i] for i in classes) for classes in setting.domain.exclusive)
            start, spent, offset = theta, fewest, offset + (fewest - spent) * theta
        self._ends = [piece.end for piece in self.pieces]
        self.top = self(start)

    def __call__(self, value: float) -> float:
        piece = self.pieces[bisect_left(self._ends, value)]
        return piece.slope * value + piece.offset


def quota_floors(setting: Setting, cap: float) -> list[float]:
    """For each exclusive set, the least welfare of agents who meet its quotas, if none counts for over `cap`."""
    worth = [quota * min(setting.least[name], cap) for name, quota in setting.quotas.items()]
    return [sum(worth[j] for j in classes) for classes in setting.domain.exclusive]


def quota_floor(setting: Setting, cap: float) -> float:
    return max(quota_floors(setting, cap))
