"""A document as terminal text."""

import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from verifier.problem.wording import printable
from verifier.report.document import Code, Document, Grid, Heading, Paragraph, tone_of, unfolded

STYLES = {"certified": "green", "refuted": "red", "open": "yellow", "note": "dim", "": ""}
SHORT_CELL = 13


def show(document: Document) -> None:
    console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 200)
    wrap = console.is_terminal  # piped text keeps each paragraph on one line, for grep
    if document.verdict:
        console.print(_paragraph(document.verdict), soft_wrap=not wrap)
    console.print(Text(printable(document.title), "" if document.verdict else "bold"), soft_wrap=not wrap)
    previous = None
    for part in unfolded(document.parts):
        if isinstance(part, Heading):
            console.print(Text(f"\n{printable(part.text)}", "bold"))
        elif isinstance(part, Paragraph):
            if part.lead and not isinstance(previous, Grid):  # a table brings its own blank line
                console.print()
            console.print(_paragraph(part), soft_wrap=not wrap)
        elif isinstance(part, Grid):
            console.print(_table(part, console.width))
        elif isinstance(part, Code):
            console.print(Text("\n".join(map(printable, part.text.split("\n")))), soft_wrap=True)
        previous = part


def _paragraph(part: Paragraph) -> Text:
    if not part.lead:
        return Text(printable(part.text), STYLES[part.tone])
    lead = Text(printable(part.lead), f"bold {STYLES[part.tone]}")
    return Text.assemble(lead, " ", printable(part.text)) if part.text else lead


def _table(grid: Grid, room: int) -> Table:
    is_tight = sum(max(map(len, column)) + 2 for column in zip(grid.header, *grid.rows, strict=True)) > room
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for at, title in enumerate(grid.header):
        words = [*title.split(), *(row[at] for row in grid.rows)]
        narrowest = max(map(len, words), default=0)  # short cells stay whole, and long names give way
        table.add_column(
            Text(printable(title)),
            justify="left" if at in grid.text_columns else "right",
            overflow="fold",
            width=narrowest if is_tight and narrowest <= SHORT_CELL else None,
        )
    for row in grid.rows:
        table.add_row(*(Text(printable(cell), STYLES[tone_of(cell)]) for cell in row))
    return table
