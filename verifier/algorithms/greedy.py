"""greedy: first come, first served. A baseline with no published claim; its alpha is the largest θ."""

from verifier.algorithms.curve import Curve, Step
from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.problem.setting import Setting


def design(setting: Setting) -> PoolPolicy:
    return PoolPolicy("greedy", setting, [Pool(0, 1, Curve([Step(setting.domain.least, float(setting.budget))]))])
