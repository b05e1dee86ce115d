"""One look for every plot. Margins are fixed, since automatic layout draws each figure twice."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

from verifier.problem.process import exclusive
from verifier.problem.wording import printable
from verifier.report.document import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#6e7781",
)
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY)
PALE = "#d8dee4"
WIDTH = 5.2
MOST_BARS = 24
STYLE: dict[Any, Any] = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,  # a label such as $x$ is text
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "omcs",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.6,
}


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has fonts that we lack
        yield


@exclusive
def figure_of(plot: Plot) -> Figure:
    with _styled():
        figure = cast("Figure", plot.draw().figure)
        if plot.stamp:
            figure.text(0.99, 0.01, plot.stamp, ha="right", va="bottom", fontsize=7, color=GREY)
    return figure


@exclusive
def render(plot: Plot, kind: str) -> bytes:
    blank = dict.fromkeys(("Date", "Creator", "Format", "Type") if kind == "svg" else ("Software",))
    with _styled():
        figure_of(plot).savefig(image := io.BytesIO(), format=kind, dpi=150, metadata=blank)
    return image.getvalue()


def axes(
    x: str = "", y: str = "", height: float = 3.3, left: float = 0.75, top: float = 0.5, right: float = 0.15
) -> Axes:
    """Margins are in inches. The top one holds the legend."""
    from verifier.report.picture import Picture

    bottom = 0.62
    box = (left / WIDTH, bottom / height, 1 - (left + right) / WIDTH, 1 - (top + bottom) / height)
    plot = Picture(figsize=(WIDTH, height)).add_axes(box)
    plot.set(xlabel=x, ylabel=y)
    plot.locator_params(nbins=5)
    return plot


def keyed(plot: Axes, columns: int = 3) -> Axes:
    plot.figure.legend(*plot.get_legend_handles_labels(), loc="upper center", ncols=columns, borderaxespad=0.1)
    return plot


def plain_log(axis: Axis) -> None:
    """Ticks of a logarithmic axis as plain numbers."""
    from matplotlib.ticker import LogLocator, NullLocator

    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    axis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: f"{value:g}")


def short(text: str, most: int = 30) -> str:
    text = printable(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _two_lines(name: str) -> list[str]:
    """A long name of the form column=cell is broken there, so that neither part is lost."""
    column, equals, cell = name.partition("=")
    return [short(column + equals), short(cell)] if cell and column and len(name) > 24 else [short(name)]


def named_rows(names: Sequence[str], x: str, row_height: float = 0.36) -> Axes:
    """Axes with a row for each name, the first at the top."""
    lines = [_two_lines(name) for name in names]
    labels, widest = ["\n".join(parts) for parts in lines], max(len(part) for parts in lines for part in parts)
    plot = axes(x, height=max(1.2 + len(names) * row_height, 2.4), left=0.3 + 0.068 * widest, top=0.35, right=0.25)
    plot.set_yticks(range(len(names)), labels, fontsize=8.5)
    plot.set_ylim(len(names) - 0.5, -0.5)
    return plot


def bars(names: Sequence[str], series: Mapping[str, Sequence[float]], x: str) -> Axes:
    """Horizontal bars, a group for each name."""
    from matplotlib.ticker import EngFormatter

    plot, thickness = named_rows(names, x, max(0.36, 0.14 * len(series))), 0.8 / len(series)
    for at, (label, figures) in enumerate(series.items()):
        places = [row + thickness * (at + 0.5) - 0.4 for row in range(len(names))]
        plot.barh(places, figures, thickness, label=label, color=COLOURS[at % len(COLOURS)])
    if max(max(figures) for figures in series.values()) >= 1e4:
        plot.xaxis.set_major_formatter(EngFormatter(sep=""))
    return keyed(plot, len(series))
