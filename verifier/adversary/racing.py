"""Choose among a randomised policy's suspects on fresh coins: the search's own figures are partly luck."""

import math
from itertools import count

import numpy as np

from verifier.adversary import shapes
from verifier.adversary.black_box import BlackBoxSubject
from verifier.adversary.hunt import Find, Hunt
from verifier.problem.metrics import Measure, measure_of


def race(hunt: Hunt, measure: Measure, work: float) -> Find:
    """Successive halving: each round shares the same work among half as many instances."""
    subject, setting = hunt.subject, hunt.setting
    assert isinstance(subject, BlackBoxSubject)
    opening = shapes.quota_openings(setting)[0]
    floods = [
        Find(0.0, [*opening, shapes.flood(setting, value, 1 << setting.by_theta[-1])], "families")
        for value in shapes.ladder(max(setting.thetas), 4)
    ]
    suspects = [*hunt.leaders[measure], *hunt.shortlist[measure], *hunt.by_size[measure].values(), *floods]
    field = list({tuple(find.blocks): find for find in suspects}.values())
    totals = {id(find): (np.zeros(len(find.blocks)), 0) for find in field}
    rounds, coins = math.ceil(math.log2(len(field))), count(1 << 20)

    def estimate(find: Find, share: float) -> float:
        (units, runs), stop = totals[id(find)], subject.spent + share
        while subject.spent < stop or runs < 2:
            units, runs = units + subject.path(find.blocks, next(coins)), runs + 1
        totals[id(find)] = units, runs
        return measure_of(measure, setting, find.blocks, subject.smoothed(find.blocks, units.tolist(), runs))

    while len(field) > 1:
        figures = {id(find): estimate(find, work / rounds / len(field)) for find in field}
        field = sorted(field, key=lambda find: -figures[id(find)])[: (len(field) + 1) // 2]
    return field[0]
