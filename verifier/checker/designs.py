"""Confirm that a certificate's pools are the named algorithm's, and derive what was published of it."""

import sys
from collections.abc import Callable
from functools import partial
from itertools import combinations_with_replacement, pairwise

from flint import arb

from verifier.checker.guard import keeps_budget
from verifier.checker.pools import Policy, Pool
from verifier.checker.reading import INFINITY, ONE, Rejected, over, real, require
from verifier.checker.setting import Setting

LAST_BITS = 2.0**-49
"""How far floats may leave a number near 1."""
NEAR = 1e-11
"""A file's pools are floats, so they match the exact design to this relative distance."""

Published = dict[str, arb]
MISMATCH = "the pools are not the named algorithm's at the stated setting"


def near(stated: arb, exact: arb, scale: arb | None = None) -> bool:
    return bool(abs(stated - exact) <= NEAR * abs(exact if scale is None else scale) + sys.float_info.min)


def is_logarithmic(pool: Pool, setting: Setting) -> bool:
    """Whether ℓ(v) is some multiple of 1 + ln(v/least), up to the pool's largest value."""
    if len(pool.steps) != 1:
        return False
    (price, size), end = pool.steps[0], setting.ceiling(pool.requires)
    return price == setting.bottom and pool.ramps == ([(price, end, size)] if end > price else [])


def class_pools(setting: Setting) -> list[frozenset[str]]:
    """The labels that each of r-pf's first-tier pools requires."""
    pairs = map(frozenset, combinations_with_replacement(setting.theta, 2))
    return [pair for pair in pairs if len(pair) == 1 or not setting.single_label]


def _r_pf(policy: Policy, b: float) -> Published:
    setting, pairs = policy.setting, class_pools(policy.setting)
    own = setting.budget * (1 - arb(b)) / sum(1 + (arb(setting.ceiling(pair)) / setting.bottom).log() for pair in pairs)
    shared = setting.budget * arb(b) / (1 + (arb(setting.top) / setting.bottom).log())
    wanted: dict[frozenset[str], arb] = dict.fromkeys(pairs if b < 1 else [], own)
    if float(shared) > 0:
        wanted[frozenset()] = shared
    require(not policy.quota_phase and len(policy.pools) == len(wanted), MISMATCH)
    require({pool.requires for pool in policy.pools} == wanted.keys(), MISMATCH)
    for pool in policy.pools:
        require(pool.tier == (1 if pool.requires else 2) and is_logarithmic(pool, setting), MISMATCH)
        require(near(pool.level(setting.bottom), wanted[pool.requires]), MISMATCH)
    return {"alpha": setting.budget / (own + shared), "beta": over(arb(setting.budget), setting.size * own)}


def _greedy(policy: Policy) -> Published:
    shape = [(pool.requires, pool.steps, pool.ramps) for pool in policy.pools]
    require(
        not policy.quota_phase and shape == [(frozenset(), [(policy.setting.bottom, policy.setting.budget)], [])],
        MISMATCH,
    )
    return {}


def _gfq(policy: Policy, deterministic: bool, fixed: bool) -> Published:
    """The design's equations have one solution, so it is enough that the stated α and pool satisfy them."""
    setting, ratio = policy.setting, arb(real(policy.design_ratio, "the design's ratio", 1))
    designed_for, least = setting.widened(keep_one_label=fixed), setting.bottom
    envelope, units = designed_for.envelope, setting.budget - setting.reserved
    floor = designed_for.floor(least) if fixed else arb(least) * setting.reserved
    require(policy.quota_phase and len(policy.pools) == (units > 0), MISMATCH)
    gained = floor
    for pool in policy.pools:
        require(not pool.requires and near(pool.level(max(pool.knots)), arb(units), arb(setting.budget)), MISMATCH)
        if deterministic:
            require(not pool.ramps and all(size.is_integer() for _, size in pool.steps), MISMATCH)
            for price, size in pool.steps:
                last = ratio * (gained + arb(price) * (size - 1))
                require(price == least or near(ratio * gained, envelope(price)), MISMATCH)
                require(last <= envelope(price) * (1 + NEAR), MISMATCH)
                gained += arb(price) * size
                require(ratio * gained >= envelope(price) * (1 - NEAR), MISMATCH)
        else:
            require(max(pool.knots) <= setting.top and all(price == least for price, _ in pool.steps), MISMATCH)
            knots = sorted(pool.knots | set(setting.theta.values()))
            for value in knots + [(a + b) / 2 for a, b in pairwise(knots)]:
                require(near(floor + pool.revenue(value), floor.max(envelope(value) / ratio)), MISMATCH)
            gained += pool.revenue(setting.top)
    require(near(ratio * gained, envelope(setting.top)), MISMATCH)
    return {"alpha": ratio}


def _trust(policy: Policy, ratio: arb) -> tuple[arb, arb]:
    """ε and the stated ρ, once they are known to satisfy r/(ρr + 1 − ρ) = 1 + ε."""
    epsilon, trust = arb(real(policy.params["epsilon"], "ε")), policy.trust
    assert trust is not None
    # Robustness divides by 1 − ρ, so that is what must be near, as far as a float so close to 1 can be.
    slack = (NEAR * (1 - trust) + LAST_BITS) * ratio
    close = abs((1 - trust) * (ratio - 1) - epsilon * ratio / (1 + epsilon)) <= slack
    # A base whose ratio is 1 leaves ρ free, and ε is then 0 but for drift.
    close = close or (trust == 1 and ratio - 1 <= LAST_BITS and epsilon <= 2 * NEAR)
    require(close and (trust == 1 or 1 + float(epsilon) > 1), "the trust in advice does not match ε")
    return epsilon, trust


def _lila_pf(policy: Policy) -> Published:
    ratio, size = _r_pf(policy, 0.0)["beta"], policy.setting.size
    epsilon, trust = _trust(policy, ratio)
    return {
        "consistency": 1 + epsilon,
        "robustness": over(ratio, 1 - trust),
        "alpha-consistency": size * (1 + epsilon),
        "alpha-robustness": over(size * ratio, 1 - trust),
    }


def _lila_gfq(policy: Policy) -> Published:
    setting, ratio = policy.setting, _gfq(policy, deterministic=False, fixed=False)["alpha"]
    epsilon, trust = _trust(policy, ratio)
    advised = arb(setting.bottom) * setting.reserved / setting.widened(keep_one_label=False).envelope(setting.top)
    return {"consistency": 1 + epsilon, "robustness": over(ONE, trust * advised + (1 - trust) / ratio)}


def _release(policy: Policy) -> Published:
    require(policy.release and len(policy.pools) <= 1 and not any(pool.requires for pool in policy.pools), MISMATCH)
    return {"alpha": INFINITY}


def _nash(policy: Policy) -> Published:
    require(not policy.quota_phase and not any(pool.requires for pool in policy.pools), MISMATCH)
    return {}


def _guard(policy: Policy) -> Published:
    if policy.guard is None or policy.params.get("alpha", policy.guard[0]) != policy.guard[0]:
        raise Rejected(MISMATCH)
    require(keeps_budget(policy.guard[1], policy.spare), "the guard may need more units than it has")
    return {"robustness": INFINITY}


OURS = {"release": ("deterministic", _release), "nash": ("alpha", _nash), "guard": ("alpha", _guard)}
"""Each with its parameter, which may be left out. Nothing is published of them, and only their shape is confirmed."""
DESIGNS: dict[str, tuple[list[str], Callable[[Policy], Published]]] = {
    "r-pf": (["b"], lambda policy: _r_pf(policy, real(policy.params["b"], "b", 0, 1))),
    "greedy": ([], _greedy),
    "d-gfq": ([], partial(_gfq, deterministic=True, fixed=False)),
    "r-gfq": ([], partial(_gfq, deterministic=False, fixed=False)),
    "d-gfq-fixed": ([], partial(_gfq, deterministic=True, fixed=True)),
    "r-gfq-fixed": ([], partial(_gfq, deterministic=False, fixed=True)),
    "lila-pf": (["epsilon"], _lila_pf),
    "lila-gfq": (["epsilon"], _lila_gfq),
}
"""Each built-in algorithm's parameters, and its confirmation."""
