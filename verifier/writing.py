"""Write a result's files."""

import re
from pathlib import Path

from verifier.certification import floor_page as floors
from verifier.certification import page as brackets
from verifier.certification.floor import Floor
from verifier.certification.results import Result
from verifier.ci import sweep_page as sweeps
from verifier.ci.sweep import Sweep
from verifier.files.output import instance_table, replacing, to_json, write_csv, write_text
from verifier.logs import audit_page as audits
from verifier.logs import run_page as runs
from verifier.logs.audit import Audit
from verifier.logs.run import Run
from verifier.paper import page as paper
from verifier.paper.reproduce import Reproduction
from verifier.report.canvas import render
from verifier.report.document import Document, Plot
from verifier.report.html import to_html
from verifier.report.markdown import to_markdown

_OUR_WITNESS = re.compile(r"(alpha|beta|feasibility|consistency|robustness)[-\w.]*-(worst|smallest)\.csv")


def write_report(result: Result | Run | Audit | Reproduction | Floor | Sweep, folder: str | Path) -> None:
    """Write a result's JSON, its reports and the tables beside them into a folder."""
    folder = Path(folder)
    names = {Result: "result", Run: "run", Audit: "audit", Reproduction: "reproduction", Floor: "floor", Sweep: "sweep"}
    write_text(folder / f"{names[type(result)]}.json", to_json(result.to_dict()))
    if isinstance(result, Result):
        _write_witnesses(result, folder / "witnesses")
        _write_pages(brackets.full_report(result), folder)
    elif isinstance(result, Audit):
        header = ["row", "change", "value", "labels", "count"]
        write_csv(folder / "swaps.csv", header, (list(swap.values()) for swap in result.swaps()))
        _write_pages(audits.full_report(result), folder)
    elif isinstance(result, Reproduction):
        for name, certificate in result.certificates.items():
            write_text(folder / "claims" / f"{name}.json", to_json(certificate.to_dict()))
        _write_pages(paper.full_report(result), folder, images=True)
    elif isinstance(result, Sweep):
        rows = result.rows()
        write_csv(folder / "sweep.csv", list(rows[0]), (list(row.values()) for row in rows))
        _write_pages(sweeps.report(result), folder, images=True)
    else:
        _write_pages(runs.summary(result) if isinstance(result, Run) else floors.summary(result), folder)


def _write_pages(document: Document, folder: Path, images: bool = False) -> None:
    write_text(folder / "report.md", to_markdown(document, images))
    write_text(folder / "report.html", to_html(document))
    for plot in document.parts if images else []:
        if isinstance(plot, Plot):
            with replacing(folder / f"{plot.name}.png") as stream:
                stream.write(render(plot, "png"))


def _write_witnesses(result: Result, folder: Path) -> None:
    files = {name: witness for bracket in result.results for name, witness in brackets.witness_files(bracket).items()}
    for name, witness in files.items():
        write_csv(folder / name, *instance_table(result.setting, witness.blocks, witness.advised))
    for path in folder.iterdir():  # an earlier result's witnesses would pass for this one's
        if path.name not in files and _OUR_WITNESS.fullmatch(path.name):
            path.unlink()
