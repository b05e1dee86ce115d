"""Figures and instances in plain words."""

import json
import math
import unicodedata
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from verifier.checker.stored import Param, Params
from verifier.problem import metrics
from verifier.problem.blocks import Block, Instance, agents
from verifier.problem.flags import values_by_class
from verifier.problem.metrics import Measure
from verifier.problem.numbers import exact, is_round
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
    """Rounded down, but for a solver's last bits: 2.4999999999999996 shows as 2.5."""
    if floor == math.inf:
        return "inf"
    near = Decimal(floor * (1 + 1e-12))
    return figure(
        float(near.quantize(Decimal("1e-6"), ROUND_FLOOR) if floor < 1e9 else Context(7, ROUND_FLOOR).plus(near))
    )


def rounded_up(number: float) -> float:
    """To the figure that a table shows, so that a user who types it is on the safe side."""
    near = Decimal(number * (1 - 2e-11))
    return float(
        near.quantize(Decimal("1e-6"), ROUND_CEILING) if number < 1e9 else Context(7, ROUND_CEILING).plus(near)
    )


def floor_in_words(metric: str, setting: Setting, alpha: float | None, floor: float) -> str:
    rivals = "No online algorithm that meets the quotas" if setting.reserved else "No online algorithm"
    if alpha is None:
        return f"{rivals} has a worst-case {metric} under {floor_figure(floor)}."
    if floor == math.inf:
        return f"{rivals} has an alpha of {exact(alpha)} at all."
    return f"{rivals} whose alpha is at most {exact(alpha)} has a worst-case {metric} under {floor_figure(floor)}."


def amount(number: float) -> str:
    return f"{number:,.0f}" if 1e5 <= abs(number) < 1e21 else f"{number:,.6g}"


def counted(number: float, noun: str, plural: str | None = None) -> str:
    return f"{amount(number)} {noun if number == 1 else plural or noun + 's'}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def param_text(value: Param) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def titled(metric: str, params: Params) -> str:
    values = ", ".join(f"{name} = {param_text(value)}" for name, value in params.items())
    return f"{metric} at {values}" if values else metric


def setting_in_words(setting: Setting, longest: float = 70) -> str:
    flag, values = values_by_class(setting)
    if flag == "--theta":
        values = [f"{theta:.7g}" for theta in setting.thetas]
    if not setting.numbered:
        values = [f"{name}={each}" for name, each in zip(setting.names, values, strict=True)]
    text = f"θ = ({', '.join(values)})" if flag == "--theta" else f"values {', '.join(values)}"
    parts = [f"budget {setting.budget:,}", text if len(text) <= longest else counted(setting.size, "class", "classes")]
    if setting.reserved:
        parts.append(f"quotas {', '.join(map(str, setting.minimums))}")
    if setting.single_label:
        parts.append("one label each")
    elif setting.groups:
        groups = "; ".join(f"one of {', '.join(group)}" for group in setting.groups)
        parts.append(groups if len(groups) <= longest else counted(len(setting.groups), "label group"))
    return "; ".join(parts)


def value_in_words(value: float) -> str:
    """To six digits. A witness often stands a hair from a price, and the side matters."""
    near = float(f"{value:.6g}")
    if is_round(value, 7) or (value.is_integer() and value < 1e15):
        return exact(value)
    if not math.isclose(value, near, rel_tol=1e-8):
        return f"about {exact(near)}"
    return f"just {'under' if value < near else 'over'} {exact(near)}"


def _classes(setting: Setting, labels: int) -> str:
    names = setting.labels(labels)
    return f"{'class' if len(names) == 1 else 'classes'} {listed(names)}"


def _block(setting: Setting, block: Block) -> str:
    words = f"{counted(block.size, 'agent')} of value {value_in_words(block.value)}"
    if setting.size > 1:
        words += f" in {_classes(setting, block.labels)}"
    return f"{words} (advice: accept)" if block.advice else words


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
