"""What `certify` and `attack` find, and its form as a certificate."""

import hashlib
import re
from dataclasses import asdict, astuple, dataclass, field
from pathlib import Path

from verifier.algorithms.policy import PoolPolicy
from verifier.certification import page
from verifier.checker import FORMAT, digest
from verifier.checker.stored import Arrival, JsonObject, Param, Params, Proof, Sample, Solved, StoredCode, StoredWitness
from verifier.files.output import jsonable, slug, write_csv
from verifier.problem import wording
from verifier.problem.blocks import Block, agents, to_records
from verifier.problem.metrics import Measure
from verifier.problem.setting import Setting
from verifier.report.document import Document
from verifier.report.provenance import versions
from verifier.report.reported import Plotted, claim_records
from verifier.tables.instances import instance_table

TIGHT = 1e-6
_OUR_WITNESS = re.compile(r"(alpha|beta|feasibility|consistency|robustness)[-\w.]*-(worst|smallest)\.csv")


@dataclass(frozen=True)
class Claim:
    """A statement that a metric never passes some value, with the verdict on it.

    Attributes:
        source: "published" for the paper's, or "asserted" for yours.
        value: the figure that is claimed.
        verdict: "certified" by a proof, "refuted" by an instance, or "open".

    >>> import verifier
    >>> verifier.certify("greedy", budget=2, theta=4, claims={"alpha": 4}).bracket("alpha").claims
    [Claim(source='asserted', value=4.0, verdict='certified')]
    """

    source: str
    value: float
    verdict: str

    def fails(self, require_proof: bool = False) -> bool:
        """Whether it is asserted and refuted; or, with `require_proof`, asserted and not certified."""
        if self.source != "asserted":
            return False
        return self.verdict != "certified" if require_proof else self.verdict == "refuted"


@dataclass(repr=False)
class Witness:
    """An instance on which a policy does badly, which anyone can replay.

    Attributes:
        measure: the kind of ratio that it attains.
        setting: the `Setting` that it is an instance of.
        blocks: its runs of equal agents, with label sets as bit masks. `arrivals` is easier to read.
        units: what the policy gives each block, in expectation.
        rival: what the allocation that it is compared with gives each block.
        advised: whether the agents come with advice.
        lower: the figure that it attains, rounded down.
        solvers: what each solver made of it, for information.
        sample: for randomised code, the runs from which `units` are means; otherwise None.

    >>> import verifier
    >>> verifier.certify("greedy", budget=2, theta=4).bracket("alpha").witness.story
    "2 agents of value 1, then 2 agents of value 4. The policy's welfare is 2 where hindsight gets 8."
    """

    measure: Measure
    setting: Setting
    blocks: list[Block]
    units: list[float]
    rival: list[int]
    advised: bool = False
    lower: float = 0.0
    solvers: dict[str, Solved] = field(default_factory=dict)
    sample: Sample | None = None

    @property
    def arrivals(self) -> list[Arrival]:
        """Each block's `value`, `labels`, `count` and any `advice`, in order."""
        return to_records(self.setting, self.blocks, self.advised)

    @property
    def story(self) -> str:
        """Who arrives and what goes wrong, in words."""
        arrivals = wording.arrivals_in_words(self.setting, self.blocks)
        outcome = wording.outcome_in_words(self.measure, self.setting, self.blocks, self.units, self.rival)
        return f"{arrivals}. {outcome}."

    @property
    def evidence(self) -> JsonObject:
        """`solvers` and any `sample`, by those names."""
        return {"solvers": self.solvers, "sample": self.sample} if self.sample else {"solvers": self.solvers}

    def to_dict(self) -> StoredWitness:
        """As a certificate holds it."""
        stored = StoredWitness(
            arrivals=self.arrivals, units=self.units, rival=self.rival, solvers=self.solvers, digest=""
        )
        if self.sample:
            stored["sample"] = self.sample
        stored["digest"] = digest(self.setting.to_dict(), stored)
        return stored

    def __repr__(self) -> str:
        return f"<Witness: {wording.counted(agents(self.blocks), 'agent')}, reaching {wording.figure(self.lower)}>"


@dataclass(repr=False)
class Bracket:
    """One metric of one policy: the true worst case lies in [lower, upper].

    Attributes:
        metric: "alpha", "beta", "feasibility", or one of LiLA's.
        params: the policy's parameters.
        upper: a bound that is proved for every instance, or None if there is no proof.
        proof: the lemma that gives `upper`, with what the checker needs for it.
        witness: the worst instance found, as a `Witness`.
        claims: each `Claim` on this metric.
        search: how hard the search looked, for information.
        smallest: the smallest witness found that refutes every refuted claim, or None.
        floor: what no online algorithm can beat (for beta, none with this alpha), where it was worked out.

    >>> import verifier
    >>> verifier.certify("greedy", budget=2, theta=4).bracket("alpha")
    <Bracket: alpha in [4.000000, 4.000000]>
    """

    metric: str
    params: Params
    upper: float | None
    proof: Proof | None
    witness: Witness
    claims: list[Claim]
    search: JsonObject = field(default_factory=dict)
    smallest: Witness | None = None
    floor: float | None = None

    @property
    def lower(self) -> float:
        """What the witness attains."""
        return self.witness.lower

    @property
    def title(self) -> str:
        """The metric with the parameters, as in "beta at b = 0.5"."""
        return wording.titled(self.metric, self.params)

    @property
    def tight(self) -> bool:
        """Whether the two ends meet, to a relative 10⁻⁶."""
        return self.upper is not None and self.attains(self.upper)

    @property
    def published(self) -> Claim | None:
        """The paper's claim, if it makes one."""
        return next((claim for claim in self.claims if claim.source == "published"), None)

    @property
    def statistical(self) -> bool:
        """Whether `lower` is a 99.9% confidence bound from runs of randomised code."""
        return self.witness.sample is not None

    @property
    def much_smaller(self) -> Witness | None:
        """`smallest`, if it has at most half the agents of `witness`."""
        if self.smallest and 2 * agents(self.smallest.blocks) <= agents(self.witness.blocks):
            return self.smallest
        return None

    def attains(self, value: float) -> bool:
        """Whether the witness reaches this value, to a relative 10⁻⁶."""
        return value <= self.lower * (1 + TIGHT)

    def witness_file(self, which: str) -> str:
        """The name of the file that holds the "worst" or the "smallest" witness."""
        params = (name + _in_a_file_name(value) for name, value in self.params.items())
        return f"{'-'.join([self.metric, *params])}-{which}.csv"

    def to_dict(self) -> JsonObject:
        """As a certificate holds it."""
        return {
            "metric": self.metric,
            "params": self.params,
            "lower": self.lower,
            "upper": self.upper,
            "claims": [asdict(claim) for claim in self.claims],
            "witness": self.witness.to_dict(),
            "smallest": {"lower": self.smallest.lower, **self.smallest.to_dict()} if self.smallest else None,
            "proof": self.proof,
            "search": self.search,
        }

    def __repr__(self) -> str:
        return f"<Bracket: {self.title} in [{wording.figure(self.lower)}, {wording.figure(self.upper)}]>"


def _in_a_file_name(value: Param) -> str:
    """Different for different values, on any file system."""
    text = repr(value)
    if isinstance(value, int | float) and len(text) <= 24:
        return text.removesuffix(".0").replace("+", "")
    return f"-{slug(text)[:12]}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"


@dataclass(repr=False)
class Result(Plotted):
    """What `certify` or `attack` found. A row of `to_frame()` is a claim, or a bracket that has none.

    Attributes:
        algorithm: the policy's name, as it was given.
        setting: the `Setting` in which it was examined.
        results: a `Bracket` for each metric and each value of the parameters.
        policies: the pools that the proofs are about; empty for Python code.
        seed: of the search.
        effort: of the search.
        command: the command line that gives this result again.
        require_proof: whether an open asserted claim counts as failed.
        source_sha256: of the policy's file, if there is one.
        job: "certify" or "attack".
        models: for Python code, each row's `params` with the `model` that was drawn from it, or the `reason` for none.

    >>> import verifier
    >>> result = verifier.certify("greedy", budget=2, theta=4, claims={"alpha": 3})
    >>> result
    <Result: An asserted claim is refuted: alpha. greedy (budget 2; θ = (4))>
    >>> result.to_frame().verdict.tolist()
    ['refuted', 'no claim', 'certified']
    """

    stem = "result"
    algorithm: str
    setting: Setting
    results: list[Bracket]
    policies: list[PoolPolicy]
    seed: int
    effort: str
    command: str
    require_proof: bool = False
    source_sha256: str | None = None
    job: str = "certify"
    models: list[StoredCode] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """Whether every asserted claim stands."""
        return not any(claim.fails(self.require_proof) for bracket in self.results for claim in bracket.claims)

    @property
    def oversells(self) -> bool:
        """Whether the pools hold more than the budget. Then no ratio is certified."""
        return any(policy.oversold for policy in self.policies)

    @property
    def input_sha256(self) -> str:
        """Of the policy's file, or for a built-in algorithm of the command, which is its whole input."""
        return self.source_sha256 or hashlib.sha256(self.command.encode(errors="replace")).hexdigest()

    def unproved(self, bracket: Bracket) -> str:
        """Why a bracket has no upper bound, and how to get one; or nothing, if it has one."""
        if bracket.upper is not None:
            return ""
        reason = next(each["reason"] for each in self.models if repr(each["params"]) == repr(bracket.params))
        return reason or "it is not proved to keep its budget, and with more units any ratio can be had"

    def bracket(self, metric: str, **params: Param) -> Bracket:
        """The one bracket with this metric and these parameters, as in `bracket("beta", b=0.5)`; or KeyError."""
        found = [b for b in self.results if b.metric == metric and params.items() <= b.params.items()]
        if len(found) != 1:
            raise KeyError(f"{len(found)} brackets match; there are: {'; '.join(b.title for b in self.results)}")
        return found[0]

    def to_dict(self) -> JsonObject:
        """The certificate, as `result.json` holds it."""
        return jsonable(
            {
                "format": FORMAT,
                "algorithm": self.algorithm,
                "setting": self.setting.to_dict(),
                "seed": self.seed,
                "effort": self.effort,
                "command": self.command,
                "input_sha256": self.input_sha256,
                "versions": versions(),
                "results": [bracket.to_dict() for bracket in self.results],
                "policies": [policy.to_dict() for policy in self.policies],
            }
            | ({"models": self.models} if self.models else {})
        )

    def records(self) -> list[JsonObject]:
        return [
            row
            for b in self.results
            for row in claim_records(b.metric, b.params, b.lower, b.upper, map(astuple, b.claims))
        ]

    def summary(self, verbose: bool = False) -> Document:
        return page.summary(self, verbose)

    def page(self) -> Document:
        return page.full_report(self)

    def local_paths(self) -> list[str]:
        return [self.algorithm]

    def write_tables(self, folder: Path) -> None:
        folder, files = folder / "witnesses", {}
        for bracket in self.results:
            files[bracket.witness_file("worst")] = bracket.witness
            if bracket.smallest:
                files[bracket.witness_file("smallest")] = bracket.smallest
        for name, witness in files.items():
            write_csv(folder / name, *instance_table(self.setting, witness.blocks, witness.advised))
        for path in folder.iterdir():  # an earlier result's witnesses would pass for this one's
            if path.name not in files and _OUR_WITNESS.fullmatch(path.name):
                path.unlink()
