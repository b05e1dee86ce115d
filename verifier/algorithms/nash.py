"""nash: units priced by what the agent's classes have paid so far, then a shared pool (`docs/algorithms/nash.md`).

This project's design, not the paper's.
"""

from dataclasses import replace

from verifier.algorithms.credit import credit_capacity
from verifier.algorithms.curve import Curve
from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.algorithms.release import best_pool
from verifier.problem.errors import InputError
from verifier.problem.metrics import TOLERANCE
from verifier.problem.setting import Setting
from verifier.problem.wording import figure, rounded_up


def design(setting: Setting, alpha: float | None = None) -> PoolPolicy:
    """The credit tier gets all of the budget that this alpha leaves it."""
    capacity, promises = credit_capacity(setting).units, {} if alpha is None else {"alpha": alpha}
    if alpha is None or alpha >= capacity:
        return PoolPolicy("nash", setting, [], credit=setting.budget / capacity, promises=promises)
    least, whole = best_pool(replace(setting, quotas=dict.fromkeys(setting.names, 0)), deterministic=False)
    if alpha * (1 + TOLERANCE / 2) < least:
        raise InputError(
            f"--param alpha is {alpha:g}, and no online policy has an alpha under {figure(rounded_up(least))} in this "
            "setting; give at least that"
        )
    shared = 1.0 if alpha <= least else (capacity / alpha - 1) / (capacity / least - 1)
    curve = Curve(
        [step._replace(units=step.units * shared) for step in whole.steps],
        [ramp._replace(slope=ramp.slope * shared) for ramp in whole.ramps],
    )
    credit = setting.budget * (1 - shared) / capacity
    return PoolPolicy("nash", setting, [Pool(0, 2, curve)], credit=credit, promises=promises)
