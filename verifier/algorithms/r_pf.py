"""r-pf: randomised set-aside with proportional fairness (Algorithm 3; Theorems 4.1 and 4.3).

Published: α(b) = B/(c + g) and β(b) = B/(Kc). The first holds and is tight. The second can fail by
up to (K − 1)/K, because its proof lets one agent take more than one unit.
"""

import math
from itertools import combinations_with_replacement

from verifier.algorithms.curve import Curve, Ramp, Step
from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.problem.errors import InputError
from verifier.problem.metrics import quotient
from verifier.problem.setting import Setting


def class_pools(setting: Setting) -> list[int]:
    """The labels that each first-tier pool requires: every class, and unless agents have one label every pair."""
    pairs = combinations_with_replacement(range(setting.size), 2)
    return [1 << i | 1 << j for i, j in pairs if i == j or not setting.single_label]


def scales(setting: Setting, b: float) -> tuple[float, float]:
    """c and g: the units that each class pool, and the shared pool, sell at the least value."""
    ratios = [1 + math.log(theta / setting.domain.least) for theta in sorted(setting.thetas)]
    pools = [1 if setting.single_label else setting.size - rank for rank in range(setting.size)]
    weight = math.fsum(count * ratio for count, ratio in zip(pools, ratios, strict=True))
    return setting.budget * (1 - b) / weight, setting.budget * b / ratios[-1]


def design(setting: Setting, b: float) -> PoolPolicy:
    if not 0 <= b <= 1:
        raise InputError(f"--b is {b:g}; give a number from 0 (fairness alone) to 1 (efficiency alone)")
    own, shared = scales(setting, b)
    thetas, pools = setting.thetas, []
    if own > 0:
        curves = {theta: _curve(own, setting.domain.least, theta) for theta in thetas}
        pools = [Pool(labels, 1, curves[setting.ceiling(labels)]) for labels in class_pools(setting)]
    if shared > 0:
        pools.append(Pool(0, 2, _curve(shared, setting.domain.least, max(thetas))))
    published = {"alpha": setting.budget / (own + shared), "beta": quotient(setting.budget, setting.size * own)}
    return PoolPolicy("r-pf", setting, pools, params={"b": b}, published=published)


def _curve(scale: float, least: float, theta: float) -> Curve:
    return Curve([Step(least, scale)], [Ramp(least, theta, scale)])
