"""Write a result's files."""

import re
from pathlib import Path

from verifier.files.output import instance_table, to_json, write_csv, write_text
from verifier.report import brackets, runs
from verifier.report.markdown import to_markdown
from verifier.workflows.results import Result
from verifier.workflows.running import Run

_OUR_WITNESS = re.compile(r"(alpha|beta|feasibility|consistency|robustness)[-\w.]*-(worst|smallest)\.csv")


def write_report(result: Result | Run, folder: str | Path) -> None:
    """Write a result's JSON, its reports and any witnesses into a folder."""
    folder = Path(folder)
    if isinstance(result, Run):
        write_text(folder / "run.json", to_json(result.to_dict()))
        write_text(folder / "report.md", to_markdown(runs.summary(result)))
        return
    write_text(folder / "result.json", to_json(result.to_dict()))
    _write_witnesses(result, folder / "witnesses")
    write_text(folder / "report.md", to_markdown(brackets.full_report(result)))


def _write_witnesses(result: Result, folder: Path) -> None:
    files = {name: witness for bracket in result.results for name, witness in brackets.witness_files(bracket).items()}
    for name, witness in files.items():
        write_csv(folder / name, *instance_table(result.setting, witness.blocks, witness.advised))
    for path in folder.iterdir():  # an earlier result's witnesses would pass for this one's
        if path.name not in files and _OUR_WITNESS.fullmatch(path.name):
            path.unlink()
