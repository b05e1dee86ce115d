"""Exit statuses, streams and threads."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import planted
import pytest
from oracle import ROOT, SMALL

import verifier

PROGRAM = [sys.executable, "-m", "verifier"]
FIRST_COME = """class Policy:
    def __init__(self, setting, rng): self.left = setting.budget
    def decide(self, value, labels):
        self.left -= 1
        return self.left >= 0
"""


def test_ctrl_c_stops_a_milp(tmp_path):
    script = (
        "import highspy, verifier.cli; run = highspy.Highs.run\n"
        "def announced(self): print('solving', flush=True); return run(self)\n"
        "highspy.Highs.run = announced; verifier.cli.launch()"
    )
    words = [
        "attack",
        "--algo",
        "r-pf",
        "--metric",
        "beta",
        "--method",
        "milp",
        "--blocks",
        "8",
        "--effort",
        "deep",
        "--out",
        "o",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen([sys.executable, "-c", script, *words], cwd=tmp_path, **pipes)
    assert process.stdout.readline() == "solving\n"
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors.strip()) == (130, "") and not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("generate random --count 50000", 0),
        ("floor --metric alpha --effort quick", 0),
        ("certify --algo greedy --effort quick --claim alpha=2 --json", 1),
        ("certify --algo nothing", 2),
        ("--help", 0),
    ],
)
def test_a_closed_pipe_leaves_the_status_alone(tmp_path, words, status):
    reader, writer = os.pipe()
    os.close(reader)
    assert subprocess.run([*PROGRAM, *words.split()], cwd=tmp_path, stdout=writer, stderr=writer).returncode == status
    os.close(writer)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no such device")
def test_a_full_disk_is_not_a_verdict(tmp_path):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*PROGRAM, "export", "--algo", "greedy"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and done.stderr.startswith("error: cannot write to standard output")


@pytest.mark.parametrize("fault", [EOFError, BrokenPipeError(32, "Broken pipe")], ids=["EOFError", "BrokenPipeError"])
def test_no_stray_exception_passes_for_a_refutation(cli, monkeypatch, fault):
    def certify(*_, **__):
        raise fault

    monkeypatch.setattr(verifier, "certify", certify, raising=False)
    assert cli("certify", "--algo", "greedy").status == 3


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_data_is_utf_8_whatever_the_locale(tmp_path, encoding):
    theta = ["--theta", "Zürich=5,Łódź=10"]
    for file, words in (("a.csv", ["generate", "lone-member"]), ("p.toml", ["export", "--algo", "r-pf"])):
        done = subprocess.run(
            [*PROGRAM, *words, *theta], capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding}
        )
        (tmp_path / file).write_bytes(done.stdout)
    assert list(verifier.run(tmp_path / "a.csv", tmp_path / "p.toml").utilities) == ["Zürich", "Łódź"]


def test_threads_get_what_one_thread_gets_and_keep_their_output(tmp_path, capsys):
    (tmp_path / "loud.py").write_text(FIRST_COME.replace("self.left -= 1", "self.left -= 1; print('noise')"))
    quick = {"budget": 3, "theta": [2, 3], "effort": "quick"}
    jobs = [
        lambda: verifier.certify("r-pf", b=0.5, **quick),
        lambda: verifier.attack("d-gfq", "alpha", quotas=1, method="milp", blocks=2, **quick),
        lambda: verifier.attack(planted.Sound, "alpha", method="anneal", **quick),
        lambda: verifier.run(SMALL, f"{tmp_path / 'loud.py'}:Policy"),
        lambda: verifier.floor("beta", **quick),
    ]
    alone, stdout, lines = [job().to_dict() for job in jobs], sys.stdout, 0

    def reported(at):
        verifier.write_report(result := jobs[at % len(jobs)](), tmp_path / str(at))
        return result.to_dict()

    with ThreadPoolExecutor(5) as threads:
        futures = [threads.submit(reported, at) for at in range(2 * len(jobs))]
        while not all(future.done() for future in futures):
            time.sleep(0.01)
            print("mine")
            lines += 1
    assert [future.result() for future in futures] == alone * 2
    assert sys.stdout is stdout and capsys.readouterr().out == "mine\n" * lines


def test_checks_in_threads_do_not_share_a_precision(default_result):
    long = verifier.certify("lila-pf", effort="quick").to_dict()
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            reasons = {checked.reason for checked in threads.map(verifier.check, [default_result.to_dict(), long] * 30)}
    finally:
        sys.setswitchinterval(usual)
    assert reasons == {None}


def test_a_library_with_its_own_highs_costs_only_the_milp(tmp_path):
    (tmp_path / "highspy.py").write_text("raise ImportError('_core.so: undefined symbol: _ZN5Highs13releaseMemoryEv')")
    (tmp_path / "mine.py").write_text(FIRST_COME)
    (tmp_path / "late.py").write_text("import highspy")

    def run(words):
        return subprocess.run(
            [*PROGRAM, *words.split(), "--effort", "quick"], cwd=tmp_path, capture_output=True, text=True
        )

    assert run("certify --algo mine.py:Policy --budget 2 --theta 3 --claim alpha=2").returncode == 1
    assert "under 3.6" in run("floor --metric alpha").stdout
    for refused in (run("attack --algo greedy --method milp"), run("certify --algo late.py:Policy")):
        assert refused.returncode == 2 and "OR-Tools and highspy" in refused.stderr


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 5000 + "]" * 5000, "[setting]\nbudget" + ".a" * 2000 + " = 1", "a = " + "9" * 5000]
)
@pytest.mark.parametrize("words", ["certify --algo", "regress", "sweep"])
def test_a_monstrous_toml_file_is_bad_input(cli, words, text):
    Path("p.toml").write_text(text)
    done = cli(*words.split(), "p.toml")
    assert done.status == 2 and "p.toml" in done.err


def test_a_clone_without_links_runs(tmp_path):
    for folder in ("verifier", "models"):
        shutil.copytree(ROOT / folder, tmp_path / folder, symlinks=True)
    (tmp_path / "verifier" / "models").unlink()
    (tmp_path / "verifier" / "models").write_text("../models")
    script = "import verifier.models.offline as model; print(model.__file__)"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.strip() == str(tmp_path / "models" / "offline.py")
