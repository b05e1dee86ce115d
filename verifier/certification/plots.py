"""The plots of a `certify` or `attack` report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING

from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.checker.stored import JsonObject
from verifier.problem import metrics
from verifier.problem.domain import ladder
from verifier.problem.numbers import spread
from verifier.problem.setting import Setting
from verifier.problem.wording import figure, listed, param_text, titled
from verifier.report.canvas import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    MOST_BARS,
    PALE,
    PURPLE,
    RED,
    axes,
    bars,
    keyed,
    plain_log,
    short,
)
from verifier.report.document import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from verifier.certification.results import Bracket, Result, Witness

LABELLED_BLOCKS = 5


def plots(result: Result) -> list[Plot]:
    ratios = [bracket for bracket in result.results if bracket.metric != "feasibility"]
    drawn = trade_off(result)
    for metric in dict.fromkeys(bracket.metric for bracket in ratios):
        drawn += against_parameter([bracket for bracket in ratios if bracket.metric == metric])
    if result.policies and (policy := result.policies[len(result.policies) // 2]).usable_pools:
        caption = f"Price curves of {titled(policy.name, policy.params)}: the price of a pool's next unit."
        drawn.append(Plot("prices", caption, partial(price_curves, policy)))
    if told := [bracket for bracket in result.results if bracket in ratios or bracket.smallest]:
        unfair = max(told, key=lambda b: (b.witness.measure.kind == "beta", bool(b.smallest), b.lower < math.inf))
        caption = f"Utility by class on the worst instance for {unfair.title}."
        drawn.append(Plot("utilities", caption, partial(_utilities, unfair.witness)))
    return drawn


def witness_plots(bracket: Bracket) -> list[Plot]:
    witnesses = {"worst": bracket.witness, "smallest": bracket.much_smaller}
    return [
        Plot(
            bracket.witness_file(which).removesuffix(".csv"),
            f"The {which} instance for {bracket.title}: {figure(witness.lower)}.",
            partial(_timeline, witness),
        )
        for which, witness in witnesses.items()
        if witness
    ]


def _varying(brackets: Sequence[Bracket]) -> list[str]:
    """The parameters that take several values."""
    return [name for name, first in brackets[0].params.items() if any(b.params[name] != first for b in brackets)]


def _point_name(bracket: Bracket, varying: list[str]) -> str:
    return ", ".join(f"{name} = {param_text(bracket.params[name])}" for name in varying)


def _numbers(brackets: Sequence[Bracket], name: str) -> list[float]:
    """A parameter's values, as far as they are numbers."""
    values = (bracket.params[name] for bracket in brackets)
    return [value for value in values if isinstance(value, int | float) and not isinstance(value, bool)]


def _finite(number: float | None) -> float:
    """A figure that an axis can hold: near the largest float, its margins and ticks would overflow."""
    return number if number is not None and number < 1e100 else math.nan


def _series(brackets: Sequence[Bracket]) -> dict[str, list[float]]:
    return {
        "published": [_finite(b.published.value if b.published else None) for b in brackets],
        "asserted": [
            _finite(min((c.value for c in b.claims if c.source == "asserted"), default=None)) for b in brackets
        ],
        "proven": [_finite(b.upper) for b in brackets],
        "attained": [_finite(b.lower) for b in brackets],
    }


MARKS: dict[str, JsonObject] = {
    "published": {"color": GREY, "linestyle": "--", "marker": "_", "markersize": 14},
    "asserted": {"color": PURPLE, "linestyle": "-."},
    "proven": {"color": BLUE, "linewidth": 1, "marker": "o", "markersize": 9, "markerfacecolor": "none"},
    "attained": {"color": RED, "linestyle": "none", "marker": "o", "markersize": 4},
}


def against_parameter(brackets: list[Bracket]) -> list[Plot]:
    """One metric: against the parameter where one number takes several values, and otherwise as bars."""
    varying = _varying(brackets)
    on_an_axis = len(varying) == 1 and len(_numbers(brackets, varying[0])) == len(brackets)
    brackets = sorted(brackets, key=lambda b: _numbers([b], varying[0])) if on_an_axis else brackets[:MOST_BARS]
    metric, series = brackets[0].metric, _series(brackets)
    series = {name: figures for name, figures in series.items() if not all(map(math.isnan, figures))}
    infinite = "".join(f" {bracket.title} is infinite." for bracket in brackets if bracket.lower == math.inf)

    def lone() -> Axes:
        plot = axes(metric, height=1.9, left=0.95, top=0.1, right=0.3)
        figures = [figures[0] for figures in series.values()]
        drawn = plot.barh(list(series), figures, 0.6, color=[MARKS[name]["color"] for name in series])
        plot.bar_label(drawn, list(map(figure, figures)), padding=3, fontsize=9)
        plot.set(xlim=(0, max(figures) * 1.25 or 1), ylim=(len(series) - 0.5, -0.5))
        return plot

    def lines(figures_by_label: dict[str, list[float]], measured: str) -> Axes:
        plot = axes(varying[0], measured, top=0.35)
        for label, figures in figures_by_label.items():
            plot.plot(_numbers(brackets, varying[0]), figures, label=label, **MARKS[label])
        return keyed(plot, 4)

    caption = f"{brackets[0].title if len(brackets) == 1 else metric}: {listed(list(series))}.{infinite}"
    if len(brackets) == 1 or not series:
        return [Plot(metric, caption, lone)] if series else []
    if not on_an_axis:
        return [Plot(metric, caption, partial(bars, [_point_name(b, varying) for b in brackets], series, metric))]
    drawn = [Plot(metric, caption, partial(lines, series, metric))]
    if any(bracket.published and bracket.published.verdict != "certified" for bracket in brackets):
        excess = {
            label: [100 * (found / claimed - 1) for found, claimed in zip(figures, series["published"], strict=True)]
            for label, figures in series.items()
        }
        caption = f"How far the true worst {metric} lies above the published one: between attained and proven."
        drawn.append(Plot(f"{metric}-excess", caption, partial(lines, excess, f"{metric} over the published, %")))
    return drawn


def trade_off(result: Result) -> list[Plot]:
    across, up = (
        ("consistency", "robustness") if result.algorithm.startswith("lila-") and result.policies else ("alpha", "beta")
    )
    xs, ys = ([b for b in result.results if b.metric == metric] for metric in (across, up))
    pairs = sorted(
        ((x, y) for x, y in zip(xs, ys, strict=False) if not math.isnan(_finite(x.lower + y.lower))),
        key=lambda p: p[0].lower,
    )

    def draw() -> Axes:
        plot = axes(f"{across} (less is better)", up, top=0.35)
        x_series, y_series = (_series([pair[side] for pair in pairs]) for side in (0, 1))
        for label, marks in ((label, marks) for label, marks in MARKS.items() if label != "asserted"):
            if not all(math.isnan(x + y) for x, y in zip(x_series[label], y_series[label], strict=True)):
                plot.plot(x_series[label], y_series[label], label=label, **marks)
        if floors := [(x.upper, y.floor) for x, y in pairs if y.floor is not None]:
            plot.plot(*zip(*floors, strict=True), "^:", label="floor", color=GREEN, markersize=5)
        for x, y in pairs if len(pairs) <= 8 else []:
            text = short(_point_name(x, _varying(xs)))
            plot.annotate(text, (x.lower, y.lower), (6, 6), textcoords="offset points", fontsize=8, color=GREY)
        plot.margins(0.16, 0.12)
        return keyed(plot, 4)

    floor = " No online algorithm with that alpha has a beta under the floor." if any(y.floor for _, y in pairs) else ""
    return [Plot("trade-off", f"The trade-off between {across} and {up}.{floor}", draw)] if len(pairs) > 1 else []


def price_curves(policy: PoolPolicy) -> Axes:
    setting, plot = policy.setting, axes("units sold from the pool", "price")
    alike: dict[tuple[object, ...], list[Pool]] = {}
    for pool in policy.usable_pools:
        alike.setdefault((pool.tier, *pool.curve.steps[:50], *pool.curve.ramps), []).append(pool)
    top = setting.domain.least
    # Of curves that overlap, the longer is drawn first and thicker.
    for rank, pools in enumerate(sorted(alike.values(), key=lambda pools: -pools[0].curve.at[-1])[:6]):
        curve = pools[0].curve
        prices = sorted({*spread(curve.prices, 300), *ladder(curve.prices[0], curve.prices[-1], 40)})
        points = [(curve.level(price, just_under), price) for price in prices for just_under in (True, False)]
        label = _pools_in_words(setting, pools)
        plot.plot(*zip(*points, strict=True), label=label, color=COLOURS[rank], linewidth=3.2 - 0.45 * rank)
        top = max(top, prices[-1])
    if top > 100 * setting.domain.least:
        plot.set_yscale("log")
        plain_log(plot.yaxis)
    return keyed(plot)


def _pools_in_words(setting: Setting, pools: list[Pool]) -> str:
    """Pools with one curve, by the labels that all of them require."""
    common = [name for j, name in enumerate(setting.names) if all(pool.requires >> j & 1 for pool in pools)]
    if not common:
        return "shared pool" if len(pools) == 1 else f"each of {len(pools)} pools"
    name = f"class {short(' & '.join(common), 12)}"
    return name if len(pools) == 1 else f"{name} ({len(pools)} pools)"


def rival_name(witness: Witness) -> str:
    return "advice" if witness.measure.against_advice else "hindsight"


def _utilities(witness: Witness) -> Axes:
    setting = witness.setting
    allocations: dict[str, Sequence[float]] = {"policy": witness.units, rival_name(witness): witness.rival}
    series = {name: metrics.utilities(setting, witness.blocks, units) for name, units in allocations.items()}
    return bars([f"class {name}" for name in setting.names], series, "utility")


def _timeline(witness: Witness) -> Axes:
    """A bar for each block, as high as its value and filled as far as it was served."""
    blocks, labelled = witness.blocks, len(witness.blocks) <= LABELLED_BLOCKS
    plot = axes("" if labelled else "arrivals, in order", "value", height=2.3, top=0.3)
    widths = [0.92 if labelled else block.size for block in blocks]
    starts = list(range(len(blocks))) if labelled else [0, *accumulate(block.size for block in blocks)][:-1]
    served = [width * units / block.size for width, units, block in zip(widths, witness.units, blocks, strict=True)]
    for label, colour, spans in (("rejected", PALE, widths), ("accepted", BLUE, served)):
        xs = [x for start, span in zip(starts, spans, strict=True) for x in (start, start, start + span, start + span)]
        plot.fill(
            xs, [y for block in blocks for y in (0, block.value, block.value, 0)], color=colour, lw=0, label=label
        )
    if labelled:
        names = [short(", ".join(witness.setting.labels(block.labels)), 44 // len(blocks)) for block in blocks]
        texts = [
            f"{block.size:,} of {{{name}}}\n{units:,.{2 if units < 100 else 0}f} accepted"
            for block, name, units in zip(blocks, names, witness.units, strict=True)
        ]
        plot.set_xticks([start + 0.46 for start in starts], texts, fontsize=8.5 if len(blocks) < 5 else 7.5)
        plot.set_xlabel("agents and their {classes}, in order of arrival", fontsize=8.5, labelpad=2)
    plot.locator_params(axis="y", nbins=3)
    plot.set_ylim(bottom=0)
    return keyed(plot)
