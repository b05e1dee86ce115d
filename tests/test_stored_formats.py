"""Files as earlier versions wrote them. Add a folder for each new format, and never edit an old one."""

import shutil
from pathlib import Path

import pytest
from oracle import FIXTURES
from pytest import approx

import verifier

STORED = FIXTURES / "format-1"


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_a_stored_result_passes_check(path):
    assert verifier.check(path).reason is None


def test_a_stored_witness_replays_through_a_stored_policy():
    assert verifier.run(STORED / "witness.csv", STORED / "policy.toml").beta == approx(12.435411)


def test_a_stored_guarantee_file_holds_and_a_stored_sweep_resumes(cli):
    shutil.copytree(STORED, "stored")
    assert cli("regress", "stored/guarantees.toml").status == 0
    assert verifier.sweep("stored/sweep.toml", "stored/swept").resumed == 2
    cli("sweep", "stored/sweep.toml", "--out", "stored/swept")
    assert Path("stored/swept/sweep.csv").read_text() == (STORED / "swept" / "sweep.csv").read_text()
