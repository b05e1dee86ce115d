"""The pool engine's inner loop.

It touches only flat sequences and allocates nothing, so one source runs as plain Python on lists and,
for large tables, compiled by Numba on arrays.
"""

import math
from typing import NamedTuple


class Layout(NamedTuple):
    """A policy's pools, and for each kind of agent (label set) the pools and quotas that it meets."""

    price: list[float]  # the knots of all curves, end to end
    below: list[float]
    at: list[float]
    slope: list[float]
    first_knot: list[int]  # by pool
    end_knot: list[int]
    kind_tiers: list[int]  # kind k owns tiers kind_tiers[k] up to kind_tiers[k + 1]
    tier_pools: list[int]  # and likewise a tier owns a stretch of `pool`
    pool: list[int]
    kind_classes: list[int]  # and a kind owns a stretch of `quota_class`
    quota_class: list[int]


class State(NamedTuple):
    sold: list[float]  # by pool
    short: list[float]  # by class
    floor: list[float]  # scratch, by pool, as are the rest
    cap: list[float]
    start: list[float]
    rate: list[float]


def knot_at(layout: Layout, pool: int, value: float) -> int:
    """The pool's last knot at or under `value`, or else its first."""
    low, high = layout.first_knot[pool], layout.end_knot[pool]
    while high - low > 1:
        middle = (low + high) >> 1
        if layout.price[middle] <= value:
            low = middle
        else:
            high = middle
    return low


def level(layout: Layout, pool: int, value: float, just_under: bool) -> float:
    knot = knot_at(layout, pool, value)
    price = layout.price[knot]
    if value < price:
        return 0.0
    if value == price:
        return layout.below[knot] if just_under else layout.at[knot]
    if layout.slope[knot] == 0:
        return layout.at[knot]
    return layout.at[knot] + layout.slope[knot] * math.log1p((value - price) / price)


def supply(layout: Layout, state: State, tier: int, value: float, just_under: bool) -> float:
    """Units that the tier still has at this price or less. Leaves each pool's level then in `cap`."""
    units = 0.0
    for slot in range(layout.tier_pools[tier], layout.tier_pools[tier + 1]):
        pool = layout.pool[slot]
        sold = state.sold[pool]
        state.cap[pool] = reach = max(sold, level(layout, pool, value, just_under))
        units += reach - sold
    return units


def clearing_span(layout: Layout, state: State, tier: int, value: float, need: float) -> tuple[float, float]:
    """Neighbouring knots between which the supply reaches `need`; the first is 0 if it does at the first knot."""
    low, high = 0.0, value
    for slot in range(layout.tier_pools[tier], layout.tier_pools[tier + 1]):
        pool = layout.pool[slot]
        first, end = layout.first_knot[pool], layout.end_knot[pool]
        while first < end:
            middle = (first + end) >> 1
            price = layout.price[middle]
            if low < price < high:
                if supply(layout, state, tier, price, False) >= need:
                    high = price
                else:
                    low = price
            if price <= low:
                first = middle + 1
            else:
                end = middle
    return low, high


def pour(layout: Layout, state: State, tier: int, need: float) -> None:
    """Raise each pool from `floor` towards `cap`, at `rate` from the time `start`, until `need` is sold."""
    first, end = layout.tier_pools[tier], layout.tier_pools[tier + 1]
    time = 0.0
    while need > 0:
        flow, change = 0.0, math.inf
        for slot in range(first, end):
            pool = layout.pool[slot]
            if state.rate[pool] > 0:
                finish = state.start[pool] + (state.cap[pool] - state.floor[pool]) / state.rate[pool]
                if time < state.start[pool]:
                    change = min(change, state.start[pool])
                elif time < finish:
                    flow += state.rate[pool]
                    change = min(change, finish)
        if change == math.inf:
            break
        if flow * (change - time) >= need:
            time += need / flow
            break
        need -= flow * (change - time)
        time = change
    for slot in range(first, end):
        pool = layout.pool[slot]
        poured = state.rate[pool] * max(0.0, time - state.start[pool])
        state.sold[pool] = min(state.cap[pool], state.floor[pool] + poured)


def level_out(layout: Layout, state: State, tier: int, value: float, need: float) -> None:
    """Sell `need` units cheapest first; at one price, the pools that have sold least go first."""
    low, high = clearing_span(layout, state, tier, value, need)
    on_ramp = supply(layout, state, tier, high, True)
    for slot in range(layout.tier_pools[tier], layout.tier_pools[tier + 1]):
        pool = layout.pool[slot]
        if on_ramp >= need:
            base = level(layout, pool, low, False)
            state.floor[pool] = max(state.sold[pool], base)
            rate = state.cap[pool] - base if state.cap[pool] > state.floor[pool] else 0.0
            state.rate[pool] = rate
            state.start[pool] = (state.floor[pool] - base) / rate if rate > 0 else 0.0
        else:
            state.start[pool] = state.floor[pool] = state.cap[pool]
            state.cap[pool] = max(state.cap[pool], level(layout, pool, high, False))
            state.rate[pool] = 1.0
    for slot in range(layout.tier_pools[tier], layout.tier_pools[tier + 1]):
        need -= state.floor[layout.pool[slot]] - state.sold[layout.pool[slot]]
    pour(layout, state, tier, need)


def buy(layout: Layout, state: State, kind: int, value: float, wanted: float) -> float:
    """Serve up to `wanted` units from the pools, tier by tier."""
    bought = 0.0
    for tier in range(layout.kind_tiers[kind], layout.kind_tiers[kind + 1]):
        first, end = layout.tier_pools[tier], layout.tier_pools[tier + 1]
        need, units = wanted - bought, supply(layout, state, tier, value, False)
        if units > need:
            if end - first == 1:
                state.sold[layout.pool[first]] += need
            else:
                level_out(layout, state, tier, value, need)
            return wanted
        for slot in range(first, end):
            state.sold[layout.pool[slot]] = state.cap[layout.pool[slot]]
        bought += units
        if units == need or bought >= wanted:
            return wanted
    return bought


def serve(
    layout: Layout,
    state: State,
    values: list[float],
    kinds: list[int],
    counts: list[int],
    refused: list[float],
    units: list[float],
    outright: list[float],
) -> None:
    """Fill `units` for each row, and `outright` with the part of it that the quota phase gave.

    `refused[k]` is a value at which kind k has found its pools empty: no lower value can buy again.
    """
    for row in range(len(values)):
        kind, value, wanted = kinds[row], values[row], float(counts[row])
        if value <= refused[kind]:
            continue
        owed = 0.0
        for slot in range(layout.kind_classes[kind], layout.kind_classes[kind + 1]):
            owed = max(owed, min(wanted, state.short[layout.quota_class[slot]]))
        if owed > 0:
            outright[row] = owed
            for slot in range(layout.kind_classes[kind], layout.kind_classes[kind + 1]):
                state.short[layout.quota_class[slot]] -= owed
        bought = buy(layout, state, kind, value, wanted - owed) if owed < wanted else 0.0
        units[row] = owed + bought
        if bought < wanted - owed:
            refused[kind] = value


HELPERS = (knot_at, level, supply, clearing_span, pour, level_out, buy)
