"""What to say about the result of `audit`."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from verifier.certification.page import solver_words
from verifier.logs.yardstick import Outcome
from verifier.problem.metrics import quotient
from verifier.problem.wording import amount, counted, figure, listed, titled
from verifier.report.canvas import MOST_BARS, bars
from verifier.report.document import Document, Grid, Heading, Paragraph, Part, Plot
from verifier.report.provenance import provenance

if TYPE_CHECKING:
    from verifier.logs.audit import Audit

SWAPS_LISTED = 10
CAVEAT = (
    "These ratios compare the recorded decisions with other allocations of the same units to the same applicants, "
    "by the value column alone. They take no account of eligibility, risk, cost, intent, or who did not apply. "
    "They are not a legal finding of discrimination, nor evidence that there was none."
)


def summary(audit: Audit) -> Document:
    first, *rest = _verdicts(audit)
    return Document(_title(audit), [*rest, *_details(audit, 3), *_limits(audit)], first)


def full_report(audit: Audit) -> Document:
    facts = {"input": audit.log.rows.name, "input SHA-256": audit.log.rows.sha256 or "none", "seed": "none is used"}
    facts |= {"least value": amount(audit.log.min_value), "beta by solver": solver_words(audit.solvers)}
    first, *rest = _verdicts(audit)
    parts = [*rest, *_limits(audit), Heading("Plots"), *_plots(audit), *_details(audit, SWAPS_LISTED)]
    return Document(_title(audit), parts + provenance(audit.command, facts), first)


def _title(audit: Audit) -> str:
    log = audit.log
    return (
        f"Audit of {log.rows.name}: {counted(log.arrivals.agents, 'arrival')}, {amount(audit.units)} accepted, "
        f"budget {log.setting.budget:,}"
    )


def _verdicts(audit: Audit) -> list[Paragraph]:
    parts = []
    for metric, claim in audit.claims:
        found = f"On this log {metric} is {amount(getattr(audit, metric))}."
        if claim.verdict == "refuted":
            if metric == "feasibility":
                found += " The decisions pass the budget or miss a quota by that much."
            parts.append(Paragraph(found, "refuted", f"The claim {metric} ≤ {claim.value:g} is refuted."))
        elif metric != "feasibility" or not audit.in_model:
            why = (
                "One log cannot prove a guarantee." if audit.in_model else "Arrivals outside the model refute nothing."
            )
            parts.append(Paragraph(f"{found} {why}", "open", f"The claim {metric} ≤ {claim.value:g} is not refuted."))
    welfare = (
        f"The accepted rows are worth {amount(audit.welfare)}, which is {quotient(audit.welfare, audit.opt, 1):.1%} "
        f"of the best in hindsight, {amount(audit.opt)}."
    )
    starved = [name for name, row in audit.by_class.items() if row["arrived"] and not row["accepted"]]
    fairness = (
        f"Nobody was accepted from {listed(starved[:5])}{' and others' if len(starved) > 5 else ''}."
        if audit.beta == math.inf
        else f"Another allocation could multiply the classes' utilities by {audit.beta:.2f} on average; "
        "for a proportionally fair one this is at most 1."
    )
    parts += [
        Paragraph(welfare, lead=f"Efficiency: alpha is {figure(audit.alpha)}."),
        Paragraph(fairness, lead=f"Fairness: beta is {figure(audit.beta)}."),
    ]
    return parts


def _limits(audit: Audit) -> list[Part]:
    return [
        Paragraph(CAVEAT, "open", "What this does not measure."),
        *(Paragraph(note, "note") for note in audit.notes),
    ]


def _details(audit: Audit, swaps_listed: int) -> list[Part]:
    columns = None if audit.log.setting.reserved else -1  # the last is about quotas
    classes = [
        [
            name,
            amount(row["arrived"]),
            amount(row["accepted"]),
            f"{row['share_of_arrivals']:.1%}",
            f"{row['share']:.1%}",
            amount(row["utility"]),
            amount(row["shortfall"]),
            amount(row["quota_shortfall"]),
        ][:columns]
        for name, row in audit.by_class.items()
    ]
    header = ["class", "arrived", "accepted", "share of arrivals", "share of units", "utility", "shortfall"]
    rivals = [["recorded decisions", *_outcome_cells(audit.outcome), "-", "-"]] + [
        [
            titled(each.policy.name, each.policy.params),
            *_outcome_cells(each.outcome),
            *map(figure, each.proven.values()),
        ]
        for each in audit.comparisons
    ]
    arrivals = "arrivals in range"
    if groups := audit.log.narrowed.groups:
        arrivals += f", each with one class of {'the' if len(groups) == 1 else 'each'} label group"
    return [
        Heading("Classes"),
        Grid([*header, "short of quota"][:columns], classes),
        Paragraph("A shortfall is the utility that the class gains from the swaps below.", "note"),
        *_swaps(audit, swaps_listed),
        Heading("Online algorithms on the same arrivals"),
        Grid(["policy", "units", "welfare", "alpha", "beta", "proven alpha", "proven beta"], rivals),
        Paragraph(f"Figures are expectations. A proven figure bounds every order and mix of {arrivals}.", "note"),
    ]


def _outcome_cells(outcome: Outcome) -> list[str]:
    return [amount(outcome.units), amount(outcome.welfare), figure(outcome.alpha), figure(outcome.beta)]


def _swaps(audit: Audit, most: int) -> list[Part]:
    if not (swaps := audit.swaps(most)):
        return [Heading("Swaps"), Paragraph("No swap was found that raises the product of the classes' utilities.")]
    rows = [[s["change"], str(s["row"]), amount(s["value"]), amount(s["count"]), s["labels"]] for s in swaps]
    text = (
        f"A fairer allocation, one with a larger product of the classes' utilities, accepts "
        f"{counted(audit.swapped['accept'], 'rejected agent')} and rejects {audit.swapped['reject']:,} who were "
        "accepted. These are the clearest; swaps.csv has them all."
    )
    return [Heading("Swaps"), Paragraph(text), Grid(["change", "row", "value", "agents", "labels"], rows, (0, 4))]


def _plots(audit: Audit) -> list[Plot]:
    largest = set(sorted(audit.by_class, key=lambda name: -audit.by_class[name]["arrived"])[:MOST_BARS])
    rows = {name: row for name, row in audit.by_class.items() if name in largest}
    some = f" The {MOST_BARS} largest classes are shown." if len(rows) < len(audit.by_class) else ""
    utility = {
        "recorded": [r["utility"] for r in rows.values()],
        "fairer": [r["fairer_utility"] for r in rows.values()],
    }
    rates = {"recorded": [100 * quotient(row["accepted"], row["arrived"]) for row in rows.values()]}
    rates["r-pf"] = [100 * quotient(audit.comparisons[0].outcome.served[n], row["arrived"]) for n, row in rows.items()]
    outcomes = {"recorded": audit.outcome} | {
        titled(c.policy.name, c.policy.params): c.outcome for c in audit.comparisons
    }
    ratios = {m: [x if (x := getattr(o, m)) < math.inf else 0 for o in outcomes.values()] for m in ("alpha", "beta")}
    return [
        Plot(
            "utilities",
            f"Utility by class, as recorded and after the swaps.{some}",
            partial(bars, [*rows], utility, "utility"),
        ),
        Plot("rates", f"Acceptance by class.{some}", partial(bars, [*rows], rates, "accepted, % of the class")),
        Plot(
            "ratios",
            "Alpha and beta on these arrivals. An infinite ratio has no bar.",
            partial(bars, [*outcomes], ratios, "ratio (less is better)"),
        ),
    ]
