"""What `certify` and `attack` find, and its form as a certificate."""

import hashlib
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any

from verifier._version import __version__
from verifier.algorithms.policy import PoolPolicy
from verifier.checker import FORMAT, digest
from verifier.files.output import jsonable
from verifier.problem import wording
from verifier.problem.blocks import Block, to_records
from verifier.problem.metrics import Measure
from verifier.problem.setting import Setting

TIGHT = 1e-6


@dataclass(frozen=True)
class Claim:
    source: str
    value: float
    verdict: str

    def fails(self, require_proof: bool = False) -> bool:
        return self.source == "asserted" and (
            self.verdict != "certified" if require_proof else self.verdict == "refuted"
        )


@dataclass
class Witness:
    measure: Measure
    setting: Setting
    blocks: list[Block]
    units: list[float]
    """What the policy gives each block, in expectation."""
    rival: list[int]
    """What the allocation that it is compared with gives each block."""
    advised: bool = False
    lower: float = 0.0
    evidence: dict[str, Any] = field(default_factory=dict)

    @property
    def arrivals(self) -> list[dict[str, Any]]:
        return to_records(self.setting, self.blocks, self.advised)

    @property
    def story(self) -> str:
        arrivals = wording.arrivals_in_words(self.setting, self.blocks)
        outcome = wording.outcome_in_words(self.measure, self.setting, self.blocks, self.units, self.rival)
        return f"{arrivals}. {outcome}."

    def to_dict(self) -> dict[str, Any]:
        content = {"arrivals": self.arrivals, "units": self.units, "rival": self.rival} | self.evidence
        return content | {"digest": digest(self.setting.to_dict(), content)}


@dataclass
class Bracket:
    """One metric of one policy: the true worst case lies in [lower, upper]."""

    metric: str
    params: dict[str, float]
    upper: float | None
    proof: dict[str, Any] | None
    witness: Witness
    claims: list[Claim]
    search: dict[str, Any] = field(default_factory=dict)
    smallest: Witness | None = None
    """A smallest witness found that refutes every refuted claim."""
    floor: float | None = None
    """What no online algorithm can beat; for beta, none with this policy's alpha. It is no part of the certificate."""

    @property
    def lower(self) -> float:
        return self.witness.lower

    @property
    def title(self) -> str:
        return wording.titled(self.metric, self.params)

    @property
    def tight(self) -> bool:
        return self.upper is not None and self.upper <= self.lower * (1 + TIGHT)

    @property
    def published(self) -> Claim | None:
        return next((claim for claim in self.claims if claim.source == "published"), None)

    @property
    def statistical(self) -> bool:
        return "sample" in self.witness.evidence

    def to_dict(self) -> dict[str, Any]:
        return {
            "metric": self.metric,
            "params": self.params,
            "lower": self.lower,
            "upper": self.upper,
            "claims": [vars(claim).copy() for claim in self.claims],
            "witness": self.witness.to_dict(),
            "smallest": {"lower": self.smallest.lower} | self.smallest.to_dict() if self.smallest else None,
            "proof": self.proof,
            "search": self.search,
        }


@dataclass
class Result:
    algorithm: str
    setting: Setting
    results: list[Bracket]
    policies: list[PoolPolicy]
    seed: int
    effort: str
    command: str
    require_proof: bool = False
    source_sha256: str | None = None
    """Of the user's policy file, if there is one."""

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

    def bracket(self, metric: str, **params: float) -> Bracket:
        """The one bracket with this metric and these parameters."""
        found = [b for b in self.results if b.metric == metric and params.items() <= b.params.items()]
        if len(found) != 1:
            raise KeyError(f"{len(found)} brackets match; there are: {'; '.join(b.title for b in self.results)}")
        return found[0]

    def to_dict(self) -> dict[str, Any]:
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
        )


def versions() -> dict[str, str]:
    found = {"omcs-verifier": __version__, "python": python_version()}
    for package in ("numpy", "pyomo", "highspy", "cvxpy", "python-flint"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "unknown"
    return found
