"""The pool engine's inner loop.

It touches only flat sequences and allocates nothing, so one source runs as plain Python on lists and,
for large tables, compiled by Numba on arrays.
"""

import math
from typing import NamedTuple

RELEASES, CREDIT, LEAST = range(3)
"""Whether the quota phase releases units (1 or 0); the credit tier's scale, or 0; and the least value."""
CLOSED = 1 - 1e-13
"""Credits this near a value have reached it, so that a second flood finds no sliver."""
MOST_STEPS = 200


class Layout(NamedTuple):
    """A policy's pools, and for each kind of agent (label set) the pools and quotas that it meets."""

    price: list[float]  # the knots of all curves, end to end
    below: list[float]
    at: list[float]
    slope: list[float]
    rules: list[float]  # at the places below
    first_knot: list[int]  # by pool
    end_knot: list[int]
    kind_tiers: list[int]  # kind k owns tiers kind_tiers[k] up to kind_tiers[k + 1]
    tier_pools: list[int]  # and likewise a tier owns a stretch of `pool`
    pool: list[int]
    kind_classes: list[int]  # and a kind owns a stretch of `classes`
    classes: list[int]


class State(NamedTuple):
    sold: list[float]  # by pool
    short: list[float]  # by class
    credit: list[float]  # by class, in multiples of the scale times the least value
    released: list[float]  # one number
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


def flood_size(credit: list[float], classes: list[int], first: int, end: int, price: float) -> float:
    """What must be added to each of these classes' credits for 1/Σ(1/credit) to reach the price.

    That function is concave, so Newton's method climbs to the answer from below.
    """
    lowest = math.inf
    for slot in range(first, end):
        lowest = min(lowest, credit[classes[slot]])
    added = max(price - lowest, 0.0)
    for _ in range(MOST_STEPS):
        inverses = squares = 0.0
        for slot in range(first, end):
            inverse = 1 / (credit[classes[slot]] + added)
            inverses, squares = inverses + inverse, squares + inverse * inverse
        if added == 0 and price * inverses * CLOSED <= 1:
            break
        step = (price * inverses - 1) * inverses / squares
        added += max(step, 0.0)
        if step <= 1e-9 * added:
            break
    return added


def credit_units(layout: Layout, state: State, kind: int, cheap: float, dear: float) -> tuple[float, float]:
    """The units, over the scale, that adding `dear` brings once `cheap` has been added; and their rate of growth."""
    units = rate = 0.0
    for slot in range(layout.kind_classes[kind], layout.kind_classes[kind + 1]):
        start = state.credit[layout.classes[slot]] + cheap
        units, rate = units + math.log1p(dear / start), rate + 1 / (start + dear)
    return units, rate


def buy_on_credit(layout: Layout, state: State, kind: int, value: float, wanted: float) -> float:
    """Serve up to `wanted` units at the price that the classes' credits set, and add the payment to each."""
    first, end, scale = layout.kind_classes[kind], layout.kind_classes[kind + 1], layout.rules[CREDIT]
    price = value / layout.rules[LEAST]
    added = flood_size(state.credit, layout.classes, first, end, price) if price >= 1 else 0.0  # a log may hold a 0
    if added == 0:
        return 0.0
    cheap = min(flood_size(state.credit, layout.classes, first, end, 1.0), added)
    bought = scale * (cheap + credit_units(layout, state, kind, cheap, added - cheap)[0])
    if bought >= wanted:
        bought, dear = wanted, 0.0
        for _ in range(MOST_STEPS if wanted / scale > cheap else 0):
            units, rate = credit_units(layout, state, kind, cheap, dear)
            step = (wanted / scale - cheap - units) / rate
            dear += step
            if step <= 1e-9 * dear:
                break
        added = min(wanted / scale, cheap) + dear
    for slot in range(first, end):
        state.credit[layout.classes[slot]] += added
    return bought


def fill_quotas(layout: Layout, state: State, kind: int, wanted: float, refused: list[float]) -> float:
    """The whole units that go outright: to agents of a class that is short, and then from those that were released."""
    first, end = layout.kind_classes[kind], layout.kind_classes[kind + 1]
    owed = filled = 0.0
    for slot in range(first, end):
        lowered = min(wanted, state.short[layout.classes[slot]])
        state.short[layout.classes[slot]] -= lowered
        owed, filled = max(owed, lowered), filled + lowered
    if layout.rules[RELEASES] > 0 and filled > owed:
        state.released[0] += filled - owed
        for other in range(len(refused)):
            refused[other] = -1.0
    taken = min(wanted - owed, state.released[0])
    state.released[0] -= taken
    return owed + taken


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
        owed, bought = fill_quotas(layout, state, kind, wanted, refused), 0.0
        if owed > 0:
            outright[row] = owed
        wanted -= owed
        if wanted > 0 and layout.rules[CREDIT] > 0:
            bought = buy_on_credit(layout, state, kind, value, wanted)
        if bought < wanted:
            rest = buy(layout, state, kind, value, wanted - bought)
            bought = wanted if rest == wanted - bought else bought + rest
        units[row] = owed + bought
        if bought < wanted:
            refused[kind] = value


HELPERS = (
    *(knot_at, level, supply, clearing_span, pour, level_out, buy),
    *(flood_size, credit_units, buy_on_credit, fill_quotas),
)
