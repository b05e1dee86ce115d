"""Try every small instance over a grid."""

from itertools import product

from verifier.adversary.grid import Grid
from verifier.adversary.hunt import Hunt
from verifier.checker.stored import JsonObject
from verifier.problem.blocks import Block
from verifier.problem.errors import InputError
from verifier.problem.wording import counted

MOST_INSTANCES = 20_000_000


def exhaust(hunt: Hunt, grid: Grid, work: float, most_blocks: int | None = None) -> JsonObject:
    """Returns the scope: what was tried, and so what a clean result does and does not show."""
    budget, kinds = hunt.setting.budget, grid.kinds(hunt.subject)
    sizes = list(range(1, budget + 2)) if budget <= 4 else sorted({1, *filter(None, hunt.setting.minimums), budget})
    choices = [Block(value, labels, size) for value, labels in kinds for size in sizes]
    start = hunt.subject.spent
    hunt.subject.figures(choices[-1:] * 2, hunt.measures)
    allowed = work / max(hunt.subject.spent - start, 1)
    length = most_blocks or 1
    while not most_blocks and length < 8 and len(choices) ** (length + 1) <= allowed:
        length += 1
    instances = sum(len(choices) ** blocks for blocks in range(1, length + 1))
    if most_blocks and instances > MOST_INSTANCES:
        raise InputError(
            f"--blocks {length} makes {instances:,} instances on this grid, and exhaustive search takes at most "
            f"{MOST_INSTANCES:,}; lower --blocks, or give fewer --values"
        )
    for blocks in range(1, length + 1):
        for instance in product(choices, repeat=blocks):
            hunt.visit(instance)
    statement = (
        f"Exhaustive search tried all {counted(instances, 'instance')} of up to {counted(length, 'block')}, with "
        f"{grid.in_words(hunt.subject)} and block sizes {', '.join(map(str, sizes))}. It says nothing of others."
    )
    return {"method": "exhaustive", "blocks": length, "sizes": sizes, "instances": instances, "statement": statement}
