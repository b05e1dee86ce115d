import csv
import math
import random
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracle import ROOT, brute_beta, brute_opt, random_blocks, random_setting, singles
from pytest import approx

import verifier
from verifier.logs import audit as auditing
from verifier.problem import arrivals, metrics, ranking
from verifier.tables import delimited

LOANS = [ROOT / "instances" / "examples" / "loans.csv", "--value", "amount", "--label-columns", "region,applicant"]


def frame_of(setting, blocks, decisions):
    labels = ["|".join(setting.labels(block.labels)) for block in blocks]
    columns = {"value": [b.value for b in blocks], "labels": labels, "count": [b.size for b in blocks]}
    return pd.DataFrame(columns | {"ok": decisions})


def test_random_logs_against_brute_force_and_their_swaps_are_fairer():
    rng, swapped = random.Random(1), 0
    for _ in range(50):
        setting = random_setting(rng, budgets=(2, 3, 5), quotas=rng.random() < 0.4)
        blocks = random_blocks(rng, setting, 5, 2)
        decisions = [rng.randint(0, 1) for _ in blocks]
        audit = verifier.audit(frame_of(setting, blocks, decisions), "ok", **setting.to_dict())
        shares = [decision for block, decision in zip(blocks, decisions, strict=True) for _ in range(block.size)]
        assert audit.beta == approx(brute_beta(setting, singles(blocks), shares)) == audit.solvers["dual"]["value"]
        assert not audit.in_model or audit.opt == approx(brute_opt(setting, singles(blocks)))
        before = [block.size * decision for block, decision in zip(blocks, decisions, strict=True)]
        after = list(before)
        for swap in audit.swaps():
            after[swap["row"] - 1] += swap["count"] * (1 if swap["change"] == "accept" else -1)
        assert all(0 <= units <= block.size for units, block in zip(after, blocks, strict=True))
        assert sum(after) <= max(setting.budget, sum(before))
        assert metrics.shortfall(setting, blocks, after) <= metrics.shortfall(setting, blocks, before)
        old, new = (np.array(metrics.utilities(setting, blocks, units)) for units in (before, after))
        assert [row["fairer_utility"] for row in audit.by_class.values()] == approx(list(new))
        if after != before:
            swapped += 1
            assert np.log(new + 1e-9).sum() > np.log(old + 1e-9).sum()
    assert swapped > 20


def test_a_starved_class_is_named_and_swapped_in():
    frame = pd.DataFrame({"value": [5, 4, 1, 3, 2], "labels": [*"aaabb"], "ok": [1, 1, 1, 0, 0]})
    audit = verifier.audit(frame, "ok")
    assert (audit.log.setting.budget, audit.alpha, audit.beta) == (3, 1.2, math.inf)
    assert [(swap["change"], swap["row"]) for swap in audit.swaps()] == [("accept", 4), ("reject", 3)]
    assert audit.by_class["b"]["shortfall"] == 3


def test_comparisons_are_what_run_gives_and_keep_their_guarantees(cli):
    flags = [*LOANS, "--budget", 6, "--quotas", "region=NA=1,applicant=first-time=2", "--json"]
    compared = cli("audit", *flags, "--decision", "approved").json["algorithms"]
    assert [row["algorithm"] for row in compared] == [
        "r-pf",
        "d-gfq",
        "r-gfq",
        "d-gfq-fixed",
        "r-gfq-fixed",
        "release",
        "nash",
    ]
    for row in compared:
        assert cli("run", *flags, "--algo", row["algorithm"]).json["welfare"] == approx(row["welfare"])
        assert row["alpha"] <= row["proven"]["alpha"]


def test_the_command_its_files_and_its_claims(cli):
    flags = ["audit", *LOANS, "--decision", "approved", "--order-by", "applied"]
    done = cli(*flags, "--out", "out")
    assert done.status == 0 and "not a legal finding" in done.out
    assert "not a legal finding" in Path("out/report.html").read_text()
    assert {row["change"] for row in csv.DictReader(Path("out/swaps.csv").read_text().splitlines())} == {
        "accept",
        "reject",
    }
    first = cli(*flags, "--claim", "alpha=2", "--json")
    assert (first.status, first.json["opt"], first.json["welfare"]) == (0, 85250, 47231.25)
    assert {claim["verdict"] for claim in first.json["claims"]} == {"open"}
    assert cli(*shlex.split(first.json["command"])[3:], "--json").out == first.out
    failing = (["--claim", "alpha=1.5"], ["--budget", 5], ["--quotas", "applicant=first-time=3"])
    assert [cli(*flags, *extra).status for extra in failing] == [1, 1, 1]
    assert cli(*flags, "--quotas", "region=01=5", "--claim", "alpha=1").status == 0


def test_a_log_with_no_acceptance_needs_a_budget(cli):
    Path("a.csv").write_text("value,labels,ok\n2,a,no\n")
    assert "--budget" in cli("audit", "a.csv", "--decision", "ok").err
    assert cli("audit", "a.csv", "--decision", "ok", "--budget", 1, "--json").json["alpha"] == "inf"


@pytest.mark.parametrize("accepted_share", [0.0005, 0.3, 0.9995])
@pytest.mark.parametrize("decimals", [0, 3], ids=["many ties", "few ties"])
def test_a_long_log_takes_short_cuts_to_the_same_figures(tmp_path, monkeypatch, accepted_share, decimals):
    rng, rows = np.random.default_rng(0), 20_000
    labels = rng.choice(["a", "b", "a|b", "c"], rows)
    frame = pd.DataFrame({"value": rng.uniform(1, 9, rows).round(decimals), "labels": labels})
    frame["ok"] = np.where((rng.random(rows) < accepted_share) | (frame.index < 20), "yes", "no")
    frame.to_csv(tmp_path / "log.csv", index=False)
    plain = verifier.audit(tmp_path / "log.csv", "ok")
    for module, limit in ((ranking, "FROM_ROWS"), (delimited, "ARROW_FROM_BYTES"), (auditing, "LARGE_BYTES")):
        monkeypatch.setattr(module, limit, 0)
    monkeypatch.setattr(arrivals, "STRETCH", 3000)
    fast = verifier.audit(tmp_path / "log.csv", "ok")
    assert fast.opt == approx(frame["value"].nlargest(int(fast.units)).sum(), rel=1e-12)
    for ours, theirs in zip(
        [fast, *(c.outcome for c in fast.comparisons)], [plain, *(c.outcome for c in plain.comparisons)], strict=True
    ):
        assert (ours.welfare, ours.beta) == approx((theirs.welfare, theirs.beta), rel=1e-10)
    assert [solved["value"] for solved in fast.solvers.values()] == approx([s["value"] for s in plain.solvers.values()])
    assert fast.swapped["accept"] == fast.swapped["reject"] > 0
