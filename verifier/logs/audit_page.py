"""What to say about the result of `audit`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from verifier.certification.page import solver_words
from verifier.certification.results import Claim
from verifier.checker.stored import JsonObject
from verifier.logs import rates_page
from verifier.logs.yardstick import Outcome
from verifier.problem.errors import first_few
from verifier.problem.metrics import quotient
from verifier.problem.wording import amount, counted, figure, titled
from verifier.report.document import Document, Fold, Grid, Heading, Paragraph, Part
from verifier.report.provenance import provenance

if TYPE_CHECKING:
    from verifier.logs.audit import Audit

SWAPS_LISTED = 10
PARTS_ON_A_SCREEN = 12
OUTCOME_HEADER = ["units", "welfare", "OPT", "alpha", "beta"]
CAVEAT = (
    "These rates and ratios compare the recorded decisions across classes, and with other allocations of the same "
    "units. They take no account of eligibility, risk, cost, intent, or who did not apply. "
    "They are not a legal finding of discrimination, nor evidence that there was none."
)


def summary(audit: Audit, verbose: bool) -> Document:
    first, *rest = _verdicts(audit)
    parts: list[Part] = [*rest, rates_page.table(audit.by_class, audit.log.rows.has_values)]
    parts += _parts(audit, None if verbose else PARTS_ON_A_SCREEN)
    if verbose:
        parts += [*_utilities(audit), *_swaps(audit)]
    if verbose or audit.log.rows.has_values:
        parts += _algorithms(audit)
    return Document(_title(audit), [*parts, *_limits(audit)], first)


def full_report(audit: Audit) -> Document:
    facts = {"input": audit.log.rows.name, "input SHA-256": audit.log.rows.sha256 or "none", "seed": "none is used"}
    facts |= {"least value": amount(audit.log.min_value), "beta by solver": solver_words(audit.solvers) or "not asked"}
    first, *rest = _verdicts(audit)
    parts: list[Part] = [*rest, rates_page.plot(audit.by_class), *_limits(audit)]
    parts += [Heading("Rates"), rates_page.table(audit.by_class, audit.log.rows.has_values), rates_page.METHOD]
    parts += _parts(audit, None)
    if audit.parts:
        parts.append(Fold("The rates in each part", [rates_page.by_part(audit.by_part)]))
    parts += [*_utilities(audit), *_swaps(audit), *_algorithms(audit)]
    return Document(_title(audit), parts + provenance(audit.command, facts), first)


def _title(audit: Audit) -> str:
    log = audit.log
    budget = f"in {counted(len(audit.parts), 'part')}" if audit.parts else f"budget {log.setting.budget:,}"
    return (
        f"Audit of {log.rows.name}: {counted(log.arrivals.agents, 'arrival')}, {amount(audit.units)} accepted, {budget}"
    )


def _verdicts(audit: Audit) -> list[Paragraph]:
    claims = sorted(audit.claims, key=lambda entry: entry[1].verdict != "refuted")
    parts = [said for metric, claim in claims if (said := _claim(audit, metric, claim))]
    rates = [rates_page.verdict(audit.by_class), *rates_page.reversed_leads(audit.reversals)]
    if not audit.log.rows.has_values:
        return parts + rates
    welfare = (
        f"The accepted rows are worth {amount(audit.welfare)}, which is {quotient(audit.welfare, audit.opt, 1):.1%} "
        f"of the best in hindsight, {amount(audit.opt)}."
    )
    efficiency = Paragraph(welfare, lead=f"Efficiency: alpha is {figure(audit.alpha)}.")
    return [*parts, efficiency, Paragraph(_fairness(audit), lead=f"Fairness: beta is {figure(audit.beta)}."), *rates]


def _claim(audit: Audit, metric: str, claim: Claim) -> Paragraph | None:
    is_ratio = metric == "impact-ratio"
    stated = f"The claim {metric} {'≥' if is_ratio else '≤'} {claim.value:g}"
    found = (
        f"The least here is {figure(audit.impact_ratio)}."
        if is_ratio
        else f"On this log {metric} is {amount(getattr(audit, metric))}."
    )
    if claim.verdict == "refuted":
        if metric == "feasibility":
            found += " The decisions pass the budget or miss a quota by that much."
        return Paragraph(found, "refuted", f"{stated} is refuted.")
    if is_ratio:
        return Paragraph(found, "open", f"{stated} is not refuted.")
    if metric == "feasibility" and audit.in_model:
        return None
    why = "One log cannot prove a guarantee." if audit.in_model else "Arrivals outside the model refute nothing."
    return Paragraph(f"{found} {why}", "open", f"{stated} is not refuted.")


def _fairness(audit: Audit) -> str:
    if audit.beta < math.inf:
        text = (
            f"Another allocation could multiply the classes' utilities by {audit.beta:.2f} on average; "
            "for a proportionally fair one this is at most 1."
        )
    else:
        starved = [name for name, row in audit.by_class.items() if row["beta_part"] == math.inf]
        text = f"Nothing of value was accepted from {first_few(starved, 5)}."
    return " ".join([text, *tiny_drivers(audit.by_class, audit.beta)])


def tiny_drivers(by_class: dict[str, JsonObject], beta: float) -> list[str]:
    """A warning, where classes that are too small to rely on give most of beta."""
    rows = sorted(by_class.items(), key=lambda entry: -entry[1]["beta_part"])
    tiny = {name: row for name, row in rows if row["beta_part"] and rates_page.is_tiny(row)}
    rest = sum(row["beta_part"] for name, row in rows if name not in tiny)
    if beta == math.inf:
        tiny = {name: row for name, row in tiny.items() if row["beta_part"] == math.inf}
    if not tiny or len(by_class) == 1 or rest >= beta / 2:
        return []
    names = first_few((f"{name} ({counted(row['arrived'], 'member')})" for name, row in tiny.items()), 3)
    share = "all" if beta == math.inf else f"{1 - rest / beta:.0%}"
    return [f"Take care: {share} of this figure comes from small classes: {names}. --min-class pools such classes."]


def _limits(audit: Audit) -> list[Part]:
    return [
        Paragraph(CAVEAT, "open", "What this does not measure."),
        *(Paragraph(note, "note") for note in audit.notes),
    ]


def outcome_cells(outcome: Outcome) -> list[str]:
    return [*map(amount, (outcome.units, outcome.welfare, outcome.opt)), figure(outcome.alpha), figure(outcome.beta)]


def _parts(audit: Audit, most: int | None) -> list[Part]:
    rows = []
    for name, outcome in list(audit.parts.items())[:most]:
        about = audit.by_part[name]
        counts = [f"{about['arrivals']:,}", f"{about['budget']:,}"]
        figures = outcome_cells(outcome) if audit.log.rows.has_values else [amount(outcome.units)]
        rows.append([name, *counts, *figures, rates_page.lowest(about["by_class"])])
    if not rows:
        return []
    header = ["part", "arrived", "budget", *(OUTCOME_HEADER if audit.log.rows.has_values else ["accepted"])]
    parts: list[Part] = [Heading("Parts"), Grid([*header, "least impact ratio"], rows, (0, len(header)))]
    if len(rows) < len(audit.parts):
        parts.append(Paragraph(f"The report and --verbose have {len(audit.parts) - len(rows):,} more.", "note"))
    return parts


def _utilities(audit: Audit) -> list[Part]:
    header = ["class", "accepted", "share of arrivals", "share of units", "utility", "shortfall"]
    rows = [
        [
            name,
            amount(row["accepted"]),
            f"{row['share_of_arrivals']:.1%}",
            f"{row['share']:.1%}",
            amount(row["utility"]),
            amount(row["shortfall"]),
        ]
        for name, row in audit.by_class.items()
    ]
    if audit.log.setting.reserved:
        header.append("short of quota")
        for cells, row in zip(rows, audit.by_class.values(), strict=True):
            cells.append(amount(row["quota_shortfall"]))
    note = Paragraph("A shortfall is the utility that the class gains from the swaps below.", "note")
    return [Heading("Utilities"), Grid(header, rows), note]


def _algorithms(audit: Audit) -> list[Part]:
    def cells(outcome: Outcome) -> list[str]:
        return [amount(outcome.units), amount(outcome.welfare), figure(outcome.alpha), figure(outcome.beta)]

    rows = [["recorded decisions", *cells(audit.outcome), "-", "-"]]
    for each in audit.comparisons:
        name = titled(each.policy.name, each.policy.params)
        rows.append([name, *cells(each.outcome), *map(figure, each.proven.values())])
    arrivals = "arrivals in range"
    if groups := audit.log.narrowed.groups:
        arrivals += f", each with one class of {'the' if len(groups) == 1 else 'each'} label group"
    return [
        Heading("Online algorithms on the same arrivals"),
        Grid(["policy", "units", "welfare", "alpha", "beta", "proven alpha", "proven beta"], rows),
        Paragraph(f"Figures are expectations. A proven figure bounds every order and mix of {arrivals}.", "note"),
    ]


def _swaps(audit: Audit) -> list[Part]:
    if not (swaps := audit.swaps(SWAPS_LISTED)):
        return [Heading("Swaps"), Paragraph("No swap was found that raises the product of the classes' utilities.")]
    rows = [[s["change"], str(s["row"]), amount(s["value"]), amount(s["count"]), s["labels"]] for s in swaps]
    text = (
        "A fairer allocation, one with a larger product of the classes' "
        f"utilities{' in each part' if audit.parts else ''}, "
        f"accepts {counted(audit.swapped['accept'], 'rejected agent')} and rejects {audit.swapped['reject']:,} "
        "who were "
        "accepted. Here are the first; swaps.csv has them all."
    )
    return [Heading("Swaps"), Paragraph(text), Grid(["change", "row", "value", "agents", "labels"], rows, (0, 4))]
