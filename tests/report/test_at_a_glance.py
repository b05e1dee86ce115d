"""What people see of a result: in a terminal, in a notebook, and in `help()`."""

import dataclasses
import doctest
import inspect
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from oracle import CASES, ROOT, SMALL

import verifier
from verifier.report.terminal import show

SLOW_EXAMPLES = {"reproduce", "Reproduction"}
"""Their examples run beside the paper's own tests, which make the reproduction once."""


def test_the_main_job_fits_a_screen_and_is_what_the_readme_shows(default_result, capsys):
    show(default_result.summary())
    lines = [line.rstrip() for line in capsys.readouterr().out.splitlines()]
    assert len(" ".join(lines).split()) < 245 and lines[0] == "Published claims: 5 certified and 4 refuted."
    assert sum("easibility" in line for line in lines) == sum("agents of value" in line for line in lines) == 1
    shown = (ROOT / "README.md").read_text().split("```text")[1].split("```")[0]
    assert shown.split() == [*" ".join(lines).split(), "Wrote", "reports/certify-r-pf/report.html"]


def test_verbose_gives_the_rest(default_result, capsys):
    show(default_result.summary(verbose=True))
    out = capsys.readouterr().out
    assert out.count("\n feasibility ") == 5 and out.count(", past ") == 4


@pytest.mark.parametrize("name", verifier.__all__)
def test_help_names_every_argument_and_attribute_and_its_example_runs(name, no_workers):
    item = getattr(verifier, name)
    text = inspect.getdoc(item)
    if inspect.isfunction(item):
        entries = re.findall(r"^    ([\w, ]+):", text, re.MULTILINE)
        assert set(inspect.signature(item).parameters) <= set(", ".join(entries).split(", "))
    elif dataclasses.is_dataclass(item):
        assert all(f"    {field.name}: " in text for field in dataclasses.fields(item))
        public = [key for key in dir(item) if not key.startswith("_") and key not in item.__dataclass_fields__]
        assert all(inspect.getdoc(getattr(item, key)) for key in public)
    assert ">>> " in text
    if name not in SLOW_EXAMPLES:
        example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
        assert not doctest.DocTestRunner().run(example).failed


def test_a_report_holds_no_local_path(cli, tmp_path, no_workers):
    (folder := tmp_path / "it's private").mkdir()
    (folder / "p.toml").write_text((CASES / "steep.toml").read_text())
    (folder / "log.csv").write_text("value,labels,ok\n1,a,1\n2,b,0\n")
    (folder / "s.toml").write_text(f'effort = "quick"\nbudget = 2\n[grid]\nalgo = ["greedy", "{folder}/p.toml"]')
    jobs = [
        ("certify", "--algo", folder / "p.toml", "--effort", "quick"),
        ("audit", folder / "log.csv", "--decision", "ok"),
        ("run", SMALL, "--algo", folder / "p.toml", "--theta", "5,10,15"),
        ("sweep", folder / "s.toml", "--workers", 1),
    ]
    for job in jobs:
        assert cli(*job, "--out", "o").status < 2
        for page in (Path("o/report.html").read_text(), Path("o/report.md").read_text()):
            assert "private" not in page and tmp_path.parent.name not in page and str(ROOT) not in page


def test_an_unknown_plot_lists_the_names(default_result):
    assert default_result.plot().axes[0].get_ylabel() == "beta"
    with pytest.raises(verifier.InputError, match="trade-off"):
        default_result.plot("tradeoff")


def test_the_example_notebook_runs_and_shows_each_result_briefly(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output["data"] for cell in notebook.cells for output in cell.get("outputs", []) if "data" in output]
    results = [data for data in shown if re.match(r"<(Result|Checked|Floor|Run|Audit):", data["text/plain"])]
    assert len(results) == 5 and all(len(d["text/plain"]) < 260 and "<table" in d["text/html"] for d in results)
    assert sum("image/png" in data for data in shown) == 2
