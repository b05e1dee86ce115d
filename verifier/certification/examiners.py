"""For each kind of policy: what can be proved of it, and how its witnesses are confirmed."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from verifier.adversary import families
from verifier.adversary.black_box import SEARCH_RUNS, BlackBoxSubject, cost_in_calls
from verifier.adversary.decoding import Decoder
from verifier.adversary.hunt import TIE, Find, Hunt
from verifier.adversary.racing import race, tempt
from verifier.adversary.search import EFFORTS, Plan
from verifier.adversary.shrink import Shrinker
from verifier.adversary.subjects import PoolSubject
from verifier.algorithms.policy import PoolPolicy, is_borderline
from verifier.certification.results import Witness
from verifier.certification.witnesses import AGREEMENT, disagreement, replayed, solved_witness
from verifier.checker import CONFIDENCE
from verifier.policies.black_box import BlackBox
from verifier.problem import metrics
from verifier.problem.arrivals import Arrivals, take_best
from verifier.problem.blocks import Block, Instance
from verifier.problem.errors import InputError
from verifier.problem.metrics import Measure
from verifier.proofs.bounds import Prover
from verifier.proofs.boxes import BoxSearch, applies, is_decided
from verifier.proofs.code import CodeProver, Suspect
from verifier.proofs.lemmas import Bound
from verifier.symbolic.drawing import Drawing, draw

ILL_CONDITIONED = 1e9
"""A ratio past this divides by a share so small that floats cannot say how much further it goes."""
MAX_BLACK_BOX_BUDGET = 100_000
SAMPLE_CALLS = 400_000
SHRINK_WORK = 3000
BLACK_BOX_WORK = 2000
"""Shrinking or racing, for each unit of effort."""
LEAST_TRIALS, MOST_TRIALS = 200, 8000
IS_RANDOMISED = "it is randomised, or reads a clock; only the statistical search serves such code"
IS_FICKLE = (
    "the real code did what the model drawn from it does not; look for state outside the object, or for rounding in "
    "a running total, and report it if there is neither"
)
Value = TypeVar("Value")


def _shrunk(hunt: Hunt, measure: Measure, work: float) -> Find:
    worst = hunt.worst(measure)
    shrinker = Shrinker(hunt, measure, lambda figure: figure >= worst.figure * (1 - TIE), work)
    return worst._replace(blocks=shrinker.shrink(worst.blocks))


class PoolExaminer:
    def __init__(self, policy: PoolPolicy) -> None:
        self.shrink_work, self.oversells = SHRINK_WORK, policy.oversold > 0
        self.subject, self._prover, self._certificate = PoolSubject(policy), Prover(policy), policy.to_dict()

    def guarded(self, job: Callable[[], Value]) -> Value:
        return job()

    def bound(self, measure: Measure) -> Bound | None:
        return self._prover.bound(measure)

    def suspects(self, measure: Measure) -> list[list[Block]]:
        policy = self.subject.policy
        return list(families.against_guard(policy)) if policy.guard and measure.kind == "alpha" else []

    def tightened(
        self, hunt: Hunt, measure: Measure, bound: Bound | None, claims: list[float], plan: Plan
    ) -> Bound | None:
        """By the box lemma, whose points also give instances, unless the bracket is closed as it is."""
        policy, lower = self.subject.policy, hunt.worst(measure).figure
        if (
            bound is None
            or measure.kind == "feasibility"
            or is_decided(lower, bound.upper, claims)
            or not applies(policy)
        ):
            return bound
        hunt.method = "box"
        search = BoxSearch(policy, measure.kind, EFFORTS[plan.effort], Decoder(hunt, measure, plan.seed))
        return search.bound(lower, bound.upper, claims) or bound

    def misjudged(self, blocks: Instance) -> bool:
        return False

    def worst(self, hunt: Hunt, measure: Measure) -> tuple[Find, Witness]:
        find = _shrunk(hunt, measure, self.shrink_work)
        return find, self.witness(measure, find.blocks)

    def witness(self, measure: Measure, found: Instance) -> Witness:
        subject = self.subject
        blocks, units = subject.advised(measure, found)
        witness = solved_witness(measure, subject.setting, blocks, units)
        witness.advised = subject.policy.takes_advice
        witness.lower = replayed(witness, self._certificate)
        if measure.kind == "feasibility":
            if is_borderline(sum(subject.engine.units(found))):  # only the checker can tell
                return witness
            direct = subject.figures(found, [measure])[0]
        else:
            direct = metrics.measure_of(measure, subject.setting, blocks, units, witness.rival)
        close = math.isclose(witness.lower, direct, rel_tol=AGREEMENT, abs_tol=AGREEMENT)
        if min(direct, witness.lower) < ILL_CONDITIONED and not close:
            raise disagreement(witness, f"the engine gives {direct!r} and the checker {witness.lower!r}")
        return witness


class BlackBoxExaminer:
    oversells = False
    """It may, but then its ratios have no upper bound."""

    def __init__(self, box: BlackBox, seed: int, effort: str, progress: Callable[[int], None]) -> None:
        if box.setting.budget > MAX_BLACK_BOX_BUDGET:
            raise InputError(
                f"a Python policy is asked about one agent at a time, so --budget is limited to "
                f"{MAX_BLACK_BOX_BUDGET:,} here; lower it, or write the policy as pools in TOML"
            )
        self.box, self.seed, self.scale, self.samples = box, seed, EFFORTS[effort], 0
        self.guarded, self.shrink_work = box.guarded, BLACK_BOX_WORK * self.scale
        self.subject = box.guarded(lambda: BlackBoxSubject(box, seed))
        box.guarded(self.subject.notice_randomness)
        self.drawing = Drawing(reason=IS_RANDOMISED)
        if self.subject.runs == 1:
            self.drawing = box.guarded(lambda: draw(box, self.scale, progress))
        self._suspects = {measure: list(self.drawing.suspects) for measure in box.measures.values()}
        self._prover = None
        if self.drawing.model:
            self._prover = CodeProver(
                self.drawing.model, box.setting, self.scale, self.drawing.instance, self._attained
            )

    def bound(self, measure: Measure) -> Bound | None:
        return self._prover.bound(measure) if self._prover else None

    def suspects(self, measure: Measure) -> list[list[Block]]:
        alike = self.box.setting.size == 1 and measure.kind == "beta"
        return self._suspects[measure] + (self._suspects[Measure("alpha")] if alike else [])

    def _attained(self, measure: Measure, suspect: Suspect) -> float:
        """The worst of the ways to make an instance of it, which the search will start from."""
        setting = self.box.setting
        ways = dict.fromkeys(map(tuple, families.completions(setting, suspect.arrivals, suspect.flood, measure)))
        figures = {
            way: self.subject.figures(way, [measure])[0] for way in ways if way and metrics.in_model(setting, way)
        }
        if figures:
            self._suspects[measure].append(list(max(figures, key=figures.__getitem__)))
        return max(figures.values(), default=-math.inf)

    def withdrawn(self, contradicted: bool) -> bool:
        """Whether the model must be given up, now that the code has been run many times. If so, it now is."""
        if not self._prover or (self.subject.runs == 1 and not contradicted and self.drawing.still_holds(self.box)):
            return False
        self._prover, self.drawing = None, Drawing(reason=IS_RANDOMISED if self.subject.runs > 1 else IS_FICKLE)
        return True

    def misjudged(self, blocks: Instance) -> bool:
        """Whether the search took the policy for deterministic, and it is not. If so, it now knows."""
        if self.subject.runs > 1 or self._prover or not self.box.is_random(blocks):  # a model has no chance in it
            return False
        self.subject.runs = SEARCH_RUNS
        return True

    def worst(self, hunt: Hunt, measure: Measure) -> tuple[Find, Witness]:
        if measure.kind == "feasibility":
            return self._worst_breach(hunt, measure)
        find = (race if self.subject.runs > 1 else _shrunk)(hunt, measure, self.shrink_work)
        return find, self.witness(measure, find.blocks)

    def _worst_breach(self, hunt: Hunt, measure: Measure) -> tuple[Find, Witness]:
        """Every run counts, whatever it was made for, and even if it cannot be made again."""
        if self.subject.runs > 1:
            tempt(hunt, measure, self.shrink_work)
        if self.box.breach and self.box.breach.blocks:
            hunt.visit(self.box.breach.blocks)
        find = _shrunk(hunt, measure, self.shrink_work)
        witness, seen = self.witness(measure, find.blocks), self.box.breach
        if seen and seen.figure > metrics.claim_limit(measure, witness.lower, hunt.setting.budget):
            find, witness = Find(seen.figure, seen.blocks, "sampling"), solved_witness(measure, hunt.setting, *seen[1:])
            witness.lower = replayed(witness, None)
        return find, witness

    def witness(self, measure: Measure, found: Instance) -> Witness:
        """Replayed through the user's own code."""
        setting, blocks = self.box.setting, list(found)
        if measure.kind != "feasibility" and (self.subject.runs > 1 or self.misjudged(blocks)):
            witness = self._sampled(measure, blocks)
        else:  # one run that breaks the budget or a quota is enough, whatever its coins
            units = max(self.subject.paths(blocks), key=lambda path: metrics.measure_of(measure, setting, blocks, path))
            witness = solved_witness(measure, setting, blocks, units)
        witness.lower = replayed(witness, None)
        return witness

    def _sampled(self, measure: Measure, blocks: list[Block]) -> Witness:
        """On seeds that the search never saw. The rival comes from a pilot sample, so it cannot fit their luck."""
        setting, self.samples = self.box.setting, self.samples + 1
        affordable = SAMPLE_CALLS * self.scale // cost_in_calls(blocks)
        trials = max(LEAST_TRIALS, min(affordable, MOST_TRIALS * self.scale))
        rngs = (np.random.default_rng([self.seed, self.samples, trial]) for trial in range(trials + trials // 10))
        paths = np.array([self.box.units(blocks, rng) for rng in rngs])
        pilot, paths = paths[trials:], paths[:trials]
        witness = solved_witness(measure, setting, blocks, paths.mean(axis=0).tolist())
        arrivals = Arrivals.of(blocks, setting.size)
        groups = np.ones((1, len(blocks)), dtype=np.bool_)
        if measure.kind == "beta":
            groups = arrivals.membership[arrivals.kinds].T
            rival = metrics.rival_allocation(measure, setting, blocks, (pilot.mean(axis=0) + 1 / trials).tolist())
            witness.rival = [int(size) for size in rival]
        gains = groups * arrivals.values
        ceilings = [row @ take_best(row, arrivals.counts, setting.budget) for row in gains]
        received = np.minimum(paths @ gains.T, ceilings)
        witness.sample = {
            "trials": trials,
            "confidence": CONFIDENCE,
            "variances": received.var(axis=0, ddof=1).tolist(),
        }
        return witness


Examiner = PoolExaminer | BlackBoxExaminer
