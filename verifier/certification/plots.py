"""The plots of a `certify` or `attack` report."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from typing import Any

from verifier.adversary.shapes import ladder
from verifier.algorithms.policy import PoolPolicy
from verifier.certification.results import Bracket, Result, Witness
from verifier.problem import metrics
from verifier.problem.wording import figure, listed, titled
from verifier.report.canvas import BLUE, COLOURS, GREEN, GREY, PALE, PURPLE, RED, axes, bars, keyed, plain_log, short
from verifier.report.document import Plot

LABELLED_BLOCKS = 5
MOST_TIMELINES = 30


def plots(result: Result) -> list[Plot]:
    ratios = [bracket for bracket in result.results if bracket.metric != "feasibility"]
    drawn = []
    for metric in dict.fromkeys(bracket.metric for bracket in ratios):
        drawn += against_parameter([bracket for bracket in ratios if bracket.metric == metric])
    drawn += trade_off(result)
    if result.policies and (policy := result.policies[len(result.policies) // 2]).pools:
        caption = f"Price curves of {titled(policy.name, policy.params)}: the price of a pool's next unit."
        drawn.append(Plot("prices", caption, partial(price_curves, policy)))
    told = [bracket for bracket in result.results if bracket in ratios or bracket.smallest]
    if told:
        unfair = max(told, key=lambda b: (b.witness.measure.kind == "beta", bool(b.smallest), b.lower < math.inf))
        caption = f"Utility by class on the worst instance for {unfair.title}."
        drawn.append(Plot("utilities", caption, partial(_utilities, unfair.witness)))
    for bracket in sorted(told, key=lambda bracket: not bracket.smallest)[:MOST_TIMELINES]:
        caption = f"Worst instance for {bracket.title}: {figure(bracket.lower)}."
        drawn.append(Plot("timeline", caption, partial(_timeline, bracket.witness)))
        if (small := bracket.smallest) and small.blocks != bracket.witness.blocks:
            caption = f"Smallest refuting instance for {bracket.title}: {figure(small.lower)}."
            drawn.append(Plot("timeline", caption, partial(_timeline, small)))
    return drawn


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


MARKS: dict[str, dict[str, Any]] = {
    "published": {"color": GREY, "linestyle": "--", "marker": "_", "markersize": 14},
    "asserted": {"color": PURPLE, "linestyle": "-."},
    "proven": {"color": BLUE, "linewidth": 1, "marker": "o", "markersize": 9, "markerfacecolor": "none"},
    "attained": {"color": RED, "linestyle": "none", "marker": "o", "markersize": 4},
}


def against_parameter(brackets: list[Bracket]) -> list[Plot]:
    """One metric: against the parameter where it takes several values, and otherwise as bars."""
    brackets = sorted(brackets, key=lambda bracket: list(bracket.params.values()))
    metric, series = brackets[0].metric, _series(brackets)
    series = {name: figures for name, figures in series.items() if not all(map(math.isnan, figures))}
    infinite = "".join(f" {bracket.title} is infinite." for bracket in brackets if bracket.lower == math.inf)

    def lone() -> Any:
        plot = axes(metric, height=1.9, left=0.95, top=0.1, right=0.3)
        figures = [figures[0] for figures in series.values()]
        drawn = plot.barh(list(series), figures, 0.6, color=[MARKS[name]["color"] for name in series])
        plot.bar_label(drawn, list(map(figure, figures)), padding=3, fontsize=9)
        plot.set(xlim=(0, max(figures) * 1.25 or 1), ylim=(len(series) - 0.5, -0.5))
        return plot

    def lines(figures_by_label: dict[str, list[float]], measured: str) -> Any:
        (name,) = brackets[0].params
        plot = axes(name, measured, top=0.35)
        for label, figures in figures_by_label.items():
            plot.plot([bracket.params[name] for bracket in brackets], figures, label=label, **MARKS[label])
        return keyed(plot, 4)

    caption = f"{brackets[0].title if len(brackets) == 1 else metric}: {listed(list(series))}.{infinite}"
    if len(brackets) == 1 or not series:
        return [Plot(metric, caption, lone)] if series else []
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
    across, up = ("consistency", "robustness") if "epsilon" in result.results[0].params else ("alpha", "beta")
    xs, ys = ([b for b in result.results if b.metric == metric] for metric in (across, up))
    pairs = sorted(
        ((x, y) for x, y in zip(xs, ys, strict=False) if not math.isnan(_finite(x.lower + y.lower))),
        key=lambda p: p[0].lower,
    )

    def draw() -> Any:
        plot = axes(f"{across} (less is better)", up, top=0.35)
        x_series, y_series = (_series([pair[side] for pair in pairs]) for side in (0, 1))
        for label, marks in ((label, marks) for label, marks in MARKS.items() if label != "asserted"):
            if not all(math.isnan(x + y) for x, y in zip(x_series[label], y_series[label], strict=True)):
                plot.plot(x_series[label], y_series[label], label=label, **marks)
        if floors := [(x.upper, y.floor) for x, y in pairs if y.floor is not None]:
            plot.plot(*zip(*floors, strict=True), "^:", label="floor", color=GREEN, markersize=5)
        for x, y in pairs if len(pairs) <= 8 else []:
            text = ", ".join(f"{name} = {value:g}" for name, value in x.params.items())
            plot.annotate(text, (x.lower, y.lower), (6, 6), textcoords="offset points", fontsize=8, color=GREY)
        plot.margins(0.16, 0.12)
        return keyed(plot, 4)

    floor = " No online algorithm with that alpha has a beta under the floor." * any(y.floor for _, y in pairs)
    return [Plot("trade-off", f"The trade-off between {across} and {up}.{floor}", draw)] if len(pairs) > 1 else []


def price_curves(policy: PoolPolicy) -> Any:
    setting, plot = policy.setting, axes("units sold from the pool", "price")
    groups: dict[tuple[Any, ...], list[int]] = {}
    for at, (_, tier, curve) in enumerate(policy.pools):
        groups.setdefault((tier, *curve.steps[:50], *curve.ramps), []).append(at)
    top = 1.0
    # Of curves that overlap, the longer is drawn first and thicker.
    longest = sorted(groups.values(), key=lambda group: -policy.pools[group[0]].curve.at[-1])[:6]
    for rank, group in enumerate(longest):
        pool = policy.pools[group[0]]
        knots = pool.curve.prices[:: 1 + len(pool.curve.prices) // 300]
        prices = sorted({*knots, *ladder(pool.curve.prices[-1], 40)})
        points = [(pool.curve.level(price, just_under), price) for price in prices for just_under in (True, False)]
        name = short(" & ".join(setting.labels(pool.requires)), 14) if pool.requires else "anyone"
        label = f"for {name}" + (f", and {len(group) - 1} more" if len(group) > 1 else "")
        plot.plot(*zip(*points, strict=True), label=label, color=COLOURS[rank], linewidth=3.2 - 0.45 * rank)
        top = max(top, prices[-1])
    if top > 100:
        plot.set_yscale("log")
        plain_log(plot.yaxis)
    return keyed(plot)


def rival_name(witness: Witness) -> str:
    return "advice" if witness.measure.against_advice else "hindsight"


def _utilities(witness: Witness) -> Any:
    setting = witness.setting
    allocations: dict[str, Sequence[float]] = {"policy": witness.units, rival_name(witness): witness.rival}
    series = {name: metrics.utilities(setting, witness.blocks, units) for name, units in allocations.items()}
    return bars([f"class {name}" for name in setting.names], series, "utility")


def _timeline(witness: Witness) -> Any:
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
