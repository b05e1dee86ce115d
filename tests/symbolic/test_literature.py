"""Ordinary policies are proved, and their figures are the known ones."""

import math
import shutil
from pathlib import Path

import pytest
from oracle import ROOT
from pytest import approx

import verifier
from verifier.policies.choice import choose
from verifier.problem.flags import make_setting
from verifier.symbolic.birth import born
from verifier.symbolic.explore import explore
from verifier.symbolic.graph import Graph
from verifier.symbolic.step import NotUnderstood

FILE = ROOT / "instances" / "policies" / "literature.py"
SMALL = {"budget": 8, "theta": [5, 10]}
RAMP = 1 + math.log(15)
# Each alpha is worked out by hand: a flood at the dearest refused value, over the cheapest way to get there.
ALPHAS = {
    "FirstComeFirstServed": (SMALL, 10),
    "ReservationPrice": (SMALL, math.inf),
    "ExponentialThreshold": (SMALL, 80 / sum(max(1, (10 * math.e) ** (k / 8) / math.e) for k in range(8))),
    "KSearch": (SMALL, math.inf),
    "BookingLimits": ({"budget": 20, "levels": [1, 2, 4, 8]}, 2.5),
    "Littlewood": (SMALL, 8 * 3 / 4),
    "TrunkReservation": (SMALL, 10),
    "Reserves": (SMALL, 8 * 2 / 2),
    "OverAndAbove": (SMALL, 8 * 2 / 2),
    "QuotasFirst": (SMALL | {"quotas": 1}, 8 * 10 ** (1 / 6) / 2),
    "Balance": (SMALL, 8 * 10 / 4),
    "TokenBucket": ({"budget": 20, "theta": 10}, 50 / 3),
    "SlidingWindow": (SMALL, (2 + 3 * 10) / 2),
    "Markdown": (SMALL, math.inf),
    "Secretary": ({"budget": 3, "levels": [1, 2, 4]}, math.inf),
    "DualDescent": (SMALL, 10),
    "Ramp": ({"theta": 15}, RAMP),
    "FlatStart": ({"budget": 10, "theta": 15}, 2 / 0.4),
    "RampForEachClass": ({"budget": 10, "theta": [2, 3]}, 2 + math.log(6)),
    "PriceFromRevenue": ({"budget": 20, "theta": 10}, 3.6 + 1 - 3.6 / 20),
}


@pytest.mark.parametrize("name", ALPHAS)
def test_the_bracket_closes_on_the_known_alpha(name):
    flags, alpha = ALPHAS[name]
    result = verifier.certify(f"{FILE}:{name}", effort="quick", **flags)
    width = 1e-9 if result.models[0]["model"]["kind"] == "graph" else 0.005
    found = result.bracket("alpha")
    assert [found.lower, found.upper] == approx([alpha] * 2, rel=width) and found.upper >= alpha * (1 - 1e-12)
    assert result.bracket("feasibility").claims[0].verdict == "certified"
    assert result.bracket("beta").upper <= result.bracket("beta").lower * 1.01


def test_beta_closes_where_someone_must_hold_the_shared_pool():
    flags = {"budget": 16, "theta": [2, 2, 3], "params": {"reserve": 4, "price": 1.5}, "effort": "quick"}
    beta = verifier.certify(f"{FILE}:Reserves", **flags).bracket("beta")
    assert beta.proof["cases"] and beta.upper <= beta.lower * 1.01
    forged = verifier.certify(f"{FILE}:Reserves", **flags).to_dict()
    forged["results"][1]["proof"]["cases"] = []
    assert "the model proves" in verifier.check(forged).reason


def test_what_is_not_understood_is_open_with_the_line_and_the_mend(cli):
    Path("p.py").write_text(
        "class P:\n def __init__(self, setting, rng): self.left = 1\n def decide(self, value, labels):\n"
        "  sold = self.left and hash(value) > 0\n  self.left -= sold\n  return sold"
    )
    done = cli("attack", "--algo", "p.py:P", "--budget", 1, "--method", "anneal", "--effort", "quick")
    assert "No proof of this code: it uses `hash` (p.py, line 4); work out what it gives in __init__" in done.out


def test_too_many_states_fall_back_to_the_search(monkeypatch):
    monkeypatch.setattr("verifier.symbolic.drawing.STATES", 10)
    result = verifier.attack(f"{FILE}:FirstComeFirstServed", "alpha", method="anneal", budget=30, effort="quick")
    alpha = result.bracket("alpha")
    assert (alpha.lower, alpha.upper) == (approx(15), None) and "`self.left` takes the most" in result.unproved(alpha)


@pytest.mark.parametrize("name", ["Reserves", "QuotasFirst", "Balance", "SlidingWindow", "Markdown"])
def test_the_order_of_exploring_changes_no_state_and_no_edge(monkeypatch, name):
    box = choose(f"{FILE}:{name}").one_policy(make_setting(**ALPHAS[name][0]))

    def explored(part):
        monkeypatch.setattr("verifier.symbolic.explore.BROAD_PART", part)
        machine = explore(box, born(box), 1000, False, lambda _: None)
        return machine.moves, machine.edges

    assert explored(1) == explored(300) == explored(2000)


def test_a_gap_in_one_state_is_not_hidden_by_its_neighbours():
    box = choose(f"{FILE}:TokenBucket").one_policy(make_setting(budget=3, theta=[2, 2]))
    machine = explore(box, born(box), 1000, False, lambda _: None)
    for state, out in enumerate(machine.edges):
        edges = [*machine.edges[:state], out[1:], *machine.edges[state + 1 :]]
        with pytest.raises(NotUnderstood, match="lost track"):
            Graph(machine._replace(edges=edges))


def test_check_runs_no_code_unless_it_is_given_the_policy(cli):
    shutil.copy(FILE, "p.py")
    flags = ("--budget", 4, "--theta", 4, "--effort", "quick", "--claim", "alpha=4", "--require-proof")
    assert cli("certify", "--algo", "p.py:FirstComeFirstServed", *flags, "--out", "o").status == 0
    assert "gives the same model" in cli("check", "o", "--algo", "p.py:FirstComeFirstServed").out
    assert "model is not the one" in cli("check", "o", "--algo", "p.py:Littlewood").out
    Path("p.py").unlink()
    done = cli("check", "o")
    assert done.status == 0 and "No code was run" in done.out


def test_regress_the_assertion_and_sweep_take_the_proofs(cli, tmp_path):
    entry = f'algo = "{FILE}:Ramp"\nbudget = 5\ntheta = 15\nrequire_proof = true\neffort = "quick"\n'
    Path("g.toml").write_text(f"[[guarantee]]\n{entry}claims.alpha = 3.72\n[[guarantee]]\n{entry}claims.alpha = 3.709")
    held = cli("regress", "g.toml", "--json").json["guarantees"]
    assert held[0]["passed"] and "is not proved: the upper bound is 3.71" in held[1]["failures"][0]
    flags = {"budget": 4, "theta": 4, "claims": {"alpha": 4}, "require_proof": True, "corpus": tmp_path}
    verifier.assert_guarantee(f"{FILE}:FirstComeFirstServed", **flags)
    Path("s.toml").write_text(f"{entry}claims.alpha = 3.72")
    assert verifier.sweep("s.toml", "o", workers=1).passed and verifier.sweep("s.toml", "o").resumed == 1
