"""A report's content, apart from its medium. Every string in it is plain text, never markup."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    text: str
    tone: str = ""
    """A verdict, or "note": how to set the paragraph off."""
    lead: str = ""
    """Opening words in bold."""


class Grid(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    text_columns: tuple[int, ...] = (0,)
    """The columns that hold words; the rest hold figures."""


class Code(NamedTuple):
    text: str


class Plot(NamedTuple):
    name: str
    caption: str
    draw: Callable[[], Any]
    """Makes the Matplotlib axes, if the medium shows plots."""
    stamp: str = ""
    """Where its data came from, to be written on the figure itself."""


Part = Heading | Paragraph | Grid | Code | Plot


class Document(NamedTuple):
    title: str
    parts: list[Part]


def tone_of(cell: str) -> str:
    """The verdict that a table's cell states, if it does."""
    word = cell.partition(",")[0]
    return word if word in ("certified", "refuted", "open") else ""
