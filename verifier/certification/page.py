"""What to say about the result of `certify` or `attack`."""

import math
from collections.abc import Sequence

from verifier.certification.plots import plots, rival_name
from verifier.certification.results import TIGHT, Bracket, Claim, Result, Witness, versions
from verifier.problem.blocks import agents
from verifier.problem.wording import OVERSELLS, amount, counted, figure, listed, setting_in_words
from verifier.report.document import Code, Document, Grid, Heading, Paragraph, Part

MEANINGS = {
    ("alpha", False): "the best welfare in hindsight over the policy's",
    ("beta", False): "the most that another allocation multiplies the classes' utilities, on average",
    ("alpha", True): "the advice's welfare over the policy's",
    ("beta", True): "how much the advice multiplies the classes' utilities, on average",
    ("feasibility", False): "units oversold or quota unmet",
}
MOST_ROWS = 12


def summary(result: Result, tell_worst: bool = False) -> Document:
    """For the terminal."""
    parts: list[Part] = [table(result), legend(result), *findings(result, tell_worst), conclusion(result)]
    return Document(_title(result), parts)


def full_report(result: Result) -> Document:
    parts: list[Part] = [conclusion(result), *overview(result), Heading("Plots"), *plots(result)]
    parts += [Heading("Brackets"), table(result), legend(result), Heading("Witnesses")]
    for bracket in result.results:
        parts += _witness_parts(bracket)
    return Document(_title(result), parts + _provenance(result))


def _title(result: Result) -> str:
    return f"{result.algorithm} ({setting_in_words(result.setting)})"


def shown(bracket: Bracket, number: float | None) -> str:
    return amount(number) if bracket.metric == "feasibility" and number is not None else figure(number)


def verdict_words(bracket: Bracket, claim: Claim | None) -> str:
    if claim is None:
        return "no claim"
    if claim.verdict == "refuted" and bracket.statistical:
        return "refuted, statistically"
    attained = bracket.metric != "feasibility" and claim.value <= bracket.lower * (1 + TIGHT)
    return claim.verdict + (", tight" if claim.verdict == "certified" and attained else "")


def table(result: Result) -> Grid:
    """A row for each claim. Feasibility, which is always asserted, stands in the first column of claims."""
    params = list(result.results[0].params)
    asserted = any(c.source == "asserted" for b in result.results for c in b.claims if b.metric != "feasibility")
    asserted = asserted or not any(bracket.published for bracket in result.results)
    rows = []
    for bracket in result.results:
        claims: Sequence[Claim | None] = bracket.claims
        for claim in claims or [None]:
            value = shown(bracket, claim.value) if claim else "-"
            split = ["-", value] if claim and claim.source == "asserted" else [value, "-"]
            rows.append(
                [
                    bracket.metric,
                    *(f"{bracket.params[name]:.10g}" for name in params),
                    *(split if asserted else [value]),
                    shown(bracket, bracket.lower),
                    shown(bracket, bracket.upper),
                    verdict_words(bracket, claim),
                ]
            )
    header = ["metric", *params, "published", *["asserted"] * asserted, "lower", "upper", "verdict"]
    return Grid(header, rows, (0, len(header) - 1))


def legend(result: Result) -> Paragraph:
    meanings = {bracket.metric: MEANINGS[bracket.witness.measure] for bracket in result.results}
    metrics = "; ".join(f"{metric} is {meaning}" for metric, meaning in meanings.items())
    return Paragraph(
        f"Less is better: {metrics}. The true worst case is at least 'lower', which an instance attains, "
        "and at most 'upper', which is proved for every instance.",
        "note",
    )


def _how_hard(bracket: Bracket) -> str:
    return f"{listed(bracket.search['methods'])} tried {counted(bracket.search['evaluations'], 'instance')}"


def _claims_in_words(bracket: Bracket, verdict: str) -> str:
    return listed(list(dict.fromkeys(shown(bracket, c.value) for c in bracket.claims if c.verdict == verdict)))


def findings(result: Result, tell_worst: bool = False) -> list[Paragraph]:
    """Each refutation and each open claim, in words; with `tell_worst`, every worst instance."""
    told = []
    for bracket in result.results:
        refuted, undecided = _claims_in_words(bracket, "refuted"), _claims_in_words(bracket, "open")
        if refuted:
            lead = f"{bracket.title} reaches {shown(bracket, bracket.lower)}, past {refuted}:"
            told.append(Paragraph(bracket.witness.story, "refuted", lead))
            if (small := bracket.smallest) and small.blocks != bracket.witness.blocks:
                told.append(Paragraph(f"Smallest found, reaching {shown(bracket, small.lower)}: {small.story}"))
        elif bracket.lower == math.inf:
            told.append(Paragraph(bracket.witness.story, "open", f"{bracket.title} is infinite:"))
        elif (tell_worst or bracket.upper is None) and bracket.metric != "feasibility":
            told.append(Paragraph(bracket.witness.story, lead=f"{bracket.title} reaches {figure(bracket.lower)}:"))
        if sample := bracket.witness.evidence.get("sample"):
            text = (
                f"The policy is randomised, so this lower bound, and any verdict from it, is statistical: a one-sided "
                f"{sample['confidence']:.1%} confidence bound from {sample['trials']:,} runs on fresh seeds."
            )
            told.append(Paragraph(text, "note"))
        if undecided:
            proof = "nothing can be proved of a black box" if bracket.upper is None else "no proof reaches it"
            text = f"{_how_hard(bracket)} and found none past {undecided}, and {proof}."
            if result.oversells and bracket.metric != "feasibility":
                text = f"{OVERSELLS}."
            told.append(Paragraph(text, "open", f"{bracket.title} is open:"))
        told += [Paragraph(scope["statement"], "note") for scope in bracket.search.get("scopes", [])]
    return told


def tally(verdicts: list[str]) -> str:
    return listed([f"{verdicts.count(v)} {v}" for v in ("certified", "refuted", "open") if v in verdicts])


def conclusion(result: Result) -> Paragraph:
    failed = [b for b in result.results if any(claim.fails(result.require_proof) for claim in b.claims)]
    published = [bracket.published.verdict for bracket in result.results if bracket.published]
    text = f"Published claims: {tally(published)}." if published else ""
    asserted = [claim for bracket in result.results for claim in bracket.claims if claim.source == "asserted"]
    if failed:
        problem = "refuted" if all(any(c.fails() for c in b.claims) for b in failed) else "not certified"
        lead = f"An asserted claim is {problem}: {'; '.join(bracket.title for bracket in failed)}."
        return Paragraph(text, "refuted", lead)
    if any(claim.verdict == "open" for claim in asserted):
        return Paragraph(text, "open", "No asserted claim was refuted, but not all are proved.")
    if all(b.metric == "feasibility" or c.source == "published" for b in result.results for c in b.claims):
        tone = "refuted" if "refuted" in published else "open" if "open" in published else "certified"
        feasible = "The policy is proved to keep its budget and any quotas."
        return (
            Paragraph(f"{feasible} Nothing else was asserted.", tone, text) if text else Paragraph("", tone, feasible)
        )
    return Paragraph(text, "certified", "Every asserted claim is certified.")


def overview(result: Result) -> list[Paragraph]:
    """The verdicts in plain words: the certified ones together, then each finding."""
    held = [
        b.title for b in result.results if b.metric != "feasibility" and any(c.verdict == "certified" for c in b.claims)
    ]
    certified = Paragraph(
        f"a claim on each of these holds on every instance: {'; '.join(held)}.", "certified", "Certified:"
    )
    return [certified] * bool(held) + findings(result)


def witness_files(bracket: Bracket) -> dict[str, Witness]:
    stem = "-".join(
        [bracket.metric, *(f"{name}{value!r}".removesuffix(".0") for name, value in bracket.params.items())]
    )
    files = {f"{stem}-worst.csv": bracket.witness}
    return files | ({f"{stem}-smallest.csv": bracket.smallest} if bracket.smallest else {})


def _witness_parts(bracket: Bracket) -> list[Part]:
    if bracket.metric == "feasibility" and not bracket.smallest:
        return []
    parts: list[Part] = []
    for file, witness in witness_files(bracket).items():
        if parts and witness.blocks == bracket.witness.blocks:
            continue
        which = "smallest refuting" if parts else "worst"
        lead = f"{bracket.title}, {which}: {shown(bracket, witness.lower)}."
        text = f"{counted(agents(witness.blocks), 'agent')}, in witnesses/{file}. {_solver_words(witness)}"
        parts += [Paragraph(text, lead=lead), _witness_grid(witness)]
    return parts


def _witness_grid(witness: Witness) -> Grid:
    rows = [
        [
            " | ".join(witness.setting.labels(block.labels)),
            f"{block.value:.12g}",
            *map(amount, (block.size, units, other)),
        ]
        for block, units, other in zip(witness.blocks, witness.units, witness.rival, strict=True)
    ]
    if len(rows) > MOST_ROWS:
        rows[MOST_ROWS - 4 : -3] = [[f"{len(rows) - MOST_ROWS + 1} more rows", "…", "…", "…", "…"]]
    return Grid(["labels", "value", "agents", "policy gives", f"{rival_name(witness)} gives"], rows)


def solver_words(solvers: dict[str, dict[str, object]]) -> str:
    names = {"opt": "OPT", "primal": "fairness primal", "dual": "dual", "relaxed": "the paper's relaxed bound"}
    return ", ".join(
        f"{names[name]} {figure(solved['value']) if isinstance(solved['value'], float) else 'unknown'}"
        + ("" if solved["status"] == "optimal" else f" ({solved['status']})")
        for name, solved in solvers.items()
    )


def _solver_words(witness: Witness) -> str:
    return f"By solver: {solver_words(witness.evidence['solvers'])}."


def provenance(command: str, facts: dict[str, str]) -> list[Part]:
    rows = [[name, value] for name, value in (facts | versions()).items()]
    return [Heading("To repeat this"), Code(command), Grid(["item", "value"], rows, (0, 1))]


def _provenance(result: Result) -> list[Part]:
    facts = {"seed": str(result.seed), "effort": result.effort}
    tried = {str(bracket.params): bracket.search["evaluations"] for bracket in result.results}
    facts["search"] = f"{listed(result.results[0].search['methods'])}: {counted(sum(tried.values()), 'instance')}"
    facts["input SHA-256"] = result.input_sha256
    return provenance(f"{result.command}\npython -m verifier check result.json", facts)
