"""Small instances: a list of runs of identical agents."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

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


def to_records(setting: Setting, blocks: Instance, with_advice: bool = False) -> list[dict[str, Any]]:
    return [
        {"value": block.value, "labels": setting.labels(block.labels), "count": block.size}
        | ({"advice": block.advice} if with_advice else {})
        for block in blocks
    ]


def from_records(setting: Setting, records: Iterable[Mapping[str, Any]]) -> list[Block]:
    return [
        Block(float(row["value"]), setting.mask(row["labels"]), int(row["count"]), float(row.get("advice", 0)))
        for row in records
    ]
