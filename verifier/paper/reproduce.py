"""reproduce: the paper's experiments, and the audit of all its claims."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path

from verifier.adversary.search import EFFORTS, checked_effort
from verifier.certification.certify import TRADE_OFF_NODES, certify
from verifier.certification.floor import NODES, add_floors
from verifier.certification.inquiry import Progress
from verifier.certification.results import Result
from verifier.checker.stored import JsonObject
from verifier.files.output import jsonable, to_json, write_text
from verifier.paper import experiments, page
from verifier.paper.statements import Statement, judge_statements
from verifier.paper.traces import Trace, read_trace
from verifier.policies.choice import checked_seed
from verifier.report.document import Document
from verifier.report.provenance import command_line, versions
from verifier.report.reported import Plotted

INSTANCES = 20
"""For each unit of effort."""
QUOTA_ALGORITHMS = ("d-gfq", "r-gfq", "d-gfq-fixed", "r-gfq-fixed")
CASES: dict[str, JsonObject] = {
    "r-pf": {"algo": "r-pf", "b": (0, 0.25, 0.5, 0.75, 0.9, 1)},
    "r-pf-single": {"algo": "r-pf", "b": (0, 0.25, 0.5, 0.75), "single_label": True},
    **{
        f"{algo}-m{quota}{'-single' if single else ''}": {"algo": algo, "quotas": quota, "single_label": single}
        for quota, single in ((5, False), (20, False), (5, True), (20, True), (0, False))
        for algo in QUOTA_ALGORITHMS[: 4 if quota else 2]
    },
    "lila-pf": {"algo": "lila-pf", "epsilon": (1.25, 5)},
    "lila-gfq": {"algo": "lila-gfq"},
    "lila-gfq-single": {"algo": "lila-gfq", "single_label": True},
    "release-m5": {"algo": "release", "quotas": 5},
    "release-m20": {"algo": "release", "quotas": 20},
    "nash": {"algo": "nash"},
    "nash-alpha": {"algo": "nash", "params": {"alpha": 6.157529}},
    "guard": {"algo": "guard", "params": {"alpha": experiments.ROBUSTNESS}},
}


@dataclass(frozen=True, repr=False)
class Reproduction(Plotted):
    """The paper's experiments, and the audit of its claims. A row of `to_frame()` is a published claim.

    Attributes:
        trace: the cluster trace that the arrivals came from, or None.
        instances: how many samples of arrivals were run.
        seed: of those samples, and of the searches.
        data: the figures behind the plots.
        statements: what the paper says of its experiments, each with `says`, `borne_out` and `evidence`.
        certificates: a `Result` for each case, by name.
        command: the command line that gives this again.

    >>> import verifier
    >>> verifier.reproduce(effort="quick").certificates["r-pf"].bracket("beta", b=0).published.verdict
    'refuted'
    """

    stem = "reproduction"
    keeps_images = True
    trace: Trace | None
    instances: int
    seed: int
    data: JsonObject
    statements: list[Statement]
    certificates: dict[str, Result]
    command: str

    @property
    def source(self) -> str:
        """Where the arrivals came from, with any credit that is due."""
        return self.trace.credit if self.trace else f"Synthetic arrivals, seed {self.seed}"

    def records(self) -> list[JsonObject]:
        return [
            {
                "certificate": f"claims/{name}.json",
                "metric": b.metric,
                "params": b.params,
                "lower": b.lower,
                "upper": b.upper,
            }
            | {"floor": b.floor, "published": b.published.value, "verdict": b.published.verdict}
            for name, result in self.certificates.items()
            for b in result.results
            if b.published
        ]

    def to_dict(self) -> JsonObject:
        about = {"format": 1, "source": self.source, "instances": self.instances, "seed": self.seed}
        trace = self.trace and {"name": self.trace.name, "sha256": self.trace.sha256, "counts": self.trace.counts}
        found = {"statements": [statement._asdict() for statement in self.statements], "claims": self.records()}
        rest = {"trace": trace, "command": self.command, "versions": versions()}
        return jsonable(about | rest | found | self.data)

    def summary(self, verbose: bool = False) -> Document:
        return page.summary(self)

    def page(self) -> Document:
        return page.full_report(self)

    def write_tables(self, folder: Path) -> None:
        for name, certificate in self.certificates.items():
            write_text(folder / "claims" / f"{name}.json", to_json(certificate.to_dict()))


def reproduce(
    trace: str | Path | None = None, *, effort: str = "normal", seed: int = 0, progress: Progress | None = None
) -> Reproduction:
    """Repeat the paper's experiments, and judge all its claims. It takes a few minutes.

    Args:
        trace: a Google cluster trace of 2011 or 2019; synthetic arrivals by default.
        effort, seed, progress: as for `certify`. Effort also sets the number of instances.

    Returns:
        A `Reproduction`.

    >>> import verifier
    >>> sorted(set(verifier.reproduce(effort="quick").to_frame().verdict))
    ['certified', 'refuted']
    """
    effort, seed = checked_effort(effort), checked_seed(seed)
    requests = None if trace is None else read_trace(trace)
    samples, done = experiments.instances(requests, INSTANCES * EFFORTS[effort], seed), count(1)

    def advance() -> None:
        if progress:
            progress(next(done), len(samples) + len(CASES))

    data = experiments.on_arrivals(samples, advance) | experiments.from_designs()
    data |= experiments.guard_against_lila(samples, seed)
    certificates = {}
    for name, flags in CASES.items():
        certificates[name] = certify(**flags, effort=effort, seed=seed)
        advance()
    add_floors(certificates.values(), TRADE_OFF_NODES if effort == "quick" else NODES[effort])
    words = ["reproduce", *(["--trace", requests.name] if requests else []), "--effort", effort, "--seed", str(seed)]
    return Reproduction(requests, len(samples), seed, data, judge_statements(data), certificates, command_line(*words))
