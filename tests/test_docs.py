import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from oracle import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (file, anchor)


def test_the_findings_are_the_committed_audits_figures():
    page = (ROOT / "docs" / "findings.md").read_text()
    for claim in json.loads((ROOT / "reports" / "paper" / "reproduction.json").read_text())["claims"]:
        figures = [f"{claim[key]:.6f}" for key in ("published", "lower", "upper")]
        assert any(all(figure in line for figure in figures) for line in page.splitlines()), claim


def test_the_readmes_examples_run(cli):
    shutil.copytree(ROOT / "instances", "instances")
    commands = re.findall(
        r"^\| [^|]+ \| `((?:certify|design|check|run|audit) [^`]+)`", (ROOT / "README.md").read_text(), re.MULTILINE
    )
    assert [cli(*shlex.split(command)).status for command in commands] == [0] * 8


def test_the_references_python_example_runs(cli, capsys):
    exec((ROOT / "docs" / "reference.md").read_text().split("```python")[1].split("```")[0], {})
    assert capsys.readouterr().out.startswith("True 6.65337")


@pytest.mark.parametrize(
    ("page", "expected"), [("tutorial", [1, 0, 0, 0]), ("settings", [0, 0, 0, 1]), ("audit", [0, 0, 0])]
)
def test_a_walk_through_prints_what_it_shows(cli, page, expected):
    statuses = []
    shutil.copytree(ROOT / "instances" / "examples", "instances/examples")
    for fence in (ROOT / "docs" / f"{page}.md").read_text().split("```")[1::2]:
        kind, _, body = fence.partition("\n")
        if kind != "console":
            Path(kind.split()[1]).write_text(body)
            continue
        for line in body.splitlines():
            if line.startswith("$ "):
                done = cli(*shlex.split(line)[4:])
                statuses.append(done.status)
            else:
                assert line in done.out
    assert statuses == expected


def test_the_live_how_to_runs(cli, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "instances" / "examples")
    command, *programs = (ROOT / "docs" / "live.md").read_text().split("```")[1::2]
    _, typed, shown = command.splitlines()
    assert shown in cli(*shlex.split(typed)[4:]).out
    exec("".join(program.removeprefix("python") for program in programs), names := {})
    assert 8 <= names["audit"].units <= 20
