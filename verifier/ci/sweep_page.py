"""What to say about the result of `sweep`, with a map of where each claim holds."""

from __future__ import annotations

from collections import Counter
from functools import partial
from itertools import product
from pathlib import PurePath
from typing import TYPE_CHECKING

from verifier.ci.sweep_file import axis_text
from verifier.problem.wording import counted
from verifier.report.canvas import GREEN, GREY, ORANGE, PALE, RED, axes, short
from verifier.report.document import Document, Grid, Heading, Paragraph, Part, Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from verifier.ci.sweep import Sweep

VERDICTS = {
    "certified": (GREEN, "✓"),
    "refuted": (RED, "✗"),
    "open": (ORANGE, "?"),
    "no claim": (PALE, ""),
    "error": (GREY, "!"),
}
MOST_LABELS = 30


def _maps(sweep: Sweep) -> dict[tuple[str, str], list[str]]:
    """For each metric and source of claim, the verdict at each point of the grid."""
    verdicts = {
        key: {
            (row["metric"], claim["source"]): claim["verdict"]
            for row in done.certificate["results"]
            for claim in row["claims"]
        }
        for key, done in sweep.finished.items()
        if done.certificate
    }
    claims = dict.fromkeys(claim for cell in sweep.places for claim in verdicts.get(cell.key, {}))
    return {
        claim: [verdicts[cell.key].get(claim, "no claim") if cell.key in verdicts else "error" for cell in sweep.places]
        for claim in claims
    }


def report(sweep: Sweep) -> Document:
    maps = _maps(sweep)
    rows = [[*claim, *(str(verdicts.count(verdict)) for verdict in VERDICTS)] for claim, verdicts in maps.items()]
    errors = Counter(sweep.finished[cell.key].error for cell in sweep.places if sweep.finished[cell.key].error)
    parts: list[Part] = [Grid(["metric", "claim", *VERDICTS], rows, (0, 1))]
    parts += [
        Paragraph(error, "refuted", f"{counted(times, 'point')} failed:") for error, times in errors.most_common(5)
    ]
    parts += [Paragraph("The table counts points of the grid. sweep.csv has every figure.", "note"), Heading("Maps")]
    parts += [
        Plot(f"map-{metric}-{source}", f"Where the {source} claim on {metric} holds.", partial(_map, sweep, verdicts))
        for (metric, source), verdicts in maps.items()
    ]
    return Document(f"{sweep.file}: {counted(len(sweep.finished), 'cell')}", parts, _verdict(sweep))


def _verdict(sweep: Sweep) -> Paragraph:
    if sweep.status > 1:
        return Paragraph("", "refuted", "Some cells could not be run.")
    if sweep.status:
        return Paragraph("", "refuted", "An asserted claim fails in some cell.")
    return Paragraph("", lead="No asserted claim fails in any cell.")


def summary(sweep: Sweep) -> Document:
    title, parts, verdict = report(sweep)
    if sweep.resumed:
        title += f", {sweep.resumed:,} of them finished earlier"
    return Document(title, [part for part in parts if not isinstance(part, Heading | Plot)], verdict)


def _map(sweep: Sweep, verdicts: list[str]) -> Axes:
    """The last axis that varies runs across, and all the others run down."""
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    varying = {axis: [axis_text(value) for value in values] for axis, values in sweep.axes.items() if len(values) > 1}
    if "algo" in varying:
        varying["algo"] = [PurePath(algo).name for algo in varying["algo"]]
    across, columns = varying.popitem() if varying else ("", [""])
    lines = [short(", ".join(point), 34) for point in product(*varying.values())]
    left = 0.5 + 0.07 * max(map(len, lines))
    plot = axes(
        across, ", ".join(varying), height=max(2.2, 1.1 + 0.24 * min(len(lines), MOST_LABELS)), left=left, top=0.35
    )
    grid = [verdicts[at : at + len(columns)] for at in range(0, len(verdicts), len(columns))]
    plot.imshow([[to_rgb(VERDICTS[v][0]) for v in row] for row in grid], aspect="auto", interpolation="none")
    for axis, labels, most in ((plot.xaxis, [short(c, 9) for c in columns], 8), (plot.yaxis, lines, MOST_LABELS)):
        every = -(-len(labels) // most)
        axis.set_ticks(range(0, len(labels), every), labels[::every], fontsize=8.5)
    if len(lines) <= MOST_LABELS and len(columns) <= 20:
        for y, x in product(range(len(lines)), range(len(columns))):
            plot.text(x, y, VERDICTS[grid[y][x]][1], ha="center", va="center", color="white", fontsize=9)
    present = [
        Patch(color=colour, label=f"{mark} {name}") for name, (colour, mark) in VERDICTS.items() if name in verdicts
    ]
    plot.figure.legend(handles=present, loc="upper center", ncols=5, borderaxespad=0.1, handlelength=1)
    return plot
