"""What to say, and draw, about selection rates."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from verifier.checker.stored import JsonObject
from verifier.logs.rates import FOUR_FIFTHS, Reversal
from verifier.problem.errors import first_few
from verifier.problem.wording import amount, counted
from verifier.report.canvas import BLUE, GREY, MOST_BARS, RED, keyed, named_rows
from verifier.report.document import Grid, Paragraph, Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Classes = dict[str, JsonObject]
TINY_MEMBERS, TINY_SHARE = 30, 0.01
HEADER = ["arrived", "rate", "95% interval", "impact ratio", "4/5"]
METHOD = Paragraph(
    "An impact ratio is a class's rate over the highest rate of the same column. Each rate's interval is Clopper and "
    "Pearson's. A ? marks a sample that is too small to tell: the ratio's own 95% interval holds "
    "four-fifths.",
    "note",
)


def is_tiny(row: JsonObject) -> bool:
    return bool(row["arrived"] < TINY_MEMBERS or row["share_of_arrivals"] < TINY_SHARE)


def _ratio(ratio: float | None) -> str:
    """Never rounded up to the line that it is under."""
    if ratio is None:
        return "-"
    return f"{min(ratio, 0.799) if ratio < FOUR_FIFTHS - 1e-9 else ratio:.3f}"


def verdict(classes: Classes) -> Paragraph:
    rated = sorted((row["impact_ratio"], name) for name, row in classes.items() if row["impact_ratio"] is not None)
    if not rated:
        return Paragraph("Nobody was accepted.", lead="Rates: there is no impact ratio.")
    under = [name for _, name in rated if classes[name]["under_four_fifths"]]
    unsure = [name for _, name in rated if classes[name]["too_small_to_tell"]]
    clear = [name for name in under if name not in unsure]
    # The example is the class with the strongest evidence, which need not have the least ratio.
    name = min(under or [rated[0][1]], key=lambda name: classes[name]["impact_interval"][1])
    row, top = classes[name], classes[classes[name]["compared_with"]]
    sentences = []
    if row is not top:
        sentences.append(
            f"{name} is accepted at {row['selection_rate']:.1%}, against {top['selection_rate']:.1%} for "
            f"{row['compared_with']}: an impact ratio of {_ratio(row['impact_ratio'])}."
        )
    if unsure:
        sentences.append(f"The sample is too small to tell (?) for {first_few(unsure, 3)}.")
    for bar in dict.fromkeys(classes[name]["compared_with"] for name in under):
        if is_tiny(classes[bar]):
            sentences.append(
                f"The highest rate of its column is that of {bar}, with just "
                f"{counted(classes[bar]['arrived'], 'member')}."
            )
    count = f"{counted(len(under), 'class is', 'classes are')}" if under else "no class is"
    return Paragraph(" ".join(sentences), "refuted" if clear else "", f"Rates: {count} under four-fifths.")


def reversed_leads(reversals: list[Reversal]) -> list[Paragraph]:
    said = [
        f"{each.trailing} trails {each.leading} overall, but leads in {each.leads_in:,} of "
        f"{counted(each.compared_in, 'part')}"
        for each in reversals
    ]
    text = f"{first_few(said, 3)}. The overall gap comes from where the classes arrive."
    return [Paragraph(text, "open", "The parts tell another story.")] if said else []


def lowest(classes: Classes) -> str:
    rated = [(row["impact_ratio"], name) for name, row in classes.items() if row["impact_ratio"] is not None]
    return f"{_ratio(min(rated)[0])} ({min(rated)[1]})" if rated else "-"


def _cells(row: JsonObject) -> list[str]:
    counts = [amount(row["arrived"])]
    if row["selection_rate"] is None:
        return [*counts, "-", "-", "-", ""]
    low, high = row["selection_interval"]
    finding = "under" if row["under_four_fifths"] else "" if row["impact_ratio"] is None else "met"
    if row["too_small_to_tell"]:
        finding += "?"
    return [
        *counts,
        f"{row['selection_rate']:.1%}",
        f"{100 * low:.1f}–{high:.1%}",
        _ratio(row["impact_ratio"]),
        finding,
    ]


def table(classes: Classes, with_beta: bool) -> Grid:
    if not with_beta:
        return Grid(["class", *HEADER], [[name, *_cells(row)] for name, row in classes.items()], (0, 5))
    rows = [[name, *_cells(row), f"{row['beta_part']:.3f}"] for name, row in classes.items()]
    return Grid(["class", *HEADER, "part of beta"], rows, (0, 5))


def by_part(parts: dict[str, JsonObject]) -> Grid:
    rows = [
        [part, name, *_cells(row)]
        for part, about in parts.items()
        for name, row in about["by_class"].items()
        if row["arrived"]
    ]
    return Grid(["part", "class", *HEADER], rows, (0, 1, 6))


def plot(classes: Classes) -> Plot:
    present = [name for name, row in classes.items() if row["arrived"]]
    largest = set(sorted(present, key=lambda name: -classes[name]["arrived"])[:MOST_BARS])
    caption = "Selection rates with their 95% intervals. A grey mark is four-fifths of the column's highest rate."
    if len(largest) < len(present):
        caption += f" The {MOST_BARS} largest classes are shown."
    return Plot("rates", caption, partial(_draw, classes, [name for name in present if name in largest]))


def _draw(classes: Classes, names: list[str]) -> Axes:
    plot = named_rows(names or ["nobody arrived"], "accepted, % of the class")
    rows = [classes[name] for name in names]
    for under, colour, marker, label in ((False, BLUE, "o", "rate"), (True, RED, "D", "under four-fifths")):
        if own := [(at, row) for at, row in enumerate(rows) if row["under_four_fifths"] == under]:
            places = [at for at, _ in own]
            lows, highs = ([100 * row["selection_interval"][end] for _, row in own] for end in (0, 1))
            plot.hlines(places, lows, highs, color=colour)
            rates = [100 * row["selection_rate"] for _, row in own]
            plot.plot(rates, places, marker, color=colour, markersize=5, label=label, clip_on=False)
    marks = {at: classes[row["compared_with"]]["selection_rate"] for at, row in enumerate(rows) if row["compared_with"]}
    lines = [100 * FOUR_FIFTHS * top for top in marks.values()]
    plot.plot(lines, list(marks), "|", color=GREY, markersize=18, label="four-fifths")
    plot.set_xlim(0, min(100, plot.get_xlim()[1]))
    return keyed(plot)
