"""What `certify`, `attack`, `regress` and `sweep` share: from policies and claims to a checked result."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import cast

from verifier.adversary.hunt import Hunt
from verifier.adversary.search import Plan, Searched, Target, checked_effort, search
from verifier.adversary.shrink import Shrinker
from verifier.algorithms.policy import PoolPolicy
from verifier.certification.claims import Claims, claimed_values, judge, parse_claims
from verifier.certification.examiners import BlackBoxExaminer, Examiner, PoolExaminer
from verifier.certification.results import Bracket, Result
from verifier.certification.witnesses import disagreement
from verifier.checker import Rejected, check_certificate
from verifier.checker.bounds import NEGLIGIBLE
from verifier.checker.stored import Certificate, StoredCode
from verifier.policies.black_box import BlackBox
from verifier.policies.choice import Choice, checked_seed
from verifier.problem.domain import MOST_ENUMERATED
from verifier.problem.errors import InputError, InternalError, suggest
from verifier.problem.flags import setting_flags, values_by_class
from verifier.problem.metrics import claim_limit
from verifier.problem.numbers import exact
from verifier.problem.setting import Setting
from verifier.proofs.lemmas import Bound
from verifier.report.provenance import command_line
from verifier.symbolic.drawing import STATES

VISIBLY = 1 + 1e-5
"""The smallest witness passes its claim by enough to show in six decimals, where the worst one does."""

Progress = Callable[[float, int], None]
"""Called with the steps done and the steps in all."""


class Contradiction(Exception):
    """An instance passes the bound that a policy's model gave."""


def require_few_classes(setting: Setting) -> None:
    if setting.size > MOST_ENUMERATED:
        raise InputError(
            f"{values_by_class(setting)[0]} names {setting.size} classes, and proofs and searches take at most "
            f"{MOST_ENUMERATED}, since they range over label sets; merge classes, or use `run`, which takes 256"
        )


@dataclass
class Inquiry:
    choice: Choice
    setting: Setting
    claims: Claims
    plan: Plan
    require_proof: bool = False
    wanted: Sequence[str] = ()
    """The metrics to bracket, if not the policy's usual ones."""
    searched: list[Searched] = field(default_factory=list)

    def __post_init__(self) -> None:
        require_few_classes(self.setting)
        self.plan.effort, self.plan.seed = checked_effort(self.plan.effort), checked_seed(self.plan.seed)
        self.policies = self.choice.build(self.setting)
        first = self.policies[0]
        for metric in self.wanted:
            if metric not in first.measures:
                raise InputError(f"--metric: {metric!r} is not a metric here; {suggest(metric, first.measures)}")
        self.asserted = parse_claims(self.claims, first.measures, first.published)
        names = [*(self.wanted or first.headline), *(metric for metric, _ in self.asserted), "feasibility"]
        self.metrics = {name: first.measures[name] for name in names}

    def result(self, progress: Progress | None = None, command: Sequence[str] = ("certify",)) -> Result:
        steps, done = len(self.policies) * (1 + len(set(self.metrics.values())) + len(self.metrics)) + 1, 0

        def advance() -> None:
            nonlocal done
            done = min(done + 1, steps)
            if progress:
                progress(done, steps)

        def waiting(states: int) -> None:
            """A graph has no known size, so the bar creeps towards its next step."""
            if progress:
                progress(done + states / (states + STATES), steps)

        brackets, drawn = [], list[StoredCode]()
        for policy in self.policies:
            if isinstance(policy, PoolPolicy):
                brackets += self._brackets(policy, PoolExaminer(policy), advance)
            else:
                examiner = BlackBoxExaminer(policy, self.plan.seed, self.plan.effort, waiting)
                brackets += examiner.guarded(partial(self._code_brackets, policy, examiner, advance))
                drawn.append(
                    StoredCode(params=policy.params, model=examiner.drawing.model, reason=examiner.drawing.reason)
                )
        brackets.sort(key=lambda bracket: list(self.metrics).index(bracket.metric))
        result = Result(
            self.choice.name,
            self.setting,
            brackets,
            [p for p in self.policies if isinstance(p, PoolPolicy)],
            self.plan.seed,
            self.plan.effort,
            self._command(command),
            self.require_proof,
            self.choice.sha256,
            command[0],
            drawn,
        )
        try:
            check_certificate(cast(Certificate, document := result.to_dict()))
        except Rejected as reason:
            raise InternalError(f"the checker rejects our own result: {reason}", document) from None
        advance()
        return result

    def _code_brackets(self, box: BlackBox, examiner: BlackBoxExaminer, advance: Callable[[], None]) -> list[Bracket]:
        """The search is a cross-check of the model. If they disagree, the model goes, and the search runs in full."""
        try:
            brackets = self._brackets(box, examiner, advance)
        except Contradiction:
            brackets = []
        return self._brackets(box, examiner, advance) if examiner.withdrawn(not brackets) else brackets

    def _brackets(
        self, policy: PoolPolicy | BlackBox, examiner: Examiner, advance: Callable[[], None]
    ) -> list[Bracket]:
        bounds = {measure: examiner.bound(measure) for measure in self.metrics.values()}
        targets = {
            measure: Target(b.upper if b else math.inf, b and b.weakest, examiner.suspects(measure))
            for measure, b in bounds.items()
        }
        while True:
            hunt = Hunt(examiner.subject, list(bounds))
            searched = search(hunt, targets, self.plan, advance)
            if not any(examiner.misjudged(hunt.worst(measure).blocks) for measure in bounds):
                break
        self.searched.append(searched)
        if isinstance(examiner, PoolExaminer) and {"families", "anneal"} <= {*self.plan.methods}:
            for measure, bound in bounds.items():
                claims = [value for metric, value in self.asserted if self.metrics[metric] == measure and value]
                limits = [claim_limit(measure, value, self.setting.budget) for value in claims]
                bounds[measure] = examiner.tightened(hunt, measure, bound, limits, self.plan)
        looked = {"methods": list(self.plan.methods), "evaluations": hunt.evaluations}
        brackets = []
        # Feasibility comes last, since the runs that were made for the ratios count towards it.
        for metric, measure in sorted(self.metrics.items(), key=lambda item: item[0] == "feasibility"):
            brackets.append(self._bracket(policy, examiner, hunt, metric, bounds[measure]))
            brackets[-1].search |= looked | {"scopes": searched.scopes[measure]}
            advance()
        return brackets

    def _bracket(
        self, policy: PoolPolicy | BlackBox, examiner: Examiner, hunt: Hunt, metric: str, bound: Bound | None
    ) -> Bracket:
        measure, budget, upper = self.metrics[metric], self.setting.budget, bound.upper if bound else None
        (_, blocks, method), witness = examiner.worst(hunt, measure)
        if isinstance(policy, BlackBox) and upper is not None and witness.lower > upper:
            if witness.lower > claim_limit(measure, upper, budget):
                raise Contradiction
            upper = witness.lower  # floats have drifted from the exact sums, by less than any verdict can tell
        if measure.kind == "feasibility" and upper is not None and upper < witness.lower <= upper + NEGLIGIBLE:
            witness.lower = upper  # drift, which the reserve lemma does not count
        if upper is not None and witness.lower > upper:
            raise disagreement(witness, f"the lower bound {witness.lower!r} is above the upper bound {upper!r}")
        promised = policy.promises.items() if isinstance(policy, PoolPolicy) else ()
        values = claimed_values(metric, [*promised, *self.asserted], policy.published.get(metric, math.inf))
        # Overselling buys any ratio, so such a policy's bound certifies nothing.
        proved = None if examiner.oversells and metric != "feasibility" else upper
        claims = [judge(*claim, measure, budget, witness.lower, proved) for claim in values]
        bracket = Bracket(
            metric, policy.params, upper, bound.proof if bound else None, witness, claims, {"found_by": method}
        )
        if refuted := [claim.value for claim in claims if claim.verdict == "refuted"]:
            limit, bracket.smallest = claim_limit(measure, max(refuted), budget), witness
            if not bracket.statistical:  # an instance that only just refutes could not be told from noise
                clear = min(limit * VISIBLY, limit / 2 + witness.lower / 2, sys.float_info.max)
                small = Shrinker(hunt, measure, lambda figure: figure > clear, examiner.shrink_work / 2).smallest(
                    blocks
                )
                if small != blocks and (smallest := examiner.witness(measure, small)).lower > limit:
                    bracket.smallest = smallest
        return bracket

    def _command(self, command: Sequence[str]) -> str:
        words = [*command, *self.choice.flags(), *setting_flags(self.setting)]
        for metric, value in self.asserted:
            words += ["--claim", f"{metric}={'published' if value is None else exact(value)}"]
        if self.require_proof:
            words.append("--require-proof")
        return command_line(*words, "--effort", self.plan.effort, "--seed", str(self.plan.seed))
