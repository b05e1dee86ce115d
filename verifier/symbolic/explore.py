"""Run the copy of a policy from every state that it can reach, on every agent who can arrive."""

import traceback
from collections.abc import Callable, Iterator, Sized
from pathlib import Path
from typing import NamedTuple

from verifier.policies.black_box import BlackBox
from verifier.problem.domain import Span
from verifier.problem.setting import Setting
from verifier.symbolic.birth import Born
from verifier.symbolic.containers import Bag
from verifier.symbolic.copying import Copier
from verifier.symbolic.fields import Field, Knowledge
from verifier.symbolic.linear import Linear, as_form
from verifier.symbolic.memory import State
from verifier.symbolic.polyhedra import CONSTANT, Condition, Form, TooTangled, equal, form_of
from verifier.symbolic.stand_ins import NUMBERS, StandIn, Thing
from verifier.symbolic.step import Branch, Impossible, NotUnderstood, Refined
from verifier.symbolic.varying import Varying

RUNS_PER_STATE = 15
MOST_BRANCHES = 3000
"""Of one state and one label set."""
BROAD_PART = 20
TOTALS_COST = 40
"""A run with running totals counts as this many."""


Edges = list[list[tuple[int, int]]]


class Move(NamedTuple):
    """What becomes of any agent with these labels and a value in this range."""

    labels: int
    low: float
    high: float
    share: float | Form
    usual: bool
    conditions: tuple[Condition, ...] = ()
    changes: tuple[tuple[str, Form], ...] = ()
    """What must hold of the running totals, and what is added to each."""


class Totals(NamedTuple):
    first: dict[str, float]
    fields: dict[str, Field]
    curves: dict[str, Callable[[float], float]]


class Machine(NamedTuple):
    setting: Setting
    moves: list[Move]
    edges: Edges
    """For each state, its moves and the states that they lead to. State 0 is the first."""
    totals: Totals | None


class TooManyStates(NotUnderstood):
    pass


def explore(
    box: BlackBox, born: Born, most_states: int, exact_levels: bool, progress: Callable[[int], None]
) -> Machine:
    """With `exact_levels`, the code gets each level itself, and no stand-in."""
    knowledge = Knowledge(most_states)
    while True:
        try:
            return _Explorer(box, born, knowledge, exact_levels).machine(progress)
        except Refined:
            continue


def _turns(states: Sized, kinds: int, broad: int) -> Iterator[tuple[int, slice]]:
    """Each of the growing list of states with each kind of agent, once.

    Up to `broad` states, all kinds go together. From there a kind goes only when the earlier ones have met every state.
    That finds new states in far fewer calls, so we soon know if there are too many.
    """
    at = 0
    while at < len(states) <= broad:
        yield at, slice(kinds)
        at += 1
    met = [at] * kinds
    while (kind := next((kind for kind in range(kinds) if met[kind] < len(states)), None)) is not None:
        yield met[kind], slice(kind, kind + 1)
        met[kind] += 1


def _nearest_first(states: list[State], moves: list[Move], edges: Edges) -> tuple[list[State], dict[Move, int], Edges]:
    """Numbered breadth first, so that a stored model does not depend on the order of exploring."""
    order, numbers, listed, renumbered = [0], {0: 0}, dict[int, int](), []
    for state in order:
        for _, target in edges[state]:
            if numbers.setdefault(target, len(order)) == len(order):
                order.append(target)
        renumbered.append([(listed.setdefault(move, len(listed)), numbers[target]) for move, target in edges[state]])
    return [states[state] for state in order], {moves[old]: new for old, new in listed.items()}, renumbered


class _Explorer:
    def __init__(self, box: BlackBox, born: Born, knowledge: Knowledge, exact_levels: bool) -> None:
        self.setting, self.exact_levels, self.most_states = box.setting, exact_levels, knowledge.most_states
        copier = Copier(knowledge, born.shared)
        self.step, self.memory, self.get = copier.step, copier.memory, copier.guards.get
        self.policy, copier.finished = copier.copy(born.policy, "self"), True
        self.value, self.runs = Varying.value(self.step, self.setting.domain.top), 0

    def machine(self, progress: Callable[[int], None]) -> Machine:
        setting, memory = self.setting, self.memory
        states = [memory.start()]
        first = {name: float(dict(form).get(CONSTANT, 0)) for name, form in memory.changes.items()}
        numbers, moves, edges = {states[0]: 0}, dict[Move, int](), [list[tuple[int, int]]()]
        arrivals = [
            (labels, Bag(self.step, frozenset(setting.labels(labels))), self._spans(labels))
            for labels in setting.domain.label_sets
        ]
        for turn, (at, kinds) in enumerate(_turns(states, len(arrivals), self.most_states // BROAD_PART), 1):
            memory.load(state := states[at])
            found: dict[tuple[int, int], None] = {}
            for labels, bag, spans in arrivals[kinds]:
                for move, after in self._outcomes(state, labels, bag, spans):
                    if (target := numbers.setdefault(after, len(states))) == len(states):
                        states.append(after)
                        edges.append([])
                    found[moves.setdefault(move, len(moves)), target] = None
            edges[at] += found
            if len(states) > self.most_states or self.runs > RUNS_PER_STATE * self.most_states:
                raise TooManyStates(
                    f"it has too many states for this effort (the limit is {self.most_states:,}, or fewer with many "
                    f"label sets), and `{memory.busiest()}` takes the most values",
                    "make that field wrap or stop, lower --budget, or raise --effort",
                )
            if turn % 512 == 0:
                progress(len(states))
        states, moves, edges = _nearest_first(states, list(moves), edges)
        real_shares = any(isinstance(move.share, tuple) for move in moves)
        fields = {name: which for (which, _), name in memory.totals.items()}
        totals = Totals(first, fields, self.step.curves) if fields or real_shares else None
        if totals and any(move.conditions or move.changes for move in moves):
            self._zero_where_absent(states, moves, edges, set(fields))
        return Machine(setting, list(moves), edges, totals)

    def _zero_where_absent(self, states: list[State], moves: dict[Move, int], edges: Edges, names: set[str]) -> None:
        """A total that a dictionary does not hold yet is 0."""
        listed = list(moves)
        moves.clear()
        for state, out in zip(states, edges, strict=True):
            zeros = tuple(
                each for name in sorted(names - self.memory.totals_in(state)) for each in equal(form_of({name: 1}))
            )
            stated = (listed[move]._replace(conditions=listed[move].conditions + zeros) for move, _ in out)
            out[:] = [
                (moves.setdefault(move, len(moves)), target) for move, (_, target) in zip(stated, out, strict=True)
            ]

    def _spans(self, labels: int) -> list[Branch]:
        spans = self.setting.domain.values(labels)
        return [Branch(*span) for span in (spans[::-1] if self.exact_levels else [Span(spans[0].low, spans[-1].high)])]

    def _outcomes(self, state: State, labels: int, bag: Bag, spans: list[Branch]) -> list[tuple[Move, State]]:
        step, memory, outcomes = self.step, self.memory, list[tuple[Move, State]]()
        step.pending = pending = spans.copy()
        most = self.runs + MOST_BRANCHES * (TOTALS_COST if memory.totals else 1) + len(spans)
        while pending:
            step.begin(pending.pop())
            self.runs += TOTALS_COST if memory.totals else 1
            if self.runs > most:
                raise NotUnderstood(
                    f"one call can go more than {MOST_BRANCHES:,} ways",
                    "sort any set that it walks, or use fewer prices",
                )
            try:
                share = self._share(self.get(self.policy, "decide")(step.low if self.exact_levels else self.value, bag))
                after = memory.freeze(state)
                if step.stopped:
                    raise step.stopped
                if not share and after != state:
                    memory.fold_counters(state, after)
                changes = tuple((name, form) for name, form in memory.changes.items() if form) if memory.changes else ()
                outcomes.append(
                    (Move(labels, step.low, step.high, share, step.usual, tuple(step.conditions), changes), after)
                )
            except (NotUnderstood, Refined, Impossible, Exception) as error:
                if not isinstance(step.stopped or error, Impossible):
                    raise _explained(step.stopped or error, error) from None
                step.stopped = None
            memory.undo()
        return outcomes

    def _share(self, share: Thing) -> float | Form:
        if type(share) is Varying:
            share = share.constant()
        if type(share) in (Varying, Linear):
            form = as_form(self.step, share)
            if any(name != CONSTANT for name, _ in form):
                return form
            share = dict(form).get(CONSTANT, 0)
        if isinstance(share, StandIn):
            share.used("float")
        if type(share) not in NUMBERS or not 0 <= share <= 1:
            self.step.refuse(
                f"it may return a {type(share).__name__} that is no share", "return a bool or a number from 0 to 1"
            )
        return float(share) + 0.0


def _explained(reason: BaseException, raised: BaseException) -> BaseException:
    """With the last line of the user's code that it passed through."""
    if isinstance(reason, Refined):
        return reason
    if isinstance(reason, TooTangled):
        reason = NotUnderstood("it sets too many running totals against each other", "keep fewer")
    elif not isinstance(reason, NotUnderstood):
        reason = NotUnderstood(f"it may raise {type(reason).__name__}", "make every arrival of the setting safe")
    for frame, line in traceback.walk_tb(raised.__traceback__):
        if "<get>" in frame.f_globals:
            reason.place = f"{Path(frame.f_code.co_filename).name}, line {line}"
    return reason
