"""Simulated annealing over blocks."""

import math
import random

from verifier.adversary.hunt import Hunt
from verifier.adversary.shapes import quota_openings, random_labels
from verifier.adversary.subjects import MARGIN
from verifier.problem.blocks import Block
from verifier.problem.domain import members
from verifier.problem.metrics import Measure

HOT, COLD = 1e-2, 1e-5
"""Temperatures, as the relative loss that a step may typically take."""
CHAIN = 1500
MOST_BLOCKS = 12


def anneal(hunt: Hunt, measure: Measure, work: float, rng: random.Random, enough: float = math.inf) -> None:
    """Spend `work` on chains that start, by turns, from the worst instances known and from random ones."""
    subject, moves = hunt.subject, Moves(hunt, rng)
    chains = max(2, round(work / CHAIN)) if not subject.costly else 4
    for chain in range(chains):
        leaders = [find.blocks for find in hunt.leaders[measure] if len(find.blocks) <= 5 * MOST_BLOCKS]
        polishing = bool(leaders) and (chain % 2 == 0 or chain == chains - 1)
        blocks = leaders[0 if chain in (0, chains - 1) else rng.randrange(len(leaders))] if polishing else None
        blocks = blocks or moves.fresh()
        figure, start = hunt.figure(measure, blocks), subject.spent
        hot = HOT / 3 if polishing else HOT
        while (done := (subject.spent - start) * chains / work) < 1:
            if hunt.leaders[measure] and hunt.worst(measure).figure >= enough:
                return
            candidate = moves.neighbour(blocks)
            trial = hunt.figure(measure, candidate)
            slack = hot * (COLD / hot) ** done * -math.log(1 - rng.random())
            if trial >= figure or trial >= figure * (1 - slack):
                blocks, figure = candidate, trial


class Moves:
    def __init__(self, hunt: Hunt, rng: random.Random) -> None:
        self.subject, self.setting, self.rng = hunt.subject, hunt.setting, rng
        self.most = max(4 * self.setting.budget, 8)
        weights = {self._revalue: 4, self._resize: 4, self._relabel: 3, self._insert: 3}
        weights |= {self._delete: 2, self._shift: 2, self._split: 1}
        self._moves = [move for move, weight in weights.items() for _ in range(weight)]

    def fresh(self) -> list[Block]:
        return [self._block() for _ in range(self.rng.randint(1, 4))] + quota_openings(self.setting)[-1]

    def neighbour(self, blocks: list[Block]) -> list[Block]:
        changed = list(blocks)
        while True:
            self.rng.choice(self._moves)(changed, self.rng.randrange(len(changed)))
            if self.rng.random() < 0.6:
                return changed

    def _labels(self) -> int:
        rng, setting = self.rng, self.setting
        few = setting.domain.one_label or rng.random() < 0.6
        return random_labels(
            setting, rng, 1 << rng.randrange(setting.size) if few else rng.randint(1, setting.everyone)
        )

    def _value(self, labels: int) -> float:
        rng, least, top = self.rng, self.setting.domain.lowest(labels), self.setting.domain.highest(labels)
        pick = rng.random()
        if pick < 0.6:
            return self.subject.safe(least if pick < 0.35 else top, labels)
        if pick < 0.8:
            near = rng.choice(self.subject.landmarks) * rng.choice((1 - MARGIN, 1, 1 + MARGIN))
            return self.subject.safe(near, labels)
        return self.subject.safe(least * (top / least) ** rng.random(), labels)

    def _size(self) -> int:
        pick = self.rng.random()
        return 1 if pick < 0.4 else self.setting.budget if pick < 0.7 else round(self.most ** self.rng.random())

    def _block(self) -> Block:
        labels = self._labels()
        return Block(self._value(labels), labels, self._size())

    def _nudge(self) -> float:
        return math.exp(self.rng.gauss(0, 10 ** self.rng.uniform(-3, 0)))

    def _revalue(self, blocks: list[Block], at: int) -> None:
        block, pick = blocks[at], self.rng.random()
        if pick < 0.4:
            value = self._value(block.labels)
        else:
            value = block.value * self._nudge() if pick < 0.85 else self.rng.choice(blocks).value
        blocks[at] = block._replace(value=self.subject.safe(value, block.labels))

    def _resize(self, blocks: list[Block], at: int) -> None:
        size, pick = blocks[at].size, self.rng.random()
        size = self._size() if pick < 0.25 else round(size * self._nudge()) + self.rng.choice((-1, 1))
        blocks[at] = blocks[at]._replace(size=max(1, min(size, max(self.most, blocks[at].size))))

    def _relabel(self, blocks: list[Block], at: int) -> None:
        block = blocks[at]
        labels = block.labels ^ 1 << self.rng.randrange(self.setting.size)
        domain = self.setting.domain
        if not domain.values(labels) or self.rng.random() < 0.3:
            labels = self._labels()
        at_top = block.value == domain.highest(block.labels) > domain.lowest(block.labels)
        blocks[at] = Block(self.subject.safe(math.inf if at_top else block.value, labels), labels, block.size)

    def _insert(self, blocks: list[Block], at: int) -> None:
        if len(blocks) < MOST_BLOCKS:
            blocks.insert(self.rng.choice((0, at, at + 1)), self._block())

    def _delete(self, blocks: list[Block], at: int) -> None:
        if len(blocks) > 1:
            del blocks[at]

    def _shift(self, blocks: list[Block], at: int) -> None:
        block = blocks.pop(at)
        blocks.insert(self.rng.randint(0, len(blocks)), block)

    def _split(self, blocks: list[Block], at: int) -> None:
        """Part a block by its labels, or else by its agents."""
        block = blocks[at]
        if len(blocks) >= MOST_BLOCKS:
            return
        if len(members(block.labels)) > 1 and self.rng.random() < 0.5:
            one = 1 << self.rng.choice(members(block.labels))
            parts = map(self.setting.domain.completed, (one, block.labels ^ one))
            blocks[at : at + 1] = [Block(self.subject.safe(block.value, part), part, block.size) for part in parts]
        elif block.size > 1:
            first = self.rng.randrange(1, block.size)
            blocks[at : at + 1] = [block._replace(size=first), block._replace(size=block.size - first)]
            self._revalue(blocks, at + self.rng.randrange(2))
