import os
import shutil
import subprocess
import sys

from oracle import ROOT

import verifier


def test_a_wheel_runs_beside_a_users_own_models_module(tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for folder in ("verifier", "models"):
        shutil.copytree(ROOT / folder, source / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)
    install = ["install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", site, source]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    assert sorted(path.name for path in site.iterdir() if "dist-info" not in path.name) == ["bin", "verifier"]
    work.mkdir()
    (work / "models.py").write_text("raise SystemExit('the user\\'s models.py was imported')")
    script = "import verifier.cli, verifier.models.offline as m; print(m.__file__); verifier.cli.main()"
    command = [sys.executable, "-c", script, "certify", "--algo", "r-pf", "--b", "0"]
    done = subprocess.run(command, cwd=work, env=os.environ | {"PYTHONPATH": str(site)}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site)) and "6.653373" in done.stdout


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(verifier, name).__doc__ for name in verifier.__all__)
