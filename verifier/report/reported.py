"""What every result can do: print briefly, show in a notebook, and become a table, a plot or a report."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, ClassVar

from verifier.checker.stored import JsonObject, Params
from verifier.problem.errors import InputError, suggest
from verifier.problem.wording import printable
from verifier.report.canvas import figure_of
from verifier.report.document import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

LONGEST_REPR = 240


class Reported(ABC):
    stem: ClassVar[str]
    """The name of its JSON file."""
    keeps_images: ClassVar[bool] = False
    """Whether its plots are also written as files."""

    @abstractmethod
    def to_dict(self) -> JsonObject:
        """What `--json` prints."""

    @abstractmethod
    def records(self) -> list[JsonObject]:
        """The rows of `to_frame()`, as dictionaries."""

    @abstractmethod
    def summary(self, verbose: bool = False) -> Document:
        """What the command prints, for a medium to render."""

    def page(self) -> Document:
        """The whole report, for a medium to render."""
        return self.summary(verbose=True)

    def local_paths(self) -> list[str]:
        """The paths that the user gave, of which a report shows only the file's name."""
        return []

    def write_tables(self, folder: Path) -> None:
        """Write the files that go beside the report, if there are any. `write_report` calls it."""
        return

    def without_paths(self, document: Document) -> Document:
        """A document that can be sent to other people: it names files, and none of our folders."""

        def shortened(text: str) -> str:
            for path in sorted(self.local_paths(), key=len, reverse=True):
                for quote in ("'", "'\"'\"'"):  # the second is how a command holds the first
                    text = text.replace(path.replace("'", quote), PurePath(path).name.replace("'", quote))
            return text

        return document.reworded(shortened)

    def to_frame(self) -> DataFrame:
        """The main table, as a pandas DataFrame. The class's own help says what a row is."""
        import pandas as pd

        return pd.DataFrame(self.records())

    def __repr__(self) -> str:
        title, _, verdict = self.without_paths(self.summary())
        text = printable(f"{verdict.lead} {title}" if verdict else title)
        return f"<{type(self).__name__}: {text if len(text) <= LONGEST_REPR else text[:LONGEST_REPR] + '…'}>"

    def _repr_html_(self) -> str:
        from verifier.report.html import to_html

        return to_html(self.without_paths(self.summary()), "notebook.html")


class Plotted(Reported):
    def plot(self, name: str | None = None) -> Figure:
        """One plot of the report, as a Matplotlib figure: the first, or the one of this name.

        An unknown name raises `InputError`, which lists the names.
        """
        plots = {plot.name: plot for plot in self.without_paths(self.page()).plots}
        if not plots:
            raise InputError("this result has nothing to plot; use to_frame() for its figures")
        if name is not None and name not in plots:
            raise InputError(f"{name!r} is no plot of this result; {suggest(name, plots)}")
        return figure_of(plots[name or next(iter(plots))])


def claim_records(
    metric: str, params: Params, lower: float, upper: float | None, claims: Iterable[tuple[object, ...]]
) -> list[JsonObject]:
    """A bracket's rows: one for each claim's source, value and verdict, or one that says there is none."""
    own = ("metric", "source", "claim", "lower", "upper", "verdict")
    about = {"metric": metric, **{f"params.{name}" if name in own else name: value for name, value in params.items()}}
    return [
        about | {"source": source, "claim": value, "lower": lower, "upper": upper, "verdict": verdict}
        for source, value, verdict in [*claims] or [(None, None, "no claim")]
    ]
