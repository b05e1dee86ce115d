"""What to say about the result of `floor`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.problem.wording import floor_figure, floor_in_words, setting_in_words
from verifier.report.document import Document, Grid, Paragraph

if TYPE_CHECKING:
    from verifier.certification.floor import Floor


def summary(result: Floor) -> Document:
    lead = floor_in_words(result.metric, result.setting, result.alpha, result.floor)
    rows = [[t["tree"], f"{t['instances']:,}", t["status"], floor_figure(t["floor"])] for t in result.trees]
    how = (
        "That covers randomised algorithms, in expectation. Each figure is proved from the solver's dual solution, in "
        "exact arithmetic. The best possible ratio may be higher: other trees, or more --effort, can only raise it."
    )
    grid = Grid(["tree of instances", "instances", "solver", "floor"], rows, (0, 2))
    title = f"Floor on {result.metric} ({setting_in_words(result.setting)})"
    return Document(title, [grid, Paragraph(how, "note")], Paragraph("", lead=lead))
