"""A pool policy's dynamics as a mixed-integer program in Pyomo, with the instance as the variables."""

import io
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.models.solving import Outcome, solve_pyomo
from verifier.problem.blocks import Block
from verifier.problem.domain import members
from verifier.problem.process import exclusive

if TYPE_CHECKING:
    from pyomo.core import NumericValue as Term
    from pyomo.core import Var

Kind = tuple[float, int]
"""A value and a label set."""
NO_SUB_MIPS = dict.fromkeys(("mip_heuristic_run_rins", "mip_heuristic_run_rens"), False)
"""These heuristics take much of the time on so small a model, and find nothing that branching does not."""


class Answer(NamedTuple):
    outcome: Outcome
    blocks: list[Block]


def selling_path(pools: Sequence[Pool], top: float) -> list[list[float]]:
    """The corners of the path along which a tier's levels rise together: by price, then by level."""
    path = [[0.0] * len(pools)]
    for price in sorted({top, *(price for pool in pools for price in pool.curve.prices if price < top)}):
        after = [pool.curve.level(price) for pool in pools]
        before = [pool.curve.level(price, just_under=True) for pool in pools]
        for height in sorted({0.0, *before, *after}):
            corner = [min(max(height, low), high) for low, high in zip(before, after, strict=True)]
            if sum(corner) > sum(path[-1]) + 1e-12:
                path.append(corner)
    return path


class AdversaryModel:
    """Block t is `size[t, k]` agents of the one kind k that it picks; the policy gives them `given[t, k]`."""

    @exclusive
    def __init__(self, policy: PoolPolicy, kinds: Sequence[Kind], blocks: int) -> None:
        import pyomo.environ as pyo

        self._pyo, self.policy, self.kinds, self.slots = pyo, policy, kinds, range(blocks)
        setting, pairs = policy.setting, [(t, k) for t in range(blocks) for k in range(len(kinds))]
        # One block can empty every pool and fill the rival's budget, even if the pools oversell.
        self.most = max(setting.budget, policy.pool_units + setting.reserved) + 1
        self.model = model = pyo.ConcreteModel("adversary")
        model.picks = pyo.Var(pairs, domain=pyo.Binary)
        model.size = pyo.Var(pairs, domain=pyo.NonNegativeIntegers, bounds=(0, self.most))
        model.unserved = pyo.Var(pairs, bounds=(0, 1))
        model.given = pyo.Var(pairs, bounds=(0, self.most))
        # Only quotas can make the rival's best allocation fractional.
        rival_domain = pyo.NonNegativeIntegers if setting.reserved else pyo.NonNegativeReals
        model.rival = pyo.Var(range(len(kinds)), domain=rival_domain, bounds=(0, setting.budget))
        model.amount, model.switch = pyo.VarList(bounds=(0, None)), pyo.VarList(domain=pyo.Binary)
        model.rules, model.caps = pyo.ConstraintList(), pyo.ConstraintList()
        self._rule = model.rules.add
        self._instance()
        owed = self._quota_phase() if policy.quota_phase and setting.reserved else [0] * blocks
        wanted = [self._agents(t) - owed[t] for t in self.slots]
        for tier in sorted({pool.tier for pool in policy.usable_pools}):
            wanted = self._tier([pool for pool in policy.usable_pools if pool.tier == tier], wanted)
        for t in self.slots:
            self._rule(self._sum(model.given, t) == self._agents(t) - wanted[t])

    def _sum(self, variables: "Var", t: int, weights: Sequence[float] | None = None) -> "Term":
        pairs = enumerate([1] * len(self.kinds) if weights is None else weights)
        return self._pyo.quicksum(float(weight) * variables[t, k] for k, weight in pairs)

    def _agents(self, t: int) -> "Term":
        return self._sum(self.model.size, t)

    def _in_class(self, j: int) -> list[bool]:
        return [j in members(labels) for _, labels in self.kinds]

    def _larger(self, first: "Term", second: "Term", spread: float) -> "Term":
        larger, second_wins = self.model.amount.add(), self.model.switch.add()
        for term, loses in ((first, second_wins), (second, 1 - second_wins)):
            self._rule(larger >= term)
            self._rule(larger <= term + spread * loses)
        return larger

    def _instance(self) -> None:
        model, setting = self.model, self.policy.setting
        for t in self.slots:
            self._rule(self._sum(model.picks, t) == 1)
        self._rule(self._agents(0) >= 1)
        for (t, k), size in model.size.items():
            self._rule(size <= self.most * model.picks[t, k])
            self._rule(model.given[t, k] <= size)
            self._rule(model.unserved[t, k] <= model.picks[t, k])
            self._rule(size - model.given[t, k] <= self.most * model.unserved[t, k])
        for k, rival in model.rival.items():
            self._rule(rival <= sum(model.size[t, k] for t in self.slots))
        self._rule(sum(model.rival.values()) <= setting.budget)
        for j, quota in enumerate(setting.minimums):
            if quota:
                self._rule(sum(self._sum(model.size, t, self._in_class(j)) for t in self.slots) >= quota)

    def _quota_phase(self) -> "list[Term]":
        """A block's first agents are taken outright, up to the largest shortfall among its classes."""
        owed, setting = [], self.policy.setting
        spread = self.most * (len(self.slots) + 2)
        for t in self.slots:
            shortfall = 0
            for j, quota in enumerate(setting.minimums):
                if quota:
                    earlier = sum(self._sum(self.model.size, s, self._in_class(j)) for s in range(t))
                    short = quota * self._sum(self.model.picks, t, self._in_class(j)) - earlier
                    shortfall = self._larger(shortfall, short, spread)
            owed.append(self._agents(t) - self._larger(0, self._agents(t) - shortfall, spread))
        return owed

    def _position(self, pools: list[Pool], tops: list[float]) -> "list[Term]":
        """Each pool's level at one point of the tier's selling path."""
        path = [[0.0], tops] if len(pools) == 1 else selling_path(pools, max(value for value, _ in self.kinds))
        legs = [self.model.amount.add() for _ in path[1:]]
        for leg in legs:
            leg.setub(1)
        for earlier, later in pairwise(legs):
            finished = self.model.switch.add()
            self._rule(later <= finished)
            self._rule(finished <= earlier)
        rises = [[high - low for low, high in zip(*ends, strict=True)] for ends in pairwise(path)]
        return [sum(rise[p] * leg for rise, leg in zip(rises, legs, strict=True)) for p in range(len(pools))]

    def _tier(self, pools: list[Pool], wanted: "list[Term]") -> "list[Term]":
        """Each block advances along the path until it is served, or its open pools reach its value."""
        top = max(value for value, _ in self.kinds)
        tops = [pool.curve.level(top) for pool in pools]
        reach = [[0 if p.requires & ~labels else p.curve.level(value) for value, labels in self.kinds] for p in pools]
        levels: list[Term] = [0] * len(pools)
        left = []
        for t in self.slots:
            position, served, bought = self._position(pools, tops), self.model.switch.add(), 0
            for p, pool in enumerate(pools):
                limit = self._sum(self.model.picks, t, reach[p])
                is_open = self._sum(self.model.picks, t, [not pool.requires & ~labels for _, labels in self.kinds])
                offered = self.model.amount.add()  # the position's level if the pool is open, else 0
                self._rule(offered <= position[p])
                self._rule(offered >= position[p] - tops[p] * (1 - is_open))
                self._rule(offered <= limit)
                self._rule(offered >= limit - tops[p] * served)
                level = self._larger(levels[p], offered, tops[p])
                self._rule(level >= self._sum(self.model.unserved, t, reach[p]))  # implied, but it tightens the LP
                bought, levels[p] = bought + level - levels[p], level
            left.append(self.model.amount.add())
            self._rule(left[t] == wanted[t] - bought)
            self._rule(left[t] <= self.most * (1 - served))
        return left

    def _worth(self, weights: Sequence[float]) -> "tuple[Term, Term]":
        """The weighted value that the rival, and the policy, give out."""
        worth = [weight * value for weight, (value, _) in zip(weights, self.kinds, strict=True)]
        rival = self._pyo.quicksum(each * self.model.rival[k] for k, each in enumerate(worth))
        return rival, sum(self._sum(self.model.given, t, worth) for t in self.slots)

    def _aim(self, gain: "Term") -> None:
        self.model.del_component("gain")
        self.model.del_component("caps")
        self.model.gain = self._pyo.Objective(expr=gain, sense=self._pyo.maximize)
        self.model.caps = self._pyo.ConstraintList()

    @exclusive
    def aim_at_alpha(self, ratio: float) -> None:
        """Maximise OPT − ratio·welfare, which is positive only if some instance passes the ratio."""
        rival, ours = self._worth([1 / self.policy.setting.domain.least] * len(self.kinds))
        self._aim(rival - ratio * ours)
        for j, quota in enumerate(self.policy.setting.minimums):
            if quota:
                served = (self.model.rival[k] for k, inside in enumerate(self._in_class(j)) if inside)
                self.model.caps.add(sum(served) >= quota)

    @exclusive
    def aim_at_beta(self, weights: Sequence[float]) -> None:
        """Maximise the mean of weight_j·U_j(rival), keeping U_j ≤ 1/weight_j: beta is at least that mean."""
        by_kind = [sum(weights[j] for j in members(labels)) / len(weights) for _, labels in self.kinds]
        self._aim(self._worth(by_kind)[0])
        for j, weight in enumerate(weights):
            if weight:
                self.model.caps.add(weight * self._worth(self._in_class(j))[1] <= 1)

    @exclusive
    def solve(self, nodes: int) -> Answer:
        """The limit is in nodes, not seconds, so that the answer repeats."""
        outcome = solve_pyomo(self.model, mip_max_nodes=nodes, mip_rel_gap=1e-6, mip_abs_gap=1e-6, **NO_SUB_MIPS)
        sizes = self.model.size.items() if outcome.solved else []
        counts = [(k, round(size.value)) for (_, k), size in sizes]
        blocks = [Block(self.kinds[k][0], self.kinds[k][1], count) for k, count in counts if count > 0]
        return Answer(outcome, blocks)

    @exclusive
    def lp_text(self) -> str:
        from pyomo.repn.plugins.lp_writer import LPWriter

        LPWriter().write(self.model, text := io.StringIO(), symbolic_solver_labels=True)
        key = "".join(
            f"\\ kind {k}: value {v!r}, classes {[j + 1 for j in members(m)]}\n" for k, (v, m) in enumerate(self.kinds)
        )
        return "\\ size(t_k) is the number of agents of kind k in block t.\n" + key + text.getvalue()
