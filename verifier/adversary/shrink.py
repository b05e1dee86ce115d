"""Make a witness short and plain while it stays bad enough."""

from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import takewhile

from verifier.adversary.hunt import Hunt, size_of
from verifier.problem.blocks import Block, agents, merged
from verifier.problem.domain import Domain, members
from verifier.problem.metrics import Measure
from verifier.problem.numbers import is_round


class Shrinker:
    def __init__(self, hunt: Hunt, measure: Measure, bad_enough: Callable[[float], bool], work: float) -> None:
        self.hunt, self.measure, self.bad_enough, self.work = hunt, measure, bad_enough, work
        self.blocks: list[Block] = []
        self._stop = 0.0

    def shrink(self, blocks: list[Block]) -> list[Block]:
        """A local minimum, or as near one as the work allows."""
        self.blocks, self._stop = merged(blocks), self.hunt.subject.spent + self.work
        before = None
        while before != self.blocks:
            before = self.blocks
            for simplify in (self._drop, self._join, self._plain_values, self._fewer_labels, self._fewer_agents):
                simplify()
        return self.blocks

    def smallest(self, worst: list[Block]) -> list[Block]:
        """The smallest of several starts: the worst instance, and the two shortest that are bad enough.

        One in round numbers wins unless it has over twice the agents.
        """
        finds = [find for _, find in sorted(self.hunt.by_size[self.measure].items())]
        starts = [worst, *[find.blocks for find in finds if self.bad_enough(find.figure)][:2]]
        shrunk = [self.shrink(start) for start in starts]
        fewest = min(map(agents, shrunk))
        return min(shrunk, key=lambda blocks: (agents(blocks) > 2 * fewest, not _is_plain(blocks), size_of(blocks)))

    def _try(self, at: int, end: int, *replacement: Block) -> bool:
        candidate = [*self.blocks[:at], *replacement, *self.blocks[end:]]
        if not candidate or candidate == self.blocks or self.hunt.subject.spent >= self._stop:
            return False
        if not self.bad_enough(self.hunt.figure(self.measure, candidate)):
            return False
        self.blocks = candidate
        return True

    def _drop(self) -> None:
        chunk = len(self.blocks) // 2
        while chunk:
            at = 0
            while at < len(self.blocks):
                at += 0 if self._try(at, at + chunk) else chunk
            chunk //= 2

    def _join(self) -> None:
        for at in reversed(range(len(self.blocks) - 1)):
            pair = self.blocks[at : at + 2]
            any(self._try(at, at + 2, block._replace(size=pair[0].size + pair[1].size)) for block in pair)

    def _plain_values(self) -> None:
        """Blocks of one value move together first, since a flood and what precedes it often must."""
        for at in range(len(self.blocks)):
            block, safe = self.blocks[at], self.hunt.subject.safe
            for plain in _plainer(block, self.hunt.setting.domain):
                if safe(plain, block.labels) != plain:
                    continue
                alike = [each._replace(value=plain) if each.value == block.value else each for each in self.blocks]
                if self._try(0, len(alike), *alike) or (
                    sum(each.value == block.value for each in self.blocks) > 1
                    and self._try(at, at + 1, block._replace(value=plain))
                ):
                    break

    def _fewer_labels(self) -> None:
        for at in range(len(self.blocks)):
            for j in reversed(members(self.blocks[at].labels)):
                if rest := self.blocks[at].labels & ~(1 << j):
                    self._try(at, at + 1, self.blocks[at]._replace(labels=rest))

    def _fewer_agents(self) -> None:
        for at in range(len(self.blocks)):
            too_few = 0
            while (size := self.blocks[at].size) - too_few > 1:
                trial = (too_few + size) // 2 if too_few else 1
                if not self._try(at, at + 1, self.blocks[at]._replace(size=trial)):
                    too_few = trial


def _is_plain(blocks: list[Block]) -> bool:
    return all(is_round(block.value, 3) for block in blocks)


def _plainer(block: Block, domain: Domain) -> list[float]:
    """Values that are plainer than the block's, plainest first: the ends of its range, then roundings either way."""
    values = [domain.lowest(block.labels), domain.highest(block.labels)]
    for digits in (1, 2, 3, 4, 6, 8, 10, 12):
        rounded = (Context(digits, way).create_decimal(repr(block.value)) for way in (ROUND_FLOOR, ROUND_CEILING))
        values += map(float, rounded)
    return list(takewhile(lambda value: value != block.value, dict.fromkeys(values)))
