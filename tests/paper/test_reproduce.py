import copy
import doctest
import gzip
import json
from pathlib import Path

import pytest
from oracle import ROOT

import verifier
from verifier.paper import page as paper
from verifier.paper.statements import judge_statements
from verifier.paper.traces import read_trace
from verifier.problem.errors import InputError
from verifier.report.canvas import render
from verifier.report.document import Plot

PAPER = ROOT / "reports" / "paper"


def event(time, task, kind, priority, cpu):
    return f"{time},,7,{task},,{kind},user,0,{priority},{cpu},0.1,0.1,0\n"


def test_the_2011_trace(tmp_path):
    rows = [(30, 1, 0, 9, 0.25), (10, 2, 0, 1, 0.1), (20, 3, 0, 2, 0.1), (40, 2, 0, 1, 0.1)]
    rows += [(50, 4, 1, 0, 0.1), (0, 5, 0, 0, 0.1), (60, 6, 0, 0, "")]
    (tmp_path / "t.gz").write_bytes(gzip.compress("".join(event(*row) for row in rows).encode()))
    trace = read_trace(tmp_path / "t.gz")
    (tmp_path / "saved.csv").write_bytes("".join(event(*row).replace("\n", ",\r") for row in rows).encode())
    assert trace.classes.tolist() == read_trace(tmp_path / "saved.csv").classes.tolist() == [0, 1, 2, 2, 2]
    left_out = ("other events", "resubmitted", "outside the window", "no CPU request")
    assert [trace.counts[reason] for reason in left_out] == [1, 1, 1, 1]
    assert len(verifier.generate("trace", trace=tmp_path / "t.gz").blocks) == 5
    with pytest.raises(InputError, match="too few requests"):
        verifier.reproduce(tmp_path / "t.gz", effort="quick")


def test_the_2019_trace_is_sorted(tmp_path):
    header = "time,type,collection_id,priority,instance_index,resource_request.cpus\n"
    (tmp_path / "t.csv").write_text(header + "9,0,1,120,0,0.1\n5,0,1,119,1,0.1\n7,3,1,0,1,0.1\n2,0,2,99,0,0.1\n")
    assert read_trace(tmp_path / "t.csv").classes.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [("value,labels\n1,1\n", "no Google"), (event(1, 1, 0, 0, 1) + event(2, 2, 0, "x", 1), "row 2")],
)
def test_a_bad_trace(cli, content, cause):
    Path("t.csv").write_text(content)
    done = cli("reproduce", "--trace", "t.csv")
    assert done.status == 2 and cause in done.err


def test_with_no_trace_each_figure_says_that_it_is_synthetic(tmp_path, monkeypatch):
    run = verifier.reproduce(effort="quick")
    plots = [part for part in paper.full_report(run).parts if isinstance(part, Plot) and part.stamp]
    assert len(plots) == 7 and all(b"synthetic" in render(plot, "svg").lower() for plot in plots)
    verifier.write_report(run, tmp_path)
    assert {path.name for path in tmp_path.rglob("*")} == {path.name for path in PAPER.rglob("*")}
    fresh, committed = (json.loads((folder / "reproduction.json").read_text()) for folder in (tmp_path, PAPER))
    for ours, theirs in zip(fresh["claims"], committed["claims"], strict=True):
        assert (ours["verdict"], ours["upper"]) == (theirs["verdict"], pytest.approx(theirs["upper"]))
    documented = (verifier.reproduce, verifier.Reproduction)
    monkeypatch.setattr(verifier, "reproduce", lambda effort: {"quick": run}[effort])  # once is enough
    for item in documented:
        assert (
            not doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(item.__doc__, {}, "", None, 0)).failed
        )


def test_each_statement_can_go_either_way():
    data = json.loads((PAPER / "reproduction.json").read_text().replace('"inf"', "Infinity"))
    other = copy.deepcopy(data)
    for first, second in (("r-pf, b = 0", "lila-gfq"), ("r-gfq", "lila-pf")):
        other["algorithms"][first], other["algorithms"][second] = data["algorithms"][second], data["algorithms"][first]
    other["algorithms"]["d-gfq"]["alpha"], other["r-gfq_beats_d-gfq"] = 9, 1
    other["beta_by_xi"]["no advice"][0] = 1
    other["ratio_by_budget"]["d-gfq"][-1] = 9
    other["thresholds_by_quota"]["5"][-1] = 99
    for ours, flipped in zip(judge_statements(data), judge_statements(other), strict=True):
        assert ours.borne_out != flipped.borne_out, ours.says


def test_the_committed_audit_is_small_credited_and_passes_the_checker():
    assert sum(path.stat().st_size for path in PAPER.rglob("*")) < 2_000_000
    assert "CC BY 4.0" in (PAPER / "report.md").read_text()
    assert [bool(verifier.check(path)) for path in (PAPER / "claims").iterdir()] == [True] * 28
