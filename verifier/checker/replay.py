"""Replay arrivals through a policy's pools, in ball arithmetic."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from flint import arb

from verifier.checker import credit, guard
from verifier.checker.pools import Policy, Pool
from verifier.checker.reading import ONE, ZERO, positive


class Block(NamedTuple):
    value: float
    labels: frozenset[str]
    size: int
    advice: int


def replay(policy: Policy, blocks: Sequence[Block]) -> list[arb]:
    """The expected units of each block, before LiLA mixes in its advice."""
    sold = dict.fromkeys(policy.pools, ZERO)
    emptied = dict.fromkeys(policy.pools, 0.0)  # a price up to which the pool is surely sold out
    short = {name: quota if policy.quota_phase else 0 for name, quota in policy.setting.quotas.items()}
    credits, released, units = dict.fromkeys(short, ZERO), 0, []
    guarded = guard.Run(*policy.guard, policy.spare) if policy.guard else None
    for value, labels, size, advice in blocks:
        lowered = {name: min(size, short[name]) for name in labels}
        short.update({name: short[name] - lowered[name] for name in labels})
        outright = max(lowered.values())
        if policy.release:
            released += sum(lowered.values()) - outright
            taken = min(released, size - outright)
            released, outright = released - taken, outright + taken
        while guarded and outright < size and guarded.accepts(value, advice > 0):
            outright += 1
        need, received = arb(size - outright), arb(outright)
        if policy.credit:
            received = policy.credit * credit.buy(
                credits, labels, arb(value) / policy.setting.bottom, need / policy.credit
            )
            need = positive(need - received)
        pools = [pool for pool in policy.open_pools(labels) if emptied[pool] < value]
        for tier in sorted({pool.tier for pool in pools}):
            if need.is_zero():
                break
            group = [pool for pool in pools if pool.tier == tier]
            supply = _supply(group, sold, value)
            if supply <= need:
                sold.update({pool: sold[pool].max(pool.level(value)) for pool in group})
                emptied.update({pool: _next_rise(pool, value) for pool in group})
            elif len(group) == 1:
                sold[group[0]] = (sold[group[0]] + need).min(sold[group[0]].max(group[0].level(value)))
            else:
                sold.update(_level_out(group, sold, value, need.min(supply)))
            received, need = received + need.min(supply), ZERO if supply >= need else positive(need - supply)
        units.append(received)
    return units


def _next_rise(pool: Pool, value: float) -> float:
    """Infinity if the curve has ended by `value`, and otherwise `value`."""
    ends = [end for _, end, _ in pool.ramps] + [price for price, _ in pool.steps[-1:]]
    return float("inf") if value >= max(ends, default=1.0) else value


def _supply(group: list[Pool], sold: dict[Pool, arb], value: float, just_under: bool = False) -> arb:
    return sum((positive(pool.level(value, just_under) - sold[pool]) for pool in group), ZERO)


def _level_out(group: list[Pool], sold: dict[Pool, arb], value: float, need: arb) -> dict[Pool, arb]:
    """Each pool's level after `need` more units go, cheapest first.

    Midpoints only choose a point on the path that the levels follow. Every level rises along that
    path, so none is further from the truth than the point's total is from `need`.
    """
    knots = sorted({price for pool in group for price in pool.knots if price < value} | {value})
    enough = bisect_left(knots, True, key=lambda price: _supply(group, sold, price).mid() >= need.mid())
    at = min(enough, len(knots) - 1)
    if at and _supply(group, sold, knots[at], True).mid() >= need.mid():  # on a ramp: a common price
        ends = [(pool.level(knots[at - 1]), pool.level(knots[at], True)) for pool in group]
        lines = [(low, high - low, low, high) for low, high in ends]
    else:  # on a step: a common level
        lines = [(ZERO, ONE, pool.level(knots[at], True), pool.level(knots[at])) for pool in group]

    def levels(time: arb) -> list[arb]:
        along = ((base + rate * time).max(low).min(high) for base, rate, low, high in lines)
        return [sold[pool].max(level) for pool, level in zip(group, along, strict=True)]

    target = sum((sold[pool] for pool in group), need)
    bends = sorted(
        ((level - base) / rate).mid()
        for pool, (base, rate, low, high) in zip(group, lines, strict=True)
        for level in (low, high, sold[pool])
        if rate > 0
    ) or [ZERO]
    after = min(
        bisect_left(bends, True, key=lambda time: sum(levels(time), ZERO).mid() >= target.mid()), len(bends) - 1
    )
    early, late = bends[max(after - 1, 0)], bends[after]
    before, rise = sum(levels(early)), sum(levels(late)) - sum(levels(early))
    point = levels((early + (late - early) * (target - before) / rise).mid() if rise > 0 else late)
    error = arb(0, 1) * (sum(point) - target).abs_upper()
    return {pool: level + error for pool, level in zip(group, point, strict=True)}
