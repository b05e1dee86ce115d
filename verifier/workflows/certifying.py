"""certify: bracket each guarantee of a policy, and judge each claim."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

from verifier.adversary.hunt import TIE, Hunt
from verifier.adversary.search import EFFORTS, SHRINK_WORK, Target, search
from verifier.adversary.shrink import Shrinker
from verifier.adversary.subjects import PoolSubject
from verifier.algorithms.policy import PoolPolicy
from verifier.checker import Rejected, check_certificate
from verifier.problem.errors import InputError, InternalError, suggest
from verifier.problem.metrics import Measure, claim_limit
from verifier.problem.setting import PerClass, Setting, whole
from verifier.proofs.bounds import Prover
from verifier.proofs.lemmas import Bound
from verifier.workflows.choosing import MAX_SEED, Algo, Choice, Values, choose, command_line, exact, setting_flags
from verifier.workflows.claims import Asserted, Claims, claimed_values, judge, parse_claims
from verifier.workflows.results import Bracket, Result
from verifier.workflows.witnesses import disagreement, pool_witness

MAX_CLASSES = 12

Progress = Callable[[int, int], None]
"""Called with the steps done and the steps in all."""


def certify(
    algo: Algo,
    *,
    budget: int | None = None,
    theta: PerClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    b: Values = None,
    epsilon: Values = None,
    claims: Claims = None,
    require_proof: bool = False,
    effort: str = "normal",
    seed: int = 0,
    progress: Progress | None = None,
) -> Result:
    """Bracket each guarantee of `algo`. The arguments are the command's flags; the result passes `check`."""
    choice = choose(algo, b, epsilon, sweep=True)
    setting = choice.setting(budget, theta, quotas, single_label)
    return Inquiry(choice, setting, claims, effort, seed, require_proof).result(progress)


@dataclass
class Inquiry:
    choice: Choice
    setting: Setting
    claims: Claims
    effort: str
    seed: int
    require_proof: bool = False
    methods: Sequence[str] = ("families", "anneal")

    def __post_init__(self) -> None:
        if self.setting.size > MAX_CLASSES:
            raise InputError(
                f"--theta names {self.setting.size} classes, and proofs and searches take at most {MAX_CLASSES}, "
                "since they range over label sets; merge classes, or use `run`, which takes 256"
            )
        if self.effort not in EFFORTS:
            raise InputError(f"--effort is {self.effort!r}; {suggest(str(self.effort), EFFORTS)}")
        self.seed = whole(self.seed, "--seed", 0, MAX_SEED)
        self.policies = self.choice.build(self.setting)
        first = self.policies[0]
        self.asserted: Asserted = parse_claims(self.claims, first.measures, first.published)
        names = dict.fromkeys([*first.headline, *(metric for metric, _ in self.asserted), "feasibility"])
        self.metrics = {name: first.measures[name] for name in names}

    def result(self, progress: Progress | None = None) -> Result:
        steps, done = (len(self.policies) * (1 + len(set(self.metrics.values())) + len(self.metrics)) + 1, count(1))

        def advance() -> None:
            if progress:
                progress(min(next(done), steps), steps)

        brackets = [bracket for policy in self.policies for bracket in self._brackets(policy, advance)]
        brackets.sort(key=lambda bracket: list(self.metrics).index(bracket.metric))
        result = Result(
            self.choice.name,
            self.setting,
            brackets,
            self.policies,
            self.seed,
            self.effort,
            self._command(),
            self.require_proof,
            self.choice.sha256,
        )
        try:
            check_certificate(document := result.to_dict())
        except Rejected as reason:
            raise InternalError(f"the checker rejects our own result: {reason}", document) from None
        advance()
        return result

    def _brackets(self, policy: PoolPolicy, advance: Callable[[], None]) -> list[Bracket]:
        prover = Prover(policy)
        bounds = {measure: prover.bound(measure) for measure in self.metrics.values()}
        hunt = Hunt(PoolSubject(policy), list(bounds))
        targets = {measure: Target(bound.upper, bound.weakest) for measure, bound in bounds.items()}
        search(hunt, targets, self.methods, self.effort, self.seed, advance)
        brackets, evaluations = [], hunt.evaluations
        for metric, measure in self.metrics.items():
            brackets.append(self._bracket(policy, hunt, metric, bounds[measure], evaluations))
            advance()
        return brackets

    def _bracket(self, policy: PoolPolicy, hunt: Hunt, metric: str, bound: Bound, evaluations: int) -> Bracket:
        measure: Measure = self.metrics[metric]
        subject, budget, worst = hunt.subject, self.setting.budget, hunt.worst(measure)
        assert isinstance(subject, PoolSubject)
        blocks = Shrinker(hunt, measure, lambda figure: figure >= worst.figure * (1 - TIE), SHRINK_WORK).shrink(
            worst.blocks
        )
        witness = pool_witness(subject, measure, blocks)
        if witness.lower > bound.upper:
            raise disagreement(witness, f"the lower bound {witness.lower!r} is above the upper bound {bound.upper!r}")
        values = claimed_values(metric, self.asserted, policy.published.get(metric, math.inf))
        claims = [judge(*claim, measure, budget, witness.lower, bound.upper) for claim in values]
        looked = {"methods": list(self.methods), "evaluations": evaluations, "found_by": worst.method}
        bracket = Bracket(metric, policy.params, bound.upper, bound.proof, witness, claims, looked)
        if refuted := [claim.value for claim in claims if claim.verdict == "refuted"]:
            limit = claim_limit(measure, max(refuted), budget)
            small = Shrinker(hunt, measure, lambda figure: figure > limit, SHRINK_WORK).smallest(blocks)
            smallest = witness if small == blocks else pool_witness(subject, measure, small)
            bracket.smallest = smallest if smallest.lower > limit else witness
        return bracket

    def _command(self) -> str:
        words = ["certify", "--algo", self.choice.name, *setting_flags(self.setting)]
        for name in self.choice.params[0]:
            words += [f"--{name}", ",".join(exact(params[name]) for params in self.choice.params)]
        for metric, value in self.asserted:
            words += ["--claim", f"{metric}={'published' if value is None else exact(value)}"]
        words += ["--require-proof"] * self.require_proof
        return command_line(*words, "--effort", self.effort, "--seed", str(self.seed))
