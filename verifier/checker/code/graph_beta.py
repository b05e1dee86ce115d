"""The bound on beta on a graph (`docs/python-proofs.md#beta-on-a-graph`). The letters are the proof's."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from flint import arb

from verifier.checker.bounds import with_other_classes
from verifier.checker.code.graph import Graph
from verifier.checker.reading import INFINITY, ONE, ball, largest, listed, over, real, require, whole
from verifier.checker.setting import Labels
from verifier.checker.stored import StoredBox, StoredCase

Interval = tuple[Fraction, Fraction]


class Case(NamedTuple):
    """The unsaturated agent of the best score."""

    labels: Labels
    value: Fraction
    moves: list[int]
    assured: dict[str, Fraction]


def cases(graph: Graph) -> list[Case]:
    assured, moves = {name: graph.assured(name) for name in graph.setting.theta}, defaultdict(list)
    for move in graph.short:
        for labels in graph.moves[move].label_sets if move in next(iter(assured.values())) else ():
            moves[labels, graph.moves[move].high].append(move)
    return [
        Case(
            labels,
            value,
            each,
            {name: min(assured[name][move] for move in each) for name in graph.setting.theta if name in labels},
        )
        for (labels, value), each in moves.items()
    ]


def by_lemma(graph: Graph, case: Case) -> arb:
    """The beta lemma, for one case."""
    setting, flood = graph.setting, ball(graph.setting.budget * case.value)
    terms = [largest([ONE, over(flood, ball(least))]) for least in case.assured.values()]
    if not all(term.is_finite() for term in terms):
        return INFINITY
    return with_other_classes(setting, sum(terms, arb(0)) / setting.size, len(case.labels))


def rivals(graph: Graph, case: Case) -> list[list[str]]:
    """The case's own classes, with each set of other classes of which the rival may serve a saturated member."""
    others = [name for name in graph.setting.theta if name not in case.labels]
    return [[*case.assured, *some] for size in range(len(others) + 1) for some in combinations(others, size)]


def first_box(graph: Graph, case: Case, classes: list[str]) -> dict[str, list[Interval]]:
    """Each class's utility U, and what the rival multiplies it by."""
    setting, most = graph.setting, graph.most_sold * max(move.high for move in graph.moves)
    cheapest = min(move.low for move in graph.moves)
    return {
        "utility": [(case.assured.get(name, cheapest), most) for name in classes],
        "ratio": [
            (Fraction(0), 1 + setting.budget * case.value / case.assured[name] if name in case.labels else Fraction(1))
            for name in classes
        ],
    }


def beta(graph: Graph, stored: Sequence[StoredCase]) -> arb:
    trees = {
        (graph.setting.labels(case["labels"]), Fraction(real(case["value"], "a value"))): case["boxes"]
        for case in stored
    }
    bounds = [ONE]
    for case in cases(graph):
        bound = by_lemma(graph, case)
        if (boxes := trees.pop((case.labels, case.value), None)) is not None:
            pairs = zip(rivals(graph, case), listed(boxes, "boxes"), strict=True)
            most = max(_box(graph, case, classes, first_box(graph, case, classes), box) for classes, box in pairs)
            bound = bound.min(ball(most / graph.setting.size))
        bounds.append(bound)
    require(not trees, "the proof has a case that the graph has not")
    return largest(bounds)


def _box(graph: Graph, case: Case, classes: list[str], box: dict[str, list[Interval]], proof: StoredBox) -> Fraction:
    """A bound on K·beta."""
    if "split" in proof:
        side, at, middle = (
            proof["split"][0],
            whole(proof["split"][1], "a class"),
            Fraction(real(proof["split"][2], "a split")),
        )
        (low, high), halves = box[side][at], listed(proof["halves"], "halves")
        parts = (
            {**box, side: [*box[side][:at], part, *box[side][at + 1 :]]} for part in ((low, middle), (middle, high))
        )
        return max(_box(graph, case, classes, part, half) for part, half in zip(parts, halves, strict=True))
    total, weights = Fraction(0), dict[str, tuple[Fraction, Fraction, Fraction]]()
    for name, given, utilities, ratios in zip(classes, proof["weights"], box["utility"], box["ratio"], strict=True):
        a, b, each_dear = (Fraction(real(weight, "a weight", -1e300)) for weight in given)
        require(
            each_dear == 0 or (each_dear > 0 and name not in case.labels), "only another class's members are counted"
        )
        most = min(ratios[1], 1 + graph.setting.budget * case.value / utilities[0]) if utilities[0] > 0 else ratios[1]
        total += max(r - a * r * u + b * u for u in utilities for r in (ratios[0], most)) - each_dear
        weights[name] = (a, b, each_dear)
    q = case.value * sum(weights[name][0] for name in case.labels)

    def gain(labels: Labels, value: Fraction, share: Fraction) -> Fraction:
        a, b, counted = (sum((weights[name][at] for name in labels if name in weights), Fraction(0)) for at in range(3))
        may_be_dear = share == 1 and labels <= weights.keys()
        return (max(a * value - q + counted, Fraction(0)) if may_be_dear else Fraction(0)) - b * share * value

    gains = [
        max(gain(labels, end, share) for labels in sets for end in (low, high)) if share else Fraction(0)
        for sets, low, high, share in graph.moves
    ]
    best = graph.through(gains)
    return total + graph.setting.budget * q + max(best[move] for move in case.moves)
