"""The named hard instances, which need nothing but the setting. Every block of them can arrive."""

import math
import random
from collections.abc import Iterable

from verifier.problem.blocks import Block, nearest_agents
from verifier.problem.domain import MOST_ENUMERATED, ladder, members
from verifier.problem.numbers import spread
from verifier.problem.setting import Setting

CHEAPEST, DEAREST = 0.0, math.inf
"""Values that stand for the least and the largest that some labels allow."""


def ladder_with_ends(setting: Setting, steps: int) -> list[float]:
    """Values that climb through the whole setting, with each class's least and largest among them."""
    domain = setting.domain
    if domain.discrete:
        climb = spread(sorted({low for values in domain.by_class for low, _ in values}), steps + 1)
    else:
        climb = ladder(domain.least, domain.top, steps)
    return sorted({*climb, *setting.thetas, *setting.least.values()})


def alone(setting: Setting, j: int) -> int:
    """Class j, with no other label that it can do without."""
    return setting.domain.completed(1 << j)


def dearest(setting: Setting) -> int:
    """A smallest label set that reaches the largest value of all."""
    return max((alone(setting, j) for j in reversed(setting.by_theta)), key=setting.domain.highest)


def label_sets(setting: Setting, every_up_to: int = 4) -> list[int]:
    """All that can arrive, if they are few. Otherwise those of one class, of two near in θ, and the nested ones."""
    domain, ranks = setting.domain, {j: rank for rank, j in enumerate(setting.by_theta)}
    if setting.size <= MOST_ENUMERATED and len(domain.label_sets) < 2**every_up_to:
        return sorted(domain.label_sets, key=lambda each: (each.bit_count(), sorted(ranks[j] for j in members(each))))
    singles = [1 << j for j in setting.by_theta]
    pairs = [singles[at - 1] | singles[at] for at in range(1, setting.size)]
    nested = [sum(singles[at:]) for at in range(setting.size)]
    return list(dict.fromkeys(map(domain.completed, singles + pairs + nested)))


def flood(setting: Setting, value: float, labels: int) -> Block:
    """Enough identical agents to take the whole budget."""
    return nearest_agents(setting, value, labels, setting.budget)


def staircase(setting: Setting, labels: int, steps: int, top: float = DEAREST) -> list[Block]:
    labels = setting.domain.completed(labels)
    return [flood(setting, value, labels) for value in setting.domain.ladder(labels, steps, top)]


def class_by_class(setting: Setting, steps: int, order: Iterable[int] | None = None) -> list[Block]:
    """The paper's I^PF: a whole staircase for each class in turn."""
    return [block for j in order or setting.by_theta for block in staircase(setting, 1 << j, steps)]


def all_classes_climb(setting: Setting, steps: int) -> list[Block]:
    """The paper's I^{i-GFQ}: at each value, a flood of each class that can have it, then one of them all."""
    blocks = []
    for value in ladder_with_ends(setting, steps):
        able = [j for j in setting.by_theta if setting.thetas[j] >= value]
        sets = dict.fromkeys([*(alone(setting, j) for j in able), *setting.domain.packed(able)])
        blocks += [flood(setting, value, labels) for labels in sets if setting.domain.admits(value, labels)]
    return blocks


def one_of_each(setting: Setting, labels: int, value: float) -> list[Block]:
    """The fewest agents who give each of these classes a member, as near `value` as they may be."""
    sets = setting.domain.packed(j for j in setting.by_theta if labels >> j & 1)
    return [nearest_agents(setting, value, each, 1) for each in sets]


def lone_members(setting: Setting, crowded: int) -> list[Block]:
    """A flood of some classes, and a single member of every other."""
    crowd = flood(setting, CHEAPEST, crowded)
    return [crowd, *one_of_each(setting, setting.everyone & ~crowd.labels, CHEAPEST)]


def quota_openings(setting: Setting) -> list[list[Block]]:
    """The cheapest ways to fill every quota: with agents who carry many labels, and last class by class."""
    apart = [nearest_agents(setting, CHEAPEST, 1 << j, quota) for j, quota in enumerate(setting.minimums) if quota]
    if not apart or setting.domain.one_label:
        return [apart]
    together, short = [], list(setting.minimums)
    while max(short) > 0:
        labels = setting.domain.packed(sorted(range(setting.size), key=lambda j: -short[j]))[0]
        owed = [short[j] for j in members(labels) if short[j] > 0]
        size = max(owed) if labels == setting.everyone else min(owed)
        together.append(nearest_agents(setting, CHEAPEST, labels, size))
        for j in members(labels):
            short[j] -= size
    return [together, apart]


def envelope_flood(setting: Setting, value: float) -> list[Block]:
    """Agents of value at most `value` whose offline optimum is the envelope Δ(value), if any can reach it."""
    domain = setting.domain
    sets = dict.fromkeys(each for at in range(setting.size) for each in domain.packed(setting.by_theta[at:]))
    floods = [flood(setting, value, labels) for labels in sets]
    # A class whose least value is higher still comes as far as its quota needs.
    owed = (max(setting.minimums[j] for j in members(block.labels)) for block in floods)
    blocks = [b if b.value <= value else b._replace(size=size) for b, size in zip(floods, owed, strict=True)]
    cheaper = (alone(setting, j) for j in reversed(setting.by_theta))
    if all(block.value != value for block in blocks):
        blocks += [flood(setting, value, labels) for labels in cheaper if domain.admits(value, labels)][:1]
    return [block for block in blocks if block.size] or floods


def random_labels(setting: Setting, rng: random.Random, wanted: int) -> int:
    """A label set that can arrive: as much of `wanted` as fits, and a class at random of each group that it lacks."""
    domain = setting.domain
    for group in domain.groups:
        if (held := wanted & group).bit_count() != 1:
            wanted = wanted & ~group | 1 << rng.choice(members(held or group))
    return domain.completed(wanted)


def random_arrivals(setting: Setting, count: int, seed: int) -> list[Block]:
    """A class at random, each other label with chance 1/(2K), and a value uniform in its range."""
    rng, blocks = random.Random(seed), []
    for _ in range(count):
        labels = 1 << rng.randrange(setting.size)
        if setting.domain.groups != [setting.everyone]:
            labels |= sum(1 << j for j in range(setting.size) if rng.random() < 0.5 / setting.size)
        labels = random_labels(setting, rng, labels)
        blocks.append(Block(setting.domain.draw(labels, rng), labels, 1))
    return blocks
