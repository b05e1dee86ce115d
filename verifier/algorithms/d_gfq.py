"""d-gfq: deterministic set-aside with quotas (Theorem 3.1), and its repair d-gfq-fixed.

Published: the design's α is the best deterministic ratio. With several labels it fails, since one
agent can fill several quotas; with one label it holds, but the fixed design does better.
"""

import math

from verifier.algorithms.curve import Curve, Step
from verifier.algorithms.gfq import least_ratio, quota_policy
from verifier.algorithms.policy import PoolPolicy
from verifier.problem.envelope import Envelope
from verifier.problem.errors import InputError
from verifier.problem.setting import Setting

MAX_BUDGET = 10**6


def design(setting: Setting, fixed: bool = False) -> PoolPolicy:
    name = "d-gfq-fixed" if fixed else "d-gfq"
    if setting.budget > MAX_BUDGET:
        raise InputError(
            f"{name} keeps a price for each unit, so --budget is limited to {MAX_BUDGET:,}; "
            f"lower it, or use r{name[1:]}, which {name} approaches as the budget grows"
        )
    return quota_policy(name, setting, design_pool, fixed)


def design_pool(envelope: Envelope, floor: float, units: int) -> tuple[float, Curve]:
    top = envelope.top
    ratio = least_ratio(lambda trial: trial * _runs(envelope, floor, units, trial)[2] >= top, top / envelope.least)
    at_one, runs, _ = _runs(envelope, floor, units, ratio)
    steps = [Step(first * math.exp(growth * i), 1.0) for first, growth, size in runs for i in range(size)]
    return ratio, Curve([Step(envelope.least, float(at_one)), *steps])


def _runs(
    envelope: Envelope, floor: float, units: int, ratio: float
) -> tuple[int, list[tuple[float, float, int]], float]:
    """The units at the least value, the later prices as geometric runs, and the welfare G that they all bring.

    On a piece of Δ, λ_i = Δ⁻¹(α·G_i) and G_{i+1} = G_i + λ_i give λ_{i+1} = λ_i·(1 + α/slope).
    """
    least = envelope.least
    at_one = min(units, max(0, math.floor((envelope(least) / ratio - floor) / least) + 1))
    gained, left, runs = floor + at_one * least, units - at_one, []
    for piece in envelope.pieces:
        first = max(least, (ratio * gained - piece.offset) / piece.slope)
        if left and first < piece.end:
            growth = math.log1p(ratio / piece.slope)
            size = min(left, math.ceil(math.log(piece.end / first) / growth))
            runs.append((first, growth, size))
            gained += first * math.expm1(growth * size) * piece.slope / ratio
            left -= size
    return at_one, runs, math.inf if left else gained
