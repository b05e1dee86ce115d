"""Turn the point of a box's LP into arrivals. It says who buys which units, but not in what order."""

import math
import random
from dataclasses import dataclass, field

from verifier.adversary import families, shapes
from verifier.adversary.anneal import anneal
from verifier.adversary.hunt import Hunt
from verifier.adversary.subjects import MARGIN, PoolSubject
from verifier.algorithms import kernel
from verifier.algorithms.curve import Curve
from verifier.models.boxes import FLOOD, PHASE, Relaxation
from verifier.problem.blocks import Block, Instance, merged
from verifier.problem.domain import members
from verifier.problem.metrics import Measure

COARSE = 1.08
"""A ramp is first climbed by this factor a time, and finely only in the instance that then does best."""
FINE_STAIRS = 450
TRIES, HARD_TRIES = 4, 40
POLISH_WORK = 1500
TURNS = 50
"""The budget is sold in about this many blocks."""
MOST_MOVES = 600
NOTHING = 1e-6


class Decoder:
    def __init__(self, hunt: Hunt, measure: Measure, seed: int) -> None:
        assert isinstance(hunt.subject, PoolSubject)
        self.hunt, self.subject, self.measure, self.rng = hunt, hunt.subject, measure, random.Random(seed)

    def __call__(self, program: Relaxation, point: list[float], hard: bool) -> float:
        drafts = Hunt(self.subject, [self.measure])
        for attempt in range(HARD_TRIES if hard else TRIES):
            for blocks in _Draft(self.subject, program, point, self.rng, attempt).instances(self.measure):
                drafts.visit(blocks)
        self._finish(drafts)
        if hard and drafts.leaders[self.measure]:
            anneal(drafts, self.measure, POLISH_WORK, self.rng)
            self._finish(drafts)
        self.hunt.evaluations += drafts.evaluations
        return self.hunt.worst(self.measure).figure

    def _finish(self, drafts: Hunt) -> None:
        for find in drafts.leaders[self.measure][:2]:
            self.hunt.visit(find.blocks)
            self.hunt.visit(refined(self.subject, find.blocks))


def _next_price(curve: Curve, sold: float) -> float:
    for at, price in enumerate(curve.prices):
        if sold < curve.at[at] - 1e-12:
            return price
        if curve.slopes[at] and sold < curve.below[at + 1] - 1e-12:
            return price * math.exp((sold - curve.at[at]) / curve.slopes[at])
    return math.inf


def refined(subject: PoolSubject, blocks: Instance) -> list[Block]:
    """Before each block that empties its pools, cheaper agents buy those units at nearly their prices."""
    engine, domain, finer = subject.engine, subject.setting.domain, []
    pools, state = subject.policy.pools, engine.fresh_state()
    # Stairs that are even in the root of the price lose the least.
    rise = math.sqrt(max(block.value for block in blocks)) / FINE_STAIRS
    for block in blocks:
        own = [
            (pool.curve, sold)
            for pool, sold in zip(pools, state.sold, strict=True)
            if not pool.requires & ~block.labels
        ]
        units, refused = [0.0], [-1.0] * ((kind := engine.kind(block.labels)) + 1)
        kernel.serve(engine.layout, state, [block.value], [kind], [block.size], refused, units, [0.0])
        prices = {price for curve, _ in own for price in curve.prices} if units[0] < block.size else set()
        for curve, sold in own if prices else ():
            if curve.ramps and (start := _next_price(curve, sold)) < block.value:
                stairs = range(math.ceil(math.sqrt(start) / rise), math.ceil(math.sqrt(block.value) / rise))
                prices.update(float(f"{(stair * rise) ** 2:.5g}") for stair in stairs)
        before = 0.0
        for price in sorted({domain.at_least(price, block.labels) for price in prices}):
            left = sum(max(curve.level(price) - sold, 0.0) for curve, sold in own)
            if price < block.value and left > before + 1e-9:
                finer.append(Block(price, block.labels, math.ceil(left - before)))
                before = left
        finer.append(block)
    return finer


@dataclass(eq=False)
class _Buyer:
    labels: int
    value: float | None
    """None for plain buyers, who are worth no more than they pay."""
    left: int = 0
    plan: dict[int, float] = field(default_factory=dict)
    """The units still to be bought, by cell."""
    patience: float = 0.0


class _Draft:
    """Again and again, send the planned agent whose purchase strays least from the plan. Attempts differ at random."""

    def __init__(
        self, subject: PoolSubject, program: Relaxation, point: list[float], rng: random.Random, attempt: int
    ) -> None:
        self.subject, self.program, self.point, self.rng, self.attempt = subject, program, point, rng, attempt
        self.setting, self.curves, self.state = subject.setting, program.market.curves, subject.engine.fresh_state()
        self.spans = [
            (self.curves[pool].level(start, start == end), self.curves[pool].level(end, start < end))
            for pool, start, end, *_ in program.cells
        ]
        self.chunk = math.ceil(self.setting.budget / TURNS)
        self.slack, self.is_lazy = rng.choice((0.02, 0.3, 0.6, 1.1)), rng.random() < 0.5
        self.values = {key: self._value(key) for key, crowd in program.crowds.items() if point[crowd.number] > NOTHING}

    def _value(self, key: tuple[int, float]) -> float:
        crowd, domain, labels = self.program.crowds[key], self.setting.domain, key[0]
        value = min(self.point[crowd.value] / self.point[crowd.number], crowd.cap)
        if domain.discrete:
            return domain.at_most(value * (1 + 1e-6), labels)
        if (top := domain.highest(labels)) <= value * (1 + 1e-6) and self._is_sold_through(key, top):
            return top
        near = min(self.subject.landmarks, key=lambda knot: abs(knot - value))
        return domain.at_most((near if abs(near - value) < 1e-6 * near else value) * (1 - MARGIN), labels)

    def _is_sold_through(self, key: tuple[int, float], price: float) -> bool:
        """Whether the point leaves no step at this price to an agent of this type."""
        passed = self.program.passed(*key)
        steps = (cell for cell in self.program.cells if cell.pool in passed and cell.start == cell.end == price)
        return all(cell.sold(self.point) >= cell.size - NOTHING for cell in steps)

    def _count(self, column: int) -> int:
        return math.floor(self.point[column] + (self.rng.uniform(0.001, 0.999) if self.attempt > 1 else 0.5))

    def _buyers(self) -> list[_Buyer]:
        buyers = {
            key: _Buyer(key[0], value, self._count(self.program.crowds[key].number))
            for key, value in self.values.items()
            if PHASE < key[1] < FLOOD
        }
        plain: dict[int, _Buyer] = {}
        favourite = self.rng.randrange(self.setting.size)
        for at, cell in enumerate(self.program.cells):
            for labels, tier, amount in cell.purchases:
                if (units := self.point[amount] * cell.units / cell.size) <= NOTHING:
                    continue
                if tier is None:
                    labels = self._fewer(labels, cell.pool, cell.end, favourite)
                if (
                    buyer := plain.setdefault(labels, _Buyer(labels, None))
                    if tier is None
                    else buyers.get((labels, tier))
                ):
                    buyer.plan[at] = buyer.plan.get(at, 0.0) + units
        for buyer in [*plain.values(), *buyers.values()]:
            buyer.patience = 0.3 * self.rng.random() + (0.0 if buyer.value is None else self.rng.choice((0, 0.3, 0.3)))
        return [*plain.values(), *buyers.values()]

    def _fewer(self, labels: int, pool: int, price: float, favourite: int) -> int:
        """Fewer labels can buy the same units, and raise fewer utilities. Or one class drains a shared pool alone."""
        domain, requires = self.setting.domain, self.subject.policy.pools[pool].requires
        able = [each for each in domain.smallest_with(requires) if domain.highest(each) >= price]
        if self.attempt % 3 == 2 and (own := [each for each in able if favourite in members(each)]):
            return own[0]
        within = [each for each in able if not each & ~labels]
        return self.rng.choice(within) if within and self.attempt % 3 != 1 else labels

    def _offer(self, buyer: _Buyer) -> Block | None:
        if buyer.value is not None:
            return Block(buyer.value, buyer.labels, min(buyer.left, self.chunk)) if buyer.left else None
        offers = []
        for at, units in buyer.plan.items():
            cell, (first, last) = self.program.cells[at], self.spans[at]
            if units > NOTHING and (sold := max(self.state.sold[cell.pool], first)) < last - NOTHING:
                price, units = cell.end, min(units, last - sold)
                if not cell.is_flat:
                    slope = cell.size / (cell.end - cell.start)
                    units = min(units, slope * math.log(COARSE), self.chunk)
                    price = min(cell.start * math.exp((sold + units - first) / slope), cell.end * (1 - MARGIN))
                size = min(max(round(units), 1), self.chunk) if cell.is_flat else math.floor(units) + 1
                offers.append(Block(self.setting.domain.at_least(price, buyer.labels), buyer.labels, size))
        return min(offers, default=None)

    def _outcome(self, buyer: _Buyer, block: Block) -> tuple[float, dict[int, float], list[float]] | None:
        """Its cost, the units that it takes from each cell, and the pools' levels afterwards."""
        engine, sold, before = self.subject.engine, self.state.sold, self.state.sold[:]
        got = kernel.buy(engine.layout, self.state, engine.kind(block.labels), block.value, float(block.size))
        after, sold[:] = sold[:], before
        if got <= NOTHING / 1000:
            return None
        taken = {
            at: units
            for at, (cell, (first, last)) in enumerate(zip(self.program.cells, self.spans, strict=True))
            if after[cell.pool] > before[cell.pool]
            and (units := min(after[cell.pool], last) - max(before[cell.pool], first)) > 0
        }
        planned = sum(min(units, max(buyer.plan.get(at, 0.0), 0.0)) for at, units in taken.items())
        stray = 1 - planned / (got if buyer.value is None else block.size)
        cost = buyer.patience + (1 + stray if stray > self.slack else 0.0)
        if self.is_lazy and buyer.value is not None:  # a dear agent waits until its planned units are about to go
            room = sum(self._within_reach(at, buyer.value) for at in buyer.plan)
            cost += -3 if room <= buyer.left + self.chunk - 0.8 and stray < 0.7 else 0.3
        return cost, taken, after

    def _within_reach(self, at: int, value: float) -> float:
        pool, (first, last) = self.program.cells[at].pool, self.spans[at]
        return max(min(last, self.curves[pool].level(value)) - max(self.state.sold[pool], first), 0.0)

    def _opening(self) -> list[Block]:
        program, domain = self.program, self.setting.domain
        blocks = [
            Block(domain.lowest(labels), labels, self._count(column)) for labels, column in program.outright.items()
        ]
        dear = [key for key in self.values if key[1] == PHASE]
        blocks += [Block(self.values[key], key[0], self._count(program.crowds[key].number)) for key in dear]
        self.rng.shuffle(blocks)
        # An agent is accepted outright only while one of its classes is short.
        return sorted(blocks, key=lambda block: block.labels.bit_count()) if self.attempt % 2 == 0 else blocks

    def instances(self, measure: Measure) -> list[list[Block]]:
        blocks, buyers = self._opening(), self._buyers()
        for _ in range(MOST_MOVES):
            offers = ((buyer, block) for buyer in buyers if (block := self._offer(buyer)))
            moves = [(outcome, buyer, block) for buyer, block in offers if (outcome := self._outcome(buyer, block))]
            if not moves:
                break
            (cost, taken, after), buyer, block = min(moves, key=lambda move: move[0][0])
            if cost > 1.5 and buyer.value is None and self.attempt % 2:
                buyers.remove(buyer)
                continue
            self.state.sold[:], buyer.left = after, buyer.left - block.size
            buyer.plan = {at: units - taken.get(at, 0.0) for at, units in buyer.plan.items()}
            blocks.append(block)
        blocks += [Block(buyer.value, buyer.labels, buyer.left) for buyer in buyers if buyer.value is not None]
        floods = sorted(
            shapes.flood(self.setting, value, key[0]) for key, value in self.values.items() if key[1] == FLOOD
        )
        return list(families.completions(self.setting, merged(blocks + floods), None, measure))
