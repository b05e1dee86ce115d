import math
import random
from pathlib import Path

import pytest
from oracle import ROOT, SMALL, random_pool_policy, random_setting
from pytest import approx

import verifier
from verifier.policies.pool_file import to_toml


@pytest.mark.parametrize("algo", ["r-pf", "greedy", "d-gfq", "r-gfq", "d-gfq-fixed", "r-gfq-fixed"])
def test_an_exported_algorithm_is_the_same_policy(cli, algo):
    flags = ["--theta", 'a "b"=5,ü=10', "--budget", 12]
    assert cli("export", "--algo", algo, *flags, "--out", "p.toml").status == 0
    built_in = cli(
        "certify", "--algo", algo, *flags, *["--b", 0.5] * (algo == "r-pf"), "--effort", "quick", "--json"
    ).json
    from_file = cli("certify", "--algo", "p.toml", "--effort", "quick", "--json").json
    assert from_file["policies"][0]["pools"] == built_in["policies"][0]["pools"]
    assert from_file["results"][0]["upper"] == built_in["results"][0]["upper"]


@pytest.mark.parametrize(
    ("name", "alpha", "beta"),
    [
        ("first-come", 15, math.inf),
        ("fixed-price", math.inf, math.inf),
        ("reserved", 1500 / 60, 1500 / 20 / 3),
        ("booking-limits", 250 / 40, math.inf),
    ],
)
def test_the_examples(name, alpha, beta):
    result = verifier.certify(ROOT / "instances" / "policies" / f"{name}.toml", effort="quick")
    assert result.bracket("alpha").lower == approx(alpha) and result.bracket("alpha").tight
    assert result.bracket("beta").lower >= beta and result.bracket("feasibility").claims[0].verdict == "certified"


def test_the_example_in_the_docs(cli):
    Path("p.toml").write_text((ROOT / "docs" / "policies.md").read_text().split("```toml")[1].split("```")[0])
    assert cli("certify", "--algo", "p.toml", "--effort", "quick", "--require-proof").status == 0


def test_any_pools_certify_and_pass_the_checker(tmp_path, monkeypatch):
    monkeypatch.setattr("verifier.proofs.boxes.WORK", 60)  # a search that stops early must pass too
    rng = random.Random(5)
    for _ in range(6):
        (tmp_path / "p.toml").write_text(to_toml(random_pool_policy(rng, random_setting(rng, quotas=True)), "random"))
        assert verifier.check(verifier.certify(tmp_path / "p.toml", effort="quick"))


def test_pools_past_the_budget_are_refuted(cli):
    Path("p.toml").write_text("[[pool]]\nsteps = [{ price = 1, units = 60 }, { price = 2, units = 40.5 }]")
    done = cli("certify", "--algo", "p.toml", "--effort", "quick")
    assert done.status == 1 and "100.5 units against a budget of 100" in done.out


def test_run_takes_the_files_setting_unless_a_flag_overrides_it(cli):
    cli("export", "--algo", "r-pf", "--budget", 10, "--out", "p.toml")
    assert cli("run", SMALL, "--algo", "p.toml", "--json").json["welfare"] == approx(50.364173385)
    assert cli("run", SMALL, "--algo", "p.toml", "--budget", 12, "--json").json["budget"] == 12


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no pools"),
        ("[[pool]", "not valid TOML"),
        ("[[pools]]", "did you mean 'pool'"),
        ("[pool]\ntier = 1", "[[pool]]"),
        ("format = 2", "upgrade"),
        ("[[pool]]\ntier = 1", "pool 1 sells nothing"),
        ("[[pool]]\nsteps = [{ price = 0.5, units = 1 }]", "pool 1, step 1: price is 0.5"),
        ("[[pool]]\nsteps = [{ price = 1, units = -1 }]", "units is -1"),
        ("[[pool]]\nsteps = [{ price = 1, units = nan }]", "not a finite number"),
        ("[[pool]]\nsteps = [{ price = 1, units = 1, share = 1 }]", "exactly one of"),
        ("[[pool]]\nsteps = [{ units = 1 }]", "'price' is missing"),
        ("[[pool]]\nramps = [{ from = 3, to = 2, slope = 1 }]", "ramp 1: to is 2"),
        ("[[pool]]\nrequires = ['east']\nsteps = [{ price = 1, units = 1 }]", "'east' is not a class"),
        ("[setting]\nbudget = 0\n[[pool]]\nsteps = [{ price = 1, units = 1 }]", "budget is 0"),
    ],
)
def test_a_bad_file_is_told_its_fault(cli, text, cause):
    Path("p.toml").write_text(text)
    done = cli("certify", "--algo", "p.toml")
    assert done.status == 2 and cause in done.err and "p.toml" in done.err


def test_an_undecodable_file_is_not_sent_to_a_flag_that_does_not_exist(cli):
    Path("p.toml").write_bytes("# 北京\n".encode("gbk"))
    done = cli("certify", "--algo", "p.toml")
    assert done.status == 2 and "save it as UTF-8" in done.err and "--encoding" not in done.err
