import math
from pathlib import Path

import pytest
from pytest import approx

import verifier
from verifier.paper.generate import FAMILIES


def rows(family, **flags):
    return [tuple(row) for row in verifier.generate(family, budget=7, theta=[2, 4], **flags).table()[1]]


def test_the_papers_instances_follow_their_definitions():
    both = ("1", "2", "1|2")
    assert rows("i-gfq", steps=2) == [(value, labels, 7) for value in (1, 2) for labels in both] + [(4, "2", 7)]
    assert rows("i-pf", steps=1) == [(1, "1", 7), (2, "1", 7), (1, "2", 7), (4, "2", 7)]
    assert rows("lone-member") == [(1, "1", 7), (1, "2", 1)]
    assert rows("random", seed=1) == rows("random", seed=1) != rows("random", seed=2)


@pytest.mark.parametrize("single", [[], ["--single-label"]])
@pytest.mark.parametrize("family", [family for family in FAMILIES if family != "trace"])
def test_run_reads_every_family(cli, family, single):
    setting = ["--theta", "b=9,a=3,c=4", "--budget", 20, *single]
    Path("piped.csv").write_text(cli("generate", family, *setting).out)
    assert cli("generate", family, *setting, "--out", "made.csv").status == 0
    assert Path("made.csv").read_text() == Path("piped.csv").read_text()
    assert cli("run", "made.csv", "--algo", "r-pf", *setting, "--json").json["alpha"] > 1


def test_a_fine_staircase_approaches_one_plus_ln_theta():
    frame = verifier.generate("staircase", theta=[15], steps=3000).to_frame()
    assert verifier.run(frame, "r-gfq", theta=[15], quotas=0).alpha == approx(1 + math.log(15), rel=1e-3)


@pytest.mark.parametrize(("advice", "metric"), [("fair", "beta"), ("optimal", "alpha")])
def test_good_advice_fully_trusted_is_ideal(advice, metric):
    frame = verifier.generate("random", advice=advice).to_frame()
    assert getattr(verifier.run(frame, "lila-pf", theta=[5, 10, 15], epsilon=0), metric) == approx(1, abs=1e-4)


@pytest.mark.parametrize(
    "flags",
    ["stairs", "flood --value 6", "flood --steps 3", "flood --labels 9", "random --advice good", "i-pf --steps 0"],
)
def test_bad_flags(cli, flags):
    assert cli("generate", *flags.split()).status == 2
