import math
import random
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracle import ROOT
from pytest import approx
from scipy.stats import binom, binomtest

import verifier
from verifier.logs.rates import rates

COUNTS = [ROOT / "tests" / "fixtures" / "logs" / "counts-only.csv", "--count", "applicants"]
COUNTS += ["--label-columns", "group", "--decision", "hired"]


def random_log(seed, rows):
    rng = np.random.default_rng(seed)
    columns = {"sex": ["f", "m"], "race": ["p", "q", "r"], "office": ["north", "south", "west"], "ok": [0, 1]}
    return pd.DataFrame(
        {"value": rng.integers(1, 6, rows)} | {key: rng.choice(cells, rows) for key, cells in columns.items()}
    )


def test_rates_agree_with_fairlearn_and_intervals_with_scipy():
    from fairlearn.metrics import MetricFrame, selection_rate

    frame = random_log(0, 300)
    classes = verifier.audit(frame, "ok", label_columns=["sex", "race"]).by_class
    for column in ("sex", "race"):
        theirs = MetricFrame(metrics=selection_rate, y_true=frame.ok, y_pred=frame.ok, sensitive_features=frame[column])
        ours = [classes[f"{column}={cell}"] for cell in theirs.by_group.index]
        assert [row["selection_rate"] for row in ours] == approx(list(theirs.by_group))
        assert min(row["impact_ratio"] for row in ours) == approx(theirs.ratio())
        for row in ours:
            assert row["selection_interval"] == approx(
                binomtest(int(row["accepted"]), int(row["arrived"])).proportion_ci()
            )


@pytest.mark.parametrize(("size", "chance"), [(8, 0.5), (60, 0.1), (90, 0.6)])
def test_a_true_ratio_of_four_fifths_is_seldom_called_clearly_under(size, chance):
    samples = list(product(range(size + 1), repeat=2))
    columns = {(*sample, side): sample for sample in samples for side in "ab"}
    found = rates(columns, np.ravel(samples).astype(float), np.full(len(columns), size))
    clear = [each for each in samples if (rate := found[*each, "b"]).under_four_fifths and not rate.too_small_to_tell]
    tops, others = np.reshape(clear, (-1, 2)).T
    assert 0 < binom.pmf(tops, size, chance) @ binom.pmf(others, size, 0.8 * chance) <= 0.025


def test_a_log_without_values_leads_with_rates_and_holds_the_claim(cli):
    done = cli("audit", *COUNTS)
    assert done.status == 0 and done.out.startswith("Rates: 1 class is under four-fifths.")
    assert "everyone is worth 1" in done.out and "not a legal finding" in done.out
    classes = cli("audit", *COUNTS, "--json").json["by_class"]
    assert [classes[f"group={name}"]["selection_rate"] for name in "xy"] == approx([0.64, 0.36])
    assert classes["group=y"]["impact_ratio"] == approx(0.5625)
    assert [cli("audit", *COUNTS, "--claim", f"impact-ratio={least}").status for least in (0.8, 0.5625)] == [1, 0]


def test_a_class_that_trails_overall_but_leads_in_the_parts(cli):
    done = cli("audit", *COUNTS, "--by", "office", "--json").json
    ratios = {name: part["by_class"]["group=x"] for name, part in done["parts"].items()}
    assert {name: row["impact_ratio"] for name, row in ratios.items()} == approx({"north": 0.9375, "south": 0.8})
    assert not ratios["south"]["under_four_fifths"]
    assert "group=y trails group=x overall, but leads in 2 of 2 parts" in cli("audit", *COUNTS, "--by", "office").out


@pytest.mark.parametrize("budget", [None, 4])
def test_parts_are_logs_of_their_own_and_add_up(budget):
    frame = random_log(1, 60)
    flags = {"label_columns": ["sex"], "budget": budget, "range": "sex=f=1..5,sex=m=1..5"}
    whole = verifier.audit(frame, "ok", by="office", **flags)
    alone = {office: verifier.audit(rows, "ok", **flags) for office, rows in frame.groupby("office")}
    assert whole.parts == {office: audit.outcome for office, audit in alone.items()}
    for figure in ("opt", "welfare", "feasibility"):
        assert getattr(whole, figure) == sum(getattr(audit, figure) for audit in alone.values())
    for at, comparison in enumerate(whole.comparisons):
        assert comparison.outcome.welfare == approx(sum(a.comparisons[at].outcome.welfare for a in alone.values()))
        assert comparison.outcome.alpha <= comparison.proven["alpha"]
    score = frame.value / frame.sex.map(lambda sex: 2 * whole.utilities[f"sex={sex}"])
    best = [rows.nlargest(alone[office].log.setting.budget).sum() for office, rows in score.groupby(frame.office)]
    assert whole.beta == approx(sum(best)) == sum(row["beta_part"] for row in whole.by_class.values())


def test_a_part_that_accepted_nobody_has_no_units():
    frame = pd.DataFrame({"value": [1, 2, 9], "labels": [*"aab"], "ok": [1, 0, 0], "year": [1, 1, 2]})
    audit = verifier.audit(frame, "ok", by="year")
    assert (audit.opt, audit.beta, audit.passed) == (2, 1, True)
    assert all(each.outcome.served["b"] == 0 for each in audit.comparisons)


def test_run_gives_each_part_the_budget(cli):
    frame = random_log(2, 40)
    run = verifier.run(frame, "greedy", budget=3, label_columns=["sex"], by="office")
    assert list(run.decisions.accepted) == list(frame.groupby("office").cumcount() < 3)
    assert (run.feasibility, run.opt) == (0, frame.groupby("office").value.nlargest(3).sum())
    frame.to_csv("log.csv", index=False)
    flags = ["run", "log.csv", "--algo", "r-pf", "--label-columns", "sex", "--by", "office"]
    assert "south" in cli(*flags).out and cli(*flags, "--trials", 5).status == 2


@pytest.mark.parametrize("accepted", [0, 1])
def test_a_tiny_class_that_decides_beta_is_named(cli, accepted):
    rows = [f"5,big,{at % 2}" for at in range(200)] + [f"1,tiny,{accepted}"] + ["9,tiny,0"] * 5
    Path("log.csv").write_text("\n".join(["value,labels,ok", *rows]))
    assert "small classes: tiny (6 members)" in cli("audit", "log.csv", "--decision", "ok").out
    parts = [row["beta_part"] for row in verifier.audit("log.csv", "ok").by_class.values()]
    assert parts[1] == (approx(23) if accepted else math.inf)
    assert "small classes" not in cli("audit", "log.csv", "--decision", "ok", "--where", "labels=big").out


def test_no_swap_is_beaten_outright_or_changes_nothing():
    rng, swaps = random.Random(3), 0
    for _ in range(120):
        size = rng.randint(3, 14)
        values, sets = (
            rng.choices([0, 1, 2, 3, 5, 40], k=size),
            rng.choices(["a", "b", "c", "a|b", "b|c", "a|b|c"], k=size),
        )
        counts, before = rng.choices([1, 1, 3], k=size), [1, *rng.choices([0, 1], k=size - 1)]
        frame = pd.DataFrame({"value": values, "labels": sets, "count": counts, "ok": before})
        audit = verifier.audit(frame, "ok", budget=rng.choice([None, None, 6]))
        change = {swap["row"] - 1: swap["count"] * (1 if swap["change"] == "accept" else -1) for swap in audit.swaps()}
        after = [before[row] * counts[row] + change.get(row, 0) for row in range(size)]
        swaps += len(change)
        assert all(values[row] for row, units in change.items() if units > 0)
        for held, free in product(range(size), repeat=2):
            as_good = values[free] >= values[held] and set(sets[free]) >= set(sets[held]) and values[free]
            if as_good and after[held] and after[free] < counts[free]:
                gained, lost = change.get(held, 0) > 0, change.get(free, 0) < 0
                equal = (values[free], sets[free]) == (values[held], sets[held])
                assert not (gained and lost if equal else gained or lost), frame
    assert swaps > 200
