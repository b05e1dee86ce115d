"""Best paths through the graph of a finite-state policy, in floats: the search for what the checker then verifies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from verifier.checker.code.graph import Graph
from verifier.problem.arrivals import Floats, Integers
from verifier.problem.blocks import Block
from verifier.problem.paths import Stride
from verifier.problem.setting import Setting


class Best(NamedTuple):
    gain: float
    edges: list[int]
    at: int
    """The place among them of the edge that the path had to hold."""


class Paths:
    def __init__(self, graph: Graph, setting: Setting) -> None:
        self.graph, self.setting = graph, setting
        self.source, self.move, self.target = np.array(graph.edges, dtype=np.int64).T
        self.low, self.high, self.share = np.array([list(map(float, move[1:])) for move in graph.moves]).T
        self.label_sets = [[setting.mask(labels) for labels in move.label_sets] for move in graph.moves]
        self.may_end = np.array(graph.may_end)
        depth = [0] * graph.size
        for state, _, target in graph.edges:
            if target != state and depth[target] <= depth[state]:
                depth[target] = depth[state] + 1
        onward = np.flatnonzero(self.source != self.target)
        self._layers = _grouped(onward, np.array(depth)[self.source[onward]])
        self._into = onward[np.argsort(self.target[onward], kind="stable")]
        self._into_starts = np.searchsorted(self.target[self._into], np.arange(graph.size + 1))
        self.starts = np.searchsorted(self.source, np.arange(graph.size + 1))

    def best(self, gains: Floats, moves: Sequence[int] | None, may_end: bool = False) -> Best:
        """The path of most gain among those that hold one of these moves. With `may_end` it may end anywhere."""
        by_edge, source, target = gains[self.move], self.source, self.target
        before, after = np.full(self.graph.size, -np.inf), np.where(self.may_end | may_end, 0.0, -np.inf)
        before[0] = 0
        for layer in self._layers:
            np.maximum.at(before, target[layer], before[source[layer]] + by_edge[layer])
        for layer in reversed(self._layers):
            np.maximum.at(after, source[layer], by_edge[layer] + after[target[layer]])
        held = np.arange(len(source)) if moves is None else np.flatnonzero(np.isin(self.move, moves))
        totals = before[source[held]] + by_edge[held] + after[target[held]]
        # Of equal edges, one that stays put can be flooded.
        chosen = (
            int(np.argmax(totals + 1e-12 * np.abs(totals.max()) * (source[held] == target[held])))
            if totals.max() > -np.inf
            else 0
        )
        edges = [int(held[chosen])]
        while state := source[edges[-1]]:
            into = self._into[self._into_starts[state] : self._into_starts[state + 1]]
            edges.append(int(into[np.argmax(before[source[into]] + by_edge[into])]))
        edges.reverse()
        at = len(edges) - 1
        while np.isfinite(after[state := target[edges[-1]]]) and not (
            after[state] <= 0 and (may_end or self.may_end[state])
        ):
            out = np.arange(self.starts[state], self.starts[state + 1])
            out = out[target[out] != state]
            edges.append(int(out[np.argmax(by_edge[out] + after[target[out]])]))
        return Best(float(totals.max()), edges, at)

    def strides(self, best: Best, values: Floats, labels: Sequence[int], flood: Block | None = None) -> list[Stride]:
        """With each move's agent as given; and `flood` at the edge that the path had to hold, if that stays put."""
        path = []
        for at, edge in enumerate(best.edges):
            move = self.move[edge]
            agents = Block(float(values[move]), labels[move], 1)
            if flood and at == best.at:
                agents = flood if self.source[edge] == self.target[edge] else flood._replace(size=1)
            path.append(Stride(agents, float(self.share[move]), int(self.target[edge])))
        return path


def _grouped(items: Integers, keys: Integers) -> list[Integers]:
    order = np.argsort(keys, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(keys[order])) + 1)
