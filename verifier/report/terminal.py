"""A document as terminal text."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from verifier.problem.wording import printable
from verifier.report.document import Code, Document, Grid, Heading, Paragraph, tone_of

STYLES = {"certified": "green", "refuted": "red", "open": "yellow", "note": "dim", "": ""}


def show(document: Document) -> None:
    console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 200)
    wrap = console.is_terminal  # piped text keeps each paragraph on one line, for grep
    console.print(Text(printable(document.title), "bold"), soft_wrap=not wrap)
    for part in document.parts:
        if isinstance(part, Heading):
            console.print(Text(f"\n{printable(part.text)}", "bold"))
        elif isinstance(part, Paragraph):
            lead = Text(f"{printable(part.lead)} " if part.lead else "", f"bold {STYLES[part.tone]}")
            body = Text(printable(part.text), "" if part.lead else STYLES[part.tone])
            console.print(Text.assemble("\n" if part.lead else "", lead, body), soft_wrap=not wrap)
        elif isinstance(part, Grid):
            console.print(_table(part))
        elif isinstance(part, Code):
            console.print(Text("\n".join(map(printable, part.text.split("\n")))), soft_wrap=True)


def _table(grid: Grid) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for at, title in enumerate(grid.header):
        table.add_column(
            Text(printable(title)), justify="left" if at in grid.text_columns else "right", overflow="fold"
        )
    for row in grid.rows:
        table.add_row(*(Text(printable(cell), STYLES[tone_of(cell)]) for cell in row))
    return table
