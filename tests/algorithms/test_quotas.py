import math
import random
from pathlib import Path

import pytest
from oracle import random_setting
from pytest import approx
from scipy.optimize import brentq
from scipy.special import lambertw

import verifier
from verifier.algorithms import d_gfq, r_gfq
from verifier.problem.flags import make_setting

ALGORITHMS = ["d-gfq", "r-gfq", "d-gfq-fixed", "r-gfq-fixed"]


def papers_constants(setting):
    theta, m = zip(*sorted(zip(setting.thetas, setting.minimums, strict=True)), strict=True)
    slopes = [setting.budget - max(m[:j], default=0) for j in range(len(m))]
    offsets = [sum(max(m[i] - max(m[:i], default=0), 0) * theta[i] for i in range(j)) for j in range(len(m))]
    return theta, slopes, offsets


def papers_fractional_ratio(setting):
    """α₀*, or Lambert's W in the regime of large quotas."""
    (theta, c, d), budget, total = papers_constants(setting), setting.budget, setting.reserved
    drops = [(c[i] - c[i + 1]) * math.log(theta[-1] / theta[i]) for i in range(len(c) - 1)]
    first = 1 + math.log(theta[-1]) - sum(drops) / budget
    if total <= budget / first:
        return first, "small"
    for j, left in ((j, budget - total) for j in range(len(c))):
        inner = theta[-1] * left / total * math.exp(-sum(drops[j:]) / c[j] - d[j] * left / (c[j] * total))
        ratio = d[j] / total + c[j] / left * lambertw(inner).real
        if (ratio * total - d[j]) / c[j] <= theta[j] * (1 + 1e-12):
            return ratio, "large"
    raise AssertionError


def test_the_fractional_design_equals_the_closed_forms_in_both_regimes():
    rng, regimes = random.Random(1), []
    for _ in range(300):
        setting = random_setting(rng, budgets=(10, 40, 100), quotas=True)
        if setting.reserved < setting.budget:
            ratio, regime = papers_fractional_ratio(setting)
            regimes.append(regime)
            assert r_gfq.design(setting).published["alpha"] == approx(ratio, rel=1e-10)
    assert min(regimes.count("small"), regimes.count("large")) > 20


def test_the_deterministic_design_equals_the_recurrence_unit_by_unit():
    rng = random.Random(2)
    for _ in range(150):
        setting = random_setting(rng, budgets=(2, 10, 40), quotas=True)
        if setting.reserved == setting.budget or max(setting.thetas) == 1:
            continue
        theta, c, d = papers_constants(setting)

        def prices(ratio, setting=setting, c=c, d=d):
            chosen = []
            for _ in range(setting.budget - setting.reserved + 1):
                gained = setting.reserved + sum(chosen)
                chosen.append(max(1, *((ratio * gained - offset) / slope for slope, offset in zip(c, d, strict=True))))
            return chosen

        ratio = brentq(lambda trial, top=theta[-1]: prices(trial)[-1] - top, 1, theta[-1] + 1, xtol=1e-13)
        policy = d_gfq.design(setting)
        assert policy.published["alpha"] == approx(ratio, rel=1e-10)
        assert [p for p, units in policy.pools[0].curve.steps for _ in range(int(units))] == approx(prices(ratio)[:-1])


@pytest.mark.parametrize(
    ("algo", "quota", "single_label", "published", "truth"),
    [
        ("d-gfq", 5, False, 3.702938, 5.760125),
        ("r-gfq", 5, False, 3.653120, 5.755772),
        ("d-gfq", 20, False, 4.076469, 12.229406),
        ("r-gfq", 20, False, 4.019802, 12.059406),
        ("d-gfq", 5, True, 3.702938, 3.702938),
        ("r-gfq", 5, True, 3.653120, 3.653120),
        ("d-gfq", 20, True, 4.076469, 4.076469),
        ("r-gfq", 20, True, 4.019802, 4.019802),
        ("d-gfq-fixed", 5, True, 3.682297, 3.682297),
        ("r-gfq-fixed", 5, True, 3.632846, 3.632846),
        ("d-gfq-fixed", 20, True, 3.950600, 3.950600),
        ("r-gfq-fixed", 20, True, 3.895558, 3.895558),
        ("d-gfq-fixed", 5, False, 4.120400, 4.120400),
        ("r-gfq-fixed", 5, False, 4.059022, 4.059022),
        ("d-gfq-fixed", 20, False, 5.965843, 5.965843),
        ("r-gfq-fixed", 20, False, 5.834810, 5.834810),
        ("d-gfq", 0, False, 3.758462, 3.758462),
        ("r-gfq", 0, False, 3.708050, 3.708050),
    ],
)
def test_what_holds(algo, quota, single_label, published, truth):
    result = verifier.certify(algo, quotas=quota, single_label=single_label, effort="quick")
    alpha = result.bracket("alpha")
    assert (alpha.published.value, alpha.lower, alpha.upper) == approx((published, truth, truth), abs=1e-6)
    assert alpha.published.verdict == ("certified" if published == truth else "refuted")
    assert result.bracket("feasibility").claims[0].verdict == "certified"


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_the_alpha_bracket_closes_at_any_setting(algo):
    rng = random.Random(algo)
    named = [(2, [2, 2], [1, 1]), (9, [3, 3, 8], [4, 0, 5]), (30, [9, 2, 4], [1, 12, 3]), (2, [4], [0])]
    settings = [make_setting(*flags, single) for flags in named for single in (False, True)]
    for setting in settings + [random_setting(rng, quotas=True) for _ in range(6)]:
        assert verifier.certify(algo, effort="quick", **setting.to_dict()).bracket("alpha").tight, setting


def test_the_smallest_known_counterexample():
    alpha = verifier.certify("d-gfq", budget=2, theta=[2, 2], quotas=[1, 1]).bracket("alpha")
    assert (alpha.published.value, alpha.lower) == approx((2, 4))


def test_the_deterministic_ratio_falls_to_the_randomised_one():
    gaps = []
    for budget in (20, 200, 2000, 20_000):
        setting = make_setting(budget, quotas=budget // 20)
        gaps.append(d_gfq.design(setting).design_ratio - r_gfq.design(setting).design_ratio)
    assert gaps == sorted(gaps, reverse=True) and 0 < gaps[-1] < 1e-3


def test_the_deterministic_design_states_its_limit(cli):
    done = cli("certify", "--algo", "d-gfq", "--budget", 10**6 + 1)
    assert done.status == 2 and "1,000,000" in done.err


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_the_checker_knows_each_design(algo):
    honest = verifier.certify(algo, effort="quick").to_dict()
    assert not any(verifier.check(honest | {"algorithm": other}) for other in ALGORITHMS if other != algo)
    curve = honest["policies"][0]["pools"][0]
    (curve["ramps"] or curve["steps"])[-1][0] *= 1 + 1e-8
    assert "not the named algorithm's" in verifier.check(honest).reason


def test_arrivals_that_cannot_meet_a_quota_are_outside_the_model(cli):
    Path("a.csv").write_text("value,labels,count\n1,1,1\n10,2,20\n")
    done = cli("run", "a.csv", "--algo", "d-gfq", "--budget", 10, "--theta", "5,10", "--quotas", "3,2", "--json").json
    assert (done["opt"], done["in_model"], done["feasibility"]) == (91, False, 0)
    assert "Class 1 is short" in done["notes"][0]
    result = verifier.certify("d-gfq", budget=2, theta=[2, 2], quotas=[1, 1], effort="quick").to_dict()
    result["results"][0]["witness"]["arrivals"] = [{"value": 2, "labels": ["1"], "count": 9}]
    assert "too few agents" in verifier.check(result).reason


def test_a_policy_with_no_quota_phase_is_refuted_on_feasibility():
    feasibility = verifier.certify("greedy", quotas=[0, 7, 0], effort="quick").bracket("feasibility")
    assert (feasibility.lower, feasibility.upper, feasibility.claims[0].verdict) == (7, 7, "refuted")
