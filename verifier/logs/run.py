"""run: a policy's decisions on given arrivals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from verifier.algorithms.policy import PoolPolicy
from verifier.checker.stored import JsonObject, Params
from verifier.files.output import jsonable
from verifier.logs import run_page
from verifier.logs.branches import Branch, draw, expected, pool_branches, sampled_branches, side_by_side
from verifier.logs.parts import assembled, cut
from verifier.logs.trials import MAX_TRIALS, sample_branches, summarise
from verifier.logs.yardstick import Measured, Outcome, Yardstick
from verifier.policies.black_box import BlackBox
from verifier.policies.choice import Algo, Choice, checked_seed, choose
from verifier.policies.parameters import GivenParams, Numbers, ParameterFlags
from verifier.problem.arrivals import Amounts, Floats, Integers
from verifier.problem.errors import InputError
from verifier.problem.flags import Groups, SettingFlags, ValuesByClass
from verifier.problem.metrics import Measure, quotient
from verifier.problem.numbers import PerClass, whole
from verifier.proofs.bounds import Prover
from verifier.report.document import Document
from verifier.tables.formats import Source
from verifier.tables.log import Log, fit
from verifier.tables.options import Bins, Crosses, ReadOptions, Texts
from verifier.tables.reader import read_rows
from verifier.tables.table import MAX_ROWS

if TYPE_CHECKING:
    from pandas import DataFrame

SAMPLE_CALLS = 5_000_000


@dataclass(frozen=True, repr=False)
class Run(Measured):
    """A policy's expected figures on some arrivals, and one seeded run. A row of `to_frame()` is a class.

    Attributes:
        outcome: the expected figures, as an `Outcome`. Each is also an attribute here.
        log: the arrivals, and the setting that they were fitted to.
        parts: with `by`, each part's expected `Outcome`, by name.
        algorithm: the policy's name, as it was given.
        params: its parameters.
        seed: of the one run.
        realised: that run's `Outcome`.
        relaxed_beta: the paper's looser form of beta, in which one agent may take many units.
        in_model: whether enough members of each class arrive to meet its quota.
        notes: what to know when reading the figures.
        trials: the distribution over single runs, if `trials` was given.
        against_advice: consistency and robustness, for a policy that takes advice.
        proven: each ratio's proven worst case over all arrivals of the setting, where there is a quick proof.
        branches: the fractional allocations from which a run is drawn.
        accepted: the one run's units for each row.

    >>> import pandas as pd, verifier
    >>> arrivals = pd.DataFrame({"value": [1, 4], "labels": ["east", "west"]})
    >>> verifier.run(arrivals, "greedy", budget=1).decisions.accepted.tolist()
    [1, 0]
    """

    stem = "run"
    algorithm: str
    params: Params
    seed: int
    realised: Outcome
    relaxed_beta: float
    in_model: bool
    notes: list[str]
    trials: JsonObject | None
    against_advice: dict[str, float]
    proven: dict[str, float]
    branches: list[Branch]
    accepted: Integers

    @cached_property
    def decisions(self) -> "DataFrame":
        """A DataFrame with a row for each agent, in order of arrival."""
        import pandas as pd

        rows, setting = self.log.rows, self.log.setting
        if self.log.arrivals.agents > MAX_ROWS:
            raise InputError(
                f"{rows.name} holds {self.log.arrivals.agents:,} agents, and decisions are listed for at most "
                f"{MAX_ROWS:,}; leave out --decisions"
            )
        row = np.repeat(np.arange(len(rows.counts)), rows.counts)
        before = np.arange(len(row)) - (np.cumsum(rows.counts) - rows.counts)[row]

        def by_agent(units: Floats | Integers) -> Amounts:
            return np.asarray(np.clip(units[row] - before, 0, 1))

        labels = np.array([setting.label_cell(mask) for mask in self.log.arrivals.label_sets], dtype=object)
        columns = {"row": rows.numbers[row], "value": rows.values[row], "labels": labels[rows.labels.kinds[row]]}
        chances = sum(branch.chance * by_agent(branch.units) for branch in self.branches)
        return pd.DataFrame(columns | {"expected": chances, "accepted": by_agent(self.accepted)})

    def to_dict(self) -> JsonObject:
        log = self.log
        about = {"algorithm": self.algorithm, "params": self.params, "seed": self.seed} | log.to_dict()
        figures = self.outcome.to_dict() | self.against_advice
        extras = {
            "relaxed_beta": self.relaxed_beta,
            "proven": self.proven,
            "in_model": self.in_model,
            "realised": self.realised.to_dict(),
            "parts": {name: outcome.to_dict() for name, outcome in self.parts.items()},
            "trials": self.trials,
            "notes": self.notes,
        }
        return jsonable(about | figures | extras)

    def records(self) -> list[JsonObject]:
        return [
            {"class": name, "arrived": int(count), "expected_units": self.served[name]}
            | {"expected_utility": self.utilities[name], "accepted": int(self.realised.served[name])}
            for name, count in zip(self.log.setting.names, self.log.arrivals.arrived, strict=True)
        ]

    def summary(self, verbose: bool = False) -> Document:
        return run_page.summary(self)

    def local_paths(self) -> list[str]:
        return [self.log.rows.name, self.algorithm]


def run(
    arrivals: Source,
    algo: Algo,
    *,
    budget: int | None = None,
    theta: PerClass | None = None,
    range: ValuesByClass | None = None,
    levels: ValuesByClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    one_of: Groups | None = None,
    b: Numbers = None,
    epsilon: Numbers = None,
    params: GivenParams = None,
    min_value: float | None = None,
    seed: int = 0,
    trials: int | None = None,
    value: str = "value",
    label_columns: Sequence[str] = (),
    order_by: str | None = None,
    skip_invalid: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    no_header: bool = False,
    count: str | None = None,
    where: Texts | None = None,
    bins: Bins | None = None,
    min_class: int | None = None,
    cross: Crosses | None = None,
    by: str | None = None,
) -> Run:
    """Run a policy on arrivals: its expected figures, and one run of whole decisions.

    Args:
        arrivals: a DataFrame, or the path of a table.
        algo: the policy, as for `certify`.
        budget, theta, range, levels, quotas, single_label, one_of: the setting, as for `certify`. With no theta,
            range or levels, the values are read off the data.
        b, epsilon, params: the policy's parameters, as for `certify`, with one value each.
        seed: the same seed gives the same run.
        trials: also show how this many single runs turn out.
        value: the column of values.
        label_columns: columns whose cells name classes, as `column=cell`; by default the `labels` column does.
        min_value: the least value, of which theta is a multiple: 1 with `theta`, and otherwise read off the data.
        order_by: a column of times that gives the order of arrival.
        skip_invalid: whether to leave out invalid rows, and count them.
        sheet, encoding, decimal, date_format: how to read the file, where that cannot be detected.
        no_header: whether the first row is data. The columns are then "1", "2", …
        count: the column that says how many agents a row stands for; "none" ignores one that is called `count`.
        where: keep only the rows for which these hold, as in `"year>=2024"`.
        bins: numeric columns to read as bands, as in `{"age": [25, 40, 60]}`.
        min_class: pool each column's classes that have fewer members than this.
        cross: columns whose combinations are the classes, as in `["sex", "race"]`.
        by: a column, such as a period or an office, each of whose cells has a budget of its own.

    Returns:
        A `Run`.

    >>> import pandas as pd, verifier
    >>> arrivals = pd.DataFrame({"value": [120, 900], "labels": ["saver", "flex"]})
    >>> verifier.run(arrivals, "greedy", budget=1, range=(120, 900)).alpha
    7.5
    """
    choice = choose(algo, ParameterFlags(b, epsilon, params))
    seed = checked_seed(seed)
    trials = None if trials is None else whole(trials, "--trials", 1, MAX_TRIALS)
    if trials and by is not None:
        raise InputError("--trials shows single runs under one budget; leave out --by, or pick a part with --where")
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
        advice=choice.takes_advice,
    )
    rows = read_rows(arrivals, options)
    if rows.advice is not None:
        rows = rows.agent_by_agent(rows.advice % 1 > 0)
    if choice.is_black_box:
        rows = rows.agent_by_agent()
    flags = SettingFlags(budget, theta, quotas, single_label, range, levels, one_of)
    return _run(choice, fit(rows, flags.over(choice.defaults), min_value), seed, trials)


def _run(choice: Choice, log: Log, seed: int, trials: int | None) -> Run:
    policy, rng = choice.one_policy(log.setting), np.random.default_rng(seed)
    yardstick, size = Yardstick(log, cut(log)), len(log.arrivals.values)
    runs = trials or max(2, min(1000, SAMPLE_CALLS // max(log.arrivals.agents, 1)))
    by_part = [(part, _branches(policy, part.log, seed, runs)) for part in yardstick.parts]
    branches = side_by_side(by_part, size)
    if isinstance(policy, BlackBox) and len(branches) > 1:
        log.rows.notes.append(
            f"The policy is randomised: its expected figures are means over {runs:,} seeded runs, and its "
            "feasibility is the worst run's."
        )
    units, accepted = expected(branches), assembled([(part, draw(own, rng)) for part, own in by_part], size)
    outcome = yardstick.measure(units)
    if isinstance(policy, BlackBox) and len(branches) > 1:  # a mean would hide the one run that oversold
        outcome = replace(outcome, feasibility=max(yardstick.breach(branch.units) for branch in branches))
    scores = log.arrivals.scores(log.arrivals.by_class(log.arrivals.values * units))
    return Run(
        outcome=outcome,
        parts=yardstick.measure_parts(units),
        algorithm=choice.name,
        params=policy.params,
        seed=seed,
        realised=yardstick.measure(accepted),
        relaxed_beta=sum(part.left * float(scores[part.rows].max(initial=0)) for part in yardstick.parts),
        in_model=yardstick.in_model,
        notes=log.notes + yardstick.notes,
        trials=summarise(sample_branches(branches, log.arrivals, trials, rng), yardstick) if trials else None,
        against_advice=_advice_metrics(policy, outcome, log, scores),
        proven=_proven(policy, log),
        log=log,
        branches=branches,
        accepted=accepted,
    )


def _branches(policy: PoolPolicy | BlackBox, log: Log, seed: int, runs: int) -> list[Branch]:
    if isinstance(policy, PoolPolicy):
        return pool_branches(policy, log)
    return policy.guarded(lambda: sampled_branches(policy, log, seed, runs))


def _proven(policy: PoolPolicy | BlackBox, log: Log) -> dict[str, float]:
    if isinstance(policy, BlackBox) or policy.oversold:
        return {}
    if not (prover := Prover(replace(policy, setting=log.narrowed))).is_quick:
        return {}
    bounds = {metric: prover.bound(policy.measures[metric]).upper for metric in policy.headline}
    return {metric: upper for metric, upper in bounds.items() if upper < math.inf}


def _advice_metrics(policy: PoolPolicy | BlackBox, outcome: Outcome, log: Log, scores: Floats) -> dict[str, float]:
    if log.rows.advice is None:
        return {}
    advised = log.rows.advice * log.rows.counts
    figures = {
        Measure("alpha"): outcome.alpha,
        Measure("beta"): outcome.beta,
        Measure("alpha", against_advice=True): quotient(float(log.rows.values @ advised), outcome.welfare, 1.0),
        Measure("beta", against_advice=True): float(scores[advised > 0] @ advised[advised > 0]),
    }
    return {metric: figures[policy.measures[metric]] for metric in policy.headline}
