"""Where to cut a box in two, so that neither half holds its LP's point. Any cut is sound; these are the useful ones."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from verifier.models.boxes import FLOOD, Relaxation, span_of
from verifier.models.sparse import Name

SLIGHT = 1e-7


class Split(NamedTuple):
    error: float
    """Roughly how much of the bound it may be worth, as a fraction."""
    key: Name
    at: float


def splits(program: Relaxation, point: list[float]) -> list[Split]:
    total = sum(point[each.ratio] for each in program.ratios)
    weighty = (each for each in program.ratios if point[each.ratio] * 2 * len(program.ratios) >= total)
    utility = max(min(point[each.utility] for each in weighty), SLIGHT * program.market.domain.least)
    found = [*_of_products(program, point, total), *_of_prices(program, point, utility), *_of_counts(program, point)]
    found += _of_levelling(program, point, utility)
    ranked = sorted(
        (each for each in found if each.error > SLIGHT and _cuts(program, each)), key=lambda each: -each.error
    )
    first: dict[Name, Split] = {}
    for each in ranked:
        first.setdefault(each.key, each)
    return list(first.values())


def _cuts(program: Relaxation, split: Split) -> bool:
    low, high = span_of(program.box, split.key)
    if split.key[0] == "count":
        return low <= split.at < min(high, program.market.setting.budget)
    if split.key[0] == "pool":
        low = program.through[int(split.key[1])]
    return (program.flood_from if split.key[0] == "value" else low) < split.at < high


def _of_products(program: Relaxation, point: list[float], total: float) -> Iterator[Split]:
    """Where a ratio is more than the rival's utility over the policy's."""
    for at, (utility, ratio, rivals) in enumerate(program.ratios):
        true = sum(point[column] for column in rivals) / point[utility] if point[utility] > 0 else 0.0
        error, least = (point[ratio] - true) / total, program.market.domain.least / 2
        middle = math.sqrt(max(program.lows[utility], least) * program.highs[utility])
        yield Split(error, ("utility", at), _short(math.sqrt(middle * max(point[utility], least))))
        yield Split(error, ("ratio", at), _short((2 * point[ratio] + program.lows[ratio] + program.highs[ratio]) / 4))


def _short(number: float) -> float:
    return float(f"{number:.12g}")


def _unsold(
    program: Relaxation, point: list[float], pool: int, price: float, inclusive: bool
) -> list[tuple[float, float]]:
    """What the point leaves unsold of a pool up to this price: for each cell, where to cut, and the revenue."""
    gaps = []
    for cell in (cell for cell in program.cells if cell.pool == pool):
        if cell.is_flat and (cell.end < price or (inclusive and cell.end == price)):
            gaps.append((cell.end, (cell.size - cell.sold(point)) * cell.end))
        elif not cell.is_flat:
            slope = cell.size / (cell.end - cell.start)
            reached, wanted = cell.start + cell.sold(point) / slope, min(price, cell.end)
            gaps.append((_short(math.sqrt(reached * wanted)), (wanted - reached) * slope))
    return [(at, revenue) for at, revenue in gaps if revenue > SLIGHT * at]


def _demands(program: Relaxation, point: list[float], pool: int) -> Iterator[tuple[float, bool, Name | None]]:
    """Each price through which the point needs the pool to be sold, whether inclusive, and any type that asks it."""
    market = program.market
    for (labels, tier), crowd in program.crowds.items():
        if point[crowd.number] > SLIGHT and pool in program.passed(labels, tier):
            value = point[crowd.value] / point[crowd.number] * (1 - 1e-9)
            is_exact = market.domain.discrete or value < market.domain.lowest(labels)
            yield market.domain.at_least(value, labels), is_exact, ("count", labels, tier)
    for cell in (cell for cell in program.cells if market.tiers[cell.pool] >= market.tiers[pool]):
        buyers = [each for each in cell.purchases if pool in market.open[each.labels] and point[each.amount] > 0]
        if (bought := sum(point[each.amount] for each in buyers)) > SLIGHT * cell.size:
            price = cell.end if cell.is_flat else cell.start + (cell.end - cell.start) * bought / cell.size
            if has_passed := market.tiers[cell.pool] > market.tiers[pool]:  # and so emptied it up to its own value
                price = max(market.domain.at_least(price, each.labels) for each in buyers)
            yield price, has_passed, None


def _of_prices(program: Relaxation, point: list[float], utility: float) -> Iterator[Split]:
    """Where a buyer has gone past units that nobody bought."""
    for pool in range(len(program.through)):
        demands = list(_demands(program, point, pool))
        highest = max((demand[:2] for demand in demands), default=None)
        for price, inclusive, key in demands:
            is_flood = key is not None and key[2] == FLOOD
            if not ((price, inclusive) == highest or is_flood) or not (
                gaps := _unsold(program, point, pool, price, inclusive)
            ):
                continue
            missing, before = sum(revenue for _, revenue in gaps), 0.0
            middle = next(at for at, revenue in gaps if (before := before + revenue) >= missing / 2)
            yield Split(missing / utility, ("pool", pool), middle)
            if key and is_flood:
                yield Split(missing / utility * 1.01, ("value",), middle)
                yield Split(
                    missing / utility / 2, key, math.floor(point[program.crowds[int(key[1]), FLOOD].number] - 0.5)
                )


def _of_counts(program: Relaxation, point: list[float]) -> Iterator[Split]:
    for (labels, tier), crowd in program.crowds.items():
        whole, part = divmod(point[crowd.number], 1)
        if 1e-5 < part < 1 - 1e-5:
            yield Split(min(part, 1 - part) / 10, ("count", labels, tier), whole)


def _of_levelling(program: Relaxation, point: list[float], utility: float) -> Iterator[Split]:
    for cell, twin in program.levelled:
        taken = sum(point[each.amount] for each in cell.purchases if twin.pool in program.market.open[each.labels])
        yield Split((min(taken, twin.size) - twin.sold(point)) * cell.end / utility, ("pool", twin.pool), cell.end)
