"""Python policies with chance of their own, wherever it hides."""

import sys

import pandas as pd
import pytest
from oracle import CASES

import verifier
from verifier.policies.black_box import BlackBox
from verifier.policies.python_file import load_class
from verifier.problem.blocks import Block
from verifier.problem.flags import make_setting

POLICY = """import functools, itertools, os, random, secrets, time, uuid
import numpy as np
from scipy import stats
{top}
class Policy:
    {member}
    def __init__(self, setting, rng):
        self.left, self.explores = setting.budget, {draw} < 1e-9
    def decide(self, value, labels):
        self.left -= 1
        return self.left >= 0 and (self.explores or value > 3)
"""
SOURCES = {
    "module": ("G = np.random.default_rng(8)", "", "G.random()"),
    "legacy": ("G = np.random.RandomState(8)", "", "G.rand()"),
    "class": ("", "coin = random.Random(8)", "self.coin.random()"),
    "class, NumPy": ("", "coin = np.random.default_rng(8)", "self.coin.random()"),
    "bound method": ("toss = np.random.default_rng(8).random", "", "toss()"),
    "closure": ("toss = (lambda g: lambda: g.random())(np.random.default_rng(8))", "", "toss()"),
    "default": ("def toss(g=np.random.default_rng(8)): return g.random()", "", "toss()"),
    "cache": ("G = functools.cache(lambda: np.random.default_rng(8))", "", "G().random()"),
    "container": ("G = {'coins': [np.random.default_rng(8)]}", "", "G['coins'][0].random()"),
    "iterator": ("G = (g.random() for g in itertools.repeat(np.random.default_rng(8)))", "", "next(G)"),
    "neighbour": ("import neighbour", "", "neighbour.toss()"),
    "spawned": ("S = np.random.SeedSequence(8)", "", "np.random.default_rng(S.spawn(1)[0]).random()"),
    "unseeded": ("", "", "np.random.default_rng().random()"),
    "unseeded, standard": ("", "", "random.Random().random()"),
    "system": ("", "", "secrets.SystemRandom().random()"),
    "uuid": ("", "", "uuid.uuid4().int"),
    "clock": ("", "", "time.time_ns()"),
    "SciPy": ("D = stats.uniform()", "", "D.rvs()"),
    "tossed in advance": ("G = itertools.cycle([1] * 700 + [0])", "", "next(G)"),
}
NO_SOURCES = {
    "the same seed each run": ("", "", "random.Random(8).random()"),
    "a generator that is never used": ("G = np.random.default_rng()", "spare = G", "1"),
    "a log of runs": ("RUNS = []", "", "(RUNS.append(1) or 1)"),
}


@pytest.mark.parametrize("source", [*SOURCES, *NO_SOURCES])
def test_a_source_of_chance_is_found_though_it_changes_no_decision(tmp_path, source):
    top, member, draw = (SOURCES | NO_SOURCES)[source]
    (tmp_path / "p.py").write_text(POLICY.format(top=top, member=member, draw=draw))
    (tmp_path / "neighbour.py").write_text(
        "import numpy\nG = numpy.random.default_rng(8)\ndef toss(): return G.random()"
    )
    box = BlackBox(load_class("p.py:Policy", tmp_path)[0], "p", make_setting(5, [4]))
    assert box.is_random([Block(1.0, 1, 3)]) == (source in SOURCES) and sys.getprofile() is None


def test_a_rare_explorer_is_not_refuted():
    flags = {"budget": 5, "theta": [4], "claims": {"alpha": 5000}, "effort": "quick"}
    alpha = verifier.certify(f"{CASES}/rare_explorer.py:Policy", **flags).bracket("alpha")
    assert alpha.statistical and alpha.lower <= 2000 and alpha.claims[0].verdict == "open"


@pytest.mark.parametrize("quotas", [0, 1])
@pytest.mark.parametrize("metric", ["alpha", "feasibility"])
def test_one_run_that_oversells_refutes_feasibility(metric, quotas):
    flags = {"budget": 5, "theta": [4], "quotas": quotas, "effort": "quick"}
    feasibility = verifier.attack(f"{CASES}/rare_overseller.py:Policy", metric, **flags).bracket("feasibility")
    assert (feasibility.claims[0].verdict, sum(feasibility.witness.units)) == ("refuted", 6)


def test_a_run_that_never_comes_again_still_counts():
    class FirstRunOversells:
        runs = 0

        def __init__(self, setting, rng):
            type(self).runs += 1
            self.left = setting.budget + (self.runs == 2)  # the first object is only looked at

        def decide(self, value, labels):
            self.left -= 1
            return self.left >= 0

    result = verifier.attack(FirstRunOversells, "feasibility", budget=3, theta=[2], method="anneal", effort="quick")
    assert result.bracket("feasibility").lower == 1


def test_run_reports_the_worst_run_not_the_mean():
    flood = pd.DataFrame({"value": [1], "labels": ["1"], "count": [9]})
    assert verifier.run(flood, f"{CASES}/rare_overseller.py:Policy", budget=5, trials=2000).feasibility == 1
