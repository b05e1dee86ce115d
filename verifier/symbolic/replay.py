"""Hold a machine against the real code: fresh objects, real floats, and no copy in between."""

import random
import time
from collections.abc import Iterable

import numpy as np

from verifier.policies.black_box import BlackBox
from verifier.problem.blocks import Block, merged
from verifier.problem.wording import arrivals_in_words
from verifier.symbolic.explore import Machine
from verifier.symbolic.linear import VALUE
from verifier.symbolic.polyhedra import CONSTANT, Form
from verifier.symbolic.step import NotUnderstood

CALLS_PER_END = 12
BUILDING_SECONDS = 10.0
"""For a slow `__init__`, which each walk calls once."""
CLOSE = 1e-7
TRIALS, MOST_ARRIVALS = 12, 300


def replay(box: BlackBox, machine: Machine) -> None:
    """Raises `NotUnderstood` if the code does anything that the machine does not."""
    if machine.totals is None:
        _replay_ends(box, machine)
        return
    domain, rng = box.setting.domain, random.Random(0)
    for trial in range(TRIALS):
        sets = domain.label_sets if trial % 2 else [rng.choice(domain.label_sets)]
        kinds = rng.choices(sets, k=min(3 * box.setting.budget + 5, MOST_ARRIVALS))
        agents = [Block(domain.draw(labels, rng), labels, 1) for labels in kinds]
        _require_explained(box, machine, sorted(agents) if trial % 3 else agents)


def _replay_ends(box: BlackBox, machine: Machine) -> None:
    """Walks that between them take each edge at both ends of its range, and go on to see where it led."""
    moves, rng = machine.moves, np.random.default_rng(0)
    names = {labels: frozenset(box.setting.labels(labels)) for labels in box.setting.domain.label_sets}
    ends = [[(value, names[move.labels], move.share, move.labels) for value in {move.low, move.high}] for move in moves]
    order, arrived_by = [0], {0: (0, ends[0][0])}
    untried = {}
    for state in order:
        usual = [edge for edge in machine.edges[state] if moves[edge[0]].usual]
        usual.sort(key=lambda edge: edge[1] == state)  # loops are taken first, since the walk stays put
        untried[state] = [(end, target) for move, target in usual for end in ends[move]]
        for end, target in untried[state]:
            if target not in arrived_by:
                arrived_by[target] = (state, end)
                order.append(target)
    calls, building = CALLS_PER_END * sum(map(len, untried.values())) + 100_000, 0.0
    for start in order:
        while untried[start] and calls > 0 and building < BUILDING_SECONDS:
            walk, state = [], start
            while state:
                state, end = arrived_by[state]
                walk.append(end)
            walk.reverse()
            state = start
            while untried[state]:
                end, state = untried[state].pop()
                walk.append(end)
            walk += [ends[move][0] for move, _ in machine.edges[state] if moves[move].usual][:1]
            calls, began = calls - len(walk), time.perf_counter()
            decide = box.start(rng).decide
            building += time.perf_counter() - began
            try:
                agrees = all(decide(value, labels) == share for value, labels, share, _ in walk)
            except Exception:
                agrees = False
            if not agrees:  # a set may have been walked in another order, which the machine also allows
                _require_explained(box, machine, [Block(value, labels, 1) for value, _, _, labels in walk])


def _require_explained(box: BlackBox, machine: Machine, agents: list[Block]) -> None:
    shares = box.units(agents, np.random.default_rng(0))
    possible = [(0, machine.totals.first if machine.totals else {})]
    for at, (agent, share) in enumerate(zip(agents, shares, strict=True)):
        following = (after for state, totals in possible for after in _next(machine, state, totals, agent, share))
        possible = list(
            {(state, *(round(x, 6) for x in totals.values())): (state, totals) for state, totals in following}.values()
        )
        if not possible:
            arrivals = arrivals_in_words(box.setting, merged(agents[: at + 1]))
            raise NotUnderstood(
                f"the real code decides otherwise than the model drawn from it, on the last of {arrivals}",
                "look for state outside the object, or for rounding that changes a decision",
            )


def _next(
    machine: Machine, state: int, totals: dict[str, float], agent: Block, share: float
) -> Iterable[tuple[int, dict[str, float]]]:
    known = {CONSTANT: 1.0, VALUE: agent.value} | totals

    def terms(form: Form) -> list[float]:
        curves = machine.totals.curves if machine.totals else {}
        return [
            float(size) * (curves[name](agent.value) if name in curves else known.get(name, 0.0)) for name, size in form
        ]

    for index, target in machine.edges[state]:
        move = machine.moves[index]
        if move.labels != agent.labels or not move.low <= agent.value <= move.high:
            continue
        holds = all(sum(each := terms(form)) >= -CLOSE * sum(map(abs, each)) - CLOSE**2 for form, _ in move.conditions)
        given = sum(terms(move.share)) if isinstance(move.share, tuple) else move.share
        if holds and abs(given - share) <= (CLOSE * machine.setting.budget if machine.totals else 0):
            yield target, totals | {name: totals.get(name, 0.0) + sum(terms(form)) for name, form in move.changes}
