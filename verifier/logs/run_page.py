"""What to say about the result of `run`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from verifier.checker.stored import JsonObject
from verifier.logs.audit_page import OUTCOME_HEADER, outcome_cells
from verifier.problem.wording import amount, counted, figure, listed, setting_in_words, titled
from verifier.report.document import Document, Grid, Heading, Paragraph, Part

if TYPE_CHECKING:
    from verifier.logs.run import Run


def summary(run: Run) -> Document:
    setting, once = run.log.narrowed, run.realised
    figures = [
        ["units given", amount(run.units), amount(once.units)],
        ["welfare", amount(run.welfare), amount(once.welfare)],
        ["OPT, the best in hindsight", amount(run.opt), amount(run.opt)],
        ["alpha, OPT over welfare", figure(run.alpha), figure(once.alpha)],
        ["beta, proportional fairness", figure(run.beta), figure(once.beta)],
        ["beta, the paper's relaxed bound", figure(run.relaxed_beta), ""],
        *([metric, figure(value), ""] for metric, value in run.against_advice.items()),
        ["units oversold or quota unmet", amount(round(run.feasibility, 6)), amount(once.feasibility)],
    ]
    classes = [
        [
            name,
            f"{setting.theta[name]:.6g}",
            *map(amount, (count, run.served[name], run.utilities[name], once.served[name])),
        ]
        for name, count in zip(setting.names, run.log.arrivals.arrived, strict=True)
    ]
    parts: list[Part] = [
        Grid(["", "expected", f"one run (seed {run.seed})"], figures),
        Grid(
            [
                "class",
                "largest value" if setting.in_own_units else "θ",
                "arrived",
                "expected units",
                "expected utility",
                "accepted",
            ],
            classes,
        ),
        *_parts(run),
        *_proven(run),
        *(_trial_parts(run.trials) if run.trials else []),
        *(Paragraph(note, "note") for note in run.notes),
    ]
    verdict = Paragraph("", lead=f"In expectation, alpha is {figure(run.alpha)} and beta {figure(run.beta)}.")
    agents = counted(run.log.arrivals.agents, "arrival")
    return Document(f"{titled(run.algorithm, run.params)} on {agents} ({setting_in_words(setting)})", parts, verdict)


def _parts(run: Run) -> list[Part]:
    rows = [[name, *outcome_cells(outcome)] for name, outcome in run.parts.items()]
    return [Heading("Each part has the budget to itself"), Grid(["part", *OUTCOME_HEADER], rows)] if rows else []


def _proven(run: Run) -> list[Part]:
    where = "in each part, " if run.parts else ""
    bounds = listed([f"{metric} {figure(upper)}" for metric, upper in run.proven.items()])
    return [Paragraph(f"The proven worst case, {where}on any arrivals of this setting: {bounds}.")] if bounds else []


def _trial_parts(trials: JsonObject) -> list[Part]:
    rows = [[name, *map(amount, trials[name].values())] for name in ("welfare", "beta", "units")]
    unlucky = ", ".join(f"class {name}: {chance:.1%}" for name, chance in trials["chance_of_nothing"].items() if chance)
    return [
        Heading(f"Over {counted(trials['count'], 'run')}"),
        Grid(["", *trials["welfare"]], rows),
        Paragraph(
            f"In {trials['chance_a_class_gets_nothing']:.1%} of runs a class with arrivals gets nothing, and that "
            f"run's beta is infinite{f' ({unlucky})' if unlucky else ''}. The guarantees hold in expectation only."
        ),
    ]
