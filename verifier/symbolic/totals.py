"""From a machine with running totals to tables over fine cells of value, which a lemma can read.

A fractional policy gives *curves*: totals that add up to the units sold, with how high a sale can take each, and how
high each must be for an agent to be left short. One that prices by its revenue gives *earnings*.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from verifier.checker.stored import StoredCurves, StoredEarnings, StoredRefusal, StoredStock
from verifier.problem.arrivals import Floats, Integers
from verifier.problem.domain import ladder
from verifier.symbolic.explore import Machine, Move
from verifier.symbolic.graph import components
from verifier.symbolic.linear import VALUE
from verifier.symbolic.polyhedra import (
    CONSTANT,
    Condition,
    Form,
    at_least,
    combined,
    equal,
    form_of,
    is_possible,
    projected,
)
from verifier.symbolic.step import NotUnderstood

CELL = 1e-3
"""The width of a cell, relative to its value."""
MOST_CELLS = 6000
MOST_FIELDS = 6
SLACK = 1e-12
"""Covers evaluating an exact bound in floats."""
TOLERANCE, ROUNDING = 1e-9, 1e-15
FAR = 1000
"""A total that starts more budgets than this from 0 might round its gains away."""
TARGET, LEAST, LOW, HIGH = "target", "least", "low", "high"
ONE = form_of({CONSTANT: 1})
Levels = dict[str, Form]
"""For each total that counts units, those units."""


def _named(name: str) -> Form:
    return form_of({name: 1})


def _share(move: Move) -> Form:
    return move.share if isinstance(move.share, tuple) else form_of({CONSTANT: move.share})


class Range(NamedTuple):
    """By cell, the least and the most that something can be: inf and −inf where the move cannot happen."""

    least: Floats
    most: Floats


class Cells:
    def __init__(self, machine: Machine) -> None:
        assert machine.totals
        self.machine, self.totals, domain = machine, machine.totals, machine.setting.domain
        if domain.discrete:
            self.lows = self.highs = np.array([low for low, _ in domain.reach(0)])
        else:
            steps = min(math.ceil(math.log(domain.top / domain.least) / CELL) + 1, MOST_CELLS)
            ends = {end for move in machine.moves for end in (move.low, math.nextafter(move.high, math.inf))}
            starts = np.array(
                sorted({*ends, *(float(f"{v:.6g}") for v in ladder(domain.least, domain.top, steps)[1:-1])})
            )
            inside = [any(low <= start <= high for low, high in domain.reach(0)) for start in starts[:-1].tolist()]
            self.lows, self.highs = starts[:-1][inside], np.nextafter(starts[1:], 0)[inside]
        self._ends = cache(self._curve_ends)
        self._inside = cache(self._cells_of)
        self._projected = cache(projected)

    def _cells_of(self, labels: int, low: float, high: float) -> Integers:
        admits = self.machine.setting.domain.admits
        return np.array(
            [at for at, v in enumerate(self.lows.tolist()) if low <= v <= high and admits(v, labels)], dtype=np.int64
        )

    def _curve_ends(self, name: str, labels: int, low: float, high: float) -> tuple[Floats, Floats]:
        cells = self._inside(labels, low, high)
        ends = [self.lows[cells], self.highs[cells]]
        if name in self.totals.curves:
            ends = [np.array([float(self.totals.curves[name](value)) for value in each.tolist()]) for each in ends]
        return (ends[name == HIGH],) * 2 if name in (LOW, HIGH) else (np.minimum(*ends), np.maximum(*ends))

    def range(self, move: Move, target: Form, *given: Condition, least: float = 0.0) -> Range:
        """The conditions may name `LEAST`, which then has that value."""
        conditions = [*move.conditions, *given, *equal(target, _named(TARGET))]
        conditions += [at_least(_named(VALUE), _named(LOW)), at_least(_named(HIGH), _named(VALUE))]
        cells = self._inside(*move[:3])
        lower, upper = np.full(len(cells), -np.inf), np.full(len(cells), np.inf)
        rows = self._projected(tuple(conditions), (TARGET, LEAST, LOW, HIGH, *self.totals.curves))
        possible = np.full(len(cells), rows is not None)
        for form, _ in rows or []:
            factor, rest, bulk = 0.0, np.zeros(len(cells)), np.zeros(len(cells))
            scale = max(abs(size) for name, size in form if name != CONSTANT)
            for name, exact in form:
                size = float(exact / scale)
                if name == TARGET:
                    factor = size
                    continue
                ends = {CONSTANT: (1.0, 1.0), LEAST: (least, least)}.get(name) or self._ends(name, *move[:3])
                term = size * ends[size > 0]
                rest, bulk = rest + term, bulk + np.abs(term)
            rest = rest + SLACK * bulk
            if factor > 0:
                lower = np.maximum(lower, -rest / factor)
            elif factor < 0:
                upper = np.minimum(upper, -rest / factor)
            else:
                possible &= rest >= 0
        possible &= lower <= upper
        found = Range(np.full(len(self.lows), np.inf), np.full(len(self.lows), -np.inf))
        found.least[cells[possible]], found.most[cells[possible]] = lower[possible], upper[possible]
        return found

    def stored(self) -> list[list[float]]:
        return np.column_stack([self.lows, self.highs]).tolist()  # type: ignore[no-any-return]


def _rounded(figures: Floats, up: bool) -> list[float | None]:
    """To seven digits, outward, so that a table is short and much the same on any platform."""
    nudged = np.maximum(figures, 0) * (1 + 1e-6 if up else 1 - 1e-6)
    return [float(f"{figure:.7g}") if math.isfinite(figure) else None for figure in nudged.tolist()]


def tables(machine: Machine) -> StoredCurves | StoredEarnings:
    cells = Cells(machine)
    if countings := list(_countings(machine)):
        return _curves(cells, countings)
    if len(cells.totals.fields) == 1 and not any(isinstance(move.share, tuple) for move in machine.moves):
        return _earnings(cells)
    raise NotUnderstood(
        "it keeps real numbers that are neither the units sold, in all or in parts that add up, nor the one revenue",
        "add each share to exactly one total, or state the values with --levels",
    )


def _countings(machine: Machine) -> Iterator[Levels]:
    """Each set of fields whose totals, suitably scaled, grow by exactly the share that is given."""
    assert machine.totals
    first, fields, budget = machine.totals.first, machine.totals.fields, machine.setting.budget
    distinct = list(dict.fromkeys(fields.values()))[:MOST_FIELDS]
    for size in range(1, len(distinct) + 1):
        for chosen, scale in product(combinations(distinct, size), dict.fromkeys((1, budget))):
            starts = {name: Fraction(first.get(name, 0)) for name, which in fields.items() if which in chosen}
            if max(map(abs, starts.values())) * scale > FAR * budget:
                continue
            for counts_down in dict.fromkeys((False, any(starts.values()))):
                signs = {name: -scale if counts_down and start > 0 else scale for name, start in starts.items()}
                levels = {name: form_of({name: sign, CONSTANT: -sign * starts[name]}) for name, sign in signs.items()}
                if all(_counts_the_share(move, levels) for move in machine.moves):
                    yield levels
                    break


def _gain(move: Move, levels: Levels, name: str) -> Form:
    return combined((dict(levels[name])[name], dict(move.changes).get(name, ())))


def _counts_the_share(move: Move, levels: Levels) -> bool:
    """But for rounding in a constant: `1 / 100` is not quite a hundredth."""
    share = dict(_share(move))
    gap = combined((-1, _share(move)), *((1, _gain(move, levels, name)) for name in levels))
    if all(abs(size) <= abs(share.get(name, Fraction(0))) * ROUNDING for name, size in gap):
        return True
    sides = (at_least(gap, (), strict=True), at_least((), gap, strict=True))
    return not any(is_possible((*move.conditions, side)) for side in sides)


def _curves(cells: Cells, countings: list[Levels]) -> StoredCurves:
    setting, moves = cells.machine.setting, cells.machine.moves
    every = {name: level for levels in countings for name, level in levels.items()}
    sums = [combined(*((1, level) for level in levels.values())) for levels in countings]
    # These hold at first, and each move is shown to keep them.
    given = [*map(at_least, every.values()), *(each for other in sums[1:] for each in equal(sums[0], other))]
    ceilings = {name: np.zeros(len(cells.lows)) for name in every}
    buyers = dict.fromkeys(every, setting.everyone)
    for move, name in _changing(moves, every):
        gain = _gain(move, every, name)
        most = cells.range(move, combined((1, every[name]), (1, gain)), *given, at_least(gain, (), strict=True)).most
        ceilings[name] = np.maximum(ceilings[name], most)
        if (most > -np.inf).any():
            buyers[name] &= move.labels
    tops = {name: float(ceiling.max()) for name, ceiling in ceilings.items()}
    given += [at_least(form_of({CONSTANT: top}), every[name]) for name, top in tops.items() if top < math.inf]
    _require_shares(cells, every, given)
    levels = max(countings, key=len)
    most_sold = min(math.fsum(tops[name] for name in each) for each in countings)
    if most_sold == math.inf:
        raise NotUnderstood("no limit was found on the units that it sells", "stop at the budget")
    stocks = [
        StoredStock(
            requires=setting.labels(buyers[name]), ceiling=_rounded(np.minimum(ceilings[name], most_sold), up=True)
        )
        for name in levels
    ]
    return StoredCurves(
        kind="curves",
        cells=cells.stored(),
        most_sold=most_sold,
        stocks=stocks,
        refusals=list(_refusals(cells, levels, given)),
    )


def _changing(moves: Iterable[Move], levels: Levels) -> Iterator[tuple[Move, str]]:
    return ((move, name) for move in moves for name, _ in move.changes if name in levels)


def _require_shares(cells: Cells, levels: Levels, given: Sequence[Condition]) -> None:
    moves, room = cells.machine.moves, TOLERANCE * cells.machine.setting.budget
    shares = (cells.range(move, move.share, *given) for move in moves if isinstance(move.share, tuple))
    if any(share.least.min() < -room or share.most.max() > 1 + room for share in shares):
        raise NotUnderstood("a share was not shown to lie from 0 to 1", "clamp it, as in `min(1.0, max(0.0, share))`")
    if any(
        cells.range(move, _gain(move, levels, name), *given).least.min() < -room
        for move, name in _changing(moves, levels)
    ):
        raise NotUnderstood("a total of units sold may fall", "only ever add to it")


def _refusals(cells: Cells, levels: Levels, given: Sequence[Condition]) -> Iterator[StoredRefusal]:
    """For each label set, the least levels after an agent is left short. Ways that are no worse are taken together."""
    setting = cells.machine.setting
    for labels in setting.domain.label_sets:
        kept: list[Floats] = []
        for move in (move for move in cells.machine.moves if move.labels == labels and move.share != 1):
            short = at_least(ONE, _share(move), strict=True)
            afterwards = (combined((1, level), (1, _gain(move, levels, name))) for name, level in levels.items())
            least = np.maximum([cells.range(move, level, *given, short).least for level in afterwards], 0)
            least[:, np.isinf(least).any(axis=0)] = np.inf
            for other in kept:
                near = 1 + CELL / 10
                alike = (least <= other * near).all(axis=0) | (other <= least * near).all(axis=0)
                other[:, alike], least[:, alike] = np.minimum(other, least)[:, alike], np.inf
            if np.isfinite(least).any():
                kept.append(least)
        for least in kept:
            yield StoredRefusal(labels=setting.labels(labels), levels=[_rounded(row, up=False) for row in least])


def _earnings(cells: Cells) -> StoredEarnings:
    machine, (name,) = cells.machine, cells.totals.fields
    first = cells.totals.first.get(name, 0.0)
    earned, moves = form_of({name: 1, CONSTANT: -first}), machine.moves
    gains = [dict(move.changes).get(name, ()) for move in moves]
    shares = [float(move.share) for move in moves if not isinstance(move.share, tuple)]
    for move, gain, share in zip(moves, gains, shares, strict=True):
        excess = cells.range(move, combined((1, gain), (-1, form_of({VALUE: share}))), at_least(earned)).most
        falls = cells.range(move, gain, at_least(earned)).least.min() < 0 if gain else False
        if (
            (excess > 1e-11 * cells.highs * share).any()
            or falls
            or abs(first) > FAR * machine.setting.domain.least * machine.setting.budget
        ):
            raise NotUnderstood(
                "it keeps a real number that is not the revenue",
                "add just each value that you accept, or state the values with --levels",
            )
    component, groups = components(machine)
    least, sold = {component[0]: 0.0}, {component[0]: 0.0}
    at_refusal, known = np.full(len(cells.lows), np.inf), at_least(earned, _named(LEAST))
    for states in reversed(groups):
        here = component[states[0]]
        for index, target in (edge for state in states for edge in machine.edges[state] if here in least):
            after = cells.range(moves[index], combined((1, earned), (1, gains[index])), known, least=least[here]).least
            after = np.maximum(after, least[here])
            if shares[index] < 1:
                at_refusal = np.minimum(at_refusal, after)
            if (there := component[target]) == here and shares[index] and after.min() < np.inf:
                raise NotUnderstood(
                    "no limit was found on the units that it sells", "count them, and stop at the budget"
                )
            if there != here and after.min() < np.inf:
                least[there] = min(least.get(there, np.inf), float(after.min()))
                sold[there] = max(sold.get(there, 0.0), sold[here] + shares[index])
    most_sold = max(sold.values()) * (1 if set(shares) <= {0, 1} else 1 + 1e-11)
    return StoredEarnings(
        kind="earnings", cells=cells.stored(), most_sold=most_sold, welfare=_rounded(at_refusal, up=False)
    )
