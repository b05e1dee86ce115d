"""Beta on a graph. The beta lemma settles most cases; the rest get branch and bound over utilities and ratios."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from verifier.checker.code.graph_beta import Case, by_lemma, cases, first_box, rivals
from verifier.checker.reading import float_above
from verifier.checker.stored import StoredBox, StoredCase
from verifier.models.mixture import Mixture, best_mixture
from verifier.problem.arrivals import Floats
from verifier.problem.blocks import Block
from verifier.problem.paths import Stride
from verifier.proofs.paths import Paths

GAP = 1.002
MOST_CLASSES = 4
ROUNDS = 12
"""Paths sought for one box."""
WORK = 6_000_000
LEAST_COST = 8000
"""For each unit of effort, the edges that all the searches for a path may visit; and what the smallest counts as."""


@dataclass
class Box:
    utility: Floats
    ratio: Floats
    weights: Floats
    bound: float = math.inf
    split: tuple[str, int, float] | None = None
    halves: list["Box"] = field(default_factory=list)

    def stored(self) -> StoredBox:
        if self.split:
            return {"split": self.split, "halves": [half.stored() for half in self.halves]}
        return {"weights": self.weights.tolist()}


class Rival:
    """One case, with the classes of which the rival serves someone."""

    def __init__(self, search: "BetaSearch", case: Case, classes: list[str]) -> None:
        self.search, self.paths, self.case, setting = search, search.paths, case, search.paths.setting
        self.value, self.inside = float(case.value), np.array([name in case.labels for name in classes])
        self.flood, self.columns = Block(self.value, setting.mask(case.labels), setting.budget), list[Floats]()
        self.holds = search.holds[:, [setting.names.index(name) for name in classes]]
        self.may_be_dear = (search.share == 1) & (search.labels & ~setting.mask(classes) == 0)

    def seek(self, weights: Floats) -> float:
        """The most that any path makes of these weights. That path becomes a column, and perhaps a witness."""
        search, paths, (a, b, each_dear) = self.search, self.paths, weights.T
        q = self.value * float(a @ self.inside)
        as_dear = np.where(self.may_be_dear, self.holds @ a * search.values - q + self.holds @ each_dear, 0)
        gains = np.maximum(as_dear, 0) - self.holds @ b * search.share * search.values
        chosen = np.lexsort((-gains, search.move))[search.firsts]
        best = paths.best(gains[chosen], self.case.moves)
        search.work -= max(len(paths.move), LEAST_COST)
        agents = chosen[paths.move[best.edges]]
        dear, worth = as_dear[agents] > 0, self.holds[agents] * search.values[agents, None]
        rival = (paths.setting.budget - dear.sum()) * self.value * self.inside + dear @ worth
        self.columns.append(np.column_stack([rival, search.share[agents] @ worth, dear @ self.holds[agents]]))
        if best.gain > -math.inf and dear.sum() <= paths.setting.budget:
            ours = self.columns[-1][:, 1]
            ratio = math.inf if (rival > 0)[ours == 0].any() else float((rival / np.where(ours > 0, ours, 1)).sum())
            if ratio > search.best * (1 + 1e-9) or (
                len(self.columns) == 1 and ratio + paths.setting.size - len(ours) > search.best
            ):
                path = paths.strides(best, search.values[chosen], search.labels[chosen].tolist(), self.flood)
                search.best = max(search.best, ratio, paths.setting.size * search.attained(path, self.flood))
        return best.gain + paths.setting.budget * q

    def tighten(self, box: Box) -> Mixture | None:
        """Seek paths until the box is settled, or is seen to need a split."""
        mixture, counted = None, (~self.inside).tolist()
        ratio = box.ratio.copy()
        ratio[:, 1] = np.minimum(ratio[:, 1], 1 + self.paths.setting.budget * self.value / box.utility[:, 0])
        for sought in range(ROUNDS):
            weights = box.weights
            if self.columns:
                if (mixture := best_mixture(np.array(self.columns[-150:]), box.utility, ratio, counted)) is None:
                    break
                excess = mixture.value - self.search.best * GAP  # which no further path can take away
                if (sought or excess > 0.1 * mixture.value) and box.bound - mixture.value <= excess / 2 and excess > 0:
                    break
                weights = mixture.weights
            a, b, u, r = weights[:, 0, None], weights[:, 1, None], np.repeat(box.utility, 2, axis=1), np.tile(ratio, 2)
            bound = float((r - a * r * u + b * u).max(axis=1).sum() - weights[:, 2].sum()) + self.seek(weights)
            if bound < box.bound:
                box.bound, box.weights = bound, weights
            if box.bound <= self.search.best * GAP:
                break
        return mixture


class BetaSearch:
    def __init__(self, paths: Paths, effort: int, attained: Callable[[list[Stride], Block], float]) -> None:
        """`attained` is shown each promising path with its flood, and says what beta the real code then has."""
        self.paths, self.work, self.attained = paths, WORK * effort, attained
        agents = [
            (move, labels, end)
            for move, sets in enumerate(paths.label_sets)
            for labels in sorted(sets, key=int.bit_count)
            for end in (paths.low[move], paths.high[move])
        ]
        self.move, self.labels, self.values = (np.array(column) for column in zip(*agents, strict=True))
        self.share, self.firsts = paths.share[self.move], np.searchsorted(self.move, np.arange(len(paths.share)))
        self.holds = (self.labels[:, None] >> np.arange(paths.setting.size) & 1).astype(np.float64)
        self.best = float(paths.setting.size)
        """K·beta of the worst path so far."""

    def proof(self) -> list[StoredCase]:
        graph, size, order = self.paths.graph, self.paths.setting.size, count()
        heap: list[tuple[float, int, Case | tuple[Rival, Box, Mixture | None]]]
        heap = [(-size * float_above(by_lemma(graph, case)), next(order), case) for case in cases(graph)]
        heapq.heapify(heap)
        trees: list[tuple[Case, list[Box]]] = []
        while heap and -heap[0][0] > self.best * GAP and self.work > 0:
            bound, _, item = heapq.heappop(heap)
            if isinstance(item, Case):
                if not (fresh := self._opened(item, -bound)):
                    if self.best * GAP < -bound:
                        break
                    continue
                trees.append((item, [box for _, box in fresh]))
            elif not (fresh := [(item[0], half) for half in _halved(item[1], item[2])]):
                break
            for rival, box in fresh:
                mixture = rival.tighten(box) if box.bound > self.best * GAP else None
                heapq.heappush(heap, (max(-box.bound, bound), next(order), (rival, box, mixture)))
        names = self.paths.setting.names
        return [
            {
                "labels": [name for name in names if name in case.labels],
                "value": float(case.value),
                "boxes": [box.stored() for box in boxes],
            }
            for case, boxes in trees
        ]

    def _opened(self, case: Case, bound: float) -> list[tuple[Rival, Box]]:
        """A box for each set of classes that the rival may serve; none if a first path attains the lemma's bound."""
        graph, assured = self.paths.graph, np.array(list(map(float, case.assured.values())))
        flood = self.paths.setting.budget * float(case.value)
        starving = (assured == 0) * 1.0 if bound == math.inf else flood / assured**2
        alone = Rival(self, case, list(case.assured))
        alone.seek(np.column_stack([0 * starving, starving, 0 * starving]))
        if bound <= self.best * GAP or bound == math.inf or self.paths.setting.size > MOST_CLASSES:
            return []
        opened = []
        for classes in rivals(graph, case):
            ends = first_box(graph, case, classes)
            utility, ratio = (np.array(ends[side], dtype=np.float64) for side in ("utility", "ratio"))
            least = utility[:, 0]
            weights = np.column_stack([1 / least, ratio[:, 1] / least, 0 * least])
            opened.append((Rival(self, case, classes), Box(utility, ratio, weights)))
        return opened


def _halved(box: Box, mixture: Mixture | None) -> list[Box]:
    """At the class whose relaxed ratio is furthest above its true one, and as near to the mixture as is safe."""
    if mixture is None:
        return []
    rival, ours, relaxed = mixture.point.T
    true = rival / np.maximum(ours, box.utility[:, 0])
    at = int(np.argmax(relaxed - true))
    if relaxed[at] - true[at] < 1e-4 * mixture.value:  # what is left comes of mixing paths, which a narrow box limits
        at = int(np.argmax(widths := box.utility[:, 1] / box.utility[:, 0]))
        if widths[at] < 1.02:
            return []
    (low, high), (least, most) = box.utility[at], box.ratio[at]
    if (high - low) / high >= (most - least) / most or high > 1.5 * low:
        side, middle = (
            "utility",
            float(np.clip(ours[at] * 1.0001, low * (high / low) ** 0.02, low * (high / low) ** 0.8)),
        )
    else:
        side, middle = (
            "ratio",
            float(np.clip((true[at] + relaxed[at]) / 2, least + 0.1 * (most - least), most - 0.1 * (most - least))),
        )
    box.split = (side, at, middle)
    for end in (1, 0):
        half = Box(box.utility.copy(), box.ratio.copy(), box.weights, box.bound)
        (half.utility if side == "utility" else half.ratio)[at, end] = middle
        box.halves.append(half)
    return box.halves
