"""Small instances: a list of runs of identical agents."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from verifier.checker.stored import Arrival
from verifier.problem.setting import Setting


class Block(NamedTuple):
    """`size` agents in a row with one value, label set (a bit mask) and advice."""

    value: float
    labels: int
    size: int
    advice: float = 0.0


Instance = Sequence[Block]


def agents(blocks: Instance) -> int:
    return sum(block.size for block in blocks)


def merged(blocks: Iterable[Block]) -> list[Block]:
    """The same agents in as few blocks as their order allows."""
    result: list[Block] = []
    for block in blocks:
        last = result[-1] if result else None
        if last and (last.value, last.labels, last.advice) == (block.value, block.labels, block.advice):
            result[-1] = last._replace(size=last.size + block.size)
        elif block.size > 0:
            result.append(block)
    return result


def capped(blocks: Instance, most: int) -> list[Block]:
    return [block._replace(size=min(block.size, most)) for block in blocks]


def with_advice(blocks: Instance, units: Sequence[float]) -> list[Block]:
    """Split each block so that the advice accepts this many of its agents, the first ones."""
    split = []
    for block, amount in zip(blocks, units, strict=True):
        accepted, share = divmod(amount, 1)
        parts = ((int(accepted), 1.0), (int(share > 0), share), (block.size - math.ceil(amount), 0.0))
        split += [block._replace(size=size, advice=advice) for size, advice in parts if size]
    return split


def nearest_agents(setting: Setting, value: float, labels: int, size: int) -> Block:
    """Agents who can arrive, as like these as can be: with these labels if possible, and at most this value."""
    labels = setting.domain.completed(labels)
    return Block(setting.domain.at_most(value, labels), labels, size)


def to_records(setting: Setting, blocks: Instance, advised: bool = False) -> list[Arrival]:
    records = [Arrival(value=b.value, labels=setting.labels(b.labels), count=b.size) for b in blocks]
    if advised:
        for record, block in zip(records, blocks, strict=True):
            record["advice"] = block.advice
    return records
