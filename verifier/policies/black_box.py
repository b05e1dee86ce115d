"""A user's Python policy, of which nothing is assumed."""

import ctypes
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from copy import deepcopy
from decimal import Decimal
from numbers import Real
from operator import length_hint
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from verifier.checker.stored import Params
from verifier.policies.randomness import Sources, state_of
from verifier.problem import metrics
from verifier.problem.blocks import Block, Instance, agents, nearest_agents
from verifier.problem.errors import InputError, clash_in_words
from verifier.problem.metrics import BASE_MEASURES
from verifier.problem.process import printing_to_stderr
from verifier.problem.setting import Setting
from verifier.problem.wording import arrivals_in_words

HANG_SECONDS = 5.0
REPEATED_CALLS, MOST_REPEATS = 100_000, 4000
"""How long a policy in which no source of chance was found must repeat itself, in decisions and in runs."""
_NUMBERS: Any = (float, int, np.bool_, Real, Decimal)
Value = TypeVar("Value")


def fault_in_words(error: BaseException) -> str:
    """The exception, and the last line of the user's code that it passed through."""
    ours = str(Path(__file__).parent.parent)
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith((ours, "<frozen"))]
    theirs = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    place = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {clash_in_words(error) or error}{place}"


def watched(job: Callable[[], Value], pulse: Callable[[], object], doing: Callable[[], str], seconds: float) -> Value:
    """Run a job on a thread of its own, and give up if its pulse stands still. A pulse of None is our own work.

    Whatever the job prints goes to standard error.
    """
    outcome: list[Any] = []

    def work() -> None:
        try:
            with printing_to_stderr():
                outcome.append((job(), None))
        except BaseException as error:
            outcome.append((None, error))

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        last, since = pulse(), time.monotonic()
        while thread.is_alive():
            thread.join(0.05)
            if (beat := pulse()) != last or beat is None:
                last, since = beat, time.monotonic()
            elif thread.is_alive() and time.monotonic() - since > seconds:
                raise InputError(f"{doing()} did not return within {seconds:g} s; look for a loop that never ends")
    finally:
        if thread.is_alive():  # stops a Python loop; a thread that is blocked ends with the process
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit))
    value: Value
    value, error = outcome[0]
    if error:
        raise error
    return value


class Decider(Protocol):
    def decide(self, value: float, labels: frozenset[str], /) -> float: ...


class Breach(NamedTuple):
    """A run that oversold, or left a quota unmet, by this much."""

    figure: float
    blocks: list[Block]
    units: list[float]


class BlackBox:
    headline = ("alpha", "beta")
    measures = BASE_MEASURES

    def __init__(self, policy: type, name: str, setting: Setting, params: Params | None = None) -> None:
        if not callable(getattr(policy, "decide", None)):
            raise InputError(f"--algo: {name} has no method decide(value, labels); add one")
        self.policy, self.name, self.setting = policy, name, setting
        self.params = params or {}
        self.published: dict[str, float] = {}
        self.runs = 0
        self.breach: Breach | None = None
        """The worst of all runs so far, whatever they were made for. Set it to start keeping it."""
        self._names: dict[int, frozenset[str]] = {}
        self._place: tuple[Instance, int, Iterator[int]] | None = None

    def guarded(self, job: Callable[[], Value]) -> Value:
        """Run a job that calls the policy."""

        def pulse() -> object:
            place = self._place
            return place and (self.runs, place[1], length_hint(place[2]))

        return watched(job, pulse, self._doing, HANG_SECONDS)

    def _doing(self) -> str:
        blocks, at, rest = self._place or ([], -1, iter(()))
        if at < 0:
            return f"{self.name}: __init__(setting, rng)"
        block = blocks[at]
        before = [*blocks[:at], block._replace(size=block.size - length_hint(rest) - 1)]
        earlier = arrivals_in_words(self.setting, [block for block in before if block.size])
        arrival = f"arrival {sum(block.size for block in before) + 1:,}"
        what = f"value {block.value!r}, labels {self.setting.label_cell(block.labels)}"
        return f"{self.name}: on {arrival} ({what}{f', after {earlier}' if earlier else ''}), decide"

    def start(self, rng: np.random.Generator) -> Decider:
        """A fresh object, with its own copy of the setting."""
        self.runs += 1
        self._place = ([], -1, iter(()))
        try:
            started: Decider = self.policy(self.setting.copy(), rng, **(deepcopy(self.params) if self.params else {}))
            return started
        except BaseException as error:
            raise InputError(f"{self._doing()} raised {fault_in_words(error)}; correct the policy") from error
        finally:
            self._place = None

    def units(self, blocks: Instance, rng: np.random.Generator) -> list[float]:
        """The shares that one run gives each block, added up."""
        return self._run(self.start(rng), blocks)

    def _run(self, started: Decider, blocks: Instance) -> list[float]:
        units = self._decide(started, blocks)
        if self.breach is not None:
            self._keep_breach(started, blocks, units, self.breach)
        return units

    def _keep_breach(self, started: Decider, blocks: Instance, units: list[float], worst: Breach) -> None:
        setting, oversold = self.setting, sum(units) - self.setting.budget
        figure = max(oversold, metrics.shortfall(setting, blocks, units))
        if figure < worst.figure or figure <= 0:
            return
        if not metrics.in_model(setting, blocks):
            if oversold <= 0:
                return
            # The same run goes on until the quotas can be met, since only then is it an instance.
            rest = [nearest_agents(setting, 0, 1 << j, quota) for j, quota in enumerate(setting.minimums) if quota]
            blocks, units = [*blocks, *rest], units + self._decide(started, rest)
            figure = metrics.measure_of(BASE_MEASURES["feasibility"], setting, blocks, units)
        if (figure, -agents(blocks)) > (worst.figure, -agents(worst.blocks)):
            self.breach = Breach(figure, list(blocks), units)

    def _decide(self, started: Decider, blocks: Instance) -> list[float]:
        decide, units, invalid = started.decide, [], []
        try:
            for at, (value, mask, size, _) in enumerate(blocks):
                labels = self._names.get(mask) or self._names.setdefault(mask, frozenset(self.setting.labels(mask)))
                given, waiting = 0.0, iter(range(size))
                self._place = (blocks, at, waiting)  # the iterator tells which agent is being decided, at no cost
                for _ in waiting:
                    share = decide(value, labels)
                    if share is False:
                        continue
                    if share is not True and not (isinstance(share, _NUMBERS) and 0 <= share <= 1):
                        invalid.append(share)
                        raise ValueError
                    given += 1.0 if share is True else float(share)
                units.append(given)
        except BaseException as error:
            did = f"returned {invalid[0]!r:.60}" if invalid else f"raised {fault_in_words(error)}"
            raise InputError(f"{self._doing()} {did}; it must return a bool or a share from 0 to 1") from error
        finally:
            self._place = None
        return units

    def is_random(self, blocks: Instance) -> bool:
        """Whether the policy draws on any source of chance on this instance, or decides differently from run to run."""
        rng, outcomes = np.random.default_rng(0), []
        untouched = state_of(rng)
        for _ in range(2):
            with (sources := Sources()).listening():
                units = self._run(started := self.start(rng), blocks)
            outcomes.append((units, sources.states(started)))
        if sources.unrepeatable or outcomes[0] != outcomes[1] or state_of(rng) != untouched:
            return True
        repeats = min(MOST_REPEATS, REPEATED_CALLS // (agents(blocks) + 4 * len(blocks) + 1))
        return any(self.units(blocks, rng) != units for _ in range(repeats))
