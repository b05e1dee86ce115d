"""The box lemma. Read it beside `docs/box-lemma.md`, whose table gives each row by the name that it has here.

A leaf's rows are never collected. Each one that has a multiplier is taken off the objective as it is stated, and what
is left of the objective is bounded over the variables' ranges.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise, permutations
from typing import NamedTuple

from flint import arb

from verifier.checker.bounds import dearest_outsider, kept_for
from verifier.checker.pools import Policy, Pool
from verifier.checker.reading import INFINITY, ONE, ZERO, largest, listed, over, positive, real, require, whole
from verifier.checker.setting import Labels
from verifier.checker.stored import Proof, StoredBranch

PHASE, FLOOD = -1, math.inf
Box = dict[str, tuple[float, float]]
Terms = Iterable[tuple["Variable", arb | float]]


def bound(policy: Policy, kind: str, proof: Proof) -> arb:
    require(not (policy.release or policy.credit or policy.guard), "the box lemma is of pools alone")
    setting, trees = policy.setting, listed(proof["trees"], "trees")
    fewest = min(map(len, setting.label_sets))
    cases = {labels for labels in setting.label_sets if kind == "beta" or len(labels) == fewest}
    require({setting.labels(tree["labels"]) for tree in trees} == cases, "the trees are not those of the lemma's cases")
    worst, waiting = ONE, [(setting.labels(tree["labels"]), Box(), tree["tree"]) for tree in trees]
    while waiting:
        star, box, node = waiting.pop()
        if "split" in node:
            waiting += [(star, half, inner) for half, inner in zip(_halves(box, node), node["halves"], strict=True)]
        else:
            try:
                worst = largest([worst, Leaf(policy, kind, star, box, node["multipliers"]).bound()])
            except _Empty:
                continue
    return worst


def _halves(box: Box, node: StoredBranch) -> tuple[Box, Box]:
    """They cover the box, whatever is split and wherever."""
    key, is_count = node["split"], node["split"].startswith("count ")
    at, (low, high) = (
        whole(node["at"], "a cut") if is_count else real(node["at"], "a cut"),
        box.get(key, (0.0, math.inf)),
    )
    return box | {key: (low, min(high, at))}, box | {key: (max(low, at + 1 if is_count else at), high)}


class _Empty(Exception):
    """No run lies in the box."""


class Variable:
    def __init__(self, low: arb | float, high: arb | float) -> None:
        self.low, self.high = low, high


class Type(NamedTuple):
    """The rival's agents with some labels and last tier."""

    labels: Labels
    tier: float
    number: Variable
    value: Variable
    cap: float


class Sale(NamedTuple):
    """What some buyers take from a cell: units of a flat one, and otherwise their payment."""

    labels: Labels
    buyer: Type | None
    amount: Variable
    units: Variable
    worth: arb | float
    """The least value that one of the amount brings."""


class Cell(NamedTuple):
    start: float
    end: float
    flat: bool
    size: arb
    sales: list[Sale]


class Leaf:
    def __init__(self, policy: Policy, kind: str, star: Labels, box: Box, multipliers: dict[str, float]) -> None:
        self.policy, self.setting, self.kind, self.star, self.box = policy, policy.setting, kind, star, box
        self.unused, self.constant, self.objective = dict(multipliers), ZERO, defaultdict[Variable, arb](arb)
        self.number = {pool: at for at, pool in enumerate(policy.pools)}
        self.masks = {name: 1 << at for at, name in enumerate(self.setting.theta)}
        self.on_levels = all(low == high for spans in self.setting.label_sets.values() for low, high in spans)

    def _spelled(self, name: tuple[object, ...]) -> str:
        return " ".join(
            str(sum(map(self.masks.__getitem__, part)) if isinstance(part, frozenset) else part) for part in name
        )

    def _range(self, *name: object) -> tuple[float, float]:
        return self.box.get(self._spelled(name), (0.0, math.inf))

    def _row(self, name: tuple[object, ...], terms: Terms, limit: arb | float, equal: bool = False) -> None:
        """Σ terms ≤ limit, or = limit."""
        if (given := self.unused.pop(self._spelled(name), None)) is not None:
            multiplier = arb(real(given, "a multiplier", -math.inf if equal else 0))
            self.constant += multiplier * limit
            for variable, factor in terms:
                self.objective[variable] -= multiplier * factor

    def bound(self) -> arb:
        self._place_pools()
        self.types = [found for labels in self.setting.label_sets for found in self._types(labels)]
        self._row(("budget",), ((each.number, 1) for each in self.types), self.setting.budget)
        self.cells = {pool: list(self._cells(pool)) for pool in self.policy.pools}
        self.sales = [(cell, sale) for cells in self.cells.values() for cell in cells for sale in cell.sales]
        self._saturation()
        for pool in self.prices:
            self._price(pool)
        for pool, other in permutations(self.policy.pools, 2):
            if pool.tier == other.tier:
                self._levelling(pool, other)
        self._quotas()
        names = list(self.setting.theta) if self.kind == "beta" else [None]
        if not all([self._ratio(at, name) for at, name in enumerate(names)]):  # noqa: C419
            return INFINITY
        require(not self.unused, f"a box has no row {next(iter(self.unused), '')!r}")
        ends = ((factor * each.low).max(factor * each.high) for each, factor in self.objective.items())
        return sum(ends, self.constant) / len(names)

    def _place_pools(self) -> None:
        """The unsaturated agent's value, and each pool's two prices and its next one."""
        values, top = self.setting.label_sets[self.star], self.setting.top
        least, self.flood_under = self._range("value")
        if (least := max(least, values[0][0])) >= self.flood_under or least > values[-1][1]:
            raise _Empty
        self.flood_from = least
        self.through, self.short_of, self.prices = {}, {}, {}
        for pool, at in self.number.items():
            low, high = self._range("pool", at)
            low = max(low, least) if pool.requires <= self.star else low
            if low >= high or (after := _next_price(pool, low)) > high:
                raise _Empty
            self.through[pool], self.short_of[pool] = low, high
            if not self.on_levels and after < min(top, high):
                self.prices[pool] = Variable(after, min(top, high))

    def _passed(self, labels: Labels, tier: float) -> list[Pool]:
        """An agent of this type leaves these pools sold through its value."""
        reached = (labels, self.star) if tier == FLOOD else (labels,)
        return [
            pool for pool in self.policy.pools if pool.tier < tier and any(pool.requires <= each for each in reached)
        ]

    def _limit(self, labels: Labels, tier: float) -> float:
        """Its value is under this."""
        own = self.flood_under if tier == FLOOD else math.inf
        return min([own, *(self.short_of[pool] for pool in self._passed(labels, tier))])

    def _top_under(self, labels: Labels, limit: float) -> float:
        """The top of these labels' values that are under the limit; 0 if there are none."""
        return max((min(high, limit) for low, high in self.setting.label_sets[labels] if low < limit), default=0.0)

    def _types(self, labels: Labels) -> Iterator[Type]:
        tiers: list[float] = [*{pool.tier for pool in self.policy.open_pools(labels)}]
        if self.policy.quota_phase:
            tiers.append(PHASE)
        if labels == self.star or (self.kind == "alpha" and self.setting.reserved):
            tiers.append(FLOOD)
        values = self.setting.label_sets[labels]
        for tier in tiers:
            limit, (fewest, most) = self._limit(labels, tier), self._range("count", labels, tier)
            cap = self._top_under(labels, limit)
            most = min(most, self.setting.budget) if cap else 0
            if fewest > most:
                raise _Empty
            if most:
                count, value = Variable(fewest, most), Variable(0, arb(most) * cap)
                self._row(("cap", labels, tier), [(value, 1), (count, -cap)], 0)
                self._row(("least", labels, tier), [(count, values[0][0]), (value, -1)], 0)
                for pool in (pool for pool in self._passed(labels, tier) if pool in self.prices):
                    price = self.prices[pool]
                    for side, n, end in (("most", most, price.low), ("fewest", fewest, price.high)):
                        self._row(
                            (side, labels, tier, self.number[pool]),
                            [(value, 1), (price, -n), (count, -end)],
                            -arb(n) * end,
                        )
                yield Type(labels, tier, count, value, cap)

    def _cells(self, pool: Pool) -> Iterator[Cell]:
        last, at = min(self.setting.top, self.short_of[pool]), self.number[pool]
        steps = defaultdict[float, arb](arb)
        for price, units in pool.steps:
            if units and price <= last:
                steps[price] += units
        stretches = [(price, price, units, ZERO) for price, units in steps.items()]
        ramps = [ramp for ramp in pool.ramps if ramp[0] < ramp[1] and ramp[2]]
        ends = {end for spans in self.setting.label_sets.values() for span in spans for end in span}
        cuts = {
            *steps,
            *(end for ramp in ramps for end in ramp[:2]),
            *ends,
            self.through[pool],
            *self.short_of.values(),
        }
        for start, end in pairwise(sorted(cut for cut in cuts if cut <= last)) if ramps else ():
            if slopes := [slope for first, final, slope in ramps if first <= start and end <= final]:
                stretches.append((start, end, (slope := sum(slopes, ZERO)) * (arb(end) / start).log(), slope))
        reaches = {labels: self._reach(labels, pool) for labels in self.setting.label_sets if pool.requires <= labels}
        for start, end, units, slope in stretches:
            flat = start == end or self.on_levels
            cell = Cell(start, end, flat, units if flat else slope * (arb(end) - start), [])
            for labels in (labels for labels, (most, under) in reaches.items() if end <= most and start < under):
                cell.sales.extend(self._sales(pool, cell, units, labels))
            self._row(
                ("sold", at, start, end),
                ((sale.amount, 1) for sale in cell.sales),
                cell.size,
                end <= self.through[pool],
            )
            dear = [sale for sale in cell.sales if sale.buyer]
            for count in () if flat else (0.5, 1, 2, 4, 16):
                price = arb(min(max(start, end * float(slope) / (float(slope) + count)), end))
                terms = (term for sale in dear for term in ((sale.amount, ONE), (sale.units, -price)))
                self._row(("top", at, start, count), terms, slope * (end - price - price * (end / price).log()))
            yield cell

    def _reach(self, labels: Labels, pool: Pool) -> tuple[float, float]:
        """These labels buy here only at prices that are at most the first, and under the second."""
        beside = (self.short_of[other] for other in self.policy.open_pools(labels) if other.tier == pool.tier)
        limit = self._limit(labels, pool.tier)
        return min(self._top_under(labels, limit), *beside), limit

    def _sales(self, pool: Pool, cell: Cell, units: arb, labels: Labels) -> Iterator[Sale]:
        values, worth = self.setting.label_sets[labels], ONE
        if cell.flat:
            worth = arb(next(max(low, cell.end) for low, high in values if high >= cell.end))
        elif values[0][0] > cell.end:
            worth = arb(values[0][0]) / cell.end
        yield Sale(labels, None, plain := Variable(0, cell.size), plain, worth)
        for each in self.types:
            affords = cell.end <= each.cap if cell.flat else cell.start < each.cap
            if each.labels == labels and pool.tier <= each.tier < FLOOD and affords:
                amount = Variable(0, cell.size)
                taken, place = (
                    amount if cell.flat else Variable(0, units),
                    (self.number[pool], cell.start, labels, each.tier),
                )
                if not cell.flat:
                    self._row(("dearest", *place), [(amount, 1), (taken, -cell.end)], 0)
                    self._row(("cheapest", *place), [(taken, cell.start), (amount, -1)], 0)
                yield Sale(labels, each, amount, taken, worth)

    def _saturation(self) -> None:
        for each in (each for each in self.types if PHASE < each.tier < FLOOD):
            own, place = [sale for _, sale in self.sales if sale.buyer is each], (each.labels, each.tier)
            self._row(("saturated", *place), [*((sale.units, 1) for sale in own), (each.number, -1)], 0, True)
            self._row(("affords", *place), [*((sale.amount, sale.worth) for sale in own), (each.value, -1)], 0)

    def _takings(self, pool: Pool, buyers: Labels, sign: int) -> list[tuple[Variable, float]]:
        """What agents who carry these labels pay to the pool; on levels, their units."""
        return [
            (sale.amount, sign * (cell.start if cell.flat and not self.on_levels else 1))
            for cell in self.cells[pool]
            for sale in cell.sales
            if buyers <= sale.labels
        ]

    def _price(self, pool: Pool) -> None:
        price, base = self.prices[pool], pool.revenue(self.through[pool])
        low, high = float(price.low), float(price.high)
        rise = INFINITY
        for knot in [high, *(knot for knot in pool.knots if low < knot < high)]:
            slope = (pool.revenue(knot, just_under=True) - base) / (arb(knot) - low)
            rise = slope if knot == high else rise.min(slope)
        terms = [*self._takings(pool, frozenset(), -1), (price, positive(rise))]
        self._row(("price", self.number[pool]), terms, positive(rise) * low - base)

    def _levelling(self, pool: Pool, other: Pool) -> None:
        pair, twins = (self.number[pool], self.number[other]), pool.has_curve_of(other)
        if twins:
            self._row(
                ("twins", *pair), self._takings(pool, other.requires, 1) + self._takings(other, frozenset(), -1), 0
            )
        theirs = {cell.start: cell for cell in self.cells[other] if cell.start == cell.end}
        for cell in (cell for cell in self.cells[pool] if cell.start == cell.end and cell.start in theirs):
            price, twin = cell.start, theirs[cell.start]
            if twins or _next_price(other, 0.0) == price:
                factor = ONE if self.short_of[other] == price else ONE.min(twin.size / cell.size)
                taken = [(sale.amount, factor) for sale in cell.sales if other.requires <= sale.labels]
                self._row(("level", *pair, price), taken + [(sale.amount, -ONE) for sale in twin.sales], 0)

    def _quotas(self) -> None:
        setting, has_phase = self.setting, self.policy.quota_phase
        self.outright = {labels: Variable(0, setting.reserved) for labels in setting.label_sets if has_phase}
        accepted = [*self.outright.items(), *((each.labels, each.number) for each in self.types if each.tier == PHASE)]
        for mask in range(1, 1 << setting.size) if has_phase else ():
            within = {name for name, bit in self.masks.items() if bit & mask}
            counted = ((count, 1) for labels, count in accepted if labels <= within)
            self._row(("phase", mask), counted, sum(setting.quotas[name] for name in within))
        for j, (name, quota) in enumerate(setting.quotas.items()):
            own = [each for each in self.types if name in each.labels]
            if has_phase:
                self._row(("filled", j), ((count, -1) for labels, count in accepted if name in labels), -quota)
            elif quota:
                plain = [
                    (sale.amount, -ONE if cell.flat else -ONE / cell.start)
                    for cell, sale in self.sales
                    if not sale.buyer and name in sale.labels
                ]
                dear = [(each.number, -ONE) for each in own if each.tier < FLOOD]
                self._row(("reserve", j), plain + dear, -kept_for(self.policy, name).min(arb(quota)))
            if self.kind == "alpha":
                self._row(("rival", j), ((each.number, -1) for each in own), -quota)

    def _least_utility(self, name: str | None) -> arb:
        setting, least = self.setting, ZERO
        if self.policy.quota_phase:
            least = setting.floor(setting.top) if name is None else arb(setting.least[name]) * setting.quotas[name]
        for pool, low in self.through.items():
            outsiders = 0.0 if name is None else dearest_outsider(setting, pool, name)
            least += pool.revenue(low) - pool.revenue(outsiders) if outsiders < low else 0
        return least

    def _starvation(self, name: str) -> arb:
        """The largest of 1 and Bv/L_j(v), over the unsaturated agent's values. A step only lowers it."""
        setting, least = self.setting, self.flood_from
        top = min(self.flood_under, setting.label_sets[self.star][-1][1])
        quota = arb(setting.least[name]) * setting.quotas[name] if self.policy.quota_phase else ZERO
        outsiders = {pool: dearest_outsider(setting, pool, name) for pool in self.policy.open_pools(self.star)}
        own = [pool for pool in outsiders if outsiders[pool] < least]
        knots = {top, *(knot for pool in own for knot in pool.knots)}
        ratios = (
            over(
                arb(point[0]) * setting.budget,
                sum((pool.revenue(*point) - pool.revenue(outsiders[pool]) for pool in own), quota),
            )
            for point in [(least, False), *((knot, True) for knot in knots if least < knot <= top)]
        )
        return largest([ONE, *ratios])

    def _ratio(self, at: int, name: str | None) -> bool:
        """Add a class's ratio, or with no name the welfare's, to the objective. False if it has no bound."""
        setting, own = self.setting, [each for each in self.types if name is None or name in each.labels]
        flood = arb(max((each.cap for each in own if each.tier == FLOOD), default=0.0)) * setting.budget
        (low, high), (least, ceiling) = self._range("utility", at), self._range("ratio", at)
        poorest = self._least_utility(name).max(arb(low))
        if not flood.is_zero() and not poorest > 0:
            return False
        richest = sum((pool.level(setting.top) for pool in self.policy.pools), arb(setting.reserved)) * setting.top
        richest = richest.min(flood / (arb(least) - 1)) if least > 1 else richest
        most = ONE if flood.is_zero() else 1 + flood / poorest
        if name is not None and name in self.star and (starvation := self._starvation(name)).is_finite():
            most = most.min(starvation)
        richest, most = (
            richest if high == math.inf else richest.min(arb(high)),
            most if ceiling == math.inf else most.min(arb(ceiling)),
        )
        if poorest > richest or least > most:
            raise _Empty
        utility, ratio = Variable(poorest, richest), Variable(least, most)
        self.objective[ratio] += 1
        plain = [(sale.labels, sale.amount, sale.worth) for _, sale in self.sales if not sale.buyer]
        plain += [(labels, count, setting.label_sets[labels][0][0]) for labels, count in self.outright.items()]
        parts = [(amount, worth) for labels, amount, worth in plain if name is None or name in labels]
        parts += [(each.value, 1) for each in own if each.tier < FLOOD]
        self._row(("utility", at), [*parts, (utility, -1)], 0, True)
        rivals = [(each.value, -1) for each in own]
        for side, factor, size in (("low", arb(least), poorest), ("high", most, richest)):
            self._row(("product", at, side), [*rivals, (utility, factor), (ratio, size)], factor * size)
        if flood.is_zero():
            self._row(("present", at), [(ratio, 1), *((each.number, -1) for each in own)], 0)
        return True


def _next_price(pool: Pool, through: float) -> float:
    """Of the first unit that is left once the pool is sold through a price."""
    steps = (price for price, units in pool.steps if units and price > through)
    ramps = (max(start, through) for start, end, slope in pool.ramps if slope and end > max(start, through))
    return min([*steps, *ramps], default=math.inf)
