import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from pytest import approx

import verifier
from verifier.ci import cells

GRID = (
    'effort = "quick"\ntheta = [2, 3]\n[grid]\nalgo = ["r-pf", "r-gfq"]\nbudget = [10, 20, 30, 40]\nb = [0, 0.3, 0.6]\n'
)
CRASHING = """import os
class Policy:
    def __init__(self, setting, rng):
        if setting.budget == 2:
            os._exit(9)
    def decide(self, value, labels):
        return False
"""


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "grid.toml").write_text(GRID)
    verifier.write_report(verifier.sweep(folder / "grid.toml", folder, workers=1), folder)
    return folder


def table(folder):
    return list(csv.DictReader(Path(folder, "sweep.csv").read_text().splitlines()))


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder, "cells").glob("*.json")}


def wait_for_cells(folder, count):
    deadline = time.monotonic() + 120
    while len(stamps(folder)) < count:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def start(tmp_path, *flags):
    (tmp_path / "grid.toml").write_text(GRID)
    command = [sys.executable, "-m", "verifier", "sweep", "grid.toml", "--out", "out", *flags]
    return subprocess.Popen(
        command, cwd=tmp_path, start_new_session=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )


def test_each_cell_is_what_certify_gives(undisturbed):
    rows = table(undisturbed)
    assert len(stamps(undisturbed)) == 12 + 4 and (undisturbed / "map-beta-published.png").exists()
    (row,) = [row for row in rows if (row["budget"], row["b"], row["metric"]) == ("30", "0.3", "beta")]
    beta = verifier.certify("r-pf", budget=30, theta=[2, 3], b=0.3, effort="quick").bracket("beta")
    assert (float(row["lower"]), row["verdict"]) == (approx(beta.lower), beta.published.verdict)
    assert verifier.check(undisturbed / row["certificate"])


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill"])
def test_it_resumes_without_repeating_or_losing_a_cell(cli, tmp_path, undisturbed, stop, no_workers):
    process = start(tmp_path, "--workers", "2")
    wait_for_cells(tmp_path / "out", 2)
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    _, errors = process.communicate(timeout=60)  # the pipes close only once every worker has ended
    assert stop == signal.SIGKILL or (process.returncode == 130 and b"Traceback" not in errors)
    before = stamps("out")
    done = cli("sweep", "grid.toml", "--out", "out")
    assert done.status == 0 and len(before) < 16 and f"{len(before)} of them finished earlier" in done.out
    assert before.items() <= stamps("out").items() and table("out") == table(undisturbed)


def test_a_cluster_gives_the_same_though_it_loses_a_worker(tmp_path, undisturbed):
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster, set_as_default=False) as client:
        victim = next(iter(client.run(os.getpid).values()))
        process = start(tmp_path, "--scheduler", cluster.scheduler_address)
        wait_for_cells(tmp_path / "out", 2)
        os.kill(victim, signal.SIGKILL)
        _, errors = process.communicate(timeout=180)
    assert process.returncode == 0, errors
    assert table(tmp_path / "out") == table(undisturbed)


def test_a_worker_without_the_policys_file_gets_its_text(tmp_path):
    cell = cells.Cell(
        "k", {"algo": "p.toml", "effort": "quick"}, str(tmp_path), b"[[pool]]\nsteps = [{price=1, share=1}]"
    )
    assert cells.run_cell(cell).certificate["results"][0]["lower"] == approx(15)


def test_failing_cells_do_not_stop_the_rest(cli):
    Path("crash.py").write_text(CRASHING)
    Path("s.toml").write_text('algo = "crash.py:Policy"\neffort = "quick"\ntheta = [2]\n[grid]\nbudget = [2, 0, 3]')
    assert cli("sweep", "s.toml", "--out", "out", "--workers", 1).status == 2
    died, invalid, *sound = table("out")
    assert "worker died" in died["error"] and "budget is 0" in invalid["error"]
    assert [row["lower"] for row in sound] == ["inf", "inf", "0.0"]


def test_an_edited_policy_or_a_damaged_cell_runs_again(cli, no_workers):
    Path("s.toml").write_text('algo = "p.toml"\neffort = "quick"\nclaims = { alpha = 15 }')
    for share, status in ((1, 0), (0.5, 1)):
        Path("p.toml").write_text(f"[[pool]]\nsteps = [{{ price = 1, share = {share} }}]")
        assert cli("sweep", "s.toml", "--out", "out").status == status
    certificate = Path("out", table("out")[0]["certificate"])
    certificate.write_text(certificate.read_text().replace("refuted", "certified"))
    assert cli("sweep", "s.toml", "--out", "out").status == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('algo = "r-pf"\n[grid]\nbudgets = [1]', "did you mean 'budget'"),
        ('algo = "r-pf"\nbudget = [1, 2]', "move it under [grid]"),
        ('algo = "r-pf"\n[grid]\nbudget = 5', "must be a list"),
        ('algo = "greedy"\n[grid]\nb = [0]', "not a parameter"),
        ('algo = "rpf"', "did you mean 'r-pf'"),
        ("[grid]\nbudget = [1]", "'algo' is missing"),
    ],
)
def test_a_bad_file(cli, text, cause):
    Path("s.toml").write_text(text)
    done = cli("sweep", "s.toml")
    assert done.status == 2 and cause in done.err
