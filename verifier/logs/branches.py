"""What a pool policy decides on a log: in expectation, and on random paths."""

from typing import NamedTuple

import numpy as np

from verifier.algorithms.engine import Engine
from verifier.algorithms.policy import PoolPolicy, whole_units
from verifier.algorithms.rounding import pick, round_rows
from verifier.logs.parts import Part, assembled
from verifier.policies.black_box import BlackBox
from verifier.problem.arrivals import Floats, Integers
from verifier.problem.errors import InputError
from verifier.problem.metrics import advice_limit
from verifier.tables.log import Log

MAX_SAMPLED = 100_000_000


class Branch(NamedTuple):
    """A fractional allocation that is followed, with this chance, for a whole run."""

    chance: float
    units: Floats
    outright: Floats
    """The part of `units` that is not rounded."""
    limit: int
    """The most units that rounding may sell."""
    trim: float = 1.0

    @property
    def shares(self) -> Floats:
        """What is rounded."""
        return (self.units - self.outright) * self.trim

    def draw(self, rng: np.random.Generator) -> Integers:
        return self.outright.astype(np.int64) + round_rows(self.shares, self.limit, rng)


def sampled_branches(box: BlackBox, log: Log, seed: int, runs: int) -> list[Branch]:
    """A deterministic black box has one branch. A randomised one has a branch for each run of a sample."""
    blocks = log.arrivals.blocks()
    runs = runs if box.is_random(blocks) else 1
    if runs * len(blocks) > MAX_SAMPLED:
        raise InputError(
            f"{runs:,} runs of a randomised policy on {len(blocks):,} agents are more than {MAX_SAMPLED:,} decisions, "
            "which is the limit; lower --trials"
        )
    paths = (np.array(box.units(blocks, np.random.default_rng([seed, run]))) for run in range(runs))
    none = np.zeros(len(blocks))
    return [Branch(1 / runs, units, none, max(whole_units(units.sum()), log.setting.budget)) for units in paths]


def pool_branches(policy: PoolPolicy, log: Log) -> list[Branch]:
    if policy.guard and log.rows.advice is not None and (partial := log.rows.advice % 1 > 0).any():
        raise log.rows.error(int(np.argmax(partial)), "guard takes advice to accept or to reject; make it 1 or 0")
    units, outright = Engine(policy).table_units(log.arrivals)
    if policy.trust is None:
        return [Branch(1.0, units, outright, policy.pool_units, policy.trim)]
    advised = _checked_advice(log)
    followed = Branch(policy.trust, advised, np.zeros_like(advised), log.setting.budget)
    return [Branch(1 - policy.trust, units, outright, policy.pool_units, policy.trim), followed]


def side_by_side(by_part: list[tuple[Part, list[Branch]]], size: int) -> list[Branch]:
    """The whole log's branches, for expectations. Each part is rounded by itself, so draw from its own."""
    longest: list[Branch] = sorted((own for _, own in by_part), key=len)[-1]
    return [
        branch._replace(
            units=assembled([(part, own[at % len(own)].units) for part, own in by_part], size),
            outright=assembled([(part, own[at % len(own)].outright) for part, own in by_part], size),
        )
        for at, branch in enumerate(longest)
    ]


def expected(choices: list[Branch]) -> Floats:
    if len(choices) == 1:
        return choices[0].units
    return np.asarray(sum(branch.chance * branch.units for branch in choices), dtype=np.float64)


def draw(choices: list[Branch], rng: np.random.Generator) -> Integers:
    """One coin picks the branch for the whole run."""
    return choices[pick([branch.chance for branch in choices], rng)].draw(rng)


def _checked_advice(log: Log) -> Floats:
    rows, setting, arrivals = log.rows, log.setting, log.arrivals
    assert rows.advice is not None
    advised = rows.advice * rows.counts
    over = np.cumsum(advised) > advice_limit(setting.budget)
    if over.any():
        problem = f"here the advice passes the budget of {setting.budget:,}; accept fewer, or raise --budget"
        raise rows.error(int(np.argmax(over)), problem)
    if setting.reserved and (partial := rows.advice % 1 > 0).any():
        raise rows.error(
            int(np.argmax(partial)), "with quotas, rounding a share could miss one; make the advice 0 or 1"
        )
    owed = np.minimum(setting.minimums, arrivals.arrived)
    for j in np.flatnonzero(arrivals.by_class(advised) < owed):
        # The quota is lost at the rejection after which too few members remain.
        in_class = arrivals.membership[arrivals.kinds, j]
        rejected = np.cumsum((rows.counts - advised) * in_class)
        index = int(np.argmax(rejected > (rows.counts * in_class).sum() - owed[j]))
        raise rows.error(
            index,
            f"once the advice rejects here, class {setting.names[j]!r} cannot reach its quota of {owed[j]:.0f}; "
            "advise more of that class, or lower --quotas",
        )
    return advised
