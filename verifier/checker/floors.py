"""The floor that a tree of instances and its weights prove, in exact rational arithmetic (`docs/proofs.md#floors`)."""

import math
from collections.abc import Sequence
from fractions import Fraction

from verifier.checker.reading import figure, listed, real, require, whole, working
from verifier.checker.replay import Block
from verifier.checker.setting import Setting
from verifier.checker.stored import FORMAT, FloorProof, Node, StoredFloor, StoredSetting
from verifier.checker.witness import require_feasible

ROOT = -1
Segments = list[tuple[Fraction, int]]
"""A concave function of the budget left: each slope with its length, steepest first."""


def check_floor(document: StoredFloor) -> None:
    """Raise `Rejected` unless the result's proof reaches its floor."""
    with working("the floor"):
        require(document["format"] == FORMAT, f"the format is not {FORMAT}")
        metric, stated, proof = document["metric"], figure(document["floor"]), document["proof"]
        alpha = None if document["alpha"] is None else real(document["alpha"], "alpha", 1)
        require(metric == "beta" or (metric, alpha) == ("alpha", None), "it is neither on alpha nor on beta")
        if stated == math.inf:
            least = proven_floor("alpha", document["setting"], None, proof)
            require(alpha is not None and alpha < least, f"the weights rule out only an alpha under {least!r}")
        else:
            proved = proven_floor(metric, document["setting"], alpha, proof)
            require(stated <= proved, f"the weights prove {proved!r}, less than {stated!r}")


def proven_floor(metric: str, given: StoredSetting, alpha: float | None, proof: FloorProof) -> float:
    """What the weights prove of alpha, or of beta among algorithms whose alpha is at most `alpha`."""
    setting = Setting(given)
    require(metric == "alpha" or not setting.reserved, "a floor on beta takes no quotas")
    tree = _Tree(proof["tree"], setting)
    weighted_opt = tangents = rival_weights = Fraction(0)
    for stop in listed(proof["stops"], "stops"):
        node = whole(stop["node"], "a stop's node", 0, len(tree.blocks) - 1)
        # A feasible allocation also shows that this instance is in the model, so that its quotas bind.
        opt = _utility(tree.allocation(node, stop["opt"]), None)
        on_welfare = _weight(stop["welfare"])
        on_units, on_utility = list(map(_weight, stop["quotas"])), list(map(_weight, stop["slopes"]))
        require(metric == "beta" or not any(on_utility), "a floor on alpha gives no weight to utilities")
        require(metric == "alpha" or alpha is not None or not on_welfare, "with no alpha, welfare has no weight")
        tree.weigh(node, on_welfare, on_utility, on_units)
        weighted_opt += on_welfare * opt
        rivals = [(_weight(rival["weight"]), tree.allocation(node, rival["units"])) for rival in stop["rivals"]]
        rival_weights += sum(weight for weight, _ in rivals)
        for name, slope in zip(setting.theta, on_utility, strict=True):
            if slope:  # A/U ≥ 2√(As) − sU, with the root rounded down
                square = slope * sum(weight * _utility(rival, name) for weight, rival in rivals)
                tangents += 2 * Fraction(math.isqrt(math.floor(square * 4**100)), 2**100)
    most = tree.most()
    if metric == "alpha":
        return _below(weighted_opt / most) if most > 0 else 1.0
    if alpha is not None:
        most -= weighted_opt / Fraction(alpha)
    return _below((tangents - most) / (setting.size * rival_weights)) if rival_weights else 1.0


def _weight(given: object) -> Fraction:
    return Fraction(real(given, "a weight"))


def _below(exact: Fraction) -> float:
    """No ratio is under 1."""
    return max(1.0, math.nextafter(float(exact), -math.inf))


def _utility(allocation: Sequence[Block], name: str | None) -> Fraction:
    """A class's utility, or with no name the welfare."""
    return sum((Fraction(b.value) * b.size for b in allocation if name is None or name in b.labels), Fraction(0))


class _Tree:
    def __init__(self, nodes: list[Node], setting: Setting) -> None:
        self.setting, self.blocks, self.parents = setting, list[Block](), list[int]()
        self._paths = {ROOT: 0}  # the nodes from the root to each one, as a bit mask
        for at, node in enumerate(listed(nodes, "the tree")):
            self.blocks.append(Block(*setting.agent(node), whole(node["count"], "an arrival's count", 1), 0))
            self.parents.append(whole(node["parent"], "a node's parent", ROOT, at - 1))
            self._paths[at] = self._paths[self.parents[at]] | 1 << at
        # What a unit of welfare, of each class's utility and of each class's count is worth at each node.
        self._worth = [[Fraction(0)] * (1 + 2 * setting.size) for _ in self.blocks]
        self._owed = Fraction(0)

    def allocation(self, stop: int, pairs: list[tuple[int, int]]) -> list[Block]:
        """The agents that a feasible allocation serves, on the instance that ends at `stop`."""
        served = {whole(node, "a node", 0, stop): whole(units, "an allocation's units") for node, units in pairs}
        require(all(self._paths[stop] >> node & 1 for node in served), "an allocation serves another instance's agent")
        blocks, units = [self.blocks[node] for node in served], list(served.values())
        require_feasible(self.setting, blocks, units, "an allocation")
        return [block._replace(size=size) for block, size in zip(blocks, units, strict=True)]

    def weigh(self, node: int, welfare: Fraction, utilities: list[Fraction], units: list[Fraction]) -> None:
        self._owed += sum(weight * quota for weight, quota in zip(units, self.setting.quotas.values(), strict=True))
        self._add(node, [welfare, *utilities, *units])

    def _add(self, node: int, worth: list[Fraction]) -> None:
        self._worth[node] = [own + more if more else own for own, more in zip(self._worth[node], worth, strict=True)]

    def most(self) -> Fraction:
        """H: the most that any online algorithm makes of the weighted welfare, utilities and units, less the quotas."""
        setting, best = self.setting, dict[int, Segments]()
        for node in reversed(range(len(self.blocks))):
            block, worth, parent = self.blocks[node], self._worth[node], self.parents[node]
            classes = [j for j, name in enumerate(setting.theta) if name in block.labels]
            gain = Fraction(block.value) * sum((worth[1 + j] for j in classes), worth[0])
            gain += sum(worth[1 + setting.size + j] for j in classes)
            segments, left = [], setting.budget
            for slope, length in sorted([*best.pop(node, []), (gain, block.size)], reverse=True):
                if left > 0:
                    segments.append((slope, min(length, left)))
                left -= length
            best[parent] = _added(best.get(parent, []), segments)
            if parent != ROOT:  # a block counts at every stop below it
                self._add(parent, worth)
        return sum((slope * length for slope, length in best.get(ROOT, [])), -self._owed)


def _added(first: Segments, second: Segments) -> Segments:
    """The sum of two functions: branches share the budget that is left when they part, and each may spend it all."""
    total, first, second = [], first[::-1], second[::-1]
    while first and second:
        length = min(first[-1][1], second[-1][1])
        total.append((first[-1][0] + second[-1][0], length))
        for side in (first, second):
            slope, left = side.pop()
            if left > length:
                side.append((slope, left - length))
    return total + (first or second)[::-1]
