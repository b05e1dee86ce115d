"""Attacks on a black box that steer by its decisions, since a ratio alone shows no way towards a rare fault."""

import math
import random
from collections.abc import Iterator
from itertools import pairwise, permutations, product

from verifier.adversary import shapes
from verifier.adversary.black_box import BlackBoxSubject
from verifier.adversary.hunt import Hunt
from verifier.problem.blocks import Block, Instance, merged, nearest_agents
from verifier.problem.numbers import spread

Steps = Iterator[None]
"""A probe yields after each small piece of work, so that it can be stopped when its share is spent."""

GRID = 4000
MOST_EDGES = 12
MOST_STAIRS = 150
LONGEST_RUN = 2_000_000


class Prober:
    def __init__(self, hunt: Hunt, rng: random.Random) -> None:
        assert isinstance(hunt.subject, BlackBoxSubject)
        self.hunt, self.subject, self.setting, self.rng = hunt, hunt.subject, hunt.setting, rng
        self.budget, self.domain = self.setting.budget, self.setting.domain
        self.label_sets = shapes.label_sets(self.setting, every_up_to=6)
        self.opening = shapes.quota_openings(self.setting)[-1]

    def probe(self, work: float) -> None:
        """Give each probe its share of the work, and pass on what it leaves."""
        probes = [
            (self._named_values(), 2),
            (self._label_orders(), 1),
            (self._long_runs(), 4),
            (self._thresholds(), 3),
            (self._bands(), 4),
            (self._noise(), 2),
        ]
        end = self.subject.spent + work
        for at, (steps, weight) in enumerate(probes):
            stop = self.subject.spent + (end - self.subject.spent) * weight / sum(weight for _, weight in probes[at:])
            for _ in steps:
                if self.subject.spent >= stop:
                    break

    def _flood(self, value: float, labels: int) -> Block:
        """One agent more than the budget, so that a policy that never stops is caught too."""
        return nearest_agents(self.setting, value, labels, self.budget + 1)

    def _exploit(self, before: Instance, value: float, labels: int) -> None:
        """A flood at a suspect value: alone, before the dearest agents, and after the budget is gone."""
        flood, dearest = self._flood(value, labels), self._flood(math.inf, shapes.dearest(self.setting))
        for body in ([flood], [flood, dearest], [dearest, flood]):
            self.hunt.visit([*(before or self.opening), *body])

    def _named_values(self) -> Steps:
        """Ties: the policy's own numbers, round ones, and the means of the range."""
        least, top, marks = self.domain.least, self.domain.top, self.subject.landmarks
        means = [mean for end in self.setting.thetas for mean in (math.sqrt(least * end), end / 2, (least + end) / 2)]
        between = [(low + high) / 2 for low, high in pairwise(marks)]
        scaled = [hint * theta for hint in self.subject.hints if hint < 1 for theta in self.setting.thetas]
        rounded = [least * half / 2 for half in range(2, min(int(2 * top / least), 60) + 1)]
        levels = spread(sorted(set().union(*(self.setting.levels or {}).values())), 60)
        for value in dict.fromkeys([*marks, *means, *between, *scaled, *rounded, *levels]):
            for labels in self.label_sets:
                if self.domain.admits(value, labels):
                    self._exploit([], value, labels)
                    yield

    def _label_orders(self) -> Steps:
        """Each label set after each other, few before many, and then every order of three."""
        pairs = [*product(self.label_sets, repeat=2)]
        triples = [*permutations(self.label_sets[:8], 3)]
        for groups in (self.rng.sample(pairs, len(pairs)), self.rng.sample(triples, len(triples))):
            for *firsts, last in groups:
                for value, size in product((shapes.CHEAPEST, math.inf), (1, self.budget + 1)):
                    lead = [self._flood(value, labels)._replace(size=size) for labels in firsts]
                    self.hunt.visit([*lead, self._flood(math.inf, last), *self.opening])
                    yield
                turns = [self._flood(math.inf, labels)._replace(size=1) for labels in (*firsts, last)]
                self.hunt.visit(turns * min(self.budget, 300) + self.opening)
                yield

    def _long_runs(self) -> Steps:
        """Wait through cheap agents, before and after the budget is gone, for many times B."""
        stated = [math.ceil(hint * scale) + 2 for hint in self.subject.hints for scale in (1, self.budget) if hint > 1]
        lengths = {self.budget * times + 2 for times in (3, 12, 50, 250, 1200)} | {*spread(sorted(stated), 4)}
        for length in sorted(length for length in lengths if self.budget < length <= LONGEST_RUN):
            crowds = self.label_sets if length <= 60 * self.budget else self.label_sets[: self.setting.size][::-1]
            for labels in crowds:
                wait = Block(self.domain.lowest(labels), labels, length + self.budget)
                dear = [self._flood(math.inf, 1 << j) for j in self.setting.by_theta]
                self.hunt.visit([*self.opening, wait, *dear[::-1]])
                yield
                self.hunt.visit([*self.opening, *dear, wait, *dear])
                yield

    def _edge(self, before: Instance, low: float, high: float, labels: int, steps: int = 60) -> tuple[float, float]:
        """Two values, neighbours if the steps allow, between which the decision changes."""
        at_low = self.subject.share(before, low, labels) > 0
        for _ in range(steps):
            middle = self.domain.at_most((low + high) / 2, labels)
            if middle <= low:
                middle = self.domain.at_least((low + high) / 2, labels)
            if not low < middle < high:
                break
            low, high = (middle, high) if (self.subject.share(before, middle, labels) > 0) == at_low else (low, middle)
        return low, high

    def _thresholds(self) -> Steps:
        """Pay the policy its least price for each unit, and at each rise flood just under it and on it."""
        climbs = [
            self._climb(labels, opening)
            for labels in self.label_sets
            for opening in shapes.quota_openings(self.setting)
        ]
        for climb in climbs[self.setting.size - 1 :: -1] + climbs[self.setting.size :]:
            yield from climb

    def _climb(self, labels: int, opening: list[Block]) -> Steps:
        least, top = self.domain.lowest(labels), self.domain.highest(labels)
        stairs, price = list(opening), least
        stride = math.ceil(self.budget / MOST_STAIRS)
        for _ in range(MOST_STAIRS + 1):
            if self.subject.share(stairs, price, labels) < 1e-9:
                if self.subject.share(stairs, top, labels) == 0:
                    break
                under, price = self._edge(stairs, price, top, labels, 60 if len(stairs) < 4 else 26)
                if len(stairs) < 4:
                    self.subject.landmarks += [under, price]
                self.hunt.visit(
                    [*stairs, *shapes.envelope_flood(self.setting, under)]
                    if opening
                    else [*stairs, self._flood(under, labels)]
                )
                self.hunt.visit([*stairs, self._flood(price, labels)])
                if self.subject.share(stairs, price, labels) < 0.5:  # a fractional policy: its price has no steps
                    price = self.domain.at_most(price * (top / least) ** (1 / MOST_STAIRS), labels)
            bought = self.subject.path([*stairs, self._flood(price, labels)])[-1]
            stairs = merged([*stairs, Block(price, labels, max(stride, math.ceil(bought)))])
            yield
        self.hunt.visit([*stairs, self._flood(top, labels)])
        yield

    def _grid(self, labels: int, points: int) -> list[float]:
        """Values spaced evenly, and evenly in their logarithm, each a little off the round numbers."""
        if self.domain.discrete:
            return self.domain.ladder(labels, points)
        least, top, shift = self.domain.lowest(labels), self.domain.highest(labels), self.rng.random()
        places = [(at + shift) / points for at in range(points)]
        values = [least * (top / least) ** place for place in places[::4]] + [least + (top - least) * x for x in places]
        return sorted({least, top, *(min(value, top) for value in values)})

    def _bands(self) -> Steps:
        """Scan ever finer grids of values, in three states, for a decision unlike its neighbours'."""
        for points in (GRID // 16, GRID, 4 * GRID):
            for labels in self.label_sets[self.setting.size - 1 :: -1] + self.label_sets[self.setting.size :]:
                grid = self._grid(labels, points if labels.bit_count() == 1 else points // 4)
                spent = [*self.opening, self._flood(math.inf, labels)]
                scan = self.subject.path([*spent, *(Block(value, labels, 1) for value in grid)])[len(spent) :]
                for value in spread([value for value, share in zip(grid, scan, strict=True) if share], 3):
                    self.hunt.visit([*spent, self._flood(value, labels)])
                yield from self._scan(self.opening, grid, labels)
                part_sold = [*self.opening, Block(grid[-1], labels, math.ceil(self.budget / 2))]
                yield from self._scan(part_sold, grid[:: 2 + self.budget // 25], labels)

    def _scan(self, before: list[Block], grid: list[float], labels: int) -> Steps:
        shares = []
        for value in grid:
            shares.append(self.subject.share(before, value, labels))
            yield
        edges = [at for at in range(1, len(grid)) if (shares[at] > 0) != (shares[at - 1] > 0)]
        dips = [at for at in range(1, len(grid)) if 0 < shares[at] < shares[at - 1] * 0.99]
        for at in spread(edges + dips, MOST_EDGES):
            found = [grid[at], *self._edge(before, grid[at - 1], grid[at], labels)]
            self.subject.landmarks += found
            for value in found:
                self._exploit(before, value, labels)
                yield

    def _noise(self) -> Steps:
        """Single agents at random, falling and alternating: orders that blocks of equal agents never make."""
        for trial in range(10**6):
            size = min(self.budget * self.rng.choice((1, 2, 4)) + 2, 3000)
            agents = shapes.random_arrivals(self.setting, size, self.rng.randrange(2**32))
            if trial % 2:
                labels = self.rng.choice(self.label_sets)
                agents = [self._flood(agent.value, labels)._replace(size=1) for agent in agents]
            if trial % 3:
                agents.sort(key=lambda agent: agent.value, reverse=trial % 3 == 1)
            last = self._flood(math.inf, self.rng.choice(self.label_sets))
            if trial % 5 < 3:
                agents.append(last)
            self.hunt.visit(agents + self.opening)
            yield
