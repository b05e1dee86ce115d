"""Trees of instances that are hard for every online algorithm."""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

from verifier.adversary import shapes
from verifier.problem import metrics
from verifier.problem.blocks import Block, Instance, nearest_agents
from verifier.problem.domain import members
from verifier.problem.setting import Setting
from verifier.problem.trees import ROOT, Stop, Tree

BEST_ORDERS = ("1 13 3 12 123 23 2", "3 23 2 123 13 1 12")
"""Classes by rising θ. At θ = (5, 10, 15) these give the highest floors known, without an alpha and with one."""


class _Grower:
    def __init__(self, name: str, setting: Setting) -> None:
        self.tree, self.setting = Tree(name, setting), setting
        self._relevant: dict[int, list[int]] = {ROOT: []}

    def add(self, node: int, blocks: Instance, lone: Sequence[int] = ()) -> int:
        """Extend an instance. Each rival floods the newest block, and may serve one agent at each `lone` node too."""
        setting, tree = self.setting, self.tree
        for block in blocks:
            earlier = self._relevant[node]
            if block.size >= setting.budget:  # hindsight has no more use for cheaper agents of its kind
                kinds = ((old, tree.blocks[old]) for old in earlier)
                earlier = [old for old, kind in kinds if kind.labels != block.labels or kind.value > block.value]
            tree.blocks.append(block)
            tree.parents.append(node)
            node = len(tree.blocks) - 1
            self._relevant[node] = relevant = [*earlier, node]
            instance = [tree.blocks[at] for at in relevant]
            if metrics.in_model(setting, instance):
                best = zip(relevant, metrics.offline_allocation(setting, instance), strict=True)
                sides = [(), lone] if 0 < len(lone) < setting.budget else [()]
                rivals = [dict.fromkeys(s, 1) | {node: min(block.size, setting.budget - len(s))} for s in sides]
                tree.stops.append(Stop(node, {at: units for at, units in best if units}, rivals))
        return node


def _climb(setting: Setting, steps: int) -> list[Block]:
    """Floods of rising value: of the dearest class, or of whichever can have a value that it cannot."""
    domain, dearest = setting.domain, shapes.dearest(setting)
    if domain.values(dearest) == domain.reach(0):
        return shapes.staircase(setting, dearest, steps)
    sets = [dearest, *domain.smallest_with(0)]
    able = ((v, [each for each in sets if domain.admits(v, each)]) for v in shapes.ladder_with_ends(setting, steps))
    return [shapes.flood(setting, value, labels[0]) for value, labels in able if labels]


def alpha_trees(setting: Setting, steps: int) -> Iterator[Tree]:
    """Values climb. The quotas fill first, or else last, when it is too late to spend what was kept for them."""
    openings = shapes.quota_openings(setting)
    dearest = shapes.dearest(setting)
    for opening in openings:
        grower = _Grower("the quotas fill, then values climb" if opening else "values climb", setting)
        climb = _climb(setting, steps)
        if opening:
            values = shapes.ladder_with_ends(setting, min(steps, 3 * steps // setting.size))
            climb = list(dict.fromkeys(block for value in values for block in shapes.envelope_flood(setting, value)))
        grower.add(ROOT, opening + climb)
        yield grower.tree
    if len(openings) > 1 and (apart := [block for block in openings[1] if block.labels != dearest]):
        packs = setting.domain.packed(j for j in members(setting.everyone & ~dearest) if setting.minimums[j])
        together = [
            nearest_agents(setting, shapes.CHEAPEST, labels, max(setting.minimums[j] for j in members(labels)))
            for labels in packs
        ]
        grower, node = _Grower("values climb, then the quotas fill", setting), ROOT
        for block in _climb(setting, steps):
            node = grower.add(node, [block])
            grower.add(node, together)
        grower.add(node, apart)
        yield grower.tree


def beta_trees(setting: Setting, nodes: int) -> Iterator[Tree]:
    yield _in_turn(setting, setting.by_theta[::-1], max(nodes // setting.size, 1))
    if max(setting.domain.label_counts) > 1:
        singles = [1 << j for j in setting.by_theta[::-1]]
        pairs = [first | second for first, second in combinations(singles, 2)]
        groups = list(dict.fromkeys(map(setting.domain.completed, singles + pairs)))
        values = shapes.ladder_with_ends(setting, max(nodes // len(groups), 1))
        grower = _Grower("classes and pairs of classes climb together", setting)
        grower.add(
            ROOT,
            [shapes.flood(setting, v, group) for v in values for group in groups if setting.domain.admits(v, group)],
        )
        yield grower.tree


def orders_of(setting: Setting) -> list[tuple[int, ...]]:
    """Orders in which the dearest classes' label sets may climb: all for two classes, the best known for three."""
    domain, ranked = setting.domain, setting.by_theta[-3:]
    if max(domain.label_counts) == 1:
        return []
    patterns = permutations(("1", "2", "12")) if setting.size == 2 else (text.split() for text in BEST_ORDERS)
    rest = [1 << j for j in reversed(setting.by_theta[:-3])]
    orders = ([*(sum(1 << ranked[int(rank) - 1] for rank in ranks) for ranks in each), *rest] for each in patterns)
    return list(dict.fromkeys(tuple(dict.fromkeys(map(domain.completed, order))) for order in orders))


def sets_in_turn(setting: Setting, order: Sequence[int], nodes: int) -> Tree:
    grower = _Grower("one member of every class, then each label set climbs in turn", setting)
    lone = shapes.one_of_each(setting, setting.everyone, shapes.CHEAPEST)
    node = grower.add(ROOT, lone)
    for labels in order:
        node = grower.add(node, shapes.staircase(setting, labels, max(nodes // len(order), 1)), range(len(lone)))
    return grower.tree


def _in_turn(setting: Setting, order: Sequence[int], steps: int) -> Tree:
    """Each class climbs while every later class has one member."""
    grower = _Grower("lone members, then each class climbs in turn", setting)
    lone = [nearest_agents(setting, shapes.CHEAPEST, 1 << j, 1) for j in order[1:]]
    node = grower.add(ROOT, lone)
    for turn, j in enumerate(order):
        node = grower.add(node, shapes.staircase(setting, 1 << j, steps), range(turn, len(lone)))
    return grower.tree
