import csv
import random
from pathlib import Path

import highspy
import pyomo.environ as pyo
import pytest
from oracle import FIXTURES, random_blocks, random_pool_policy, random_setting
from pytest import approx

import verifier
from verifier.algorithms import r_pf
from verifier.algorithms.engine import Engine
from verifier.models.adversary import AdversaryModel
from verifier.models.solving import Status, solve_pyomo
from verifier.problem.metrics import in_model

BEST_KNOWN = list(csv.DictReader((FIXTURES / "best-known-beta.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", BEST_KNOWN, ids=lambda row: "-".join(list(row.values())[:4]))
def test_the_best_known_beta_is_reached(row):
    flags = {"budget": row["budget"], "theta": row["theta"].split("|"), "single_label": row["single_label"] == "true"}
    beta = verifier.certify("r-pf", b=row["b"], **flags).bracket("beta")
    assert beta.published.value == approx(float(row["published"]))
    assert float(row["best_known_lower"]) - 1e-6 <= beta.lower <= beta.upper <= float(row["proven_upper"]) + 1e-6
    assert beta.upper <= 1.001 * beta.lower


def test_annealing_alone_finds_the_drained_pool():
    assert verifier.attack("r-pf", "beta", method="anneal").bracket("beta").lower == approx(12.435411)


def test_the_milp_allows_exactly_what_the_engine_does():
    rng, tried = random.Random(1), 0
    while tried < 40:
        setting = random_setting(rng, quotas=tried % 3 == 0, most_classes=3)
        policy = random_pool_policy(rng, setting) if tried % 2 else r_pf.design(setting, rng.random())
        blocks = random_blocks(rng, setting, 4, setting.budget)
        if not in_model(setting, blocks):
            continue
        tried += 1
        model = AdversaryModel(policy, [block[:2] for block in blocks], len(blocks)).model
        for t, block in enumerate(blocks):
            model.size[t, t].fix(block.size)
        weights = [rng.random() for _ in blocks]
        truth = sum(w * units for w, units in zip(weights, Engine(policy).units(blocks), strict=True))
        for sense in (pyo.minimize, pyo.maximize):
            model.del_component("aim")
            model.aim = pyo.Objective(expr=sum(w * model.given[t, t] for t, w in enumerate(weights)), sense=sense)
            assert solve_pyomo(model).status is Status.OPTIMAL
            assert pyo.value(model.aim) == approx(truth, abs=1e-4)


def test_the_milp_alone_refutes_d_gfq_and_its_export_is_solvable(cli):
    words = "attack --algo d-gfq --metric alpha --method milp --effort quick --export m.lp --json"
    done = cli(*words.split())
    alpha = done.json["results"][0]
    assert (alpha["lower"], alpha["claims"][0]["verdict"]) == (approx(5.760125), "refuted")
    assert alpha["search"]["found_by"] == "milp" and "this grid alone" in alpha["search"]["scopes"][0]["statement"]
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel("m.lp")
    solver.run()
    assert solver.getObjectiveValue() == approx(0, abs=1e-4)


def test_the_milp_alone_refutes_beta_of_r_pf(monkeypatch):
    monkeypatch.setattr("verifier.adversary.milp.NODES", 20)
    beta = verifier.attack("r-pf", "beta", method="milp", b=0, effort="quick").bracket("beta")
    assert (beta.lower, beta.search["found_by"]) == (approx(6.653373), "milp")


def test_a_grid_bound_never_certifies():
    result = verifier.attack("greedy", "alpha", method="milp", values=[1, 2], budget=3, claims={"alpha": 3})
    alpha = result.bracket("alpha")
    assert (alpha.search["scopes"][0]["grid_bound"], alpha.claims[0].verdict) == (approx(2), "open")


def test_exhaustive_search_finds_the_small_counterexample_and_states_its_scope():
    beta = verifier.attack("r-pf", "beta", method="exhaustive", budget=4, theta=[1, 1], b=0, blocks=2).bracket("beta")
    assert beta.lower == approx(1.625)
    assert beta.search["scopes"][0]["instances"] == 15 + 15**2


def test_all_methods_that_apply_run_by_default(cli, monkeypatch):
    monkeypatch.setattr("verifier.adversary.milp.NODES", 2)
    flags = ["--budget", 3, "--theta", "2,3", "--effort", "quick", "--json"]
    for algo, metric, milp in (("r-pf", "beta", ["milp"]), ("lila-pf", "robustness", [])):
        methods = cli("attack", "--algo", algo, "--metric", metric, *flags).json["results"][0]["search"]["methods"]
        assert methods == ["families", "anneal", *milp, "exhaustive"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--algo r-pf --metric speed", "not a metric"),
        ("--algo r-pf --method guess", "no method"),
        ("--algo lila-pf --method milp", "advice"),
        ("--algo r-pf --metric feasibility --method milp", "alpha and beta only"),
        ("--algo r-pf --export m.lp", "one --metric"),
        ("--algo d-gfq --method milp --values 15", "needs class '1'"),
        ("--algo r-pf --values 0.5", "--values"),
        ("--algo r-pf --method exhaustive --blocks 9", "lower --blocks"),
    ],
)
def test_bad_flags(cli, flags, cause):
    done = cli("attack", *flags.split())
    assert done.status == 2 and cause in done.err and not Path("m.lp").exists()
