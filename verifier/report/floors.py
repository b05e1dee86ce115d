"""What to say about the result of `floor`."""

import math

from verifier.problem.wording import figure, setting_in_words
from verifier.report.document import Document, Grid, Paragraph
from verifier.workflows.flooring import Floor


def summary(result: Floor) -> Document:
    among = "" if result.alpha is None else f" whose alpha is at most {result.alpha:g}"
    lead = f"No online algorithm{among} has a worst-case {result.metric} under {floor_figure(result.floor)}."
    if result.floor == math.inf:
        lead = f"No online algorithm has an alpha of {result.alpha:g} at all."
    rows = [[t["tree"], f"{t['instances']:,}", t["status"], floor_figure(t["floor"])] for t in result.trees]
    how = (
        "That covers randomised algorithms, in expectation. Each figure is proved from the solver's dual solution, in "
        "exact arithmetic. The best possible ratio may be higher: other trees, or more --effort, can only raise it."
    )
    grid = Grid(["tree of instances", "instances", "solver", "floor"], rows, (0, 2))
    return Document(f"Floor on {result.metric} ({setting_in_words(result.setting)})", [Paragraph(how, lead=lead), grid])


def floor_figure(floor: float) -> str:
    return figure(floor if floor == math.inf else math.floor(floor * 1e6) / 1e6)
