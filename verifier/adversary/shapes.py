"""The named hard instances, which need nothing but the setting."""

import random
from collections.abc import Iterable
from itertools import combinations

from verifier.problem.blocks import Block
from verifier.problem.setting import Setting


def ladder(top: float, steps: int) -> list[float]:
    """`steps` + 1 values from 1 to `top`, evenly spaced in their logarithm."""
    return [1.0] if top == 1 else [*(top ** (i / steps) for i in range(steps)), top]


def ladder_with_thetas(setting: Setting, steps: int) -> list[float]:
    return sorted({*ladder(max(setting.thetas), steps), *setting.thetas})


def label_sets(setting: Setting, every_up_to: int = 4) -> list[int]:
    """Every label set of a few classes; of many, those of one label, of two near in θ, and the nested ones."""
    singles = [1 << j for j in setting.by_theta]
    if setting.single_label:
        return singles
    if setting.size <= every_up_to:
        return [sum(group) for size in range(setting.size) for group in combinations(singles, size + 1)]
    pairs = [singles[at - 1] | singles[at] for at in range(1, setting.size)]
    return list(dict.fromkeys(singles + pairs + [sum(singles[at:]) for at in range(setting.size)]))


def flood(setting: Setting, value: float, labels: int) -> Block:
    """Enough identical agents to take the whole budget."""
    return Block(min(value, setting.ceiling(labels)), labels, setting.budget)


def staircase(setting: Setting, labels: int, steps: int, top: float | None = None) -> list[Block]:
    return [flood(setting, value, labels) for value in ladder(top or setting.ceiling(labels), steps)]


def class_by_class(setting: Setting, steps: int, order: Iterable[int] | None = None) -> list[Block]:
    """The paper's I^PF: a whole staircase for each class in turn."""
    return [block for j in order or setting.by_theta for block in staircase(setting, 1 << j, steps)]


def all_classes_climb(setting: Setting, steps: int) -> list[Block]:
    """The paper's I^{i-GFQ}: at each value, a flood of each class that can have it, then one of them all."""
    blocks = []
    for value in ladder_with_thetas(setting, steps):
        able = [1 << j for j in setting.by_theta if setting.thetas[j] >= value]
        together = [] if setting.single_label or len(able) == 1 else [sum(able)]
        blocks += [flood(setting, value, labels) for labels in able + together]
    return blocks


def one_of_each(setting: Setting, labels: int, value: float, size: int = 1) -> list[Block]:
    """The fewest agents who give each of these classes `size` members, as near `value` as they may be."""
    groups = [1 << j for j in setting.by_theta if labels >> j & 1] if setting.single_label else [labels]
    return [Block(min(value, setting.ceiling(group)), group, size) for group in groups if group]


def lone_members(setting: Setting, crowded: int) -> list[Block]:
    """A flood of some classes, and a single member of every other."""
    return [flood(setting, 1.0, crowded), *one_of_each(setting, setting.everyone & ~crowded, 1.0)]


def quota_openings(setting: Setting) -> list[list[Block]]:
    """The cheapest ways to fill every quota: class by class, and with agents who carry every label."""
    apart = [Block(1.0, 1 << j, quota) for j, quota in enumerate(setting.minimums) if quota]
    if not apart or setting.single_label:
        return [apart]
    return [[Block(1.0, setting.everyone, max(setting.minimums))], apart]


def envelope_flood(setting: Setting, value: float) -> list[Block]:
    """Agents of value at most `value` whose offline optimum is the envelope Δ(value)."""
    singles = [1 << j for j in setting.by_theta]
    groups = singles if setting.single_label else [sum(singles[at:]) for at in range(setting.size)]
    return [flood(setting, value, labels) for labels in groups]


def random_arrivals(setting: Setting, count: int, seed: int) -> list[Block]:
    """A class at random, each other label with chance 1/(2K), and a value uniform in its range."""
    rng, blocks = random.Random(seed), []
    for _ in range(count):
        labels = 1 << rng.randrange(setting.size)
        if not setting.single_label:
            labels |= sum(1 << j for j in range(setting.size) if rng.random() < 0.5 / setting.size)
        blocks.append(Block(rng.uniform(1.0, setting.ceiling(labels)), labels, 1))
    return blocks
