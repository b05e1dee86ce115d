"""A Python policy as the adversary's subject."""

import types
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from verifier.adversary import shapes
from verifier.adversary.subjects import Subject
from verifier.policies.black_box import BlackBox, Breach
from verifier.problem import metrics
from verifier.problem.blocks import Instance, agents, capped, nearest_agents
from verifier.problem.metrics import Measure

CALLS_PER_EVALUATION = 150
"""Decisions that count as one evaluation of work."""
SEARCH_RUNS = 32
"""Runs over which the search averages a randomised policy. The final witness gets far more."""
MOST_CALLS = 40_000
"""A long instance gets fewer runs, so that one evaluation stays near this many decisions."""
MOST_HINTS = 200


def cost_in_calls(blocks: Instance) -> int:
    """Of one run. Starting a block costs about as much as four decisions."""
    return agents(blocks) + 4 * len(blocks)


class BlackBoxSubject(Subject):
    costly = True

    def __init__(self, box: BlackBox, seed: int) -> None:
        self.box, self.setting, self.seed = box, box.setting, seed
        self.runs = 1
        """How many runs an evaluation averages: more than one once the policy has been seen to be random."""
        box.breach = Breach(0.0, [], [])
        self.hints = _hints(box)
        least, top = self.setting.domain.least, self.setting.domain.top
        inside = (hint for hint in self.hints if least <= hint <= top)
        self.landmarks = sorted({*self.setting.least.values(), *self.setting.thetas, *inside})
        self._coins = [np.random.default_rng([seed, 0, run]).bit_generator.state for run in range(SEARCH_RUNS)]
        self._rng = np.random.default_rng(0)

    def notice_randomness(self) -> None:
        mixed = capped(shapes.all_classes_climb(self.setting, 4), 50)
        if self.box.is_random(mixed + shapes.random_arrivals(self.setting, 200, 0)):
            self.runs = SEARCH_RUNS

    def path(self, blocks: Instance, run: int = 0) -> list[float]:
        """One run. Each number of run has fixed coins, so that instances are compared on equal luck."""
        self.spent += 0.15 + cost_in_calls(blocks) / CALLS_PER_EVALUATION
        if run >= SEARCH_RUNS:
            return self.box.units(blocks, np.random.default_rng([self.seed, 0, run]))
        self._rng.bit_generator.state = self._coins[run]  # far cheaper than a new generator
        return self.box.units(blocks, self._rng)

    def paths(self, blocks: Instance) -> list[list[float]]:
        runs = min(self.runs, max(2, MOST_CALLS // agents(blocks)))
        return [self.path(blocks, run) for run in range(runs)]

    def figures(self, blocks: Instance, measures: Sequence[Measure]) -> list[float]:
        self.spent += 0.5 + len(blocks) / 5
        paths = self.paths(blocks)
        sums = [sum(column) for column in zip(*paths, strict=True)]
        units = self.smoothed(blocks, sums, len(paths)) if len(paths) > 1 else sums
        return [
            max(metrics.measure_of(measure, self.setting, blocks, path) for path in paths)
            if measure.kind == "feasibility"
            else metrics.measure_of(measure, self.setting, blocks, units)
            for measure in measures
        ]

    def smoothed(self, blocks: Instance, sums: list[float], runs: int) -> list[float]:
        """Mean units, as if one more run had shared the budget evenly: a class that was unlucky is not starved."""
        even = min(1.0, self.setting.budget / agents(blocks))
        return [(total + even * block.size) / (runs + 1) for total, block in zip(sums, blocks, strict=True)]

    def share(self, before: Instance, value: float, labels: int) -> float:
        """What one more agent would get."""
        return self.path([*before, nearest_agents(self.setting, value, labels, 1)])[-1]


def _hints(box: BlackBox) -> list[float]:
    """Numbers written in the policy's code or held by a fresh object: places worth trying, never evidence."""
    fresh = box.start(np.random.default_rng(0))
    found: list[object] = []
    for owner in box.policy.__mro__[:-1]:
        found += _numbers_in(dict(vars(owner)), {}, 0)
    found += _numbers_in(getattr(fresh, "__dict__", {}), {}, 0)
    numbers = (float(item) for item in found if isinstance(item, int | float) and 0 < item < 1e15)
    return list(islice(dict.fromkeys(numbers), MOST_HINTS))


def _numbers_in(item: object, module: dict[str, object], depth: int) -> Iterator[object]:
    if isinstance(item, types.FunctionType):
        module = item.__globals__
        inside: list[object] = [item.__code__, item.__defaults__]
    elif isinstance(item, types.CodeType):
        inside = [*item.co_consts, *(module[name] for name in item.co_names if name in module)]
    elif isinstance(item, dict):
        inside = list(item.values())
    elif isinstance(item, set | frozenset):
        inside = sorted(item, key=repr)
    else:
        inside = list(item) if isinstance(item, list | tuple) else []
        yield item
    for part in inside[:40] if depth < 6 else []:
        yield from _numbers_in(part, module, depth + 1)
