"""Write a result's files."""

from pathlib import Path

from verifier.files.output import replacing, to_json, write_text
from verifier.report.canvas import render
from verifier.report.html import to_html
from verifier.report.markdown import to_markdown
from verifier.report.reported import Reported


def write_report(result: Reported, folder: str | Path) -> None:
    """Write a result's JSON, `report.html`, `report.md` and the tables beside them. It returns nothing.

    Args:
        result: what `certify`, `attack`, `design`, `floor`, `run`, `audit`, `sweep` or `reproduce` returned.
        folder: where to write; it is made if need be. Each file is replaced whole or not at all.

    >>> import os, tempfile, verifier
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     verifier.write_report(verifier.floor("alpha", levels=[1, 2]), folder)
    ...     sorted(os.listdir(folder))
    ['floor.json', 'report.html', 'report.md']
    """
    folder, page = Path(folder), result.without_paths(result.page())
    write_text(folder / f"{result.stem}.json", to_json(result.to_dict()))
    result.write_tables(folder)
    write_text(folder / "report.md", to_markdown(page, result.keeps_images))
    write_text(folder / "report.html", to_html(page))
    for plot in page.plots if result.keeps_images else []:
        with replacing(folder / f"{plot.name}.png") as stream:
            stream.write(render(plot, "png"))
