import json
import math
from pathlib import Path

import pandas as pd
import planted
import pytest
from oracle import SMALL
from pytest import approx

import verifier
from verifier.policies import black_box
from verifier.symbolic.drawing import Drawing

TINY = {"budget": 5, "theta": [4, 4], "effort": "quick"}


@pytest.fixture
def search_alone(monkeypatch):
    monkeypatch.setattr("verifier.certification.examiners.draw", lambda *_: Drawing(reason="not asked for"))


@pytest.mark.parametrize("policy", planted.FAULTY, ids=lambda policy: policy.__name__)
def test_the_search_alone_refutes_each_planted_fault(policy, search_alone):
    metric, flags = planted.FAULTY[policy]
    effort = "normal" if policy is planted.BandWhenHalfSold else "quick"
    bracket = verifier.attack(policy, metric, method="families,anneal", effort=effort, **flags).bracket(metric)
    assert bracket.claims[0].verdict == "refuted"
    if not bracket.statistical:
        replay = verifier.run(frame_of(bracket.smallest), policy, theta=[5, 10, 15], quotas=flags.get("quotas"))
        assert getattr(replay, metric) == approx(bracket.smallest.lower)


def frame_of(witness):
    return pd.DataFrame(witness.arrivals)


@pytest.mark.parametrize("policy", planted.CORRECT, ids=lambda policy: policy.__name__)
def test_the_search_alone_leaves_a_correct_policy_open(policy, search_alone):
    result = verifier.certify(policy, effort="quick", seed=1, **planted.CORRECT[policy])
    assert {claim.verdict for bracket in result.results for claim in bracket.claims} == {"open"}


def test_the_search_reaches_a_black_boxs_known_ratio():
    assert verifier.attack(planted.Sound, "alpha", effort="quick").bracket("alpha").lower == approx(3.758463)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_threshold_is_never_refuted(seed):
    truth = 1 + math.log(4)
    result = verifier.attack(planted.RandomThreshold, "alpha", method="anneal", seed=seed, **TINY)
    assert result.bracket("alpha").statistical and 0.85 * truth < result.bracket("alpha").lower <= truth


def test_a_statistical_verdict_says_so_and_the_checker_holds_it_to_its_sample(cli):
    policy = f"{planted.__file__}:TiltedCoin"
    done = cli(
        "attack",
        "--algo",
        policy,
        "--metric",
        "alpha",
        "--budget",
        5,
        "--claim",
        "alpha=3.71",
        "--effort",
        "quick",
        "--out",
        "o",
    )
    assert done.status == 1 and "refuted, statistically" in done.out and "99.9%" in done.out
    assert "statistical" in cli("check", "o").out
    result = json.loads(Path("o/result.json").read_text())
    result["results"][0]["witness"]["sample"]["trials"] = 50
    assert "less than the lower bound" in verifier.check(result).reason


def test_a_coin_that_is_tossed_only_in_a_corner_is_noticed():
    class Rarely(planted.Fractional):
        def __init__(self, setting, rng):
            super().__init__(setting, rng)
            self.rng = rng

        def decide(self, value, labels):
            return super().decide(value, labels) if value != 2.5 or self.rng.random() < 0.01 else 0

    bracket = verifier.attack(Rarely, "alpha", method="families", **TINY).bracket("alpha")
    assert bracket.statistical and 10 < bracket.lower < 101


def test_a_long_instance_does_not_win_by_luck():
    # A flood at the top value takes every unit, so the true beta is infinite.
    assert verifier.attack(planted.TiltedCoin, "beta", method="families,anneal").bracket("beta").lower > 100


def test_a_long_instance_stays_long_where_the_fault_needs_it():
    class Dozes(planted.RandomThreshold):
        refusals = 0

        def decide(self, value, labels):
            accepted = self.refusals < 400 and super().decide(value, labels)
            self.refusals += not accepted
            return accepted

    bracket = verifier.attack(Dozes, "alpha", method="families", **TINY).bracket("alpha")
    assert bracket.lower > 1 + math.log(4) and sum(block.size for block in bracket.witness.blocks) > 400


def write_policy(body, start="pass"):
    Path("mine.py").write_text(
        f"import sys, time\nclass Policy:\n    def __init__(self, setting, rng):\n        self.seen = 0; {start}\n"
        "    def decide(self, value, labels):\n        self.seen += 1\n"
        f"        if self.seen == 3:\n            {body}\n"
        "        return False\n"
    )


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return 1 / 0", "raised ZeroDivisionError: division by zero (mine.py, line 8)"),
        ("sys.exit(0)", "raised SystemExit"),
        ("return float('nan')", "returned nan"),
        ("return 1.5", "returned 1.5"),
        ("return -1", "returned -1"),
        ("return None", "returned None"),
        ("return '1'", "returned '1'"),
        ("while True: pass", "did not return within"),
        ("time.sleep(3)", "did not return within"),
    ],
)
@pytest.mark.parametrize("command", [["certify"], ["run", SMALL]])
def test_a_broken_policy_is_told_the_arrival(cli, monkeypatch, command, body, cause):
    monkeypatch.setattr(black_box, "HANG_SECONDS", 0.5)
    write_policy(body)
    done = cli(*command, "--algo", "mine.py:Policy")
    assert done.status == 2 and cause in done.err and "arrival 3 (value 1.0, labels 1" in done.err


@pytest.mark.parametrize(
    ("algo", "cause"),
    [
        ("mine.py:Polcy", "did you mean 'Policy'"),
        ("mine.py", "mine.py:Policy"),
        ("absent.py:Policy", "cannot read absent.py"),
        ("no_such_module:Policy", "ModuleNotFoundError"),
        ("broken.py:Policy", "SyntaxError"),
        ("mine.py:Policy", "__init__(setting, rng) raised KeyError"),
        ("json:JSONDecoder", "no method decide"),
    ],
)
def test_a_policy_that_cannot_start(cli, algo, cause):
    write_policy("pass", start="setting.theta['east']")
    Path("broken.py").write_text("class (:")
    done = cli("certify", "--algo", algo)
    assert done.status == 2 and cause in done.err


def test_prints_and_meddling_spoil_nothing_and_check_runs_no_code(cli):
    write_policy("print('hello'); return True", start="setting.theta.clear()")
    done = cli("certify", "--algo", "mine:Policy", "--budget", 2, "--effort", "quick", "--json", "--out", "o")
    assert len(done.json["setting"]["theta"]) == 3 and "hello" in done.err
    Path("trap.py").write_text("open('sprung', 'w')")
    Path("o/result.json").write_text(json.dumps(done.json | {"algorithm": "trap.py:Policy"}))
    checked = cli("check", "o/result.json")
    assert checked.status == 0 and "No code was run" in checked.out and not Path("sprung").exists()
    forged = done.json | {"models": []}
    forged["results"][2] |= {"upper": 0, "claims": [{"source": "asserted", "value": 0, "verdict": "certified"}]}
    assert "black box" in verifier.check(forged).reason


def test_run_estimates_a_randomised_policy():
    frame = pd.DataFrame({"value": [1.0], "labels": ["1"], "count": [4]})
    run = verifier.run(frame, planted.RandomThreshold, budget=4, theta=[math.e], trials=2000)
    assert run.welfare == approx(2, abs=0.15) == run.trials["welfare"]["mean"]
    assert run.realised.units in (0, 4) and "randomised" in run.notes[0]


def test_each_policy_imports_its_own_neighbours(tmp_path):
    for folder, share in (("first", 1), ("second", 0)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "tuning.py").write_text(f"SHARE = {share}")
        (tmp_path / folder / "p.py").write_text(
            "import tuning\nclass P:\n def __init__(self, *_): pass\n def decide(self, *_): return tuning.SHARE"
        )
        assert verifier.run(SMALL, f"{tmp_path / folder / 'p.py'}:P").units == 18 * share
