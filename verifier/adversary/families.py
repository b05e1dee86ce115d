"""Families of instances that are hard for most policies, each tried over its few parameters."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from verifier.adversary import shapes
from verifier.adversary.hunt import Hunt
from verifier.adversary.subjects import MARGIN
from verifier.algorithms.curve import Curve, Step
from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.algorithms.release import in_whole_units
from verifier.problem.blocks import Block, merged, nearest_agents
from verifier.problem.domain import ladder, members
from verifier.problem.metrics import Measure, served
from verifier.problem.numbers import spread
from verifier.problem.setting import Setting

MOST_STAIRS = 400


def general(setting: Setting, landmarks: Sequence[float]) -> Iterator[list[Block]]:
    """Floods, staircases, the paper's two instances and lone members, after each way to fill the quotas."""
    least = setting.domain.least
    edges = [value * side for value in spread(landmarks, 5) for side in (1 - MARGIN, 1 + MARGIN)]
    values = sorted({*setting.least.values(), *setting.thetas, *(v for v in edges if least < v < setting.domain.top)})
    bodies = [shapes.envelope_flood(setting, value) for value in values]
    for labels in shapes.label_sets(setting):
        top = shapes.flood(setting, math.inf, labels)
        bodies += [[shapes.flood(setting, value, labels)] for value in values if value <= top.value]
        bodies += [shapes.staircase(setting, labels, steps) for steps in (1, 8)]
        bodies.append(shapes.lone_members(setting, labels))
    bodies += [shapes.class_by_class(setting, 6, setting.by_theta[::way]) for way in (1, -1)]
    bodies.append(shapes.all_classes_climb(setting, 6))
    for opening, body in product(shapes.quota_openings(setting), bodies):
        yield opening + body
        if opening:
            yield body + opening


def at_weak_point(policy: PoolPolicy, labels: int, value: float) -> Iterator[list[Block]]:
    """Sell every unit under `value` at its own price, then send a flood that gets nothing."""
    setting = policy.setting
    under = setting.domain.at_most(value * (1 - MARGIN), labels)
    for opening, top in product(shapes.quota_openings(setting), (under, value)):
        climb = opening + _tight_stairs(policy, labels, top)
        yield climb + shapes.envelope_flood(setting, top)
        yield [*climb, shapes.flood(setting, top, labels)]
        yield (
            shapes.one_of_each(setting, setting.everyone & ~labels, math.inf)
            + climb
            + [shapes.flood(setting, top, labels)]
        )
    if policy.release:
        yield from against_release(policy, labels, value)
    if policy.credit:
        yield [*shapes.one_of_each(setting, setting.everyone, shapes.CHEAPEST), shapes.flood(setting, value, labels)]


def against_release(policy: PoolPolicy, labels: int, value: float) -> Iterator[list[Block]]:
    """Climb to the value while the other classes are still short, or once they have released all that they can."""
    setting, domain = policy.setting, policy.setting.domain
    opening = [nearest_agents(setting, shapes.CHEAPEST, labels, setting.reserved)]
    for top, first in product(
        (domain.at_most(value * (1 - MARGIN), labels), value), ([], shapes.quota_openings(setting)[0])
    ):
        climb = merged(first + opening + _tight_stairs(policy, labels, top))
        yield from completions(setting, climb, shapes.flood(setting, top, labels), Measure("alpha"))


def against_guard(policy: PoolPolicy) -> Iterator[list[Block]]:
    """With no advice to accept, a guard sells at the prices of a deterministic release."""
    assert policy.guard
    whole, exact = in_whole_units(policy.guard.target), {step.price for step in policy.guard.target.steps}
    # Each sale above its price lifts the later prices, so the margin from them must grow.
    steps = [Step(p if p in exact else p * (1 + MARGIN * at), units) for at, (p, units) in enumerate(whole.steps, 1)]
    as_pool, labels = replace(policy, pools=[Pool(0, 1, Curve(steps))], guard=None), shapes.dearest(policy.setting)
    later = spread(whole.prices[:MOST_STAIRS], 4) if policy.setting.budget <= 10_000 else []  # each costs B decisions
    for price in dict.fromkeys([*whole.prices[:2], *later]):
        yield from against_release(as_pool, labels, policy.setting.domain.at_most(price * (1 - MARGIN), labels))
    yield from against_release(as_pool, labels, policy.setting.domain.highest(labels))


def completions(
    setting: Setting, arrivals: list[Block], flood: Block | None, measure: Measure
) -> Iterator[list[Block]]:
    """Instances that begin as a proof's worst path does: with the flood that it supposes, and enough for the quotas."""
    bodies = [arrivals]
    if flood:
        bodies.append([*arrivals, flood])
        if measure.kind == "alpha" and setting.reserved:
            bodies.append(arrivals + shapes.envelope_flood(setting, flood.value))
        if measure.kind == "beta":
            others = setting.everyone & ~flood.labels
            bodies += [[*arrivals, flood, *shapes.one_of_each(setting, others, value)] for value in (0, math.inf)]
    for body in bodies:
        short = [
            max(quota - round(come), 0)
            for quota, come in zip(setting.minimums, served(setting, body, [b.size for b in body]), strict=True)
        ]
        owed = replace(setting, quotas=dict(zip(setting.names, short, strict=True)))
        yield from (merged(body + opening) for opening in shapes.quota_openings(owed))
        if any(short):
            yield from (merged(opening + body) for opening in shapes.quota_openings(setting))


def starving(policy: PoolPolicy) -> Iterator[list[Block]]:
    """For each quota: outsiders take all that they can, and then its cheapest members come."""
    setting, domain = policy.setting, policy.setting.domain
    for j, quota in ((j, quota) for j, quota in enumerate(setting.minimums) if quota):
        buyers = (
            labels for pool in policy.pools for labels in domain.smallest_with(pool.requires) if not labels >> j & 1
        )
        drain = [Block(domain.highest(labels), labels, policy.pool_units + 1) for labels in dict.fromkeys(buyers)]
        labels = policy.kept_for(j)[1]
        yield from completions(
            setting, [*drain, Block(domain.lowest(labels), labels, quota)], None, Measure("feasibility")
        )


def sell_out(policy: PoolPolicy) -> list[Block]:
    """Fill each quota by itself, then empty every pool: the instance that attains the capacity lemma."""
    setting, most = policy.setting, policy.pool_units + 1
    domain = setting.domain
    buyers = dict.fromkeys(max(domain.smallest_with(pool.requires), key=domain.highest) for pool in policy.usable_pools)
    if policy.credit:  # not the worst order, but the annealer starts from it
        buyers = dict.fromkeys([*shapes.label_sets(setting)[::-1], *buyers])
    return shapes.quota_openings(setting)[-1] + [Block(domain.highest(labels), labels, most) for labels in buyers]


def _tight_stairs(policy: PoolPolicy, labels: int, top: float) -> list[Block]:
    curves = [pool.curve for pool in policy.open_pools(labels)]
    prices = {policy.setting.domain.least, *(price for curve in curves for price in curve.prices if price <= top)}
    for start, end, _ in {ramp for curve in curves for ramp in curve.ramps if ramp.start < top}:
        prices.update(ladder(start, min(end, top), MOST_STAIRS // 2))
    stairs, sold = [], 0.0
    for price in spread(sorted({policy.setting.domain.at_least(price, labels) for price in prices}), MOST_STAIRS):
        level = sum(curve.level(price) for curve in curves)
        if level > sold:
            stairs.append(Block(price, labels, math.ceil(level - sold)))
        sold = level
    return stairs


def drained(hunt: Hunt, measure: Measure) -> None:
    """The shape that is worst for fairness. A few dear agents of the other classes come first, then one
    class takes whatever is open to all, and last a flood of the starved classes finds only its own units.
    """
    setting = hunt.setting
    order = setting.by_theta
    starved_sets = shapes.label_sets(setting)
    if setting.size > 4:
        starved_sets = [shapes.alone(setting, order[0]), shapes.alone(setting, order[-1])]
    for starved in starved_sets:
        others = setting.everyone & ~starved
        by_theta = [j for j in order if others >> j & 1]
        for drainer in dict.fromkeys(by_theta[-2:] + by_theta[:1]):
            for lone in dict.fromkeys((others & ~(1 << drainer), others)):
                build = partial(_drained, setting, starved, drainer, lone)
                _best_count(hunt, measure, build)


def _drained(setting: Setting, starved: int, drainer: int, lone: int, dear: int) -> list[Block]:
    blocks = shapes.one_of_each(setting, lone, math.inf)
    draining = _apart_from(setting, drainer, starved)
    if dear:
        blocks.append(nearest_agents(setting, shapes.DEAREST, draining, dear))
    floods = [draining, *(shapes.alone(setting, j) for j in members(starved) if shapes.alone(setting, j) != starved)]
    blocks += [shapes.flood(setting, shapes.CHEAPEST, labels) for labels in [*floods, starved]]
    return blocks + shapes.quota_openings(setting)[0]


def _apart_from(setting: Setting, j: int, starved: int) -> int:
    """Class j, with as few of the starved classes as its groups allow."""
    return min(setting.domain.smallest_with(1 << j), key=lambda labels: (labels & starved).bit_count())


def _best_count(hunt: Hunt, measure: Measure, build: "partial[list[Block]]") -> None:
    """Narrow in on the best number of dear agents; the figure rises with it, then falls."""
    low, high = 0, hunt.setting.budget
    while True:
        counts = sorted({low + (high - low) * i // 5 for i in range(6)})
        figures = [hunt.figure(measure, build(count)) for count in counts]
        if high - low <= 5:
            return
        best = figures.index(max(figures))
        low, high = counts[max(best - 1, 0)], counts[min(best + 1, len(counts) - 1)]
