"""Floating point at its edges: steep ramps, slivers of a unit, and each parameter at its limits."""

import decimal
import math
import random
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracle import CASES

import verifier
from verifier.algorithms.registry import ALGORITHMS
from verifier.problem.flags import make_setting
from verifier.problem.wording import floor_figure

BUDGETS = (1, 2, 7, 100, 10**6, 10**9 - 1, 10**9)
THETAS = (1, math.nextafter(1, 2), 1 + 1e-9, 1.001, 2, 15, 1e9, 1e15)
TINY = (5e-324, 1e-300, 1e-16, 1e-12, 1e-9, 1e-6)


def edge_setting(rng, budgets=BUDGETS):
    budget, size = rng.choice(budgets), rng.randint(1, 3)
    quotas = [rng.choice([0, min(1, budget // size), budget // size]) for _ in range(size)]
    flags = {"budget": budget, "theta": [rng.choice(THETAS) for _ in range(size)], "single_label": rng.random() < 0.3}
    return flags | {"quotas": quotas if rng.random() < 0.4 else 0}


def edge_pools(rng, setting):
    """TOML whose units add up to the budget at most, as a user would reckon it."""
    sizes = [rng.choice([1e-12, 1e-9, 1e-4, 1e-9 * setting["budget"], 0.2 * setting["budget"]]) for _ in range(3)]
    spare = setting["budget"] - make_setting(**setting).reserved
    sizes = [min(size, spare / 4) for size in sizes]
    lines = ["quota_phase = true"]
    for size in [*sizes, float(spare - sum(map(Fraction, sizes)))]:
        start = rng.choice([1, 1, 1.5, 5, 1e8])
        ramp = f"ramps = [{{ from = {start}, to = {start * (1 + 10 ** rng.uniform(-9, -3))!r}, units = {size!r} }}]"
        step = f"steps = [{{ price = {start}, units = {size!r} }}]"
        requires = rng.choice([[], [str(rng.randint(1, len(setting["theta"])))]])
        lines += ["[[pool]]", f"requires = {requires}", f"tier = {rng.randint(1, 2)}", rng.choice([ramp, step])]
    return "\n".join(lines)


def edge_algorithm(rng):
    algo = rng.choice(list(ALGORITHMS))
    flags = edge_setting(rng, BUDGETS[:4] if algo.startswith(("d-", "guard")) else BUDGETS)
    if algo == "r-pf":
        flags["b"] = rng.choice([0, 1, rng.choice(TINY), 1 - rng.choice(TINY)])
    if algo.startswith("lila"):
        setting = make_setting(**flags)
        base = ALGORITHMS["r-pf"].design(setting, 0) if algo == "lila-pf" else ALGORITHMS["r-gfq"].design(setting)
        most = base.published["beta" if algo == "lila-pf" else "alpha"] - 1
        flags["epsilon"] = max(0, min(most, rng.choice([0, most, rng.choice(TINY), most - rng.choice(TINY)])))
    return algo, flags


def hold_pools(seed, folder):
    setting = edge_setting(rng := random.Random(seed))
    (folder / "p.toml").write_text(edge_pools(rng, setting))
    result = verifier.certify(folder / "p.toml", effort="quick", **setting)
    assert result.bracket("feasibility").claims[0].verdict == "certified"
    assert verifier.check(result, algo=folder / "p.toml")
    return result


def hold_algorithm(seed):
    algo, flags = edge_algorithm(random.Random(seed))
    result = verifier.certify(algo, effort="quick", **flags)
    keeps_quotas = result.policies[0].quota_phase or not result.setting.reserved or result.policies[0].trust == 1
    assert not keeps_quotas or result.bracket("feasibility").claims[0].verdict == "certified"
    if (algo == "r-pf" and not result.setting.reserved) or algo.endswith("-fixed"):
        assert result.bracket("alpha").published.verdict == "certified"
    return result


@pytest.mark.parametrize("seed", range(25))
def test_pools_that_fit_the_budget_are_feasible_however_steep_or_thin(tmp_path, seed):
    result = hold_pools(seed, tmp_path)
    if seed % 8 == 0:
        verifier.write_report(result, tmp_path)


@pytest.mark.parametrize("seed", range(40))
def test_true_claims_stay_true_at_the_limits(tmp_path, seed):
    result = hold_algorithm(seed)
    if seed % 8 == 0:
        verifier.write_report(result, tmp_path)


def test_a_steep_ramp_does_not_oversell():
    assert verifier.certify(CASES / "steep.toml", effort="quick", require_proof=True).passed


def test_a_path_of_probability_0_breaks_no_quota():
    feasibility = verifier.certify("lila-pf", epsilon=0, quotas=20, effort="quick").bracket("feasibility")
    assert (feasibility.lower, feasibility.upper) == (0, 0)
    assert verifier.certify("lila-pf", epsilon=1e-6, quotas=20, effort="quick").bracket("feasibility").lower > 14


@pytest.mark.parametrize("claim", [sys.float_info.max, 1e308, 1e200])
def test_an_infinite_ratio_refutes_the_largest_claim(cli, claim):
    done = cli(
        "certify", "--algo", "greedy", "--effort", "quick", "--claim", f"beta={claim}", "--claim", f"alpha={claim}"
    )
    assert done.status == 1 and Path("reports/certify-greedy/report.html").exists()
    result = verifier.check("reports/certify-greedy")
    assert [bracket.claims[0][2] for bracket in result.brackets] == ["certified", "refuted", "certified"]


@pytest.mark.parametrize("flood", [999_999_999, 10**9], ids=["within the budget", "a hair past it"])
def test_rounding_serves_a_sliver_that_comes_after_a_flood(tmp_path, flood):
    (tmp_path / "p.toml").write_text((CASES / "sliver.toml").read_text().replace("999999999", str(flood)))
    arrivals = pd.DataFrame({"value": [1, 1], "labels": ["a", "b"], "count": [10**9, 1]})
    (branch,) = verifier.run(arrivals, tmp_path / "p.toml").branches
    rng = np.random.default_rng(0)
    runs = np.array([branch.draw(rng) for _ in range(12_000)])
    assert runs.sum(axis=1).max() <= 10**9 and 3 <= runs[:, 1].sum() <= 25  # 10.8 are expected


@pytest.mark.parametrize("nudge", range(-2, 3))
def test_the_engine_and_the_checker_agree_on_the_limit_of_rounding(tmp_path, nudge):
    units = 264116725.89057133 + nudge * 6e-8  # with the ramp, a relative 10⁻¹² over the budget
    (tmp_path / "p.toml").write_text(
        f"[[pool]]\nsteps = [{{ price = 1, units = {units!r} }}]\nramps = [{{ to = 2, slope = 1061655150.2322491 }}]"
    )
    result = verifier.certify(tmp_path / "p.toml", budget=10**9, theta=2, effort="quick")
    with decimal.localcontext(prec=50):
        total = Decimal(units) + Decimal(1061655150.2322491) * Decimal(2).ln()  # noqa: RUF032
        assert result.policies[0].pool_units == math.ceil(total * (1 - Decimal(1e-12)))  # noqa: RUF032


def test_a_sliver_is_said_to_be_past_floating_point(cli):
    assert "exact arithmetic" in cli("certify", "--algo", CASES / "sliver.toml", "--effort", "quick").out


@pytest.mark.parametrize(
    ("floor", "shown"), [(2.4999999999999996, "2.500000"), (2.4999999, "2.499999"), (1.2345679e9, "1.234567e+09")]
)
def test_a_floor_is_shown_rounded_down(floor, shown):
    assert floor_figure(floor) == shown
