import ast
import copy
import json
import subprocess
import sys
from pathlib import Path

import pytest
from oracle import ROOT

import verifier
from verifier.checker import digest

ALPHA, BETA = 0, 1


@pytest.fixture(scope="module")
def honest():
    return verifier.certify("r-pf", b=0.5, claims={"beta": 13}, effort="quick").to_dict()


def edited(document, path, change, redigest=True):
    """A forger recomputes the checksums, so the mathematics has to catch the edit."""
    document = place = copy.deepcopy(document)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = change(place[path[-1]]) if callable(change) else change
    for row in document["results"] if redigest else []:
        for witness in filter(None, (row["witness"], row["smallest"])):
            witness["digest"] = digest(document["setting"], witness)
    return document


WITNESS, POOL = ("results", BETA, "witness"), ("policies", 0, "pools", 0)
FORGERIES = [
    (("results", BETA, "lower"), lambda x: x * (1 + 1e-12), "less than the lower bound"),
    (("results", BETA, "lower"), "inf", "less than the lower bound"),
    (("results", BETA, "upper"), lambda x: x * (1 - 1e-9), "more than the upper bound"),
    (("results", ALPHA, "upper"), lambda x: x * (1 - 1e-9), "more than the upper bound"),
    (("results", BETA, "upper"), float("nan"), "not a finite number"),
    (("results", BETA, "upper"), None, "is open"),
    (("results", BETA, "claims", 0, "verdict"), "certified", "is refuted"),
    (("results", ALPHA, "claims", 0, "verdict"), "refuted", "is certified"),
    (("results", BETA, "claims", 1, "value"), 12, "is refuted"),
    (("results", BETA, "claims", 0), {"source": "published", "value": 13, "verdict": "certified"}, "published claim"),
    (("results", BETA, "claims"), [], "published claim"),
    (("results", BETA, "proof"), {"lemma": "alpha"}, "does not bound"),
    (("results", BETA, "params"), {"b": 0.25}, "no single policy"),
    (("results", BETA, "smallest", "lower"), 13, "less than the lower bound"),
    (("results", BETA, "smallest", "lower"), 1, "does not refute"),
    (("results",), [], "no results"),
    (("results",), lambda rows: rows + rows[:1], "twice"),
    ((*WITNESS, "arrivals", 0, "value"), 15, "outside"),
    ((*WITNESS, "arrivals", 0, "value"), 2, "less than the lower bound"),
    ((*WITNESS, "arrivals", 0, "labels"), [], "no agent of the setting"),
    ((*WITNESS, "arrivals", 0, "labels"), ["2", "2"], "distinct classes"),
    ((*WITNESS, "arrivals", 1, "value"), 1.5, "other units"),
    ((*WITNESS, "arrivals", 2, "count"), 98.5, "whole number"),
    ((*WITNESS, "units", 2), 0.1, "other units"),
    ((*WITNESS, "rival", 0), 2, "more agents than arrive"),
    ((*WITNESS, "rival", 1), 5, "exceeds the budget"),
    ((*WITNESS, "rival"), [], "malformed"),
    (("setting", "budget"), 101, "not the named algorithm's"),
    (("setting", "theta", "3"), 14, "not the named algorithm's"),
    (("setting", "single_label"), True, "not the named algorithm's"),
    (("setting", "quotas", "1"), 3, "quota"),
    (("algorithm",), "greedy", "parameters"),
    (("algorithm",), "mine", "no known algorithm"),
    (("policies", 0, "params", "b"), 0.4, "not the named algorithm's"),
    (("policies", 0, "quota_phase"), True, "not the named algorithm's"),
    (("policies", 0, "trust"), 0.5, "only LiLA"),
    (("policies", 0, "pools"), lambda pools: pools[1:], "not the named algorithm's"),
    (("policies", 0, "pools"), lambda pools: pools + pools[:1], "not the named algorithm's"),
    ((*POOL, "steps", 0, 1), lambda x: x * (1 + 1e-9), "not the named algorithm's"),
    ((*POOL, "ramps", 0, 1), 6, "not the named algorithm's"),
    ((*POOL, "requires"), [], "not the named algorithm's"),
    ((*POOL, "tier"), 2, "not the named algorithm's"),
]


@pytest.mark.parametrize(("path", "change", "reason"), FORGERIES)
def test_each_forgery_is_rejected_with_its_reason(honest, path, change, reason):
    assert verifier.check(honest)
    assert reason in verifier.check(edited(honest, path, change)).reason


def test_an_edit_that_leaves_the_figures_true_is_still_noticed(honest):
    assert "edited" in verifier.check(edited(honest, (*WITNESS, "arrivals", 2, "count"), 500, redigest=False)).reason


def places(item, path=()):
    for key, value in item.items() if isinstance(item, dict) else enumerate(item) if isinstance(item, list) else ():
        yield (*path, key)
        yield from places(value, (*path, key))


def test_no_mistyped_field_crashes_the_checker(honest):
    paths = [path for path in places(honest) if path != ("format",)][::3]
    verdicts = [bool(verifier.check(edited(honest, p, junk, redigest=False))) for p in paths for junk in ("x", [[]])]
    assert verdicts.count(False) > len(paths)


def test_exit_statuses(cli, honest):
    Path("good.json").write_text(json.dumps(honest))
    Path("forged.json").write_text(json.dumps(edited(honest, ("results", BETA, "lower"), 12.6)))
    Path("cut.json").write_text(json.dumps(honest)[:200])
    Path("other.json").write_text("[1]")
    Path("newer.json").write_text(json.dumps(honest | {"format": 2}))
    statuses = [cli("check", f"{name}.json").status for name in ("good", "forged", "cut", "other", "newer", "absent")]
    assert statuses == [0, 1, 2, 2, 2, 2]
    assert "12.6" in cli("check", "forged.json").out


def test_the_checker_imports_only_the_standard_library_and_flint():
    for file in (ROOT / "verifier" / "checker").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for name in [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]:
                    assert name.split(".")[0] in {*sys.stdlib_module_names, "flint"} or "verifier.checker" in name


@pytest.mark.parametrize("words", [["--help"], ["certify", "--help"], ["check", "good.json"]])
def test_help_and_check_load_no_solver(tmp_path, honest, words):
    (tmp_path / "good.json").write_text(json.dumps(honest))
    command = [sys.executable, "-X", "importtime", "-m", "verifier", *words]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded and not loaded & {"pyomo", "cvxpy", "pandas", "highspy", "numpy"}
