"""Choose among a randomised policy's suspects on fresh coins: the search's own figures are partly luck."""

import math
from itertools import count, cycle

import numpy as np

from verifier.adversary import shapes
from verifier.adversary.black_box import BlackBoxSubject
from verifier.adversary.hunt import Find, Hunt
from verifier.problem.blocks import agents, capped, nearest_agents
from verifier.problem.metrics import Measure, measure_of

LONG = 50
"""Budgets' worth of agents past which an instance is run too few times to tell its figure from luck."""
PAIRED_RUNS = 8
NEARLY = 0.95


def race(hunt: Hunt, measure: Measure, work: float) -> Find:
    subject, setting = hunt.subject, hunt.setting
    assert isinstance(subject, BlackBoxSubject)
    opening, dearest = shapes.quota_openings(setting)[0], shapes.dearest(setting)
    floods = [
        Find(0.0, [*opening, shapes.flood(setting, value, dearest)], "families")
        for value in setting.domain.ladder(dearest, 4)
    ]
    suspects = [*hunt.leaders[measure], *hunt.shortlist[measure], *hunt.by_size[measure].values(), *floods]
    winner = _halving(subject, measure, suspects, work)
    if agents(winner.blocks) > LONG * setting.budget and not _needs_its_length(subject, measure, winner):
        return _halving(subject, measure, [_shortened(find, setting.budget) for find in suspects], work)
    return winner


def _shortened(find: Find, budget: int) -> Find:
    return find._replace(blocks=capped(find.blocks, 2 * budget))


def _needs_its_length(subject: BlackBoxSubject, measure: Measure, find: Find) -> bool:
    """Whether, on the same coins, the instance is worse than its shortened form."""
    whole, short = (
        measure_of(
            measure,
            subject.setting,
            blocks,
            np.mean([subject.path(blocks, run) for run in range(PAIRED_RUNS)], axis=0).tolist(),
        )
        for blocks in (find.blocks, _shortened(find, subject.setting.budget).blocks)
    )
    return short < NEARLY * whole


def _halving(subject: BlackBoxSubject, measure: Measure, suspects: list[Find], work: float) -> Find:
    """Successive halving: each round shares the same work among half as many instances."""
    field = list({tuple(find.blocks): find for find in suspects}.values())
    totals = {id(find): (np.zeros(len(find.blocks)), 0) for find in field}
    rounds, coins = math.ceil(math.log2(len(field))), count(1 << 20)

    def estimate(find: Find, share: float) -> float:
        (units, runs), stop = totals[id(find)], subject.spent + share
        while subject.spent < stop or runs < 2:
            units, runs = units + subject.path(find.blocks, next(coins)), runs + 1
        totals[id(find)] = units, runs
        return measure_of(measure, subject.setting, find.blocks, subject.smoothed(find.blocks, units.tolist(), runs))

    while len(field) > 1:
        figures = {id(find): estimate(find, work / rounds / len(field)) for find in field}
        field = sorted(field, key=lambda find: -figures[id(find)])[: (len(field) + 1) // 2]
    return field[0]


def tempt(hunt: Hunt, measure: Measure, work: float) -> None:
    """Run short floods on fresh coins. The search's few fixed coins would miss a breach that is rare."""
    subject, setting = hunt.subject, hunt.setting
    assert isinstance(subject, BlackBoxSubject)
    floods = [
        [nearest_agents(setting, value, labels, setting.budget + 1), *shapes.quota_openings(setting)[-1]]
        for labels in shapes.label_sets(setting)
        for value in (shapes.DEAREST, shapes.CHEAPEST)
    ]
    stop = subject.spent + work
    for run, blocks in enumerate(cycle([*floods, *(find.blocks for find in hunt.leaders[measure])]), 1 << 21):
        if subject.spent >= stop:
            break
        subject.path(blocks, run)
