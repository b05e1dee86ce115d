"""Each command once. `make lowest` runs this file on the oldest libraries that we declare."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from oracle import ROOT, SMALL
from pytest import approx


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(words, *paths, status=0):
        line = [sys.executable, "-m", "verifier", *words.split(), *paths, "--json"]
        done = subprocess.run(line, capture_output=True, text=True)
        assert done.returncode == status and (status or "\n" not in done.stderr.strip()), done.stderr
        return json.loads(done.stdout) if not status else done.stderr

    return run


def test_certify_and_check(command):
    assert command("certify --algo r-pf --b 0,1 --out o")["results"][2]["lower"] == approx(6.653373)
    assert command("check o")["valid"]


def test_a_required_flag_is_required(command):
    assert "--algo" in command("certify", status=2)


def test_a_node_limit_is_called_a_limit(cli, monkeypatch):
    monkeypatch.setattr("verifier.adversary.milp.NODES", 2)
    words = "attack --algo r-pf --b 0.5 --metric alpha --method milp --blocks 4 --effort quick --theta 2,3 --json"
    assert cli(*words.split()).json["results"][0]["search"]["scopes"][0]["status"] == "limit reached"


def test_floor(command):
    assert 3.2 < command("floor --metric beta --effort quick --out o")["floor"] < 6.66
    assert command("check o")["valid"]


def test_run_and_audit(command):
    assert command("run --algo r-pf --budget 10 --theta 5,10,15", SMALL)["welfare"] == approx(50.364173385)
    flags = "--value amount --label-columns region,applicant --decision approved --quotas region=NA=1"
    assert command(f"audit {flags}", ROOT / "instances" / "examples" / "loans.csv")["welfare"] == 47231.25


@pytest.mark.parametrize("last", ["9999-12-31", "9999-12-31 00:00:00"])
def test_the_end_of_time_sorts_last(command, last):
    first = last.replace("9999", "2024")
    Path("a.csv").write_text(f"value,labels,when\n1,a,{last}\n2,a,{first}\n")
    assert command("run a.csv --algo greedy --budget 1 --order-by when")["welfare"] == 2


def test_regress_and_sweep(command):
    Path("g.toml").write_text('[[guarantee]]\nalgo = "greedy"\npins = { alpha = [15, 15] }')
    Path("s.toml").write_text('algo = "greedy"\neffort = "quick"\n[grid]\nbudget = [2, 3]')
    assert command("regress g.toml")["passed"] and command("sweep s.toml --workers 1")["cells"] == 2
