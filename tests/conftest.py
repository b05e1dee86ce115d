import gc
import importlib
import json
import signal
from typing import NamedTuple

import pytest

import verifier
from verifier.ci.cells import run_cell
from verifier.cli import main

# A shell's background job ignores Ctrl-C, and so would the programs to which the tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)
gc.set_threshold(100_000)  # as the program does


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def default_result():
    return verifier.certify("r-pf")


@pytest.fixture
def no_workers(monkeypatch):
    """Run a sweep's cells in this process. A worker takes seconds to load the solvers."""
    sweep = importlib.import_module("verifier.ci.sweep")
    monkeypatch.setattr(sweep, "on_processes", lambda waiting, workers: map(run_cell, waiting))
