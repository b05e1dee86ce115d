"""What to say about the result of `check`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.problem.wording import amount, figure, titled
from verifier.report.document import Document, Grid, Paragraph, Part

if TYPE_CHECKING:
    from verifier.certification.check import Checked


def summary(checked: Checked) -> Document:
    if not checked:
        return Document(f"Rejected: {checked.reason}", [])
    rows = []
    for bracket in checked.brackets:
        shown = amount if bracket.metric == "feasibility" else figure
        ends = [shown(bracket.lower), "none" if bracket.upper is None else shown(bracket.upper)]
        for source, value, verdict in bracket.claims:
            how = ", statistically" if bracket.sampled and verdict == "refuted" else ""
            rows.append([titled(bracket.metric, bracket.params), source, shown(value), *ends, verdict + how])
        if not bracket.claims:
            rows.append([titled(bracket.metric, bracket.params), "-", "-", *ends, "no claim"])
    first, *rest = checked.notes
    parts: list[Part] = [Paragraph(first)]
    if rows:
        parts.append(Grid(["metric", "source", "claim", "lower", "upper", "verdict"], rows, (0, 1, 5)))
    parts += [Paragraph(note, "open" if note in checked.warnings else "") for note in rest]
    return Document(f"Verified{', with a warning' if checked.warnings else ''}: {checked.name}", parts)
