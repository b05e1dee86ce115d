import math
import random
from pathlib import Path

import pandas as pd
import pytest
from oracle import random_blocks, random_setting
from pytest import approx

import verifier
from verifier.algorithms import lila, r_pf
from verifier.algorithms.engine import Engine
from verifier.models.nash import solve_nash
from verifier.problem import metrics
from verifier.problem.arrivals import Arrivals
from verifier.problem.metrics import Measure
from verifier.proofs.bounds import Prover


def verdicts(result):
    return {bracket.metric: bracket.published.verdict for bracket in result.results if bracket.published}


def test_lila_pf_inherits_the_false_beta_but_keeps_its_competitive_ratios():
    result = verifier.certify("lila-pf", epsilon=[1.25, 5], effort="quick")
    for metric, epsilon, published, lower, upper in [
        ("robustness", 1.25, 9.084920, 9.995631, 10.086481),
        ("consistency", 5, 6, 6.499262, 6.654608),
    ]:
        bracket = result.bracket(metric, epsilon=epsilon)
        assert (bracket.published.value, bracket.published.verdict) == (approx(published), "refuted")
        assert lower - 1e-6 <= bracket.lower <= bracket.upper <= upper + 1e-6
    assert {b.published.verdict for b in result.results if b.metric.startswith("alpha-")} == {"certified"}


def test_lila_gfq_holds_with_one_label_only():
    several = verifier.certify("lila-gfq", effort="quick")
    assert verdicts(several) == {"consistency": "refuted", "robustness": "refuted"}
    assert (several.bracket("consistency").upper, several.bracket("robustness").upper) == approx((2.717767, 6.913038))
    assert set(verdicts(verifier.certify("lila-gfq", single_label=True, effort="quick")).values()) == {"certified"}


def test_full_trust_is_consistent_and_not_robust():
    result = verifier.certify("lila-pf", epsilon=0, effort="quick")
    assert result.bracket("consistency").upper == approx(1)
    assert result.bracket("robustness").lower == math.inf and not result.bracket("robustness").claims


@pytest.mark.parametrize("algo", ["lila-pf", "lila-gfq"])
def test_run_replays_each_witness_with_its_advice(cli, algo):
    for row in cli("certify", "--algo", algo, "--effort", "quick", "--out", "out", "--json").json["results"][:-1]:
        file = f"out/witnesses/{row['metric']}-epsilon1.25-worst.csv"
        assert cli("run", file, "--algo", algo, "--theta", "5,10,15", "--json").json[row["metric"]] == approx(
            row["lower"]
        )


def test_the_checker_refuses_infeasible_advice_and_another_epsilon():
    result = verifier.certify("lila-pf", effort="quick").to_dict()
    result["results"][0]["witness"]["arrivals"].append({"value": 1, "labels": ["1"], "count": 200, "advice": 1})
    assert "the advice exceeds the budget" in verifier.check(result).reason
    result["policies"][0]["trust"] *= 1.001
    assert "does not match ε" in verifier.check(result).reason


def test_one_coin_serves_the_whole_run():
    frame = pd.DataFrame({"value": [1, 1], "labels": ["1", "1"], "advice": [0, 1]})
    flags = {"budget": 1, "theta": [math.e], "epsilon": 1 / 3}
    run = verifier.run(frame, "lila-pf", trials=4000, **flags)
    assert list(run.decisions["expected"]) == approx([0.25, 0.5])
    assert (run.trials["units"]["max"], run.trials["units"]["mean"]) == (1, approx(0.75, abs=0.03))
    assert max(verifier.run(frame, "lila-pf", seed=seed, **flags).realised.units for seed in range(60)) == 1


@pytest.mark.parametrize(
    ("algo", "table", "flags", "cause"),
    [
        ("lila-pf", "advice\n1,1,1\n1,2,1\n1,2,1", [], "row 4: here the advice passes the budget"),
        ("lila-pf", "advice\n1,1,2", [], "row 2, column 'advice'"),
        ("lila-pf", "other\n1,1,1", [], "no column 'advice'"),
        ("lila-pf", "advice\n1,1,1", ["--epsilon", 9], "from 0 to 3.260730"),
        ("lila-pf", "advice\n1,1,1", ["--epsilon", -1], "from 0 to"),
        (
            "lila-gfq",
            "advice\n1,1,0\n1,2,1\n1,1,0",
            ["--quotas", "1,1"],
            "row 4: once the advice rejects here, class '1'",
        ),
        ("lila-gfq", "advice\n1,1,0.5\n1,1,0.5", ["--quotas", "1,0"], "row 2: with quotas"),
    ],
)
def test_bad_advice_and_epsilon(cli, algo, table, flags, cause):
    Path("a.csv").write_text(f"value,labels,{table}\n")
    done = cli("run", "a.csv", "--algo", algo, "--budget", 2, "--theta", "5,10", *flags)
    assert done.status == 2 and cause in done.err


def test_nash_welfare_has_beta_1():
    rng = random.Random(1)
    for _ in range(40):
        setting = random_setting(rng)
        blocks = random_blocks(rng, setting, 12, 8)
        arrivals = Arrivals.of(blocks, setting.size)
        units = solve_nash(arrivals, setting.budget).units
        present = (arrivals.by_class(arrivals.counts) > 0).mean()
        assert units.sum() <= setting.budget + 1e-12 and (units <= arrivals.counts).all()
        assert metrics.beta(setting, blocks, metrics.utilities(setting, blocks, units)) == approx(present, abs=1e-4)


def test_trials_show_a_class_getting_nothing():
    frame = pd.DataFrame({"value": [1, 1], "labels": ["1", "2"]})
    run = verifier.run(frame, "r-pf", budget=1, theta=[1, 1], single_label=True, b=0, trials=4000)
    assert run.beta == approx(1)
    assert run.trials["chance_a_class_gets_nothing"] == 1 and run.trials["beta"]["min"] == math.inf
    assert run.trials["chance_of_nothing"] == approx({"1": 0.5, "2": 0.5}, abs=0.03)


def test_the_mixture_lemmas_decide_the_published_consistency_and_close_the_robustness():
    consistency = verifier.attack("lila-pf", "consistency", method="families", epsilon=[1.25, 5])
    usual, wary = (consistency.bracket("consistency", epsilon=epsilon) for epsilon in (1.25, 5))
    assert (
        usual.upper == approx(2.25)
        and usual.published.verdict == "certified"
        and wary.lower < wary.upper < wary.lower * 1.004
    )
    assert verifier.certify("lila-gfq", effort="quick").bracket("robustness").tight


def test_no_advice_even_in_shares_passes_the_consistency_bound():
    rng = random.Random(0)
    for _ in range(60):
        setting = random_setting(rng, budgets=(2, 5, 40))
        policy = lila.design_pf(setting, rng.random() * (r_pf.design(setting, 0).published["beta"] - 1))
        upper, trust = Prover(policy).bound(policy.measures["consistency"]).upper, policy.trust
        for _ in range(40):
            blocks = random_blocks(rng, setting, 5, rng.choice([1, setting.budget]))
            wishes = [block.size * rng.choice([0, 1, rng.random()]) for block in blocks]
            advice = [wish * min(1, setting.budget / (sum(wishes) or 1)) for wish in wishes]
            units = [trust * w + (1 - trust) * own for w, own in zip(advice, Engine(policy).units(blocks), strict=True)]
            assert metrics.measure_of(Measure("beta"), setting, blocks, units, advice) <= upper
