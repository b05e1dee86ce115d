import csv
import json
import math
import random
from pathlib import Path

import pytest
from oracle import random_setting
from pytest import approx

import verifier
from verifier.certification import witnesses
from verifier.models.fairness import Fairness, Solved
from verifier.models.solving import Status
from verifier.proofs import bounds
from verifier.proofs.lemmas import Bound


def test_alpha_is_certified_and_tight_for_every_b(default_result):
    for b in (0, 0.25, 0.5, 0.75, 1):
        bracket = default_result.bracket("alpha", b=b)
        assert bracket.published.verdict == "certified" and bracket.tight
    assert default_result.bracket("alpha", b=0).lower == approx(18.141534)
    assert default_result.bracket("alpha", b=0.5).lower == approx(6.157529)


def test_beta_is_refuted_below_b_1_and_infinite_there(default_result):
    first = default_result.bracket("beta", b=0)
    assert first.published.value == approx(6.047178)
    assert 6.653372 <= first.lower <= first.upper <= 6.713845
    assert [default_result.bracket("beta", b=b).published.verdict for b in (0, 0.25, 0.5, 0.75)] == ["refuted"] * 4
    last = default_result.bracket("beta", b=1)
    assert last.lower == math.inf and not last.claims


def test_the_smallest_witness_is_the_known_one():
    bracket = verifier.certify("r-pf", budget=4, theta=[1, 1], b=0).bracket("beta")
    assert (bracket.published.value, bracket.lower) == approx((1.5, 1.625))
    assert sorted(row["count"] for row in bracket.smallest.arrivals) == [1, 3]


def test_the_command_writes_a_certificate_and_witnesses_that_run_replays(cli):
    done = cli("certify", "--algo", "r-pf", "--b", "0", "--out", "out")
    assert done.status == 0
    assert "99 agents of value 1 in class 1, then 1 agent of value 1 in classes 2 and 3" in done.out
    assert cli("check", "out/result.json").status == 0
    assert "6.653373" in Path("out/report.md").read_text()
    replay = cli("run", "out/witnesses/beta-b0-worst.csv", "--algo", "r-pf", "--b", 0, "--theta", "5,10,15", "--json")
    assert replay.json["beta"] == approx(6.653373)
    Path("out/witnesses/mine.csv").write_text("mine")
    cli("certify", "--algo", "greedy", "--out", "out")
    assert not Path("out/witnesses/beta-b0-worst.csv").exists() and Path("out/witnesses/mine.csv").exists()


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("--b 0 --claim beta=published", 1),
        ("--b 0 --claim alpha=published --require-proof", 0),
        ("--b 0 --claim beta=6.72 --require-proof", 0),
        ("--b 0 --claim beta=6.6", 1),
        ("--b 1 --claim beta=published", 0),
        ("--b 1 --claim beta=1000", 1),
        ("--b 0.5 --quotas 20,20,20", 1),
    ],
)
def test_exit_status_follows_the_asserted_claims(cli, flags, status):
    assert cli("certify", "--algo", "r-pf", "--effort", "quick", *flags.split()).status == status


def test_an_open_claim_fails_only_where_proof_is_required():
    flags = {"algo": "lila-pf", "epsilon": 5, "claims": {"consistency": 6.51}, "effort": "quick"}
    result = verifier.certify(**flags)
    assert result.bracket("consistency").claims[-1].verdict == "open" and result.passed
    assert not verifier.certify(**flags, require_proof=True).passed


@pytest.mark.parametrize(
    "setting",
    [
        {"theta": [7]},
        {"theta": [1]},
        {"theta": [1, 1, 1]},
        {"theta": "west=15,east=5,north=15"},
        {"budget": 1},
        {"budget": 10**9},
        {"budget": 10**9, "theta": [1.0000001, 1e15]},
        {"single_label": True},
        {"theta": list(range(2, 9))},
    ],
)
def test_edge_settings(setting):
    result = verifier.certify("r-pf", b=[0, 0.5, 1], effort="quick", **setting)
    for bracket in result.results:
        assert bracket.lower <= bracket.upper
        assert bracket.metric != "alpha" or (bracket.published.verdict == "certified" and bracket.tight)


def test_the_order_of_theta_changes_nothing(default_result):
    shuffled = verifier.certify("r-pf", theta=[15, 5, 10], b=0.5).bracket("beta")
    usual = default_result.bracket("beta", b=0.5)
    assert (shuffled.lower, shuffled.upper) == approx((usual.lower, usual.upper))


def test_random_settings_certify_and_check():
    rng = random.Random(0)
    for _ in range(8):
        flags = random_setting(rng).to_dict()
        assert verifier.check(
            json.loads(json.dumps(verifier.certify("r-pf", b=rng.random(), effort="quick", **flags).to_dict()))
        )


def test_greedy_is_as_bad_as_the_largest_theta():
    result = verifier.certify("greedy", effort="quick")
    assert (result.bracket("alpha").lower, result.bracket("alpha").upper) == approx((15, 15))
    assert result.bracket("beta").lower == math.inf


def test_a_seed_repeats_and_the_recorded_command_repeats_it(cli):
    first = cli("certify", "--algo", "r-pf", "--b", 0.3, "--theta", "a=2,b=9", "--seed", 4, "--json")
    assert cli(*first.json["command"].split()[3:], "--json").out == first.out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--algo rpf", "did you mean 'r-pf'"),
        ("--algo r-pf --b 1.5", "--b is 1.5"),
        ("--algo r-pf --b nan", "--b"),
        ("--algo r-pf --budget 0", "--budget"),
        ("--algo r-pf --budget 1.5", "--budget"),
        ("--algo r-pf --theta 0.5", "--theta"),
        ("--algo r-pf --theta 5,inf", "--theta"),
        ("--algo r-pf --theta a=2,a=3", "named twice"),
        ("--algo r-pf --theta a=2,3", "name every class"),
        ("--algo r-pf --theta " + ",".join("2" * 13), "at most 12"),
        ("--algo r-pf --quotas 1,2", "2 numbers for 3 classes"),
        ("--algo r-pf --quotas 50,50,1", "more than the budget"),
        ("--algo r-pf --claim gamma=2", "not a metric"),
        ("--algo r-pf --claim beta", "METRIC=NUMBER"),
        ("--algo r-pf --effort max", "--effort"),
        ("--algo r-pf --seed -1", "--seed"),
        ("--algo r-pf --nonsense", "--nonsense"),
        ("--algo greedy --b 0", "not a parameter"),
        ("--algo greedy --claim alpha=published", "no alpha was published"),
    ],
)
def test_bad_flags_get_exit_2_and_the_cause(cli, flags, cause):
    done = cli("certify", *flags.split())
    assert (done.status, done.out) == (2, "") and cause in done.err and "Traceback" not in done.err


def test_an_out_that_is_a_file_is_refused_and_left_alone(cli):
    Path("taken").write_text("mine")
    assert cli("certify", "--algo", "greedy", "--out", "taken").status == 2
    assert Path("taken").read_text() == "mine"


def test_a_solver_that_disagrees_is_exit_3_with_the_instance_saved(cli, monkeypatch):
    monkeypatch.setattr(witnesses, "solve_fairness", lambda *_, **__: Fairness(*[Solved(Status.OPTIMAL, 0.5)] * 3))
    assert cli("certify", "--algo", "r-pf", "--b", 0).status == 3
    assert json.loads(Path("reports/internal-error.json").read_text())["evidence"]["witness"]["arrivals"]


def test_an_unfinished_solve_is_recorded_and_changes_no_verdict(monkeypatch):
    monkeypatch.setattr(witnesses, "solve_fairness", lambda *_, **__: Fairness(*[Solved(Status.LIMIT, None)] * 3))
    bracket = verifier.certify("r-pf", b=0, effort="quick").bracket("beta")
    assert bracket.witness.evidence["solvers"]["dual"]["status"] == "limit reached"
    assert bracket.published.verdict == "refuted"


@pytest.mark.parametrize(("upper", "caught_by"), [(3.0, "above the upper bound"), (15.0, "checker rejects")])
def test_a_wrong_proof_is_never_reported(cli, monkeypatch, upper, caught_by):
    monkeypatch.setattr(bounds, "alpha_bound", lambda _: Bound(upper, {"lemma": "alpha" if upper < 15 else "beta"}))
    done = cli("certify", "--algo", "greedy")
    assert done.status == 3 and caught_by in done.err and "certified" not in done.out


def test_awkward_labels_stay_text_and_read_back(cli):
    theta = "<script>=2,=1+1=3,[red]$x$\x1b[2J=4"
    done = cli("certify", "--algo", "r-pf", "--b", 0, "--theta", theta, "--out", "out", "--effort", "quick")
    assert "[red]$x$\\x1b[2J" in done.out and "\x1b" not in done.out
    markdown = Path("out/report.md").read_text()
    assert "&lt;script&gt;" in markdown and "\\[red\\]\\$x\\$" in markdown
    for witness in Path("out/witnesses").iterdir():
        assert not any(cell.startswith("=") for row in csv.reader(witness.read_text().splitlines()) for cell in row)
    lower = json.loads(Path("out/result.json").read_text())["results"][1]["lower"]
    again = cli("run", "out/witnesses/beta-b0-worst.csv", "--algo", "r-pf", "--b", 0, "--theta", theta, "--json")
    assert again.json["beta"] == approx(lower)
