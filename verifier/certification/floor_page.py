"""What to say about the result of `floor`."""

from verifier.certification.floor import Floor
from verifier.problem.wording import floor_figure, floor_in_words, setting_in_words
from verifier.report.document import Document, Grid, Paragraph


def summary(result: Floor) -> Document:
    lead = floor_in_words(result.metric, result.alpha, result.floor)
    rows = [[t["tree"], f"{t['instances']:,}", t["status"], floor_figure(t["floor"])] for t in result.trees]
    how = (
        "That covers randomised algorithms, in expectation. Each figure is proved from the solver's dual solution, in "
        "exact arithmetic. The best possible ratio may be higher: other trees, or more --effort, can only raise it."
    )
    grid = Grid(["tree of instances", "instances", "solver", "floor"], rows, (0, 2))
    return Document(f"Floor on {result.metric} ({setting_in_words(result.setting)})", [Paragraph(how, lead=lead), grid])
