"""What to say about the result of `certify` or `attack`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from verifier.certification.plots import plots, rival_name, witness_plots
from verifier.checker.stored import Solved
from verifier.problem.blocks import agents
from verifier.problem.numbers import exact
from verifier.problem.wording import OVERSELLS, amount, counted, figure, listed, param_text, setting_in_words
from verifier.report.document import Document, Fold, Grid, Heading, Paragraph, Part
from verifier.report.provenance import provenance

if TYPE_CHECKING:
    from verifier.certification.results import Bracket, Claim, Result, Witness

MEANINGS = {
    ("alpha", False): "the best welfare in hindsight over the policy's",
    ("beta", False): "the most that another allocation multiplies the classes' utilities, on average",
    ("alpha", True): "the advice's welfare over the policy's",
    ("beta", True): "how much the advice multiplies the classes' utilities, on average",
    ("feasibility", False): "units oversold or quota unmet",
}
MOST_ROWS = 12
MOST_TIMELINES = 30
SLIVER = 1e-6
OF_SLIVERS = (
    "A pool sells under a millionth of the budget at its first price. The bounds hold in exact arithmetic; in floating "
    "point a run's chances are right only to about 10⁻¹⁵ of the budget, which can matter to a class that gets no more."
)
OF_TOTALS = "The code keeps running totals, and the proof takes them as exact. Floats round them by about 10⁻¹⁶ a sale."


def summary(result: Result, verbose: bool) -> Document:
    """One screen; or with `verbose`, every row and every witness."""
    rows = result.results if verbose else _ratios(result) or result.results
    parts: list[Part] = [_table(rows), _feasibility(result)]
    for bracket in result.results if verbose else _most_telling(result):
        parts += _findings(result, bracket, verbose or result.job == "attack")
    return Document(_title(result), [*parts, *_notes(result), _legend(rows)], _conclusion(result))


def full_report(result: Result) -> Document:
    rows = _ratios(result) or result.results
    parts: list[Part] = [_table(rows), _feasibility(result), _legend(rows), *_notes(result), *plots(result)]
    told = [bracket for bracket in result.results if bracket.metric != "feasibility" or bracket.smallest]
    told.sort(key=lambda bracket: not bracket.smallest)
    if told:
        parts.append(Heading("Worst instances"))
        parts += [_fold(result, bracket, at < MOST_TIMELINES) for at, bracket in enumerate(told)]
    return Document(_title(result), parts + _provenance(result), _conclusion(result))


def _title(result: Result) -> str:
    return f"{result.algorithm} ({setting_in_words(result.setting)})"


def _ratios(result: Result) -> list[Bracket]:
    return [bracket for bracket in result.results if bracket.metric != "feasibility"]


def shown(bracket: Bracket, number: float | None) -> str:
    return amount(number) if bracket.metric == "feasibility" and number is not None else figure(number)


def verdict_words(bracket: Bracket, claim: Claim | None) -> str:
    if claim is None:
        return "no claim"
    if claim.verdict == "refuted" and bracket.statistical:
        return "refuted, statistically"
    if claim.verdict == "certified" and bracket.metric != "feasibility" and bracket.attains(claim.value):
        return "certified, tight"
    return claim.verdict


def tally(verdicts: list[str]) -> str:
    return listed([f"{verdicts.count(v)} {v}" for v in ("certified", "refuted", "open") if v in verdicts])


def _conclusion(result: Result) -> Paragraph:
    failed = [b for b in result.results if any(claim.fails(result.require_proof) for claim in b.claims)]
    published = [bracket.published.verdict for bracket in result.results if bracket.published]
    of_paper = f"Published claims: {tally(published)}." if published else ""
    if failed:
        problem = "refuted" if all(any(c.fails() for c in b.claims) for b in failed) else "not certified"
        titles = [bracket.title for bracket in failed] if len(failed) <= 3 else dict.fromkeys(b.metric for b in failed)
        return Paragraph(of_paper, "refuted", f"An asserted claim is {problem}: {'; '.join(titles)}.")
    if any(claim.source == "asserted" and claim.verdict == "open" for b in result.results for claim in b.claims):
        return Paragraph(of_paper, "open", "No asserted claim was refuted, but not all are proved.")
    if any(claim.source == "asserted" for bracket in _ratios(result) for claim in bracket.claims):
        return Paragraph(of_paper, "certified", "Every asserted claim is certified.")
    if not published:
        return Paragraph("No ratio was claimed.", "certified", "The policy is certified to be feasible.")
    return Paragraph("", next(tone for tone in ("refuted", "open", "certified") if tone in published), of_paper)


def _table(brackets: list[Bracket]) -> Grid:
    """A row for each claim, with a column for each source that has one."""
    params = list(brackets[0].params)
    claimed = {claim.source for bracket in brackets for claim in bracket.claims}
    sources, rows = [source for source in ("published", "asserted") if source in claimed], []
    for bracket in brackets:
        claims: Sequence[Claim | None] = bracket.claims
        for claim in claims or [None]:
            values = [shown(bracket, claim.value) if claim and claim.source == each else "-" for each in sources]
            ends = [shown(bracket, bracket.lower), shown(bracket, bracket.upper), verdict_words(bracket, claim)]
            rows.append([bracket.metric, *(param_text(bracket.params[name]) for name in params), *values, *ends])
    header = ["metric", *params, *sources, "lower", "upper", "verdict"]
    return Grid(header, rows, (0, len(header) - 1))


def _legend(brackets: list[Bracket]) -> Paragraph:
    meanings = {bracket.metric: MEANINGS[bracket.witness.measure] for bracket in brackets}
    metrics = "; ".join(f"{metric} is {meaning}" for metric, meaning in meanings.items())
    return Paragraph(f"Less is better: {metrics}. An instance attains 'lower'; 'upper' is proved for all.", "note")


def _feasibility(result: Result) -> Paragraph:
    brackets = [bracket for bracket in result.results if bracket.metric == "feasibility"]
    verdicts = {bracket.claims[0].verdict for bracket in brackets}  # the first claim is always 0
    promise = "its budget and the quotas" if result.setting.reserved else "its budget"
    if "refuted" in verdicts:
        by = counted(max(bracket.lower for bracket in brackets), "unit")
        return Paragraph(f"Feasibility is refuted: the policy fails to keep {promise}, by {by}.")
    if "open" in verdicts:
        return Paragraph(f"Feasibility is open: the policy kept {promise} on every run, but that is not proved.")
    return Paragraph(f"Feasibility is certified: the policy always keeps {promise}.")


def _most_telling(result: Result) -> list[Bracket]:
    """One bracket of each metric: a failed assertion before a refuted theorem, and that before an open claim."""

    def urgency(bracket: Bracket) -> tuple[bool, float, bool, float]:
        excess = [bracket.lower / (claim.value or 1) for claim in bracket.claims if claim.verdict == "refuted"]
        undecided = any(claim.verdict == "open" for claim in bracket.claims)
        fails = any(claim.fails(result.require_proof) for claim in bracket.claims)
        return fails, max(excess, default=0), undecided, bracket.lower

    metrics = dict.fromkeys(bracket.metric for bracket in result.results)
    return [max((b for b in result.results if b.metric == metric), key=urgency) for metric in metrics]


def _claims_in_words(bracket: Bracket, verdict: str) -> str:
    return listed(list(dict.fromkeys(shown(bracket, c.value) for c in bracket.claims if c.verdict == verdict)))


def _reaches(bracket: Bracket) -> str:
    text = f"{bracket.title} reaches {shown(bracket, bracket.lower)}"
    if bracket.lower == math.inf:
        text = f"{bracket.title} is infinite"
    return f"{text}, past {refuted}" if (refuted := _claims_in_words(bracket, "refuted")) else text


def _findings(result: Result, bracket: Bracket, tell_worst: bool) -> list[Part]:
    """A refutation or an open claim, in words; with `tell_worst`, the worst instance in any case."""
    told: list[Part] = []
    if bracket.smallest:
        told.append(Paragraph(bracket.witness.story, "refuted", f"{_reaches(bracket)}:"))
    elif bracket.metric != "feasibility" and (tell_worst or bracket.upper is None or bracket.lower == math.inf):
        told.append(Paragraph(bracket.witness.story, lead=f"{_reaches(bracket)}:"))
    if small := bracket.much_smaller:
        told.append(Paragraph(f"Smallest found, reaching {shown(bracket, small.lower)}: {small.story}"))
    return told + _caveats(result, bracket, tell_worst)


def _caveats(result: Result, bracket: Bracket, in_full: bool) -> list[Part]:
    told: list[Part] = []
    if sample := bracket.witness.sample:
        text = (
            f"The policy is randomised, so this lower bound, and any verdict from it, is statistical: a one-sided "
            f"{sample['confidence']:.1%} confidence bound from {sample['trials']:,} runs on fresh seeds."
        )
        told.append(Paragraph(text, "note"))
    is_ratio = bracket.metric != "feasibility"
    if (undecided := _claims_in_words(bracket, "open")) and (is_ratio or in_full):
        tried = f"{listed(bracket.search['methods'])} tried {counted(bracket.search['evaluations'], 'instance')}"
        proof = "there is no proof" if bracket.upper is None else "no proof reaches it"
        text = OVERSELLS if result.oversells and is_ratio else f"{tried} and found none past {undecided}, and {proof}"
        if text == OVERSELLS and not any(b.lower for b in result.results if b.metric == "feasibility"):
            text = "the policy is not proved to keep its budget, so no ratio is certified"
        told.append(Paragraph(f"{text}.", "open", f"{bracket.title} is open:"))
    return told + [Paragraph(scope["statement"], "note") for scope in bracket.search.get("scopes", [])]


def _notes(result: Result) -> list[Part]:
    notes = [bracket.search["note"] for bracket in result.results if "note" in bracket.search]
    notes += [f"No proof of this code: {why}." for why in dict.fromkeys(map(result.unproved, result.results)) if why]
    if any(each["model"] and each["model"]["kind"] != "graph" for each in result.models):
        notes.append(OF_TOTALS)
    firsts = (pool.curve.at[0] for policy in result.policies for pool in policy.usable_pools)
    if any(0 < units < SLIVER * result.setting.budget for units in firsts):
        notes.append(OF_SLIVERS)
    return [Paragraph(note, "note") for note in notes]


def _fold(result: Result, bracket: Bracket, with_plots: bool) -> Fold:
    parts = [Paragraph(bracket.witness.story), *_witness_parts(bracket.witness, bracket.witness_file("worst"))]
    if small := bracket.much_smaller:
        parts.append(Paragraph(small.story, lead=f"Smallest found, reaching {shown(bracket, small.lower)}:"))
        parts += _witness_parts(small, bracket.witness_file("smallest"))
    if with_plots:
        parts += witness_plots(bracket)
    return Fold(_reaches(bracket), parts + _caveats(result, bracket, True))


def _witness_parts(witness: Witness, file: str) -> list[Part]:
    rows = [
        [" | ".join(witness.setting.labels(block.labels)), exact(block.value), *map(amount, (block.size, units, other))]
        for block, units, other in zip(witness.blocks, witness.units, witness.rival, strict=True)
    ]
    if len(rows) > MOST_ROWS:
        rows[MOST_ROWS - 4 : -3] = [[f"{len(rows) - MOST_ROWS + 1} more rows", "…", "…", "…", "…"]]
    where = f"{counted(agents(witness.blocks), 'agent')}, in witnesses/{file}."
    return [
        Grid(["labels", "value", "agents", "policy gives", f"{rival_name(witness)} gives"], rows),
        Paragraph(f"{where} By solver: {solver_words(witness.solvers)}.", "note"),
    ]


def solver_words(solvers: dict[str, Solved]) -> str:
    names = {"opt": "OPT", "primal": "fairness primal", "dual": "dual", "relaxed": "the paper's relaxed bound"}
    return ", ".join(
        f"{names[name]} {'unknown' if solved['value'] is None else figure(solved['value'])}"
        + ("" if solved["status"] == "optimal" else f" ({solved['status']})")
        for name, solved in solvers.items()
    )


def _provenance(result: Result) -> list[Part]:
    facts = {"seed": str(result.seed), "effort": result.effort}
    tried = {str(bracket.params): bracket.search["evaluations"] for bracket in result.results}
    facts["search"] = f"{listed(result.results[0].search['methods'])}: {counted(sum(tried.values()), 'instance')}"
    facts["input SHA-256"] = result.input_sha256
    return provenance(f"{result.command}\npython -m verifier check result.json", facts)
