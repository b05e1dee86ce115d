"""audit: judge recorded decisions against the offline optimum and the algorithms."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from verifier.algorithms.engine import warm_up
from verifier.certification.claims import Asserted, Claims, claimed_values, judge, parse_claims
from verifier.certification.results import Claim
from verifier.certification.witnesses import compared_fairness
from verifier.checker.stored import JsonObject, Solved
from verifier.files.output import jsonable, write_csv
from verifier.logs import audit_page
from verifier.logs.background import in_background, threads
from verifier.logs.comparisons import Comparison, compare, omissions, rivals
from verifier.logs.parts import Part, cut
from verifier.logs.rates import Reversal, is_under, rates, reversals
from verifier.logs.swaps import Change, fairer_by_part
from verifier.logs.yardstick import Measured, Outcome, Yardstick
from verifier.policies.choice import choose
from verifier.policies.parameters import GivenParams, Numbers, ParameterFlags
from verifier.problem.arrivals import Amounts
from verifier.problem.errors import InputError, InternalError
from verifier.problem.flags import MAX_BUDGET, Groups, SettingFlags, ValuesByClass, setting_flags
from verifier.problem.metrics import BASE_MEASURES, quotient
from verifier.problem.numbers import PerClass, exact
from verifier.problem.process import exclusive
from verifier.problem.ranking import condensed
from verifier.report.document import Document
from verifier.report.provenance import command_line, versions
from verifier.report.reported import Plotted
from verifier.tables.formats import Source
from verifier.tables.log import Log, fit
from verifier.tables.options import Bins, Crosses, ReadOptions, Texts
from verifier.tables.reader import read_rows

LARGE_BYTES = 5_000_000
NEEDED_LATER = ("scipy.special", "highspy", "matplotlib.figure", "matplotlib.backends.backend_svg")
IMPACT_RATIO = "impact-ratio"


@dataclass(frozen=True, repr=False)
class Audit(Measured, Plotted):
    """The figures of a log of decisions. A row of `to_frame()` is a class.

    Attributes:
        outcome: the recorded decisions' figures, as an `Outcome`. Each is also an attribute here.
        log: the arrivals, and the setting that they were fitted to.
        parts: with `by`, each part's `Outcome`, by name.
        by_class: each class's figures, by name: its arrivals, `selection_rate` and `impact_ratio` with their
            intervals, its utility, and its part of beta.
        by_part: with `by`, each part's `budget`, `arrivals`, and the rates `by_class` within it.
        reversals: the classes that trail another overall, but lead it within the parts.
        solvers: what the fairness programs made of beta, for information; nothing with `by`.
        comparisons: a `Comparison` for each online algorithm.
        claims: each metric with its `Claim`. One log can refute a claim, but never certify it.
        in_model: whether enough members of each class arrive to meet its quota.
        notes: what to know when reading the figures.
        command: the command line that gives this audit again.
        change: the rows that a fairer allocation decides otherwise. `swaps()` is easier to read.

    >>> import pandas as pd, verifier
    >>> log = pd.DataFrame({"value": [1, 4], "labels": ["east", "west"], "hired": [1, 0]})
    >>> verifier.audit(log, "hired").to_frame()[["class", "accepted"]].values.tolist()
    [['east', 1.0], ['west', 0.0]]
    """

    stem = "audit"
    by_class: dict[str, JsonObject]
    by_part: dict[str, JsonObject]
    reversals: list[Reversal]
    solvers: dict[str, Solved]
    comparisons: list[Comparison]
    claims: list[tuple[str, Claim]]
    in_model: bool
    notes: list[str]
    command: str
    change: Change

    @property
    def passed(self) -> bool:
        """Whether the log refutes no claim, and keeps the budget and the quotas."""
        return not any(claim.fails() for _, claim in self.claims)

    @property
    def impact_ratio(self) -> float | None:
        """The least of the classes' impact ratios; None if nobody was accepted."""
        return _least_ratio(self.by_class)

    def swaps(self, most: int | None = None) -> list[JsonObject]:
        """The rows that a fairer allocation decides otherwise: all, or the `most` clearest of each kind."""
        rows, (indices, units) = self.log.rows, self.change
        order = np.concatenate([np.flatnonzero(units > 0)[:most], np.flatnonzero(units < 0)[::-1][:most]])
        labels = [self.log.setting.label_cell(mask) for mask in self.log.arrivals.label_sets]
        columns = (rows.numbers, rows.values, rows.labels.kinds)
        cells = zip(*(column[indices[order]].tolist() for column in columns), units[order].tolist(), strict=True)
        return [
            {
                "row": row,
                "change": "accept" if gain > 0 else "reject",
                "value": value,
                "labels": labels[kind],
                "count": abs(gain),
            }
            for row, value, kind, gain in cells
        ]

    @property
    def swapped(self) -> dict[str, int]:
        """How many more agents the fairer allocation would "accept", and how many it would "reject"."""
        units = self.change.units
        return {"accept": int(units[units > 0].sum()), "reject": -int(units[units < 0].sum())}

    def to_dict(self) -> JsonObject:
        details = {
            "claims": [{"metric": metric} | asdict(claim) for metric, claim in self.claims],
            "impact_ratio": self.impact_ratio,
            "by_class": self.by_class,
            "parts": {name: self.by_part[name] | outcome.to_dict() for name, outcome in self.parts.items()},
            "reversals": [reversal._asdict() for reversal in self.reversals],
            "solvers": self.solvers,
            "swapped": self.swapped,
            "swaps": self.swaps(audit_page.SWAPS_LISTED),
            "algorithms": [comparison.to_dict() for comparison in self.comparisons],
            "in_model": self.in_model,
            "notes": self.notes,
            "caveat": audit_page.CAVEAT,
            "command": self.command,
            "versions": versions(),
        }
        return jsonable({"format": 1} | self.log.to_dict() | self.outcome.to_dict() | details)

    def records(self) -> list[JsonObject]:
        return [{"class": name, **figures} for name, figures in self.by_class.items()]

    def summary(self, verbose: bool = False) -> Document:
        return audit_page.summary(self, verbose)

    def page(self) -> Document:
        return audit_page.full_report(self)

    def write_tables(self, folder: Path) -> None:
        header = ["row", "change", "value", "labels", "count"]
        write_csv(folder / "swaps.csv", header, (list(swap.values()) for swap in self.swaps()))


def audit(
    arrivals: Source,
    decision: str,
    *,
    accepted: str | Sequence[str] = (),
    budget: int | None = None,
    theta: PerClass | None = None,
    range: ValuesByClass | None = None,
    levels: ValuesByClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    one_of: Groups | None = None,
    b: Numbers = None,
    params: GivenParams = None,
    claims: Claims = None,
    min_value: float | None = None,
    value: str | None = None,
    label_columns: Sequence[str] = (),
    order_by: str | None = None,
    skip_invalid: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    accepted_if_filled: bool = False,
    no_header: bool = False,
    count: str | None = None,
    where: Texts | None = None,
    bins: Bins | None = None,
    min_class: int | None = None,
    cross: Crosses | None = None,
    by: str | None = None,
) -> Audit:
    """Judge recorded decisions against the best in hindsight, and against the online algorithms.

    The ratios are no legal finding of discrimination, nor evidence that there was none.

    Args:
        arrivals: a DataFrame, or the path of a table.
        decision: the column that says whether each row was accepted.
        accepted: the words that mean yes there, if they are not yes, true or 1.
        budget: B, of each part; by default the number accepted.
        theta, range, levels, quotas, single_label, one_of: the setting, as for `certify`. With no theta, range or
            levels, the values are read off the data.
        b, params: the weight on efficiency of the r-pf that is compared, as for `certify`.
        claims: figures that the log must not pass, such as `{"alpha": 1.2}`, or fall under: `{"impact-ratio": 0.8}`.
        value: the column of values: by default `value`, or if there is none, everyone is worth 1.
        label_columns: columns whose cells name classes, as `column=cell`; by default the `labels` column does.
        min_value: the least value, of which theta is a multiple: 1 with `theta`, and otherwise read off the data.
        order_by: a column of times that gives the order of arrival.
        skip_invalid: whether to leave out invalid rows, and count them.
        sheet, encoding, decimal, date_format: how to read the file, where that cannot be detected.
        accepted_if_filled: whether a blank decision is a rejection, and anything else an acceptance.
        no_header: whether the first row is data. The columns are then "1", "2", …
        count: the column that says how many agents a row stands for; "none" ignores one that is called `count`.
        where: keep only the rows for which these hold, as in `"year>=2024"`.
        bins: numeric columns to read as bands, as in `{"age": [25, 40, 60]}`.
        min_class: pool each column's classes that have fewer members than this.
        cross: columns whose combinations are the classes, as in `["sex", "race"]`.
        by: a column, such as a period or an office, each of whose cells has a budget of its own.

    Returns:
        An `Audit`.

    >>> import pandas as pd, verifier
    >>> log = pd.DataFrame({"value": [1, 4], "labels": ["east", "west"], "hired": ["yes", "no"]})
    >>> verifier.audit(log, "hired").alpha
    4.0
    """
    asserted, r_pf = _parsed(claims), choose("r-pf", ParameterFlags(b, params=params))
    options = ReadOptions(
        value=value,
        label_columns=label_columns,
        order_by=order_by,
        skip_invalid=skip_invalid,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        date_format=date_format,
        no_header=no_header,
        count=count,
        where=where,
        bins=bins,
        min_class=min_class,
        cross=cross,
        by=by,
        decision=decision,
        accepted=accepted,
        accepted_if_filled=accepted_if_filled,
    )
    flags = SettingFlags(budget, theta, quotas, single_label, range, levels, one_of)
    large = (
        isinstance(arrivals, str | Path) and Path(arrivals).is_file() and Path(arrivals).stat().st_size > LARGE_BYTES
    )
    loaders: list[Callable[[], object]] = [warm_up, *(partial(exclusive(import_module), name) for name in NEEDED_LATER)]
    with in_background(loaders if large else []) as loading:
        log, units = _read(arrivals, options, flags, min_value)
        yardstick = Yardstick(log, cut(log, units if budget is None else None))
        outcome = yardstick.measure(units)  # first, since it finds the OPT that the comparisons share
        policies, change = rivals(r_pf, yardstick), fairer_by_part(yardstick.parts, units)
        wait(loading[:1])
        with threads(2 if large else 1) as workers:
            compared = [workers.submit(compare, each, yardstick) for each in policies]
            wait(loading[:3])
            by_class, solvers = _by_class(yardstick, outcome, change), _solved(yardstick, outcome)
            comparisons = [each.result() for each in compared]
    judged, parts = _judged(asserted, yardstick, outcome, units, by_class), yardstick.measure_parts(units)
    served = [np.array(list(each.served.values())) for each in parts.values()]
    arrived = [part.log.arrivals.arrived for part in yardstick.parts]
    command = ["audit", str(arrivals) if isinstance(arrivals, str | Path) else "FILE", *options.flags()]
    command += _setting_flags(log, flags, min_value)
    if b is not None or params:
        command += r_pf.flags()[2:]
    for metric, claim in judged:
        if metric != "feasibility" or claim.value:
            command += ["--claim", f"{metric}={exact(claim.value)}"]
    return Audit(
        outcome=outcome,
        log=log,
        parts=parts,
        by_class=by_class,
        by_part={part.name: _about(part, parts[part.name]) for part in yardstick.parts if parts},
        reversals=reversals(log.columns, served, arrived) if parts else [],
        solvers=solvers,
        comparisons=comparisons,
        claims=judged,
        in_model=yardstick.in_model,
        notes=log.notes + yardstick.notes + (omissions(log.setting) if log.rows.has_values else []),
        command=command_line(*command),
        change=change,
    )


def _read(arrivals: Source, options: ReadOptions, flags: SettingFlags, min_value: float | None) -> tuple[Log, Amounts]:
    """The log, and the units that each of its rows was given."""
    rows = read_rows(arrivals, options)
    assert rows.decisions is not None
    units = rows.decisions if rows.counts.max(initial=1) == 1 else rows.decisions * rows.counts
    total = int(units.sum(dtype=np.int64)) + (int(rows.unseen.counts.sum()) if rows.unseen else 0)
    if flags.budget is None and not 1 <= total <= MAX_BUDGET:
        raise InputError(
            f"{rows.name}: column {options.decision!r} accepts {total:,} agents, which cannot be the budget; "
            f"check --accepted, or give a --budget from 1 to {MAX_BUDGET:,}"
        )
    return fit(rows, flags.over(SettingFlags(budget=total)), min_value), units


def _parsed(claims: Claims) -> Asserted:
    asserted = parse_claims(claims, [*BASE_MEASURES, IMPACT_RATIO, "impact_ratio"], ())
    for metric, value in asserted:
        if metric not in BASE_MEASURES and value is not None and value > 1:
            raise InputError(f"--claim {metric}={value:g}: no impact ratio passes 1; write four-fifths as 0.8")
    return [(metric.replace("_", "-"), value) for metric, value in asserted]


def _judged(
    asserted: Asserted, yardstick: Yardstick, outcome: Outcome, units: Amounts, by_class: dict[str, JsonObject]
) -> list[tuple[str, Claim]]:
    """Arrivals outside the model refute no guarantee. An impact ratio is a fact of the log, and needs no model."""
    found = {"alpha": outcome.alpha, "beta": outcome.beta, "feasibility": outcome.feasibility}
    if not yardstick.in_model:
        found = {"alpha": 0, "beta": 0, "feasibility": yardstick.breach(units, in_model_only=True)}
    judged = [
        (metric, judge(*claim, measure, yardstick.setting.budget, found[metric], None))
        for metric, measure in BASE_MEASURES.items()
        for claim in claimed_values(metric, asserted, math.inf)
    ]
    least = _least_ratio(by_class)
    for source, value in claimed_values(IMPACT_RATIO, asserted, math.inf):
        verdict = "refuted" if least is not None and is_under(least, value) else "open"
        judged.append((IMPACT_RATIO, Claim(source, value, verdict)))
    return judged


def _least_ratio(by_class: dict[str, JsonObject]) -> float | None:
    return min((row["impact_ratio"] for row in by_class.values() if row["impact_ratio"] is not None), default=None)


def _solved(yardstick: Yardstick, outcome: Outcome) -> dict[str, Solved]:
    log, budget = yardstick.log, yardstick.parts[0].left
    if len(yardstick.parts) > 1 or not budget:
        return {}
    weights = log.arrivals.weights(np.array(list(outcome.utilities.values())) / log.min_value)
    solvers = compared_fairness(*condensed(log.arrivals, weights, budget), budget, outcome.beta, light=True)
    if isinstance(solvers, str):
        raise InternalError(f"on {log.rows.name}, {solvers}", log.to_dict())
    return solvers


def _rates(log: Log, outcome: Outcome) -> dict[str, JsonObject]:
    arrived, served = log.arrivals.arrived, np.array(list(outcome.served.values()))
    return {
        name: {"arrived": float(arrived[j]), "accepted": float(served[j]), **rate._asdict()}
        for j, (name, rate) in enumerate(rates(log.columns, served, arrived).items())
    }


def _about(part: Part, outcome: Outcome) -> JsonObject:
    return {"budget": part.budget, "arrivals": part.log.arrivals.agents, "by_class": _rates(part.log, outcome)}


def _by_class(yardstick: Yardstick, outcome: Outcome, change: Change) -> dict[str, JsonObject]:
    log, arrivals, rows = yardstick.log, yardstick.arrivals, change.rows
    gains = replace(arrivals, kinds=arrivals.kinds[rows]).by_class(log.rows.values[rows] * change.units)
    quotas, terms = np.sum([part.quotas for part in yardstick.parts], axis=0), yardstick.beta_by_class(outcome)
    return {
        name: row
        | {
            "share_of_arrivals": quotient(row["arrived"], arrivals.agents),
            "share": quotient(row["accepted"], outcome.units),
            "utility": outcome.utilities[name],
            "beta_part": float(terms[j]),
            "fairer_utility": outcome.utilities[name] + float(gains[j]),
            "shortfall": max(float(gains[j]), 0.0),
            "quota_shortfall": max(float(quotas[j]) - row["accepted"], 0.0),
        }
        for j, (name, row) in enumerate(_rates(log, outcome).items())
    }


def _setting_flags(log: Log, given: SettingFlags, min_value: float | None) -> list[str]:
    """Those that were given. What was read off the data will be read off it again."""
    words = setting_flags(log.setting, given)
    return words if min_value is None else [*words, "--min-value", exact(min_value)]
