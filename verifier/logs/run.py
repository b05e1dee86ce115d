"""run: a policy's decisions on given arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from verifier.algorithms.black_box import BlackBox
from verifier.algorithms.policy import PoolPolicy
from verifier.files.output import jsonable
from verifier.logs import branches as deciding
from verifier.logs.branches import Branch
from verifier.logs.trials import MAX_TRIALS, sample_branches, summarise
from verifier.logs.yardstick import Outcome, Yardstick
from verifier.policies.choice import Algo, Values, checked_seed, choose, one_policy
from verifier.problem.arrivals import Floats, Integers
from verifier.problem.errors import InputError
from verifier.problem.metrics import Measure, quotient
from verifier.problem.setting import PerClass, whole
from verifier.tables.log import Log, fit
from verifier.tables.reader import ReadOptions, read_rows
from verifier.tables.table import MAX_ROWS

SAMPLE_CALLS = 5_000_000


@dataclass(frozen=True)
class Run(Outcome):
    """The expected figures of a policy on some arrivals, and one seeded run of whole decisions."""

    algorithm: str
    params: dict[str, float]
    seed: int
    realised: Outcome
    relaxed_beta: float
    in_model: bool
    notes: list[str]
    trials: dict[str, Any] | None
    against_advice: dict[str, float]
    log: Log = field(repr=False)
    branches: list[Branch] = field(repr=False)
    accepted: Integers = field(repr=False)

    @cached_property
    def decisions(self) -> Any:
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

        def by_agent(units: Floats | Integers) -> Any:
            return np.clip(units[row] - before, 0, 1)

        labels = np.array([setting.label_cell(mask) for mask in self.log.arrivals.label_sets], dtype=object)
        columns = {"row": rows.numbers[row], "value": rows.values[row], "labels": labels[rows.labels.kinds[row]]}
        expected = sum(branch.chance * by_agent(branch.units) for branch in self.branches)
        return pd.DataFrame(columns | {"expected": expected, "accepted": by_agent(self.accepted)})

    def to_dict(self) -> dict[str, Any]:
        log = self.log
        about = {"algorithm": self.algorithm, "params": self.params, "seed": self.seed} | log.to_dict()
        figures = super().to_dict() | self.against_advice
        extras = {
            "relaxed_beta": self.relaxed_beta,
            "in_model": self.in_model,
            "realised": self.realised.to_dict(),
            "trials": self.trials,
            "notes": self.notes,
        }
        return jsonable(about | figures | extras)


def run(
    arrivals: Any,
    algo: Algo,
    *,
    budget: int | None = None,
    theta: PerClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    b: Values = None,
    epsilon: Values = None,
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
) -> Run:
    """Run `algo` on a DataFrame or a file. The arguments are the command's flags."""
    choice = choose(algo, b, epsilon)
    rng = np.random.default_rng(seed := checked_seed(seed))
    trials = None if trials is None else whole(trials, "--trials", 1, MAX_TRIALS)
    options = ReadOptions(
        value, label_columns, order_by, skip_invalid, sheet, encoding, decimal, date_format, advice=choice.takes_advice
    )
    rows = read_rows(arrivals, options)
    if rows.advice is not None:
        rows = rows.agent_by_agent(rows.advice % 1 > 0)
    if choice.is_black_box:
        rows = rows.agent_by_agent()
    flags = choice.given(budget=budget, theta=theta, quotas=quotas, single_label=single_label)
    log = fit(rows, min_value=min_value, **flags)
    policy, yardstick = one_policy(choice, log.setting), Yardstick(log)
    if isinstance(policy, PoolPolicy):
        branches = deciding.branches(policy, log)
    else:
        runs = trials or max(2, min(1000, SAMPLE_CALLS // max(log.arrivals.agents, 1)))
        branches = policy.guarded(lambda: deciding.sampled_branches(policy, log, seed, runs))
        if len(branches) > 1:
            rows.notes.append(
                f"The policy is randomised: its expected figures are means over {runs:,} seeded runs, and its "
                "feasibility is the worst run's."
            )
    units, accepted = deciding.expected(branches), deciding.draw(branches, rng)
    outcome = yardstick.measure(units)
    if isinstance(policy, BlackBox) and len(branches) > 1:  # a mean would hide the one run that oversold
        outcome = replace(outcome, feasibility=max(yardstick.breach(branch.units) for branch in branches))
    scores = log.arrivals.scores(log.arrivals.by_class(log.arrivals.values * units))
    return Run(
        **vars(outcome),
        algorithm=choice.name,
        params=policy.params,
        seed=seed,
        realised=yardstick.measure(accepted),
        relaxed_beta=log.setting.budget * float(scores.max(initial=0)),
        in_model=yardstick.in_model,
        notes=log.notes + yardstick.notes,
        trials=summarise(sample_branches(branches, log.arrivals, trials, rng), yardstick) if trials else None,
        against_advice=_advice_metrics(policy, outcome, log, scores),
        log=log,
        branches=branches,
        accepted=accepted,
    )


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
