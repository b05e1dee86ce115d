"""The box lemma's search: branch and bound over the pools' final prices. The checker has the last word on the bound."""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from verifier.algorithms.policy import PoolPolicy
from verifier.checker.certificate import box_bound
from verifier.checker.stored import Proof, StoredBranch
from verifier.models.boxes import Box, Empty, Market, Relaxation, Unbounded, halves
from verifier.models.solving import highs_fault
from verifier.models.sparse import Name, Solution, Solver
from verifier.proofs.lemmas import Bound
from verifier.proofs.splits import Split, splits

WORK = 500
"""For each unit of effort, in small LPs."""
SMALL_TERMS = 1000
MOST_CLASSES, MOST_COLUMNS = 6, 5000
CLOSE = 1.002
"""The search ends when its bound is this near the witness, unless a claim lies between them."""
TRIED_SPLITS = 5

Witnesses = Callable[[Relaxation, list[float], bool], float]
"""Makes instances of a program's point, trying hard if told to. Returns the worst figure that is known."""


@dataclass(eq=False)
class Node:
    star: int
    box: Box
    solution: Solution
    bound: float
    program: Relaxation | None = None
    split: Split | None = None
    halves: list["Node"] = field(default_factory=list)

    def __lt__(self, other: "Node") -> bool:
        return self.bound > other.bound

    def stored(self) -> StoredBranch:
        if self.split:
            return {
                "split": _spelled(self.split.key),
                "at": self.split.at,
                "halves": [half.stored() for half in self.halves],
            }
        return {"multipliers": {_spelled(name): multiplier for name, multiplier in self.solution.multipliers}}


def _spelled(name: Name) -> str:
    return " ".join(map(str, name))


def applies(policy: PoolPolicy) -> bool:
    domain = policy.setting.domain
    if not policy.has_only_pools or policy.takes_advice or policy.oversold or domain.size > MOST_CLASSES:
        return False
    ends, tiers = len(domain.reach(0)) + domain.size, len({pool.tier for pool in policy.pools})
    cells = (
        len(pool.curve.prices) + (ends if pool.curve.ramps else 0)
        for labels in domain.label_sets
        for pool in policy.open_pools(labels)
    )
    return sum(cells) * (1 + tiers) <= MOST_COLUMNS and not highs_fault()


class BoxSearch:
    def __init__(self, policy: PoolPolicy, kind: str, effort: int, witnesses: Witnesses) -> None:
        self.market, self.kind, self.solver, self.witnesses = Market(policy), kind, Solver(), witnesses
        self.work_left = float(WORK * effort)

    def bound(self, lower: float, upper: float, claims: Sequence[float]) -> Bound | None:
        """One under `upper`, if the work allows. `claims` are the figures that the bracket should leave outside it."""
        roots = [self._node(star, {}) for star in self.market.cases(self.kind)]
        leaves, turn, next_witness = sorted(roots), 0, 0
        while (
            (node := leaves[0]).program and (point := node.solution.point) and not is_decided(lower, node.bound, claims)
        ):
            cuts = splits(node.program, point) if self.work_left > 0 else []
            chosen = self._best_split(node, cuts, lower)
            if chosen is None or turn >= next_witness:
                lower, next_witness = self.witnesses(node.program, point, chosen is None), 2 * turn + 6
            if chosen is None:
                break
            (node.split, node.halves), node.program, turn = chosen, None, turn + 1
            heapq.heapreplace(leaves, node.halves[0])
            heapq.heappush(leaves, node.halves[1])
        if max(leaves[0].bound, 1) * (1 + 1e-9) >= upper:
            return None
        setting = self.market.setting
        proof = Proof(
            lemma="box", trees=[{"labels": setting.labels(root.star), "tree": root.stored()} for root in roots]
        )
        proved = box_bound(self.market.policy.to_dict(), setting.to_dict(), self.kind, proof)
        return Bound(proved, proof) if proved < upper else None

    def _node(self, star: int, box: Box) -> Node:
        try:
            program = Relaxation(self.market, self.kind, star, box)
        except Empty:
            return Node(star, box, Solution(-math.inf, []), -math.inf)
        except Unbounded:
            return Node(star, box, Solution(math.inf, []), math.inf)
        self.work_left -= 0.5 + (len(program.terms) / SMALL_TERMS) ** 1.2
        solution = self.solver.solve(program)
        return Node(star, box, solution, solution.bound / len(program.ratios), program)

    def _best_split(self, node: Node, cuts: list[Split], lower: float) -> tuple[Split, list[Node]] | None:
        """Strong branching: both halves of a few are solved, and the one that lowers both the most is kept."""
        best, best_score, gap = None, 0.0, node.bound - lower
        for split in cuts[:TRIED_SPLITS]:
            pair = [self._node(node.star, half) for half in halves(node.box, split.key, split.at)]
            if any(half.bound > node.bound * 1.001 for half in pair):  # the solver failed
                continue
            drops = [max(node.bound - max(half.bound, lower), 0.0) + gap / 500 for half in pair]
            if (score := drops[0] * drops[1] * (1 + min(split.error, 1))) > best_score:
                best, best_score = (split, pair), score
            if min(drops) > 0.3 * gap:
                break
        return best


def is_decided(lower: float, upper: float, claims: Sequence[float]) -> bool:
    return upper <= lower * CLOSE and not any(lower <= claim < upper * (1 + 1e-10) for claim in claims if upper > lower)
