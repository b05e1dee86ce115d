"""r-gfq: randomised set-aside with quotas (Theorem 3.2 and Frac-GFQ), and its repair r-gfq-fixed.

Published: the design's α is the best ratio of any algorithm. With several labels it fails, since one
agent can fill several quotas; with one label it holds, but the fixed design does better.
"""

from verifier.algorithms.curve import Curve, Ramp, Step
from verifier.algorithms.gfq import least_ratio, quota_policy
from verifier.algorithms.policy import PoolPolicy
from verifier.problem.envelope import Envelope
from verifier.problem.setting import Setting


def design(setting: Setting, fixed: bool = False) -> PoolPolicy:
    return quota_policy("r-gfq-fixed" if fixed else "r-gfq", setting, design_pool, fixed)


def design_pool(envelope: Envelope, floor: float, units: int) -> tuple[float, Curve]:
    ratio = least_ratio(lambda trial: _curve(envelope, floor, trial).at[-1] <= units, envelope.top / envelope.least)
    return ratio, _curve(envelope, floor, ratio)


def _curve(envelope: Envelope, floor: float, ratio: float) -> Curve:
    """The curve that keeps F + Φ(v) at Δ(v)/α wherever the floor alone falls short of it."""
    ramps = [
        Ramp(max(piece.start, (ratio * floor - piece.offset) / piece.slope), piece.end, piece.slope / ratio)
        for piece in envelope.pieces
    ]
    least = envelope.least
    return Curve([Step(least, (envelope(least) / ratio - floor) / least)], ramps)
