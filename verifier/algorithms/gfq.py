"""What the quota algorithms share: a quota phase, then one pool designed from (envelope, floor)."""

from collections.abc import Callable

from verifier.algorithms.curve import Curve
from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.problem.envelope import Envelope, quota_floor
from verifier.problem.setting import Setting

PoolDesign = Callable[[Envelope, float, int], tuple[float, Curve]]
"""From an envelope, a floor and the pool's units to the ratio α and the pool's curve."""


def quota_policy(name: str, setting: Setting, design_pool: PoolDesign, fixed: bool) -> PoolPolicy:
    """As published, the phase is trusted to bring M. The fixed designs use the label model's true figures."""
    designed_for, least = setting.widened(keep_one_label=fixed), setting.domain.least
    envelope = Envelope(designed_for)
    floor = quota_floor(designed_for, least) if fixed else setting.reserved * least
    if setting.reserved == setting.budget:
        ratio, pools = envelope.top / floor, []
    else:
        ratio, curve = design_pool(envelope, floor, setting.budget - setting.reserved)
        pools = [Pool(0, 1, curve)]
    return PoolPolicy(
        name, setting, pools, quota_phase=True, published={"alpha": ratio}, headline=("alpha",), design_ratio=ratio
    )


def least_ratio(suffices: Callable[[float], bool], most: float) -> float:
    """The least α in [1, most] that suffices, to the last bit."""
    low, high = 1.0, most
    if suffices(low):
        return low
    while low < (middle := (low + high) / 2) < high:
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
