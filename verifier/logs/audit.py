"""audit: judge recorded decisions against the offline optimum and the algorithms."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from verifier.algorithms.engine import Engine, warm_up
from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.registry import ALGORITHMS
from verifier.certification.claims import Claims, claimed_values, judge, parse_claims
from verifier.certification.results import Claim
from verifier.certification.witnesses import compared_fairness
from verifier.checker.stored import JsonObject, Solved
from verifier.files.output import jsonable, write_csv
from verifier.logs import audit_page
from verifier.logs.background import in_background, threads
from verifier.logs.swaps import Change, fairer
from verifier.logs.yardstick import Measured, Outcome, Yardstick
from verifier.policies.choice import choose
from verifier.policies.parameters import GivenParams, Numbers, ParameterFlags
from verifier.problem.arrivals import Amounts, Floats
from verifier.problem.errors import InputError, InternalError
from verifier.problem.flags import MAX_BUDGET, Groups, SettingFlags, ValuesByClass, setting_flags
from verifier.problem.metrics import BASE_MEASURES, quotient
from verifier.problem.numbers import PerClass, exact
from verifier.problem.process import exclusive
from verifier.problem.ranking import condensed
from verifier.problem.setting import Setting
from verifier.problem.wording import figure, titled
from verifier.proofs.bounds import Prover
from verifier.report.document import Document
from verifier.report.provenance import command_line, versions
from verifier.report.reported import Plotted
from verifier.tables.log import Log, fit
from verifier.tables.reader import ReadOptions, Source, read_rows

DETERMINISTIC_UP_TO = 100_000
LARGE_BYTES = 5_000_000
NEEDED_LATER = ("cvxpy", "matplotlib.figure", "matplotlib.backends.backend_svg")
D_GFQ_LEFT_OUT = (
    f"d-gfq is left out: past a budget of {DETERMINISTIC_UP_TO:,} it all but equals r-gfq, at far more cost."
)
NO_QUOTAS_GIVEN = "No --quotas were given, so the quota algorithms ran with quotas of 0."


@dataclass(frozen=True, repr=False)
class Comparison:
    """What an algorithm would have done on the same arrivals, and the worst that it can do on any.

    Attributes:
        policy: the algorithm, with its `name` and `params`.
        outcome: its expected figures, as an `Outcome`.
        proven: its proven worst alpha and beta in the log's setting; None where it promises nothing.

    >>> import pandas as pd, verifier
    >>> log = pd.DataFrame({"value": [1, 4], "labels": ["east", "west"], "hired": [1, 0]})
    >>> [comparison.policy.name for comparison in verifier.audit(log, "hired").comparisons]
    ['r-pf', 'd-gfq', 'r-gfq']
    """

    policy: PoolPolicy
    outcome: Outcome
    proven: dict[str, float | None]

    def to_dict(self) -> JsonObject:
        """As `audit.json` holds it."""
        about = {"algorithm": self.policy.name, "params": self.policy.params, "proven": self.proven}
        return about | self.outcome.to_dict()

    def __repr__(self) -> str:
        name = titled(self.policy.name, self.policy.params)
        return f"<Comparison: {name}, alpha {figure(self.outcome.alpha)}, beta {figure(self.outcome.beta)}>"


@dataclass(frozen=True, repr=False)
class Audit(Measured, Plotted):
    """The figures of a log of decisions. A row of `to_frame()` is a class.

    Attributes:
        outcome: the recorded decisions' figures, as an `Outcome`. Each is also an attribute here.
        log: the arrivals, and the setting that they were fitted to.
        by_class: each class's arrivals, acceptances, shares, utility and shortfall, by name.
        solvers: what the fairness programs made of beta, for information.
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
    by_class: dict[str, dict[str, float]]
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
            "by_class": self.by_class,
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
        return audit_page.summary(self)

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
    value: str = "value",
    label_columns: Sequence[str] = (),
    order_by: str | None = None,
    skip_invalid: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
) -> Audit:
    """Judge recorded decisions against the best in hindsight, and against the online algorithms.

    The ratios are no legal finding of discrimination, nor evidence that there was none.

    Args:
        arrivals: a DataFrame, or the path of a table.
        decision: the column that says whether each row was accepted.
        accepted: the words that mean yes there, if they are not yes, true or 1.
        budget: B; by default the number accepted.
        theta, range, levels, quotas, single_label, one_of: the setting, as for `certify`. With no theta, range or
            levels, the values are read off the data.
        b, params: the weight on efficiency of the r-pf that is compared, as for `certify`.
        claims: figures that the log must not pass, such as `{"alpha": 1.2}`.
        value: the column of values.
        label_columns: columns whose cells name classes, as `column=cell`; by default the `labels` column does.
        min_value: the least value, of which theta is a multiple: 1 with `theta`, and otherwise read off the data.
        order_by: a column of times that gives the order of arrival.
        skip_invalid: whether to leave out invalid rows, and count them.
        sheet, encoding, decimal, date_format: how to read the file, where that cannot be detected.

    Returns:
        An `Audit`.

    >>> import pandas as pd, verifier
    >>> log = pd.DataFrame({"value": [1, 4], "labels": ["east", "west"], "hired": ["yes", "no"]})
    >>> verifier.audit(log, "hired").alpha
    4.0
    """
    asserted, r_pf = parse_claims(claims, BASE_MEASURES, ()), choose("r-pf", ParameterFlags(b, params=params))
    words = [accepted] if isinstance(accepted, str) else accepted
    options = ReadOptions(
        value, label_columns, order_by, skip_invalid, sheet, encoding, decimal, date_format, decision, words
    )
    flags = SettingFlags(budget, theta, quotas, single_label, range, levels, one_of)
    large = (
        isinstance(arrivals, str | Path) and Path(arrivals).is_file() and Path(arrivals).stat().st_size > LARGE_BYTES
    )
    loaders: list[Callable[[], object]] = [warm_up, *(partial(exclusive(import_module), name) for name in NEEDED_LATER)]
    with in_background(loaders if large else []) as loading:
        log, units = _read(arrivals, options, flags, min_value)
        yardstick, setting = Yardstick(log), log.setting
        outcome = yardstick.measure(units)  # first, since it finds the OPT that the comparisons share
        policies = [*r_pf.build(setting), *(ALGORITHMS[name].design(setting) for name in _quota_algorithms(setting))]
        wait(loading[:1])
        with threads(2 if large else 1) as workers:
            compared = [workers.submit(_compare, each, yardstick) for each in policies if isinstance(each, PoolPolicy)]
            change = fairer(log.arrivals, units, setting.budget, yardstick.quotas)
            wait(loading[:2])
            solvers, comparisons = _solved(log, outcome), [each.result() for each in compared]
    judged = [
        (metric, judge(*claim, measure, setting.budget, getattr(outcome, metric) if yardstick.in_model else 0, None))
        for metric, measure in BASE_MEASURES.items()
        for claim in claimed_values(metric, asserted, math.inf)
    ]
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
        by_class=_by_class(yardstick, outcome, change),
        solvers=solvers,
        comparisons=comparisons,
        claims=judged,
        in_model=yardstick.in_model,
        notes=log.notes + yardstick.notes + _omissions(setting),
        command=command_line(*command),
        change=change,
    )


def _read(arrivals: Source, options: ReadOptions, flags: SettingFlags, min_value: float | None) -> tuple[Log, Amounts]:
    """The log, and the units that each of its rows was given."""
    rows = read_rows(arrivals, options)
    assert rows.decisions is not None
    units = rows.decisions if rows.counts.max(initial=1) == 1 else rows.decisions * rows.counts
    total = int(units.sum(dtype=np.int64))
    if flags.budget is None and not 1 <= total <= MAX_BUDGET:
        raise InputError(
            f"{rows.name}: column {options.decision!r} accepts {total:,} agents, which cannot be the budget; "
            f"check --accepted, or give a --budget from 1 to {MAX_BUDGET:,}"
        )
    return fit(rows, flags.over(SettingFlags(budget=total)), min_value), units


def _quota_algorithms(setting: Setting) -> list[str]:
    """With no quotas, the fixed designs are the published ones."""
    kinds = ["r-gfq"] if setting.budget > DETERMINISTIC_UP_TO else ["d-gfq", "r-gfq"]
    return kinds + [f"{kind}-fixed" for kind in kinds if setting.reserved]


def _omissions(setting: Setting) -> list[str]:
    notes = []
    if setting.budget > DETERMINISTIC_UP_TO:
        notes.append(D_GFQ_LEFT_OUT)
    if not setting.reserved:
        notes.append(NO_QUOTAS_GIVEN)
    return notes


def _compare(policy: PoolPolicy, yardstick: Yardstick) -> Comparison:
    prover, provable = Prover(replace(policy, setting=yardstick.log.narrowed)), "beta" in policy.headline
    proven = {
        name: prover.bound(BASE_MEASURES[name]).upper if name == "alpha" or provable else None
        for name in ("alpha", "beta")
    }
    return Comparison(policy, yardstick.measure(Engine(policy).table_units(yardstick.arrivals)[0]), proven)


def _solved(log: Log, outcome: Outcome) -> dict[str, Solved]:
    weights = log.arrivals.weights(np.array(list(outcome.utilities.values())) / log.min_value)
    solvers = compared_fairness(*condensed(log.arrivals, weights, log.setting.budget), log.setting.budget, outcome.beta)
    if isinstance(solvers, str):
        raise InternalError(f"on {log.rows.name}, {solvers}", log.to_dict())
    return solvers


def _by_class(yardstick: Yardstick, outcome: Outcome, change: Change) -> dict[str, dict[str, float]]:
    arrivals, rows = yardstick.arrivals, change.rows
    moved = replace(arrivals, kinds=arrivals.kinds[rows])
    gains: Floats = moved.by_class(yardstick.log.rows.values[rows] * change.units)
    return {
        name: {
            "arrived": float(arrived),
            "accepted": (served := outcome.served[name]),
            "share_of_arrivals": quotient(float(arrived), arrivals.agents),
            "share": quotient(served, outcome.units),
            "utility": outcome.utilities[name],
            "fairer_utility": outcome.utilities[name] + float(gain),
            "shortfall": max(float(gain), 0.0),
            "quota_shortfall": max(float(quota) - served, 0.0),
        }
        for name, arrived, gain, quota in zip(outcome.utilities, arrivals.arrived, gains, yardstick.quotas, strict=True)
    }


def _setting_flags(log: Log, given: SettingFlags, min_value: float | None) -> list[str]:
    """Those that were given. What was read off the data will be read off it again."""
    words = setting_flags(log.setting, given)
    return words if min_value is None else [*words, "--min-value", exact(min_value)]
