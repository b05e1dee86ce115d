"""The envelope Δ(v), the best quota-feasible welfare when no value exceeds v, and the floor F."""

from bisect import bisect_left
from collections import Counter
from typing import NamedTuple

from verifier.problem.setting import Setting


class Piece(NamedTuple):
    """Δ(v) = slope·v + offset for start ≤ v ≤ end: the paper's C_j and D_j."""

    start: float
    end: float
    slope: int
    offset: float


class Envelope:
    def __init__(self, setting: Setting, lowered: int | None = None) -> None:
        """With `lowered`, that class's members count for no more than the least value."""
        self.least, self.pieces = setting.domain.least, list[Piece]()
        thetas = [self.least if j == lowered else theta for j, theta in enumerate(setting.thetas)]
        sets, owed = {j: classes for classes in setting.domain.exclusive for j in classes}, Counter[tuple[int, ...]]()
        start, spent, offset = self.least, 0, 0.0
        for j in sorted(range(setting.size), key=thetas.__getitem__):
            owed[sets[j]] += setting.minimums[j]
            if thetas[j] > start or not self.pieces:
                self.pieces.append(Piece(start, thetas[j], setting.budget - spent, offset))
            fewest = max(spent, owed[sets[j]])
            start, spent, offset = thetas[j], fewest, offset + (fewest - spent) * thetas[j]
        if start < setting.domain.top:
            self.pieces.append(Piece(start, start := setting.domain.top, setting.budget - spent, offset))
        self._ends = [piece.end for piece in self.pieces]
        self.top = self(start)

    def piece_at(self, value: float) -> Piece:
        """At a knot, the piece that ends there."""
        return self.pieces[bisect_left(self._ends, value)]

    def __call__(self, value: float) -> float:
        piece = self.piece_at(value)
        return piece.slope * value + piece.offset


def quota_floors(setting: Setting, cap: float) -> list[float]:
    """For each exclusive set, the least welfare of agents who meet its quotas, if none counts for over `cap`."""
    worth = [quota * min(setting.least[name], cap) for name, quota in setting.quotas.items()]
    return [sum(worth[j] for j in classes) for classes in setting.domain.exclusive]


def quota_floor(setting: Setting, cap: float) -> float:
    return max(quota_floors(setting, cap))
