"""lila-pf and lila-gfq: follow the advice with probability ρ, and otherwise a base algorithm.

Published: Theorem 5.1, Corollary 5.2 and the appendix's theorem for quotas. Each rests on its base's
published ratio, and fails where that does. One coin serves the whole run: a coin per agent can oversell.
"""

import math
from dataclasses import replace

from verifier.algorithms import r_gfq, r_pf
from verifier.algorithms.policy import PoolPolicy
from verifier.problem.envelope import Envelope
from verifier.problem.errors import InputError
from verifier.problem.metrics import BASE_MEASURES, TOLERANCE, Measure, quotient
from verifier.problem.setting import Setting


def design_pf(setting: Setting, epsilon: float) -> PoolPolicy:
    base = r_pf.design(setting, 0.0)
    trust = _trust(base.published["beta"], epsilon)
    robustness = quotient(base.published["beta"], 1 - trust)
    claims = {
        "consistency": (Measure("beta", against_advice=True), 1 + epsilon),
        "robustness": (Measure("beta"), robustness),
        "alpha-consistency": (Measure("alpha", against_advice=True), setting.size * (1 + epsilon)),
        "alpha-robustness": (Measure("alpha"), setting.size * robustness),
    }
    return _mixed("lila-pf", base, epsilon, trust, claims)


def design_gfq(setting: Setting, epsilon: float) -> PoolPolicy:
    base = r_gfq.design(setting)
    ratio = base.published["alpha"]
    trust = _trust(ratio, epsilon)
    advice_share = setting.reserved * setting.domain.least / Envelope(setting.widened(keep_one_label=False)).top
    claims = {
        "consistency": (Measure("alpha", against_advice=True), 1 + epsilon),
        "robustness": (Measure("alpha"), quotient(1, trust * advice_share + (1 - trust) / ratio)),
    }
    return _mixed("lila-gfq", base, epsilon, trust, claims)


def _trust(ratio: float, epsilon: float) -> float:
    if not 0 <= epsilon <= ratio - 1 + TOLERANCE / 100:
        most = math.floor((ratio - 1) * 1e6) / 1e6
        raise InputError(
            f"--epsilon is {epsilon:g}; in this setting give a number from 0 to {most:.6f}, "
            "the base algorithm's published ratio less 1"
        )
    return max(0.0, (ratio / (1 + epsilon) - 1) / (ratio - 1)) if epsilon > 0 and ratio > 1 else 1.0


def _mixed(
    name: str, base: PoolPolicy, epsilon: float, trust: float, claims: dict[str, tuple[Measure, float]]
) -> PoolPolicy:
    return replace(
        base,
        name=name,
        params={"epsilon": epsilon},
        trust=trust,
        published={metric: value for metric, (_, value) in claims.items()},
        measures={metric: measure for metric, (measure, _) in claims.items()} | BASE_MEASURES,
        headline=tuple(claims),
    )
