"""The paper's numerical experiments: its setting, its algorithms, and its model of advice."""

from collections.abc import Callable

import numpy as np

from verifier.algorithms import d_gfq, guard, lila, r_gfq, r_pf
from verifier.algorithms.engine import Engine
from verifier.checker.stored import JsonObject
from verifier.paper.generate import advice_units
from verifier.paper.traces import Trace, valued
from verifier.problem import metrics
from verifier.problem.arrivals import Arrivals, take_best
from verifier.problem.blocks import Block
from verifier.problem.errors import InputError
from verifier.problem.flags import make_setting
from verifier.problem.metrics import Measure
from verifier.problem.ranking import beta

PLAIN = make_setting()
QUOTAS = make_setting(quotas=5)
EPSILON = 1.25
EPSILONS = (0.5, 1.25, 3.0)
XIS = [step / 10 for step in range(11)]
ARRIVALS = 1000
ROBUSTNESS = 4.5
BUDGETS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 100, 200, 400)
THRESHOLD_QUOTAS = (0, 2, 5)


def instances(trace: Trace | None, count: int, seed: int) -> list[list[Block]]:
    """Samples of the requests, in their order, each with fresh values. One that misses a quota is drawn again."""
    rng, drawn = np.random.default_rng(seed), []
    for _ in range(20 * count):
        if trace:
            total = len(trace.classes)
            classes = trace.classes[np.sort(rng.choice(total, min(ARRIVALS, total), replace=False))]
        else:
            classes = rng.integers(0, PLAIN.size, ARRIVALS)
        if metrics.in_model(QUOTAS, blocks := valued(classes, PLAIN, rng)):
            drawn.append(blocks)
        if len(drawn) == count:
            return drawn
    assert trace
    tiers = ", ".join(f"{size:,} {name}" for name, size in trace.counts.items() if name.endswith(" units"))
    raise InputError(f"{trace.name} has too few requests of some class to meet quotas of 5 ({tiers}); give more of it")


def on_arrivals(samples: list[list[Block]], advance: Callable[[], None]) -> JsonObject:
    """Each algorithm's figures with perfect advice, and the mean beta of LiLA as the advice worsens."""
    bases = {"d-gfq": d_gfq.design(QUOTAS), "r-gfq": r_gfq.design(QUOTAS)}
    bases |= {"r-pf, b = 0": r_pf.design(PLAIN, 0), "r-pf, b = 1": r_pf.design(PLAIN, 1)}
    engines = {name: Engine(policy) for name, policy in bases.items()}
    trusts = {f"ε = {epsilon:g}": lila.design_pf(PLAIN, epsilon).trust or 0 for epsilon in EPSILONS}
    trusts = {"advice alone": 1.0} | trusts | {"no advice": 0.0}
    quota_trust = lila.design_gfq(QUOTAS, EPSILON).trust or 0
    figures: dict[str, dict[str, list[float]]] = {}
    by_xi: dict[str, list[list[float]]] = {name: [] for name in trusts}
    for blocks in samples:
        units = {name: np.array(engine.units(blocks)) for name, engine in engines.items()}
        optimal, fair = np.array(advice_units("optimal", QUOTAS, blocks)), np.array(advice_units("fair", PLAIN, blocks))
        trust = trusts[f"ε = {EPSILON:g}"]
        units["lila-gfq"] = quota_trust * optimal + (1 - quota_trust) * units["r-gfq"]
        units["lila-pf"] = trust * fair + (1 - trust) * units["r-pf, b = 0"]
        for name, array in units.items():
            for key, figure in _figures(blocks, array.tolist(), "gfq" in name).items():
                figures.setdefault(name, {}).setdefault(key, []).append(figure)
        advised, own = (np.array(metrics.utilities(PLAIN, blocks, u.tolist())) for u in (fair, units["r-pf, b = 0"]))
        arrivals = Arrivals.of(blocks, PLAIN.size)
        for name, rho in trusts.items():  # the advice that minimises the objective accepts nobody
            by_xi[name].append([beta(arrivals, rho * (1 - xi) * advised + (1 - rho) * own, PLAIN.budget) for xi in XIS])
        advance()
    return {
        "algorithms": {
            name: {key: np.mean(values, axis=0).tolist() for key, values in row.items()}
            | {"alphas": sorted(row["alpha"])}
            for name, row in figures.items()
        },
        "r-gfq_beats_d-gfq": float(np.less(figures["r-gfq"]["alpha"], figures["d-gfq"]["alpha"]).mean()),
        "beta_by_xi": {"xi": XIS} | {name: np.mean(rows, axis=0).tolist() for name, rows in by_xi.items()},
    }


def guard_against_lila(samples: list[list[Block]], seed: int) -> JsonObject:
    """Mean OPT over welfare at one robustness, with no quotas. A model advises the B agents that it rates highest;
    it knows each one's value, but for a share whom it mistakes for someone else.
    """
    rng, budget = np.random.default_rng(seed), PLAIN.budget
    base, guarded = Engine(r_gfq.design(PLAIN)), Engine(guard.design(PLAIN, ROBUSTNESS))
    trust = 1 - base.policy.published["alpha"] / ROBUSTNESS
    ratios: dict[str, list[float]] = {"guard": [], "LiLA": [], "advice alone": [], "no advice": []}
    for blocks in samples:
        values = np.array([block.value for block in blocks])
        opt, unadvised = np.sort(values)[-budget:].sum(), values @ base.units(blocks)
        doubts, others = rng.random(len(values)), rng.permutation(values)
        for share in XIS:
            advice = take_best(np.where(doubts < share, others, values), np.ones(len(values), np.int64), budget)
            advised = [block._replace(advice=each) for block, each in zip(blocks, advice.tolist(), strict=True)]
            mixed = trust * (values @ advice) + (1 - trust) * unadvised
            welfares = (values @ guarded.units(advised), mixed, values @ advice, unadvised)
            for curve, welfare in zip(ratios.values(), welfares, strict=True):
                curve.append(opt / welfare)
    means = {name: np.reshape(curve, (-1, len(XIS))).mean(axis=0).tolist() for name, curve in ratios.items()}
    return {"alpha_by_mistakes": {"mistaken": XIS} | means}


def _figures(blocks: list[Block], units: list[float], with_quotas: bool) -> JsonObject:
    served = metrics.served(PLAIN, blocks, units)
    return {
        "utilities": metrics.utilities(PLAIN, blocks, units),
        "units": served,
        "welfare": metrics.welfare(blocks, units),
        "least_share": min(served) / sum(served),
        "alpha": metrics.measure_of(Measure("alpha"), QUOTAS if with_quotas else PLAIN, blocks, units),
        "beta": metrics.measure_of(Measure("beta"), PLAIN, blocks, units),
    }


def from_designs() -> JsonObject:
    """The two figures that need no arrivals."""
    settings = [make_setting(budget, quotas=1) for budget in BUDGETS]
    thresholds = {}
    for quota in THRESHOLD_QUOTAS:
        steps = d_gfq.design(make_setting(20, (5, 10), quota)).pools[0].curve.steps
        thresholds[str(quota)] = [price for price, units in steps for _ in range(int(units))]
    return {
        "ratio_by_budget": {
            "budget": list(BUDGETS),
            "d-gfq": [d_gfq.design(setting).published["alpha"] for setting in settings],
            "r-gfq": [r_gfq.design(setting).published["alpha"] for setting in settings],
        },
        "thresholds_by_quota": thresholds,
    }
