"""What to say about the result of `design`."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from verifier.certification import page
from verifier.problem.wording import figure, floor_figure, floor_in_words, setting_in_words
from verifier.report.canvas import BLUE, GREEN, GREY, RED, axes, keyed
from verifier.report.document import Document, Grid, Heading, Paragraph, Part, Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from verifier.certification.design import Design

OPTIMAL = 1 + 1e-6
NEXT = "Give policy.toml to any --algo, or run it live with verifier.Allocator."


def summary(design: Design, verbose: bool) -> Document:
    parts: list[Part] = [_table(design), *_distances(design), Paragraph(NEXT, "note")]
    if verbose:
        parts += [Heading("The certificate"), *page.summary(design.result, True).parts]
    return Document(_title(design), parts, _verdict(design))


def full_report(design: Design) -> Document:
    parts: list[Part] = [_table(design), *_distances(design), Paragraph(NEXT, "note")]
    if any(point["best"] < math.inf for point in design.frontier):
        caption = (
            "The frontier: the least beta that we can prove at each alpha. Nothing with this design's alpha beats "
            "the floor."
        )
        parts.append(Plot("frontier", caption, partial(_frontier, design)))
    parts += [Heading("The certificate"), *page.full_report(design.result).parts]
    return Document(_title(design), parts, _verdict(design))


def _title(design: Design) -> str:
    return f"Design for {design.metric} ({setting_in_words(design.result.setting)})"


def _verdict(design: Design) -> Paragraph:
    kept = f"Its alpha is at most {figure(design.result.bracket('alpha').upper)}." if design.metric == "beta" else ""
    if design.upper == math.inf:
        return Paragraph(f"{kept} Allow a little more.", "open", "At this alpha we can prove no finite beta.")
    return Paragraph(
        kept, "certified", f"{design.metric} ≤ {figure(design.upper)} is certified, by {design.algorithm}."
    )


def _table(design: Design) -> Grid:
    metrics = ["alpha"] if design.metric == "alpha" else ["alpha", "beta"]
    rows = [[each["algorithm"], *(figure(each[metric]) for metric in metrics)] for each in design.compared]
    floor = ["the floor", *["-"] * (len(metrics) - 1), floor_figure(design.floor.floor)]
    return Grid(["design", *(f"proven {metric}" for metric in metrics)], [*rows, floor])


def _distances(design: Design) -> list[Paragraph]:
    floor, upper = design.floor, design.upper
    said = [floor_in_words(floor.metric, floor.setting, floor.alpha, floor.floor)]
    if upper <= floor.floor * OPTIMAL:
        said.append("So this design is optimal.")
    elif upper < math.inf:
        said.append(f"This design is {upper / floor.floor - 1:.2%} above that floor, which may itself be low.")
    if design.paper is None:
        said.append("The paper's algorithm does not apply.")
    elif design.paper["upper"] <= upper * OPTIMAL:
        said.append(f"The paper's {design.paper['algorithm']} does as well.")
    else:
        said.append(f"It is {1 - upper / design.paper['upper']:.1%} below the paper's {design.paper['algorithm']}.")
    return [Paragraph(" ".join(said))]


def _frontier(design: Design) -> Axes:
    plot, alpha = axes("alpha (less is better)", "beta", top=0.35), design.result.bracket("alpha").upper or math.nan
    for key, label, colour, dashes in (("r-pf", "r-pf", GREY, "--"), ("best", "best proven", BLUE, "-")):
        points = [(point["alpha"], point[key]) for point in design.frontier if point[key] < math.inf]
        if points:
            plot.plot(*zip(*points, strict=True), dashes, marker=".", color=colour, label=label)
    if design.upper < math.inf:
        plot.plot([alpha], [design.upper], "o", color=RED, label="this design")
    plot.plot([alpha], [design.floor.floor], "^", color=GREEN, label="floor")
    plot.set_ylim(bottom=0)
    return keyed(plot, 4)
