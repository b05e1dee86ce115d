"""Attacks on a black box that steer by its decisions, since a ratio alone shows no way towards a rare fault."""

import math
import random
from collections.abc import Iterator
from itertools import pairwise, permutations, product

from verifier.adversary import shapes
from verifier.adversary.black_box import BlackBoxSubject
from verifier.adversary.families import spread
from verifier.adversary.hunt import Hunt
from verifier.problem.blocks import Block, Instance, merged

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
        self.budget = self.setting.budget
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
        return Block(min(value, self.setting.ceiling(labels)), labels, self.budget + 1)

    def _exploit(self, before: Instance, value: float, labels: int) -> None:
        """A flood at a suspect value: alone, before the dearest agents, and after the budget is gone."""
        flood, dearest = self._flood(value, labels), self._flood(math.inf, 1 << self.setting.by_theta[-1])
        for body in ([flood], [flood, dearest], [dearest, flood]):
            self.hunt.visit([*(before or self.opening), *body])

    def _named_values(self) -> Steps:
        """Ties: the policy's own numbers, round ones, and the means of the range."""
        top, marks = max(self.setting.thetas), self.subject.landmarks
        means = [mean for theta in self.setting.thetas for mean in (math.sqrt(theta), theta / 2, (1 + theta) / 2)]
        between = [(low + high) / 2 for low, high in pairwise(marks)]
        scaled = [hint * theta for hint in self.subject.hints if hint < 1 for theta in self.setting.thetas]
        rounded = [half / 2 for half in range(2, min(int(2 * top), 60) + 1)]
        for value in dict.fromkeys([*marks, *means, *between, *scaled, *rounded]):
            for labels in self.label_sets:
                if 1 <= value <= self.setting.ceiling(labels):
                    self._exploit([], value, labels)
                    yield

    def _label_orders(self) -> Steps:
        """Each label set after each other, few before many, and then every order of three."""
        pairs = [*product(self.label_sets, repeat=2)]
        triples = [*permutations(self.label_sets[:8], 3)]
        for groups in (self.rng.sample(pairs, len(pairs)), self.rng.sample(triples, len(triples))):
            for *firsts, last in groups:
                for value, size in product((1.0, math.inf), (1, self.budget + 1)):
                    lead = [self._flood(value, labels)._replace(size=size) for labels in firsts]
                    self.hunt.visit([*lead, self._flood(math.inf, last), *self.opening])
                    yield
                turns = [self._flood(math.inf, labels)._replace(size=1) for labels in (*firsts, last)]
                self.hunt.visit(turns * min(self.budget, 300) + self.opening)
                yield

    def _long_runs(self) -> Steps:
        """Wait through cheap agents, before and after the budget is gone, for many times B."""
        stated = [math.ceil(hint * scale) + 2 for hint in self.subject.hints for scale in (1, self.budget) if hint > 1]
        lengths = {self.budget * times + 2 for times in (3, 12, 50, 250, 1200)} | {*map(int, spread(sorted(stated), 4))}
        for length in sorted(length for length in lengths if self.budget < length <= LONGEST_RUN):
            crowds = self.label_sets if length <= 60 * self.budget else self.label_sets[: self.setting.size][::-1]
            for labels in crowds:
                wait = Block(1.0, labels, length + self.budget)
                dear = [self._flood(math.inf, 1 << j) for j in self.setting.by_theta]
                self.hunt.visit([*self.opening, wait, *dear[::-1]])
                yield
                self.hunt.visit([*self.opening, *dear, wait, *dear])
                yield

    def _edge(self, before: Instance, low: float, high: float, labels: int, steps: int = 60) -> tuple[float, float]:
        """Two values, neighbouring floats if the steps allow, between which the decision changes."""
        at_low = self.subject.share(before, low, labels) > 0
        for _ in range(steps):
            if not low < (middle := (low + high) / 2) < high:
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
        top, stairs, price = self.setting.ceiling(labels), list(opening), 1.0
        stride = math.ceil(self.budget / MOST_STAIRS)
        for _ in range(MOST_STAIRS + 1):
            if self.subject.share(stairs, price, labels) < 1e-9:
                if self.subject.share(stairs, top, labels) == 0:
                    break
                under, price = self._edge(stairs, price, top, labels, 60 if len(stairs) < 4 else 26)
                self.subject.landmarks += [under, price] * (len(stairs) < 4)
                self.hunt.visit(
                    [*stairs, *shapes.envelope_flood(self.setting, under)]
                    if opening
                    else [*stairs, self._flood(under, labels)]
                )
                self.hunt.visit([*stairs, self._flood(price, labels)])
                if self.subject.share(stairs, price, labels) < 0.5:  # a fractional policy: its price has no steps
                    price = min(top, price * top ** (1 / MOST_STAIRS))
            bought = self.subject.path([*stairs, self._flood(price, labels)])[-1]
            stairs = merged([*stairs, Block(price, labels, max(stride, math.ceil(bought)))])
            yield
        self.hunt.visit([*stairs, self._flood(top, labels)])
        yield

    def _grid(self, labels: int, points: int) -> list[float]:
        """Values spaced evenly, and evenly in their logarithm, each a little off the round numbers."""
        top, shift = self.setting.ceiling(labels), self.rng.random()
        places = [(at + shift) / points for at in range(points)]
        return sorted({1.0, top, *(top**place for place in places[::4]), *(1 + (top - 1) * place for place in places)})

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
        for at in map(int, spread(edges + dips, MOST_EDGES)):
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
            self.hunt.visit([*agents, *[last] * (trial % 5 < 3), *self.opening])
            yield
