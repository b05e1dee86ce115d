"""A report's content, apart from its medium. Every string in it is plain text, never markup."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    draw: "Callable[[], Axes]"
    """Makes the Matplotlib axes, if the medium shows plots."""
    stamp: str = ""
    """Where its data came from, to be written on the figure itself."""


class Fold(NamedTuple):
    """Detail that stays out of sight until it is asked for, where the medium can do that."""

    title: str
    parts: "list[Part]"


Part = Heading | Paragraph | Grid | Code | Plot | Fold


class Document(NamedTuple):
    title: str
    parts: list[Part]
    verdict: Paragraph | None = None
    """The answer, which every medium puts before the parts."""

    @property
    def plots(self) -> list[Plot]:
        return [part for part in unfolded(self.parts) if isinstance(part, Plot)]

    def reworded(self, change: Callable[[str], str]) -> "Document":
        verdict = self.verdict and _reworded_paragraph(self.verdict, change)
        return Document(change(self.title), [_reworded(part, change) for part in self.parts], verdict)


def _reworded_paragraph(part: Paragraph, change: Callable[[str], str]) -> Paragraph:
    return Paragraph(change(part.text), part.tone, change(part.lead))


def _reworded(part: Part, change: Callable[[str], str]) -> Part:
    if isinstance(part, Paragraph):
        return _reworded_paragraph(part, change)
    if isinstance(part, Grid):
        return part._replace(rows=[list(map(change, row)) for row in part.rows])
    if isinstance(part, Plot):
        return part._replace(caption=change(part.caption))
    if isinstance(part, Fold):
        return Fold(change(part.title), [_reworded(inner, change) for inner in part.parts])
    return part._replace(text=change(part.text))


def unfolded(parts: list[Part]) -> Iterator[Heading | Paragraph | Grid | Code | Plot]:
    for part in parts:
        if isinstance(part, Fold):
            yield Paragraph("", lead=part.title)
            yield from unfolded(part.parts)
        else:
            yield part


def tone_of(cell: str) -> str:
    """The verdict that a table's cell states, if it does."""
    word = cell.partition(",")[0]
    return word if word in ("certified", "refuted", "open") else ""
