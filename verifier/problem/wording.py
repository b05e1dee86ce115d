"""Figures and instances in plain words."""

import math
import unicodedata
from collections.abc import Mapping, Sequence

from verifier.problem import metrics
from verifier.problem.blocks import Block, Instance, agents
from verifier.problem.metrics import Measure
from verifier.problem.setting import Setting

MOST_BLOCKS_TOLD = 6
OVERSELLS = "the policy oversells, and with units beyond the budget any ratio can be had, so none is certified"


def printable(text: str) -> str:
    """Users' text with its control characters spelled out, so that it cannot steer a terminal."""
    hidden = ("Cc", "Cs", "Zl", "Zp")
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in hidden or "\u202a" <= char <= "\u202e" or char in "\ufffe\uffff"
        else char
        for char in text
    )


def figure(number: float | None) -> str:
    if number is None:
        return "none"
    if number == math.inf:
        return "inf"
    return f"{number:.6f}" if number < 1e9 else f"{number:.6e}"


def floor_figure(floor: float) -> str:
    return figure(floor if floor == math.inf else math.floor(floor * 1e6) / 1e6)


def floor_in_words(metric: str, alpha: float | None, floor: float) -> str:
    if floor == math.inf:
        return f"No online algorithm has an alpha of {alpha:g} at all."
    among = "" if alpha is None else f" whose alpha is at most {alpha:g}"
    return f"No online algorithm{among} has a worst-case {metric} under {floor_figure(floor)}."


def amount(number: float) -> str:
    return f"{number:,.0f}" if 1e5 <= abs(number) < 1e21 else f"{number:,.6g}"


def counted(number: float, noun: str, plural: str | None = None) -> str:
    return f"{amount(number)} {noun if number == 1 else plural or noun + 's'}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def titled(metric: str, params: Mapping[str, float]) -> str:
    return metric + "".join(f" at {name} = {value:.10g}" for name, value in params.items())


def setting_in_words(setting: Setting, longest: float = 70) -> str:
    named = [("" if setting.numbered else f"{name}=") + f"{theta:.7g}" for name, theta in setting.theta.items()]
    thetas = f"θ = ({', '.join(named)})"
    text = (
        f"budget {setting.budget:,}; {thetas if len(thetas) <= longest else counted(setting.size, 'class', 'classes')}"
    )
    if setting.reserved:
        text += f"; quotas {', '.join(map(str, setting.minimums))}"
    return text + ("; one label each" if setting.single_label else "")


def _classes(setting: Setting, labels: int) -> str:
    names = setting.labels(labels)
    return f"{'class' if len(names) == 1 else 'classes'} {listed(names)}"


def _block(setting: Setting, block: Block) -> str:
    advice = " (advice: accept)" if block.advice else ""
    return f"{counted(block.size, 'agent')} of value {block.value:.12g} in {_classes(setting, block.labels)}{advice}"


def arrivals_in_words(setting: Setting, blocks: Instance) -> str:
    if len(blocks) <= MOST_BLOCKS_TOLD:
        return ", then ".join(_block(setting, block) for block in blocks)
    middle = blocks[2:-2]
    values = [block.value for block in middle]
    skipped = f"{counted(agents(middle), 'more agent')} of values {min(values):.6g} to {max(values):.6g}"
    return ", then ".join([arrivals_in_words(setting, blocks[:2]), skipped, arrivals_in_words(setting, blocks[-2:])])


def outcome_in_words(
    measure: Measure, setting: Setting, blocks: Instance, units: Sequence[float], rival: Sequence[float]
) -> str:
    if measure.kind == "feasibility":
        got = metrics.served(setting, blocks, units)
        short = max(range(setting.size), key=lambda j: setting.minimums[j] - got[j])
        if setting.minimums[short] - got[short] > max(sum(units) - setting.budget, 0):
            return (
                f"Class {setting.names[short]} gets {counted(got[short], 'unit')} "
                f"against a quota of {setting.minimums[short]:,}"
            )
        sold = f"{sum(units):,.15g}" if amount(sum(units)) == amount(setting.budget) else amount(sum(units))
        return (
            f"The policy gives out {sold} {'unit' if sold == '1' else 'units'} against a budget of {setting.budget:,}"
        )
    other = "the advice" if measure.against_advice else "hindsight"
    if measure.kind == "alpha":
        ours, theirs = metrics.welfare(blocks, units), metrics.welfare(blocks, rival)
        return f"The policy's welfare is {amount(ours)} where {other} gets {amount(theirs)}"
    pairs = zip(metrics.utilities(setting, blocks, units), metrics.utilities(setting, blocks, rival), strict=True)
    ours, theirs, name = max(
        ((*pair, name) for pair, name in zip(pairs, setting.names, strict=True)),
        key=lambda entry: metrics.quotient(entry[1], entry[0]),
    )
    served = sum(utility > 0 for utility in metrics.utilities(setting, blocks, rival)) - 1
    besides = f" and still serves {counted(served, 'other class', 'other classes')}" if served > 0 else ""
    return f"Class {name} gets a utility of {amount(ours)} where {other} gives it {amount(theirs)}{besides}"
