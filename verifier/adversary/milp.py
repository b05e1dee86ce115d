"""The MILP adversary: ask the solver for an instance, replay it, and ask again from what it gave."""

import math
from collections.abc import Iterator

from verifier.adversary.grid import Grid
from verifier.adversary.hunt import Hunt
from verifier.adversary.shapes import quota_openings
from verifier.adversary.subjects import PoolSubject
from verifier.algorithms.policy import PoolPolicy
from verifier.checker.stored import JsonObject
from verifier.models.adversary import AdversaryModel, Answer
from verifier.models.solving import Status, highs_fault
from verifier.problem import metrics
from verifier.problem.blocks import Block, merged
from verifier.problem.metrics import Measure
from verifier.problem.wording import counted, figure

MAX_BUDGET = 100_000
"""Past this, a switch that is off by the solver's tolerance lets a whole agent through."""
MAX_CLASSES = 5
MAX_KNOTS = 60
NODES = 200
MOST_ROUNDS = 30
GAIN = 1 + 1e-7


def obstacle(policy: object) -> str | None:
    """Why the MILP cannot take this policy, if it cannot."""
    if not isinstance(policy, PoolPolicy):
        return "it needs a pool policy, and a Python policy is a black box"
    if policy.takes_advice:
        return "it does not model advice; attack the base algorithm"
    if not policy.has_only_pools:
        return "it models neither released units nor credit"
    if policy.setting.budget > MAX_BUDGET or policy.setting.size > MAX_CLASSES:
        return f"it takes a budget of at most {MAX_BUDGET:,} and at most {MAX_CLASSES} classes"
    tiers = [pool.tier for pool in policy.pools]
    if any(len(pool.curve.prices) > MAX_KNOTS and tiers.count(pool.tier) > 1 for pool in policy.pools):
        return f"it takes at most {MAX_KNOTS} prices in a pool that shares its tier"
    return highs_fault()


class MilpAdversary:
    def __init__(self, hunt: Hunt, measure: Measure, grid: Grid, blocks: int | None, scale: int) -> None:
        assert isinstance(hunt.subject, PoolSubject)
        self.hunt, self.subject, self.measure, self.nodes = hunt, hunt.subject, measure, NODES * scale
        self.patience = 2 + scale // 5
        # Starving a class takes one more block where a shared pool must be emptied first.
        shared = measure.kind == "beta" and any(not pool.requires for pool in self.subject.policy.pools)
        blocks = blocks or max(3 if shared else 2, len(quota_openings(hunt.setting)[0]))
        self.model = AdversaryModel(self.subject.policy, grid.kinds(self.subject), blocks)
        size = f"up to {counted(blocks, 'block')} of at most {self.model.most:,} agents"
        self.scope = f"{size}, with {grid.in_words(self.subject)}"

    def attack(self) -> JsonObject:
        """Returns the solver's bound, with the grid for which alone it holds."""
        measure = self.measure
        return {"method": "milp"} | (self._alpha(measure) if measure.kind == "alpha" else self._beta(measure))

    def _ask(self, measure: Measure) -> tuple[Answer, float]:
        """The solver's objective is never used: its instance is replayed."""
        answer = self.model.solve(self.nodes)
        blocks = merged(answer.blocks)
        if blocks:
            self.hunt.visit(blocks)
        inside = blocks and metrics.in_model(self.hunt.setting, blocks)
        return answer, self.subject.figures(blocks, [measure])[0] if inside else -math.inf

    def _climb(self, measure: Measure) -> tuple[float, list[Block], Answer, float]:
        """Dinkelbach's iteration on alpha: the best ratio and instance, the last answer, and the ratio asked."""
        best = 1.0
        blocks: list[Block] = []
        for _ in range(MOST_ROUNDS):
            self.model.aim_at_alpha(asked := best)
            answer, found = self._ask(measure)
            if found > best * GAIN or not blocks:
                best, blocks = max(found, best), answer.blocks
            if not asked * GAIN < best < math.inf:
                break
        return best, blocks, answer, asked

    def _alpha(self, measure: Measure) -> JsonObject:
        best, _, (outcome, _), asked = self._climb(measure)
        closed = outcome.status is Status.OPTIMAL and best <= asked * GAIN and (outcome.bound or 0) < 1e-3
        bound = _finite(outcome.bound)
        unclosed = "has no bound" if bound is None else f"bounds OPT − {figure(asked)}·welfare by {bound:.3g}"
        verdict = f"finds no alpha above {figure(best)}" if closed else f"{unclosed} (status: {outcome.status})"
        statement = f"On {self.scope} the solver {verdict}. That holds for this grid alone, and is no proof."
        solver = {"status": outcome.status.value, "ratio": asked, "bound": bound}
        return solver | {"grid_bound": best if closed else None, "statement": statement}

    def _beta(self, measure: Measure) -> JsonObject:
        """Start from the instance that is worst for welfare; weigh each class by what it then received."""
        blocks = self._climb(Measure("alpha"))[1]
        best = self.hunt.figure(measure, blocks) if blocks else 0.0
        tried: set[tuple[float, ...]] = set()
        solver: JsonObject = {"status": Status.INFEASIBLE.value, "weights": None, "bound": None}
        candidates = self._weights(blocks)
        give_up = self.patience
        while len(tried) < min(give_up, MOST_ROUNDS) and best < math.inf and (weights := next(candidates, None)):
            if weights not in tried:
                tried.add(weights)
                self.model.aim_at_beta(weights)
                (outcome, answered), found = self._ask(measure)
                if found > best * GAIN or solver["weights"] is None:
                    solver = {"status": outcome.status.value, "weights": list(weights), "bound": _finite(outcome.bound)}
                if found > best * GAIN:
                    best, candidates, give_up = found, self._weights(answered), len(tried) + self.patience
        if solver["weights"]:
            self.model.aim_at_beta(solver["weights"])
        statement = (
            f"On {self.scope} the solver tried {counted(len(tried), 'set')} of class weights. Under the best, it "
            f"bounds the weighted ratio by {figure(solver['bound'])}. That holds for this grid and those weights only."
        )
        return solver | {"statement": statement}

    def _weights(self, blocks: list[Block]) -> Iterator[tuple[float, ...]]:
        """1/U_j; a class that received nothing may be a lone member, left out, or the one that drains the pools."""
        setting = self.hunt.setting
        utilities = metrics.utilities(setting, blocks, self.subject.engine.units(blocks))
        starved = max(
            range(setting.size), key=lambda j: sum(b.size for b in blocks if b.labels >> j & 1) / (utilities[j] or 1)
        )
        others = [j for j in reversed(setting.by_theta) if j != starved]
        least = setting.domain.least
        own = sum(
            pool.curve.level(least) * least for pool in self.subject.policy.open_pools(1 << starved) if pool.requires
        )
        shared, lone = utilities[starved] - own, min((setting.thetas[j] for j in others), default=1.0)
        changes: list[dict[int, float]] = [{}]
        for drainer in others if shared > 1e-9 * least else []:
            alone = dict.fromkeys(others, lone) | {starved: own or 1e-3 * least}
            changes += [alone | {drainer: utilities[starved] + lone}, alone | {drainer: math.inf}]
        changes += [{j: (utilities[j] or least) * factor} for j in (starved, *others) for factor in (0.5, 2, math.inf)]
        for change in changes:
            caps = [change.get(j, utility or least) for j, utility in enumerate(utilities)]
            if any(cap < math.inf for cap in caps):
                yield tuple(float(f"{1 / cap / (1 + 1e-6):.9g}") for cap in caps)


def _finite(bound: float | None) -> float | None:
    return bound if bound is not None and math.isfinite(bound) else None
