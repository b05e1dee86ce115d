"""The paper's figures."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from verifier.certification.plots import against_parameter, trade_off
from verifier.checker.stored import JsonObject
from verifier.paper.traces import CLASSES
from verifier.report.canvas import COLOURS, axes, bars, keyed, plain_log
from verifier.report.document import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from verifier.paper.reproduce import Reproduction

DASHES = ("-", "--", "-.", ":", "-", "--")


def experiment_plots(run: Reproduction) -> list[Plot]:
    data, means = run.data, f"Means over {run.instances} instances; perfect advice, ε = 1.25, quotas of 5."
    names = [f"{j + 1}: {tier}" if run.trace else f"class {j + 1}" for j, tier in enumerate(CLASSES)]
    no_arrivals = "From the designs alone; no arrivals, real or synthetic"
    return [
        Plot(
            "utility-by-class", f"Utility by class. {means}", partial(_by_class, data, "utilities", names), run.source
        ),
        Plot("allocation-by-class", f"Units by class. {means}", partial(_by_class, data, "units", names), run.source),
        Plot(
            "competitive-ratios",
            "The distribution of empirical competitive ratios. A quota algorithm's is against OPT under quotas.",
            partial(_ratio_cdf, data),
            run.source,
        ),
        Plot(
            "fairness-by-advice",
            "Mean empirical beta of lila-pf as the advice worsens.",
            partial(_by_xi, data),
            run.source,
        ),
        Plot(
            "ratio-by-budget",
            "The published deterministic and randomised ratios, with θ = (5, 10, 15) and quotas of 1.",
            partial(_by_budget, data),
            no_arrivals,
        ),
        Plot(
            "thresholds",
            "d-gfq's admission thresholds at B = 20 and θ = (5, 10).",
            partial(_thresholds, data),
            no_arrivals,
        ),
    ]


def guard_plot(run: Reproduction) -> Plot:
    caption = "guard and LiLA at the same robustness, as the advice worsens. The advice alone has no guarantee."
    draw = partial(
        _curves, run.data["alpha_by_mistakes"], "share of agents whom the model mistakes", "OPT over welfare"
    )
    return Plot("guard-by-advice", caption, draw, run.source)


def claim_plots(run: Reproduction) -> list[Plot]:
    result = run.certificates["r-pf"]
    beta = against_parameter([bracket for bracket in result.results if bracket.metric == "beta"])
    (single,) = trade_off(run.certificates["r-pf-single"])
    return [
        *beta,
        *trade_off(result),
        single._replace(name="trade-off-single", caption=f"With one label each. {single.caption}"),
    ]


def _by_class(data: JsonObject, key: str, classes: list[str]) -> Axes:
    series = {name: [row[key][j] for row in data["algorithms"].values()] for j, name in enumerate(classes)}
    return bars(list(data["algorithms"]), series, "utility" if key == "utilities" else "units")


def _ratio_cdf(data: JsonObject) -> Axes:
    plot = axes("empirical competitive ratio", "share of instances")
    for (name, row), colour, dashes in zip(data["algorithms"].items(), COLOURS, DASHES, strict=False):
        plot.ecdf(row["alphas"], label=name, color=colour, linestyle=dashes)
    return keyed(plot)


def _curves(series: JsonObject, x: str, y: str) -> Axes:
    """The first series is the horizontal axis."""
    plot, ((_, across), *curves) = axes(x, y), series.items()
    for (name, figures), colour, dashes in zip(curves, COLOURS, DASHES, strict=False):
        plot.plot(across, [each if each < math.inf else math.nan for each in figures], dashes, label=name, color=colour)
    return keyed(plot)


def _by_xi(data: JsonObject) -> Axes:
    plot = _curves(data["beta_by_xi"], "adversarial probability ξ", "empirical beta")
    plot.set_yscale("log")
    plain_log(plot.yaxis)
    return plot


def _by_budget(data: JsonObject) -> Axes:
    plot, ratios = axes("budget B", "competitive ratio", top=0.35), data["ratio_by_budget"]
    for name, colour in zip(("d-gfq", "r-gfq"), COLOURS, strict=False):
        plot.plot(ratios["budget"], ratios[name], "o-", markersize=4, label=name, color=colour)
    plot.set_xscale("log")
    plain_log(plot.xaxis)
    return keyed(plot)


def _thresholds(data: JsonObject) -> Axes:
    plot = axes("unit, counting the quota units first", "admission threshold", top=0.35)
    for (quota, prices), colour, marker in zip(data["thresholds_by_quota"].items(), COLOURS, "os^", strict=False):
        label = f"quotas {quota}, {quota}" if int(quota) else "no quotas"
        plot.plot(range(21 - len(prices), 21), prices, marker=marker, markersize=4, label=label, color=colour)
    plot.set_xticks([1, 5, 10, 15, 20])
    return keyed(plot)
