import csv
import json
from pathlib import Path

import pandas as pd
import pytest
from oracle import FIXTURES, SMALL
from pytest import approx

import verifier

REFERENCE = json.loads((FIXTURES / "small-expected.json").read_text())


@pytest.mark.parametrize("flags", REFERENCE)
def test_figures_from_a_separate_implementation(cli, flags):
    done = cli("run", SMALL, "--budget", 10, "--theta", "5,10,15", *flags.split(), "--json", "--decisions", "d.csv")
    for name in ("opt", "welfare", "alpha", "beta"):
        assert done.json[name] == approx(REFERENCE[flags][name], rel=1e-8)
    rows = list(csv.DictReader(Path("d.csv").read_text().splitlines()))
    assert [float(row["expected"]) for row in rows] == approx(REFERENCE[flags]["expected"], abs=1e-8)
    assert sum(int(row["accepted"]) for row in rows) == done.json["realised"]["units"] <= 10


def test_a_dataframe_gives_what_its_file_gives():
    from_frame = verifier.run(pd.read_csv(SMALL), "r-pf", budget=10, theta=[5, 10, 15], seed=3)
    from_file = verifier.run(SMALL, "r-pf", budget=10, theta=[5, 10, 15], seed=3)
    assert from_frame.utilities == from_file.utilities
    assert from_frame.decisions.drop(columns="row").equals(from_file.decisions.drop(columns="row"))


def test_seeded_decisions_average_to_the_expected_ones():
    runs = [verifier.run(SMALL, "r-pf", budget=10, theta=[5, 10, 15], b=0, seed=seed).decisions for seed in range(300)]
    assert list(sum(run["accepted"] for run in runs) / 300) == approx(list(runs[0]["expected"]), abs=0.09)


def test_other_tables_keep_their_units_and_say_that_theta_is_hindsight():
    frame = pd.DataFrame({"Loan": [200, 800, 400], "sex": ["F", "M", "F"], "age": ["old", "old", "young"]})
    run = verifier.run(frame, "greedy", budget=2, value="loan", label_columns=["sex", "age"])
    assert (run.opt, run.welfare) == (1200, 1000)
    assert run.log.setting.theta == {"age=old": 4, "age=young": 2, "sex=F": 2, "sex=M": 4}
    assert run.utilities == {"age=old": 1000, "age=young": 0, "sex=F": 200, "sex=M": 800}
    assert "hindsight" in run.notes[0]


def test_min_value_scales_the_range_and_forgives_rounding():
    frame = pd.DataFrame({"value": [0.1, 0.1 * 3], "labels": ["1", "1"]})
    assert verifier.run(frame, "greedy", theta=[3], min_value=0.1).welfare == approx(0.4)


@pytest.mark.parametrize("theta", [[], ["--theta", "5,10"]])
def test_no_arrivals(cli, theta):
    Path("none.csv").write_text("value,labels\n")
    done = cli("run", "none.csv", "--algo", "r-pf", "--json", "--decisions", "d.csv", "--trials", 3, *theta)
    assert [done.json[name] for name in ("opt", "welfare", "alpha", "beta")] == [0, 0, 1, 0]
    assert Path("d.csv").read_text() == "row,value,labels,expected,accepted\n"


def test_a_billion_units_cost_no_more_than_their_rows():
    frame = pd.DataFrame({"value": [1], "labels": ["1"], "count": [10**9]})
    assert verifier.run(frame, "r-pf", budget=10**9, theta=[5, 10, 15], b=0).alpha == approx(18.141534)


def test_256_classes_run_and_257_are_refused():
    frame = pd.DataFrame({"value": range(1, 258), "labels": [f"c{j}|c0" for j in range(257)]})
    assert len(verifier.run(frame[:256], "r-pf").utilities) == 256
    with pytest.raises(verifier.InputError, match="256 classes"):
        verifier.run(frame, "r-pf")


@pytest.mark.parametrize(
    ("row", "flags", "cause"),
    [
        ("6,1|2", [], "row 3: the value 6 is outside [1, 5], the range of class '1'"),
        ("0.5,1", [], "lower --min-value"),
        ("2,east", [], "row 3: label 'east' is no class"),
        ("2,1|2", ["--single-label"], "row 3: 2 labels"),
        ("2,1", ["--b", "0,1"], "this job takes one"),
        ("2,1", ["--min-value", "0"], "--min-value"),
        ("2,1", ["--value", "valeu"], "did you mean 'value'"),
        ("2,1", ["--decisions", "a.csv"], "overwrite the input"),
    ],
)
def test_bad_input_names_its_place(cli, row, flags, cause):
    Path("a.csv").write_text(f"value,labels\n1,1\n{row}\n")
    done = cli("run", "a.csv", "--algo", "r-pf", "--theta", "5,10", *flags)
    assert done.status == 2 and cause in done.err
