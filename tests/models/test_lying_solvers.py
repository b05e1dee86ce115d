"""No verdict rests on a solver's word."""

import random

import highspy
import numpy as np
import pandas as pd
import pytest
from oracle import brute_opt, singles
from pytest import approx

import verifier
from verifier.models import optimum
from verifier.models.solving import Outcome, Status
from verifier.problem.arrivals import Arrivals
from verifier.problem.blocks import Block
from verifier.problem.flags import make_setting
from verifier.problem.metrics import in_model

# The best three meet the quotas with the agent of both classes: 9 + 9 + 1.
LOG = pd.DataFrame({"value": [1, 1.1, 1.1, 9, 9], "labels": ["a|b", "a", "b", "c", "c"], "ok": [0, 1, 1, 1, 0]})
FLAGS = {"quotas": {"a": 1, "b": 1}, "claims": {"alpha": 1.5}}


@pytest.fixture(params=["calls the worst allocation optimal", "calls it infeasible"])
def lying_highs(request, monkeypatch):
    run = highspy.Highs.run

    def backwards(self):
        minimises = self.getObjectiveSense()[1] == highspy.ObjSense.kMinimize
        if any(self.getLp().integrality_):
            self.changeObjectiveSense(highspy.ObjSense.kMaximize if minimises else highspy.ObjSense.kMinimize)
        return run(self)

    if "infeasible" in request.param:
        monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kInfeasible)
    else:
        monkeypatch.setattr(highspy.Highs, "run", backwards)


def test_an_audit_finds_opt_all_the_same(lying_highs):
    audit = verifier.audit(LOG, "ok", **FLAGS)
    assert (audit.opt, audit.passed) == (19, False) and not any("understated" in note for note in audit.notes)


def test_certify_records_the_lie_and_keeps_its_verdict(lying_highs):
    alpha = verifier.certify("d-gfq", effort="quick").bracket("alpha")
    assert alpha.lower == approx(5.760125) and alpha.witness.evidence["solvers"]["opt"]["status"] == "inaccurate"


def overlapping_quotas(seed, count):
    """Agents with two of five labels, where the linear relaxation is often fractional."""
    rng = random.Random(seed)
    while count:
        setting = make_setting(rng.randint(5, 6), [9] * 6, [1, 1, 1, 1, 1, 0])
        pairs = [sum(1 << j for j in rng.sample(range(5), 2)) for _ in range(7)]
        blocks = [Block(float(rng.randint(1, 3)), labels, 1) for labels in pairs] + [Block(9.0, 32, 4)]
        if in_model(setting, blocks):
            count -= 1
            yield setting, Arrivals.of(blocks, 6), brute_opt(setting, singles(blocks))


def test_the_second_route_alone_matches_brute_force(lying_highs):
    for setting, arrivals, truth in overlapping_quotas(1, 15):
        taken, most = optimum.best_allocation(arrivals, setting.budget, setting.minimums)
        assert (arrivals.values @ taken, most) == (truth, None)


@pytest.mark.parametrize("answer", ["nothing", "noise"])
def test_if_both_solvers_lie_opt_is_still_bracketed(lying_highs, monkeypatch, answer):
    rng = np.random.default_rng(0)

    def noise(search, *_, **__):
        return rng.random(len(search.quotas)) * 9, rng.random(len(search.arrivals.label_sets)) * 2

    monkeypatch.setattr(optimum, "MOST_BOXES", 30)
    if answer == "noise":
        monkeypatch.setattr(optimum._Search, "_relaxed", noise)
    else:
        monkeypatch.setattr(optimum, "solve_cvxpy", lambda *_, **__: Outcome(Status.INFEASIBLE, False))
    for setting, arrivals, truth in overlapping_quotas(2, 8):
        taken, most = optimum.best_allocation(arrivals, setting.budget, setting.minimums)
        assert arrivals.values @ taken <= truth <= (most or arrivals.values @ taken) + 1e-9
    monkeypatch.setattr(optimum, "MOST_BOXES", 1)
    audit = verifier.audit(LOG, "ok", **FLAGS)
    assert audit.opt == 19 or any("understated" in note for note in audit.notes)


@pytest.mark.parametrize("price", [1e16, 1e18, 1e300, 1.7e308])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_huge_prices_do_not_round_the_values_away(lying_highs, monkeypatch, price):
    def huge(search, *_, **__):
        return np.where(search.quotas > 0, price, 0), np.zeros(len(search.arrivals.label_sets))

    monkeypatch.setattr(optimum._Search, "_relaxed", huge)
    assert verifier.audit(LOG, "ok", **FLAGS).opt == 19
