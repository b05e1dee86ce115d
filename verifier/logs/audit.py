"""audit: judge recorded decisions against the offline optimum and the algorithms."""

import math
from collections.abc import Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from verifier.algorithms.engine import Engine, warm_up
from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.registry import ALGORITHMS
from verifier.certification.claims import Claims, claimed_values, judge, parse_claims
from verifier.certification.results import Claim, versions
from verifier.certification.witnesses import compared_fairness
from verifier.files.output import jsonable
from verifier.logs.background import in_background, threads
from verifier.logs.swaps import Change, fairer
from verifier.logs.yardstick import Outcome, Yardstick
from verifier.policies.choice import Values, choose, command_line, exact
from verifier.problem.arrivals import Amounts, Floats
from verifier.problem.errors import InputError, InternalError
from verifier.problem.metrics import BASE_MEASURES, quotient
from verifier.problem.process import exclusive
from verifier.problem.ranking import condensed
from verifier.problem.setting import MAX_BUDGET, PerClass, Setting
from verifier.proofs.bounds import Prover
from verifier.tables.log import Log, fit
from verifier.tables.reader import ReadOptions, read_rows

DETERMINISTIC_UP_TO = 100_000
LARGE_BYTES = 5_000_000
NEEDED_LATER = ("cvxpy", "matplotlib.figure", "matplotlib.backends.backend_svg")
SWAPS_LISTED = 10
CAVEAT = (
    "These ratios compare the recorded decisions with other allocations of the same units to the same applicants, "
    "by the value column alone. They take no account of eligibility, risk, cost, intent, or who did not apply. "
    "They are not a legal finding of discrimination, nor evidence that there was none."
)


@dataclass(frozen=True)
class Comparison:
    """What an algorithm would have done on the same arrivals, and the worst that it can do on any."""

    policy: PoolPolicy
    outcome: Outcome
    proven: dict[str, float | None]

    def to_dict(self) -> dict[str, Any]:
        return {"algorithm": self.policy.name, "params": self.policy.params, "proven": self.proven} | vars(self.outcome)


@dataclass(frozen=True)
class Audit(Outcome):
    """The figures of a log of decisions."""

    by_class: dict[str, dict[str, float]]
    solvers: dict[str, Any]
    comparisons: list[Comparison]
    claims: list[tuple[str, Claim]]
    in_model: bool
    notes: list[str]
    command: str
    log: Log = field(repr=False)
    change: Change = field(repr=False)

    @property
    def passed(self) -> bool:
        return not any(claim.fails() for _, claim in self.claims)

    def swaps(self, most: int | None = None) -> list[dict[str, Any]]:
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
        units = self.change.units
        return {"accept": int(units[units > 0].sum()), "reject": -int(units[units < 0].sum())}

    def to_dict(self) -> dict[str, Any]:
        details = {
            "claims": [{"metric": metric} | vars(claim) for metric, claim in self.claims],
            "by_class": self.by_class,
            "solvers": self.solvers,
            "swapped": self.swapped,
            "swaps": self.swaps(SWAPS_LISTED),
            "algorithms": [comparison.to_dict() for comparison in self.comparisons],
            "in_model": self.in_model,
            "notes": self.notes,
            "caveat": CAVEAT,
            "command": self.command,
            "versions": versions(),
        }
        return jsonable({"format": 1} | self.log.to_dict() | super().to_dict() | details)


def audit(
    arrivals: Any,
    decision: str,
    *,
    accepted: str | Sequence[str] = (),
    budget: int | None = None,
    theta: PerClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    b: Values = None,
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
    """Audit the decisions in a DataFrame or a file. The arguments are the command's flags."""
    flags = {name: given for name, given in locals().items() if name not in ("arrivals", "claims")}
    asserted, r_pf = parse_claims(claims, BASE_MEASURES, ()), choose("r-pf", b)
    words = [accepted] if isinstance(accepted, str) else accepted
    options = ReadOptions(
        value, label_columns, order_by, skip_invalid, sheet, encoding, decimal, date_format, decision, words
    )
    large = (
        isinstance(arrivals, str | Path) and Path(arrivals).is_file() and Path(arrivals).stat().st_size > LARGE_BYTES
    )
    with in_background(
        [warm_up, *(partial(exclusive(import_module), name) for name in NEEDED_LATER)] * large
    ) as loading:
        log, units = _read(arrivals, options, budget, theta, quotas, single_label, min_value)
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
    flags["claim"] = [f"{metric}={exact(claim.value)}" for metric, claim in judged if metric != "feasibility"]
    return Audit(
        **vars(outcome),
        by_class=_by_class(yardstick, outcome, change),
        solvers=solvers,
        comparisons=comparisons,
        claims=judged,
        in_model=yardstick.in_model,
        notes=log.notes + yardstick.notes + _omissions(setting),
        command=_command(arrivals, flags),
        log=log,
        change=change,
    )


def _read(
    arrivals: Any,
    options: ReadOptions,
    budget: int | None,
    theta: PerClass | None,
    quotas: PerClass | None,
    single_label: bool,
    min_value: float | None,
) -> tuple[Log, Amounts]:
    """The log, and the units that each of its rows was given."""
    rows = read_rows(arrivals, options)
    assert rows.decisions is not None
    units = rows.decisions if rows.counts.max(initial=1) == 1 else rows.decisions * rows.counts
    total = int(units.sum(dtype=np.int64))
    if budget is None and not 1 <= total <= MAX_BUDGET:
        raise InputError(
            f"{rows.name}: column {options.decision!r} accepts {total:,} agents, which cannot be the budget; "
            f"check --accepted, or give a --budget from 1 to {MAX_BUDGET:,}"
        )
    return fit(rows, total if budget is None else budget, theta, quotas, single_label, min_value), units


def _quota_algorithms(setting: Setting) -> list[str]:
    """With no quotas, the fixed designs are the published ones."""
    kinds = ["d-gfq", "r-gfq"][setting.budget > DETERMINISTIC_UP_TO :]
    return kinds + [f"{kind}-fixed" for kind in kinds if setting.reserved]


def _omissions(setting: Setting) -> list[str]:
    large = f"d-gfq is left out: past a budget of {DETERMINISTIC_UP_TO:,} it all but equals r-gfq, at far more cost."
    none = "No --quotas were given, so the quota algorithms ran with quotas of 0."
    return [large] * (setting.budget > DETERMINISTIC_UP_TO) + [none] * (not setting.reserved)


def _compare(policy: PoolPolicy, yardstick: Yardstick) -> Comparison:
    prover, provable = Prover(policy), "beta" in policy.headline
    proven = {
        name: prover.bound(BASE_MEASURES[name]).upper if name == "alpha" or provable else None
        for name in ("alpha", "beta")
    }
    return Comparison(policy, yardstick.measure(Engine(policy).table_units(yardstick.arrivals)[0]), proven)


def _solved(log: Log, outcome: Outcome) -> dict[str, Any]:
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


def _command(source: Any, flags: dict[str, Any]) -> str:
    words = ["audit", "FILE" if hasattr(source, "iloc") else str(source)]
    for name, given in flags.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(given, dict):
            given = [f"{key}={item}" for key, item in given.items()]
        if given is True:
            words.append(flag)
        elif isinstance(given, list | tuple) and name in ("accepted", "claim"):
            words += [word for item in given for word in (flag, item)]
        elif given not in (None, "", (), []) and given is not False:
            words += [flag, ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given)]
    return command_line(*words)
