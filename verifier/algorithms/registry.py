"""The built-in algorithms, by name."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from verifier.algorithms import d_gfq, greedy, guard, lila, nash, r_gfq, r_pf, release
from verifier.algorithms.policy import PoolPolicy
from verifier.checker.stored import Params
from verifier.problem.setting import Setting


class Parameter(NamedTuple):
    name: str
    default: float | None = None
    """With none, the design is not given the parameter unless the user gives it."""
    certified_at: tuple[float, ...] = ()
    is_switch: bool = False


class Algorithm(NamedTuple):
    design: Callable[..., PoolPolicy]
    parameter: Parameter | None = None
    default_quota: int = 0
    takes_advice: bool = False


B = Parameter("b", 0.5, (0.0, 0.25, 0.5, 0.75, 1.0))
EPSILON = Parameter("epsilon", 1.25, (1.25,))

ALGORITHMS = {
    "r-pf": Algorithm(r_pf.design, B),
    "d-gfq": Algorithm(d_gfq.design, default_quota=5),
    "r-gfq": Algorithm(r_gfq.design, default_quota=5),
    "d-gfq-fixed": Algorithm(partial(d_gfq.design, fixed=True), default_quota=5),
    "r-gfq-fixed": Algorithm(partial(r_gfq.design, fixed=True), default_quota=5),
    "lila-pf": Algorithm(lila.design_pf, EPSILON, takes_advice=True),
    "lila-gfq": Algorithm(lila.design_gfq, EPSILON, default_quota=5, takes_advice=True),
    "greedy": Algorithm(greedy.design),
    "release": Algorithm(release.design, Parameter("deterministic", is_switch=True)),
    "nash": Algorithm(nash.design, Parameter("alpha")),
    "guard": Algorithm(guard.design, Parameter("alpha"), takes_advice=True),
}


def built(name: str, setting: Setting, params: Params) -> PoolPolicy:
    return replace(ALGORITHMS[name].design(setting, **params), params=params)
