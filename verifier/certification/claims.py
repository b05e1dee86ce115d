"""Claims as users assert them, and the verdict on each."""

import math
from collections.abc import Collection, Mapping, Sequence

from verifier.certification.results import Claim
from verifier.problem.errors import InputError, suggest
from verifier.problem.metrics import Measure, claim_limit
from verifier.problem.numbers import number

Claims = Mapping[str, float | str] | Sequence[str] | str | None
"""`{"beta": 6.7}`, `{"beta": "published"}`, or the flag's own form `["beta=6.7"]`."""

Asserted = list[tuple[str, float | None]]
"""Each metric with its claim; None stands for the published one."""


def parse_claims(claims: Claims, metrics: Collection[str], published: Collection[str]) -> Asserted:
    if isinstance(claims, Mapping):
        pairs = list(claims.items())
    else:
        texts = [claims] if isinstance(claims, str) else claims or []
        for text in texts:
            if "=" not in text:
                raise InputError(f"--claim {text}: write METRIC=NUMBER or METRIC=published, as in beta=6.7")
        pairs = [(metric.strip(), value.strip()) for metric, _, value in (text.partition("=") for text in texts)]
    asserted: Asserted = []
    for metric, value in pairs:
        if metric not in metrics:
            raise InputError(f"--claim: {metric!r} is not a metric here; {suggest(metric, metrics)}")
        if value != "published":
            if (claimed := number(value, f"--claim {metric}")) < 0:
                raise InputError(f"--claim {metric}={value}: no metric is negative; give a number from 0 up")
            asserted.append((metric, claimed))
        elif metric in published:
            asserted.append((metric, None))
        elif metric != "feasibility":
            raise InputError(f"--claim {metric}=published: no {metric} was published for this policy; give a number")
    return asserted


def claimed_values(metric: str, asserted: Asserted, published: float) -> list[tuple[str, float]]:
    """Each claim on a metric, with its source. An infinite published figure claims nothing."""
    values = [published if value is None else value for name, value in asserted if name == metric]
    if metric == "feasibility":
        values.insert(0, 0.0)
    claims = [("published", published), *(("asserted", value) for value in dict.fromkeys(values))]
    return [(source, value) for source, value in claims if value < math.inf]


def judge(source: str, value: float, measure: Measure, budget: int, lower: float, upper: float | None) -> Claim:
    limit = claim_limit(measure, value, budget)
    if lower > limit:
        return Claim(source, value, "refuted")
    return Claim(source, value, "certified" if upper is not None and upper <= limit else "open")
