"""The LP of one box of the box lemma. `docs/box-lemma.md` gives each row's name and its reason.

Every box has columns of its own, and a search solves thousands, so the rows go straight to HiGHS.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise, permutations
from typing import NamedTuple

from verifier.algorithms.curve import log_ratio
from verifier.algorithms.policy import PoolPolicy
from verifier.models.sparse import Name, Program, Term
from verifier.problem.domain import members
from verifier.problem.envelope import quota_floor
from verifier.problem.metrics import quotient

PHASE, FLOOD = -1, math.inf
"""The tiers of agents whom the quota phase accepts, and of unsaturated ones."""
TANGENTS = (0.5, 1, 2, 4, 16)
Box = dict[Name, tuple[float, float]]
Type = tuple[int, float]
"""Of the rival's agents: their labels, and the last tier in which they bought."""


class Empty(Exception):
    """No run lies in the box, and no LP is needed to see it."""


class Unbounded(Exception):
    """A class may be left with nothing."""


class Purchase(NamedTuple):
    labels: int
    tier: float | None
    """None for plain buyers."""
    amount: int
    """The column of the units in a flat cell, and of the payment in a sloped one."""


class Cell(NamedTuple):
    pool: int
    start: float
    end: float
    is_flat: bool
    units: float
    size: float
    """In its purchases' measure."""
    purchases: list[Purchase]

    def sold(self, point: list[float]) -> float:
        return sum(point[purchase.amount] for purchase in self.purchases)


class Crowd(NamedTuple):
    """The rival's agents of one type."""

    number: int
    value: int
    """The columns of their number and their total value."""
    cap: float
    units: list[Term]
    spending: list[Term]


class Ratio(NamedTuple):
    utility: int
    ratio: int
    rivals: list[int]
    """Columns."""


class Market:
    """What all the boxes of a policy share."""

    def __init__(self, policy: PoolPolicy) -> None:
        self.policy, self.setting, self.domain = policy, policy.setting, policy.setting.domain
        self.curves, self.tiers = [pool.curve for pool in policy.pools], [pool.tier for pool in policy.pools]
        self.open = {
            labels: [i for i, pool in enumerate(policy.pools) if not pool.requires & ~labels]
            for labels in self.domain.label_sets
        }
        self.steps: list[dict[float, float]] = [{} for _ in self.curves]
        for steps, curve in zip(self.steps, self.curves, strict=True):
            for price, units in curve.steps:
                steps[float(price)] = steps.get(price, 0.0) + units
        classes = range(self.setting.size)
        self.outsiders = [[policy.dearest_outsider(pool, j) for pool in policy.pools] for j in classes]
        self.assured = {j: min(m, policy.kept_for(j)[0]) for j, m in enumerate(self.setting.minimums) if m}
        self._starvations: dict[tuple[int, int, float, float], float] = {}
        self.ends = {end for labels in self.open for span in self.domain.values(labels) for end in span}
        self.most = self.domain.top * (self.setting.reserved + sum(c.size(self.domain.top) for c in self.curves))

    def cases(self, kind: str) -> list[int]:
        return self.domain.label_sets if kind == "beta" else sorted(self.domain.smallest_with(0))

    def revenue(self, pool: int, price: float, just_under: bool = False) -> float:
        step = self.steps[pool].get(price, 0.0) * price if just_under else 0.0
        return self.curves[pool].revenue_span(price, price)[0] - step

    def next_price(self, pool: int, through: float) -> float:
        ramps = (max(start, through) for start, end, _ in self.curves[pool].ramps if end > through)
        return min([*(price for price in self.steps[pool] if price > through), *ramps], default=math.inf)

    def under(self, labels: int, limit: float) -> float:
        """The top of these labels' values that are under the limit; 0 if there are none."""
        return max((min(high, limit) for low, high in self.domain.values(labels) if low < limit), default=0.0)

    def starvation(self, star: int, j: int, least: float, under: float) -> float:
        """The largest Bv/L_j(v), or 1, for a flood of these labels whose value lies between those ends."""
        if (key := (star, j, least, under)) not in self._starvations:
            setting, top, worst = self.setting, min(under, self.domain.highest(star)), 1.0
            quota = setting.minimums[j] * setting.least[setting.names[j]] if self.policy.quota_phase else 0.0
            pools = [(pool, outsiders) for pool in self.open[star] if (outsiders := self.outsiders[j][pool]) < least]
            knots = {top, *(knot for pool, _ in pools for knot in self.curves[pool].prices if least < knot < top)}
            for value, just_under in [(least, False), *((knot, True) for knot in knots if knot > least)]:
                own = sum(
                    self.revenue(pool, value, just_under) - self.revenue(pool, outsiders) for pool, outsiders in pools
                )
                worst = max(worst, quotient(setting.budget * value, quota + own))
            self._starvations[key] = worst
        return self._starvations[key]

    def are_twins(self, first: int, second: int) -> bool:
        one, other = self.curves[first], self.curves[second]
        return (sorted(one.steps), one.ramps) == (sorted(other.steps), other.ramps)


def span_of(box: Box, key: Name) -> tuple[float, float]:
    return box.get(key, (0.0, math.inf))


def halves(box: Box, key: Name, at: float) -> tuple[Box, Box]:
    low, high = span_of(box, key)
    return box | {key: (low, min(high, at))}, box | {key: (max(low, at + 1 if key[0] == "count" else at), high)}


class Relaxation(Program):
    """Every run of a case that lies in the box gives a point of this program. It maximises the sum of the ratios."""

    def __init__(self, market: Market, kind: str, star: int, box: Box) -> None:
        super().__init__()
        self.market, self.kind, self.star, self.box = market, kind, star, box
        self.crowds: dict[Type, Crowd] = {}
        self.cells: list[Cell] = []
        self.plain: dict[int, list[tuple[int, float, float]]] = {labels: [] for labels in market.open}
        """Each column of plain buyers, with the least utility and the most units that one of it stands for."""
        self.outright: dict[int, int] = {}
        self.prices: dict[int, int] = {}
        self._place_pools()
        self._add_crowds()
        for pool in range(len(market.curves)):
            self._add_cells(pool)
        self._add_levelling()
        for (labels, tier), crowd in self.crowds.items():
            if PHASE < tier < FLOOD:
                self.equal(("saturated", labels, tier), [*crowd.units, (crowd.number, -1)], 0)
                self.row(("affords", labels, tier), [*crowd.spending, (crowd.value, -1)], 0)
        self._add_quotas(self._add_phase() if market.policy.quota_phase else [])
        self.ratios = [self._add_ratio(j) for j in (range(market.setting.size) if kind == "beta" else [None])]

    def _place_pools(self) -> None:
        market, top = self.market, self.market.domain.top
        least, self.flood_under = span_of(self.box, ("value",))
        self.flood_from = max(least, market.domain.lowest(self.star))
        if self.flood_from >= self.flood_under or self.flood_from > market.domain.highest(self.star):
            raise Empty
        self.through, self.short_of = [], []
        for pool in range(len(market.curves)):
            low, high = span_of(self.box, ("pool", pool))
            low = max(low, self.flood_from) if pool in market.open[self.star] else low
            if low >= high or (after := market.next_price(pool, low)) > high:
                raise Empty
            self.through.append(low)
            self.short_of.append(high)
            if not market.domain.discrete and after < min(top, high):
                self.prices[pool] = self.column(after, min(top, high))

    def passed(self, labels: int, tier: float) -> list[int]:
        """The pools that are sold through the value of any agent of this type."""
        pools = self.market.open[labels]
        if tier == FLOOD:
            return sorted({*pools, *self.market.open[self.star]})
        return [pool for pool in pools if self.market.tiers[pool] < tier]

    def _limit(self, labels: int, tier: float) -> float:
        own = self.flood_under if tier == FLOOD else math.inf
        return min([own, *(self.short_of[pool] for pool in self.passed(labels, tier))])

    def _types(self) -> Iterator[Type]:
        market = self.market
        for labels, pools in market.open.items():
            if market.policy.quota_phase:
                yield labels, PHASE
            yield from ((labels, tier) for tier in sorted({market.tiers[pool] for pool in pools}))
            if labels == self.star or (self.kind == "alpha" and market.setting.reserved):
                yield labels, FLOOD

    def _add_crowds(self) -> None:
        budget = self.market.setting.budget
        for labels, tier in self._types():
            fewest, most = span_of(self.box, ("count", labels, tier))
            most, cap = min(most, budget), self.market.under(labels, self._limit(labels, tier))
            if fewest > (most if cap else 0):
                raise Empty
            if not (most and cap):
                continue
            number, value = self.column(fewest, most), self.column(0, most * cap)
            self.crowds[labels, tier] = Crowd(number, value, cap, [], [])
            self.row(("cap", labels, tier), [(value, 1), (number, -cap)], 0)
            self.row(("least", labels, tier), [(number, self.market.domain.lowest(labels)), (value, -1)], 0)
            for pool in self.passed(labels, tier):
                if (price := self.prices.get(pool)) is not None and (low := self.lows[price]) < cap:
                    for side, count, end in (("most", most, low), ("fewest", fewest, self.highs[price])):
                        if count:
                            self.row(
                                (side, labels, tier, pool), [(value, 1), (price, -count), (number, -end)], -count * end
                            )
        self.row(("budget",), [(crowd.number, 1) for crowd in self.crowds.values()], budget)

    def _add_cells(self, pool: int) -> None:
        market, curve, tier = self.market, self.market.curves[pool], self.market.tiers[pool]
        last, limits = min(market.domain.top, self.short_of[pool]), {}
        for labels in (labels for labels, pools in market.open.items() if pool in pools):
            beside = (self.short_of[other] for other in market.open[labels] if market.tiers[other] == tier)
            limit = self._limit(labels, tier)
            limits[labels] = min(market.under(labels, limit), *beside), limit
        stretches = [(price, price, units, units) for price, units in market.steps[pool].items() if price <= last]
        if curve.ramps:
            cuts = {*map(float, curve.prices), *market.ends, self.through[pool], *self.short_of}
            for start, end in pairwise(sorted(cut for cut in cuts if cut <= last)):
                if slope := sum(ramp.slope for ramp in curve.ramps if ramp.start <= start and end <= ramp.end):
                    units = slope * log_ratio(end, start)
                    stretches.append((start, end, units, units if market.domain.discrete else slope * (end - start)))
        cells = [
            Cell(pool, a, b, a == b or market.domain.discrete, units, size, [])
            for a, b, units, size in sorted(stretches)
        ]
        for cell in cells:
            self._add_buyers(
                cell, [each for each, (most, under) in limits.items() if cell.end <= most and cell.start < under]
            )
        self.cells += cells
        if (price := self.prices.get(pool)) is not None:
            low, high, base = self.lows[price], self.highs[price], market.revenue(pool, self.through[pool])
            knots = [*(knot for knot in curve.prices if low < knot < high), high]
            rise = max(0.0, min((market.revenue(pool, knot, True) - base) / (knot - low) for knot in knots))
            self.row(("price", pool), [*self._takings(cells, sign=-1), (price, rise)], rise * low - base)

    def _add_buyers(self, cell: Cell, buyers: list[int]) -> None:
        pool, start, end, is_flat, units, size, purchases = cell
        dear: list[tuple[int, int]] = []
        for labels in buyers:
            worth = (
                self.market.domain.at_least(end, labels)
                if is_flat
                else max(1.0, self.market.domain.lowest(labels) / end)
            )
            purchases.append(Purchase(labels, None, amount := self.column(0, size)))
            self.plain[labels].append((amount, worth, 1.0 if is_flat else 1 / start))
            for (own, tier), crowd in self.crowds.items():
                if (
                    own == labels
                    and self.market.tiers[pool] <= tier < FLOOD
                    and (end <= crowd.cap if is_flat else start < crowd.cap)
                ):
                    purchases.append(Purchase(labels, tier, amount := self.column(0, size)))
                    taken = amount if is_flat else self.column(0, units)
                    crowd.units.append((taken, 1))
                    crowd.spending.append((amount, worth))
                    if not is_flat:
                        self.row(("dearest", pool, start, labels, tier), [(amount, 1), (taken, -end)], 0)
                        self.row(("cheapest", pool, start, labels, tier), [(taken, start), (amount, -1)], 0)
                        dear.append((amount, taken))
        sold = [(purchase.amount, 1.0) for purchase in purchases]
        (self.equal if end <= self.through[pool] else self.row)(("sold", pool, start, end), sold, size)
        slope = size / (end - start) if dear else 0.0
        for count in TANGENTS if dear else ():
            price = max(start, end * slope / (slope + count))
            terms = [term for amount, taken in dear for term in ((amount, 1.0), (taken, -price))]
            self.row(("top", pool, start, count), terms, slope * (end - price - price * log_ratio(end, price)))

    def _takings(self, cells: Iterable[Cell], open_to: int | None = None, sign: int = 1) -> list[Term]:
        """Payments, or on levels units: of all, or of the buyers to whom the pool `open_to` is open."""
        return [
            (purchase.amount, sign * (cell.start if cell.is_flat and not self.market.domain.discrete else 1))
            for cell in cells
            for purchase in cell.purchases
            if open_to is None or open_to in self.market.open[purchase.labels]
        ]

    def _add_levelling(self) -> None:
        market = self.market
        self.levelled: list[tuple[Cell, Cell]] = []
        for pool, other in permutations(range(len(market.curves)), 2):
            if market.tiers[pool] != market.tiers[other] or not any(
                {pool, other} <= {*each} for each in market.open.values()
            ):
                continue
            own, theirs = ([cell for cell in self.cells if cell.pool == each] for each in (pool, other))
            if twins := market.are_twins(pool, other):
                self.row(("twins", pool, other), self._takings(own, other) + self._takings(theirs, sign=-1), 0)
            steps = {cell.start: cell for cell in theirs if cell.start == cell.end > self.through[other]}
            for cell in (cell for cell in own if cell.start == cell.end and cell.start in steps):
                price, twin = cell.start, steps[cell.start]
                if twins or market.next_price(other, 0.0) == price:
                    factor = 1.0 if self.short_of[other] == price else min(1.0, twin.size / cell.size)
                    taken = [(each.amount, factor) for each in cell.purchases if other in market.open[each.labels]]
                    self.row(("level", pool, other, price), taken + [(each.amount, -1) for each in twin.purchases], 0)
                    self.levelled.append((cell, twin))

    def _add_phase(self) -> list[tuple[int, int]]:
        """Returns the labels and the column of each number of agents whom it accepts."""
        setting = self.market.setting
        for labels, columns in self.plain.items():
            self.outright[labels] = self.column(0, setting.reserved)
            columns.append((self.outright[labels], setting.domain.lowest(labels), 1.0))
        dear = [(labels, crowd.number) for (labels, tier), crowd in self.crowds.items() if tier == PHASE]
        accepted = [*self.outright.items(), *dear]
        for within in range(1, setting.everyone + 1):
            quotas = sum(setting.minimums[j] for j in members(within))
            self.row(("phase", within), [(column, 1) for labels, column in accepted if not labels & ~within], quotas)
        return accepted

    def _add_quotas(self, outright: list[tuple[int, int]]) -> None:
        for j, assured in self.market.assured.items():
            quota = self.market.setting.minimums[j]
            crowds = [(tier, crowd.number) for (labels, tier), crowd in self.crowds.items() if labels >> j & 1]
            if outright:
                self.row(("filled", j), [(column, -1) for labels, column in outright if labels >> j & 1], -quota)
            else:
                plain = (each for labels, columns in self.plain.items() if labels >> j & 1 for each in columns)
                served = [(column, -units) for column, _, units in plain]
                self.row(("reserve", j), served + [(number, -1) for tier, number in crowds if tier < FLOOD], -assured)
            if self.kind == "alpha":
                self.row(("rival", j), [(number, -1) for _, number in crowds], -quota)

    def _least_utility(self, j: int | None) -> float:
        market, setting = self.market, self.market.setting
        sold = sum(
            market.revenue(pool, low)
            - (0.0 if j is None else market.revenue(pool, min(low, market.outsiders[j][pool])))
            for pool, low in enumerate(self.through)
        )
        if not market.policy.quota_phase:
            return sold
        return sold + (
            quota_floor(setting, math.inf) if j is None else setting.minimums[j] * setting.least[setting.names[j]]
        )

    def _add_ratio(self, j: int | None) -> Ratio:
        """For class j, or with None for the welfare."""
        mask, at = (self.market.setting.everyone, 0) if j is None else (1 << j, j)
        crowds = [(tier, crowd) for (labels, tier), crowd in self.crowds.items() if labels & mask]
        flood = self.market.setting.budget * max((crowd.cap for tier, crowd in crowds if tier == FLOOD), default=0.0)
        (poorest, richest), (least, most) = span_of(self.box, ("utility", at)), span_of(self.box, ("ratio", at))
        poorest = max(poorest, self._least_utility(j))
        if flood and poorest <= 0:
            raise Unbounded
        richest = min(richest, self.market.most, flood / (least - 1) if least > 1 else math.inf)
        most = min(most, 1 + flood / poorest if flood else 1.0)
        if flood and j is not None:
            most = min(most, self.market.starvation(self.star, j, self.flood_from, self.flood_under))
        if poorest > richest * (1 + 1e-9) or least > most * (1 + 1e-9):
            raise Empty
        utility, ratio = self.column(poorest, max(richest, poorest)), self.column(least, max(most, least), gain=1)
        own = [
            (column, worth) for labels, columns in self.plain.items() if labels & mask for column, worth, _ in columns
        ]
        own += [(crowd.value, 1) for tier, crowd in crowds if tier < FLOOD]
        self.equal(("utility", at), [*own, (utility, -1)], 0)
        rivals = [(crowd.value, -1.0) for _, crowd in crowds]
        for side, factor, size in (("low", least, poorest), ("high", most, richest)):
            self.row(("product", at, side), [*rivals, (utility, factor), (ratio, size)], factor * size)
        if not flood:
            self.row(("present", at), [(ratio, 1), *((crowd.number, -1) for _, crowd in crowds)], 0)
        return Ratio(utility, ratio, [column for column, _ in rivals])
