import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import planted
import pytest
from oracle import CASES, ROOT

import verifier
from verifier.algorithms.registry import ALGORITHMS

POLICY = """import math
class Policy:
    def __init__(self, setting, rng):
        self.scale, self.sold = setting.budget / (1 + math.log(10)), 0.0
    def decide(self, value, labels):
        share = min(1.0, max(0.0, self.scale * (1 + math.log(value)) - self.sold)) * ({})
        self.sold += share
        return share
"""
ENTRY = '[[guarantee]]\nalgo = "policy.py:Policy"\nbudget = 10\ntheta = [5, 10]\nclaims = { alpha = 3.31 }\n'


def project(condition="True", entry=ENTRY):
    Path("ci").mkdir(exist_ok=True)
    Path("ci/policy.py").write_text(POLICY.format(condition))
    Path("ci/g.toml").write_text(entry)


def test_a_fault_is_printed_saved_tried_first_and_cleared_by_the_fix(cli):
    project("not 6 < value < 7")
    first = cli("regress", "ci/g.toml", "--junit", "out/junit.xml")
    saved = sorted(Path("ci/corpus").rglob("*.csv"))
    assert first.status == 1 and "agent of value 6." in first.out and str(saved[0]) in first.out
    suite = ElementTree.parse("out/junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("1", "1") and "refuted" in suite.find("*/failure").text
    second, third = (cli("regress", "ci/g.toml", "--json") for _ in range(2))
    assert second == third and second.json["guarantees"][0]["results"][0]["search"]["found_by"] == "corpus"
    assert sorted(Path("ci/corpus").rglob("*.csv")) == saved
    project()
    assert cli("regress", "ci/g.toml").status == 0


def test_a_stored_witness_catches_what_no_search_would(cli):
    project("repr(value) != '6.0221407'")
    assert cli("regress", "ci/g.toml").status == 0
    (folder := Path("ci/corpus/policy.py-Policy")).mkdir(parents=True)
    (folder / "found-in-production.csv").write_text("value,labels\n6.0221407,2\n")
    (folder / "of-another-setting.csv").write_text("value,labels\n99,2\n")
    assert cli("regress", "ci/g.toml").status == 1
    (folder / "damaged.csv").write_text("value,labels\nx,2\n")
    assert cli("regress", "ci/g.toml").status == 2


def test_pins_and_update(cli):
    text = '# Mine.\n[[guarantee]]\nalgo = "r-pf"  # stays\nb = 0\nrefuted = ["beta"]\n'
    text += "pins = { alpha = [1, 2], beta = [] }\n"
    Path("g.toml").write_text(text)
    stale = cli("regress", "g.toml")
    assert stale.status == 1 and "pinned at [1, 2]" in stale.out and Path("g.toml").read_text() == text
    updated = cli("regress", "g.toml", "--update")
    assert (
        updated.status == 0
        and "-pins = { alpha = [1, 2]" in updated.out
        and "+pins = { alpha = [18.141534" in updated.out
    )
    assert Path("g.toml").read_text().startswith(text.partition("pins")[0])
    assert cli("regress", "g.toml").status == 0


@pytest.mark.parametrize(
    ("pin", "status"), [("[3, 5]", 0), ("[4, inf]", 0), ("[4.1, 5]", 1), ("[3, 3.9]", 1), ("[inf, inf]", 1)]
)
def test_a_bracket_that_has_only_narrowed_passes_with_a_note(cli, pin, status):
    Path("g.toml").write_text(f"[[guarantee]]\nalgo = 'greedy'\nbudget = 2\ntheta = 4\npins.alpha = {pin}")
    done = cli("regress", "g.toml")
    assert (done.status, "only narrowed" in done.out, "--update" in done.out) == (status, not status, True)
    assert "+pins.alpha = [4.0, 4.0]" in cli("regress", "g.toml", "--update").out


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('algo = "r-pf"\nrefuted = ["alpha"]', "should be refuted, and is certified"),
        ('algo = "d-gfq"\nclaims = { alpha = "published" }', "is refuted"),
        ('algo = "lila-pf"\nepsilon = 5\nclaims = { consistency = 6.51 }\nrequire_proof = true', "is not proved"),
    ],
)
def test_update_excuses_nothing_but_pins(cli, lines, message):
    Path("g.toml").write_text(f"[[guarantee]]\n{lines}")
    done = cli("regress", "g.toml", "--update")
    assert done.status == 1 and message in done.out


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        (ENTRY + "budjet = 3", "guarantee 1: unknown key 'budjet'; did you mean 'budget'"),
        (ENTRY.replace("alpha", "alfa"), "did you mean 'alpha'"),
        (ENTRY + ENTRY.replace("10\n", "0\n"), "guarantee 2: budget is 0"),
        (ENTRY + "pins = { alpha = 3 }", "[lower, upper]"),
        (ENTRY + "refuted = ['alpha']", "nothing was published"),
        (ENTRY.replace("guarantee", "guarantees"), "did you mean 'guarantee'"),
        ("", "holds no guarantee"),
    ],
)
def test_a_bad_file(cli, entry, cause):
    project(entry=entry)
    done = cli("regress", "ci/g.toml")
    assert done.status == 2 and cause in done.err and "g.toml" in done.err


def test_a_policy_that_raises_is_an_error_in_the_report_and_the_rest_still_run(cli):
    project("1 / 0", ENTRY + '[[guarantee]]\nname = "<b>&\\u0007"\nalgo = "greedy"\n')
    assert cli("regress", "ci/g.toml", "--junit", "j.xml").status == 2
    broken, sound = ElementTree.parse("j.xml").iter("testcase")
    assert "ZeroDivisionError" in broken.find("error").text
    assert sound.get("name") == "<b>&\\x07" and sound.find("error") is None


def test_the_one_line_assertion(tmp_path):
    verifier.assert_guarantee(planted.Fractional, budget=5, claims={"alpha": 3.71}, corpus=tmp_path)
    with pytest.raises(AssertionError, match=r"alpha ≤ 3\.6 is refuted.*agents of value"):
        verifier.assert_guarantee(planted.Fractional, budget=5, claims={"alpha": 3.6}, corpus=tmp_path)
    assert list(tmp_path.rglob("alpha-*.csv"))


def test_our_own_file_holds_every_algorithm():
    entries = tomllib.loads((ROOT / "instances" / "guarantees.toml").read_text())["guarantee"]
    assert (
        {entry["algo"] for entry in entries}
        == set(ALGORITHMS)
        == {p.name for p in (ROOT / "instances/corpus").iterdir()}
    )


@pytest.mark.parametrize(
    ("file", "sound", "changed", "status", "caught_by"),
    [
        ("d_gfq.py", "Step(first * math.exp", "Step(1.001 * first * math.exp", 3, "not the named algorithm's"),
        ("kernel.py", "if just_under else layout.at[knot]", "", 3, "the replay gives other units"),
        ("rounding.py", "share / (1 - fraction), 0.0", "share, 0.0", 1, "Rounding is not lossless"),
    ],
    ids=["a threshold", "a tie rule", "a rounding probability"],
)
def test_our_own_guarantees_bite(tmp_path, file, sound, changed, status, caught_by):
    for folder in ("verifier", "instances"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    source = tmp_path / "verifier" / "algorithms" / file
    assert source.read_text().count(sound) == 1
    source.write_text(source.read_text().replace(sound, changed))
    command = [sys.executable, "-m", "verifier", "regress", "instances/guarantees.toml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == status and caught_by in done.stdout


def test_each_case_has_a_name_of_its_own(cli):
    Path("g.toml").write_text(
        (CASES / "same-names.toml").read_text() + '[[guarantee]]\nalgo = "greedy"\nname = "x"\n' * 2
    )
    assert cli("regress", "g.toml", "--junit", "j.xml").status == 1
    assert len({case.get("name") for case in ElementTree.parse("j.xml").iter("testcase")}) == 4


def test_a_policy_that_does_not_import_leaves_no_green_report(cli):
    project()
    assert cli("regress", "ci/g.toml", "--junit", "j.xml").status == 0
    Path("ci/policy.py").write_text("import absent")
    assert cli("regress", "ci/g.toml", "--junit", "j.xml").status == 2
    assert "absent" in ElementTree.parse("j.xml").find("*/*/error").text
