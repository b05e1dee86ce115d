"""What to say about the result of `sweep`, with a map of where each claim holds."""

from collections import Counter
from functools import partial
from itertools import product
from typing import Any

from verifier.ci.sweep import Sweep, axis_text
from verifier.problem.wording import counted
from verifier.report.canvas import GREEN, GREY, ORANGE, PALE, RED, axes, short
from verifier.report.document import Document, Grid, Heading, Paragraph, Part, Plot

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
    return Document(f"{sweep.file}: {counted(len(sweep.finished), 'cell')}", parts)


def summary(sweep: Sweep) -> Document:
    title, parts = report(sweep)
    resumed = f", {sweep.resumed:,} of them finished earlier" * bool(sweep.resumed)
    return Document(title + resumed, [part for part in parts if not isinstance(part, Heading)])


def _map(sweep: Sweep, verdicts: list[str]) -> Any:
    """The last axis that varies runs across, and all the others run down."""
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    varying = {axis: [axis_text(value) for value in values] for axis, values in sweep.axes.items() if len(values) > 1}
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
