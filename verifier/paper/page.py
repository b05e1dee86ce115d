"""What to say about the result of `reproduce`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.certification.page import tally, verdict_words
from verifier.checker.designs import OURS
from verifier.paper.experiments import ARRIVALS, ROBUSTNESS
from verifier.paper.plots import claim_plots, experiment_plots, guard_plot
from verifier.problem.wording import figure, floor_figure
from verifier.report.document import Document, Grid, Heading, Paragraph, Part
from verifier.report.provenance import provenance

if TYPE_CHECKING:
    from verifier.paper.reproduce import Reproduction

TITLE = "An audit of “Online Multi-Class Selection with Group Fairness Guarantee”"


def summary(run: Reproduction) -> Document:
    guarantees, experiments = _opening(run)
    return Document(
        TITLE, [experiments, Heading("Claims"), _claims(run), *_statements(run), *_our_designs(run)], guarantees
    )


def full_report(run: Reproduction) -> Document:
    facts = {"seed": str(run.seed), "arrivals": run.source}
    if run.trace:
        facts |= {"input SHA-256": run.trace.sha256, "CPU in a unit": f"{run.trace.cpu_per_unit:g}"}
        facts |= {name: f"{count:,}" for name, count in run.trace.counts.items()}
    how = (
        "At B = 100 and θ = (5, 10, 15). The true worst case lies between lower and upper. Each row's certificate is "
        "in claims/, holds the command that made it, and passes the checker. The fixed designs are our repairs, and "
        "the figure claimed for them is ours. No online algorithm can beat the floor; on a row of beta, none with "
        "the same alpha."
    )
    parts: list[Part] = [*_opening(run), Heading("Claims"), Paragraph(how, "note"), *claim_plots(run), _claims(run)]
    parts += [*_statements(run), Heading("The paper's figures"), *experiment_plots(run)]
    parts += [*_our_designs(run), guard_plot(run)]
    return Document(TITLE, parts + provenance(run.command, facts))


def _opening(run: Reproduction) -> list[Paragraph]:
    papers = [result for result in run.certificates.values() if not result.algorithm.endswith("-fixed")]
    verdicts = [bracket.published.verdict for result in papers for bracket in result.results if bracket.published]
    held = sum(statement.borne_out for statement in run.statements)
    source = f"the {run.source}" if run.trace else "synthetic arrivals, not the trace that the paper used"
    return [
        Paragraph(
            "",
            "refuted" if "refuted" in verdicts else "certified",
            f"Of {len(verdicts)} published figures, we find {tally(verdicts)}.",
        ),
        Paragraph(
            f"This run bears out {held} of {len(run.statements)} statements, on {run.instances} instances of up to "
            f"{ARRIVALS:,} arrivals from {source}. The paper does not say how it forms classes or instances, so a "
            "difference may come from our choices.",
            "certified" if held == len(run.statements) else "open",
            "Experiments.",
        ),
    ]


def _claims(run: Reproduction) -> Grid:
    rows = []
    for result in run.certificates.values():
        name = result.algorithm
        if "gfq" in name:
            name += f", quotas {result.setting.minimums[0]}"
        if result.setting.domain.one_label:
            name += ", one label"
        rows += [
            [
                name,
                b.title,
                *map(figure, (b.published.value, b.lower, b.upper)),
                "-" if b.floor is None else floor_figure(b.floor),
                verdict_words(b, b.published),
            ]
            for b in result.results
            if b.published
        ]
    return Grid(["algorithm", "metric", "claimed", "lower", "upper", "floor", "verdict"], rows, (0, 1, 6))


def _our_designs(run: Reproduction) -> list[Part]:
    rows = [
        [
            f"{result.algorithm}, quotas {result.setting.minimums[0]}" if result.setting.reserved else result.algorithm,
            b.title,
            figure(b.lower),
            figure(b.upper),
            "-" if b.floor is None else floor_figure(b.floor),
        ]
        for result in run.certificates.values()
        for b in result.results
        if result.algorithm in OURS and b.metric != "feasibility"
    ]
    curves = run.data["alpha_by_mistakes"]
    text = (
        f"At a robustness of {ROBUSTNESS:g}, with no quotas, OPT over welfare is {curves['guard'][0]:.2f} for "
        "guard and "
        f"{curves['LiLA'][0]:.2f} for LiLA with perfect advice; with advice that knows nothing, "
        f"{curves['guard'][-1]:.2f} and {curves['LiLA'][-1]:.2f}."
    )
    grid = Grid(["algorithm", "metric", "lower", "upper", "floor"], rows, (0, 1))
    return [Heading("This project's designs, not the paper's"), grid, Paragraph(text)]


def _statements(run: Reproduction) -> list[Part]:
    return [
        Heading("Statements about the experiments"),
        *(
            Paragraph(f"{says} {evidence}", "certified" if held else "open", "Borne out." if held else "Not borne out.")
            for says, held, evidence in run.statements
        ),
    ]
