"""The built-in algorithms, by name."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from verifier.algorithms import d_gfq, greedy, lila, r_gfq, r_pf
from verifier.algorithms.policy import PoolPolicy


class Parameter(NamedTuple):
    name: str
    default: float
    certified_at: tuple[float, ...]


class Algorithm(NamedTuple):
    design: Callable[..., PoolPolicy]
    parameter: Parameter | None = None
    default_quota: int = 0


B = Parameter("b", 0.5, (0.0, 0.25, 0.5, 0.75, 1.0))
EPSILON = Parameter("epsilon", 1.25, (1.25,))

ALGORITHMS = {
    "r-pf": Algorithm(r_pf.design, B),
    "d-gfq": Algorithm(d_gfq.design, default_quota=5),
    "r-gfq": Algorithm(r_gfq.design, default_quota=5),
    "d-gfq-fixed": Algorithm(partial(d_gfq.design, fixed=True), default_quota=5),
    "r-gfq-fixed": Algorithm(partial(r_gfq.design, fixed=True), default_quota=5),
    "lila-pf": Algorithm(lila.design_pf, EPSILON),
    "lila-gfq": Algorithm(lila.design_gfq, EPSILON, default_quota=5),
    "greedy": Algorithm(greedy.design),
}
