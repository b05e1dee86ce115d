"""A user's Python policy, of which nothing is assumed."""

import ctypes
import random
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from decimal import Decimal
from numbers import Real
from operator import length_hint
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from verifier.problem.blocks import Instance
from verifier.problem.errors import InputError
from verifier.problem.metrics import BASE_MEASURES
from verifier.problem.setting import Setting
from verifier.problem.wording import arrivals_in_words

HANG_SECONDS = 5.0
RANDOMNESS_RUNS = 12
_NUMBERS: Any = (float, int, np.bool_, Real, Decimal)
Value = TypeVar("Value")


def fault_in_words(error: BaseException) -> str:
    """The exception, and the last line of the user's code that it passed through."""
    ours = str(Path(__file__).parent.parent)
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith((ours, "<frozen"))]
    theirs = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    place = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"


def watched(job: Callable[[], Value], pulse: Callable[[], object], doing: Callable[[], str], seconds: float) -> Value:
    """Run a job on a thread of its own, and give up if its pulse stands still. A pulse of None is our own work."""
    outcome: list[Any] = []

    def work() -> None:
        try:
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


class BlackBox:
    headline = ("alpha", "beta")
    measures = BASE_MEASURES

    def __init__(self, policy: type, name: str, setting: Setting) -> None:
        if not callable(getattr(policy, "decide", None)):
            raise InputError(f"--algo: {name} has no method decide(value, labels); add one")
        self.policy, self.name, self.setting = policy, name, setting
        self.params: dict[str, float] = {}
        self.published: dict[str, float] = {}
        self.runs = 0
        self._names: dict[int, frozenset[str]] = {}
        self._place: tuple[Instance, int, Iterator[int]] | None = None

    def guarded(self, job: Callable[[], Value]) -> Value:
        """Run a job that calls the policy. Whatever the policy prints goes to standard error."""

        def pulse() -> object:
            place = self._place
            return place and (self.runs, place[1], length_hint(place[2]))

        with redirect_stdout(sys.stderr):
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

    def start(self, rng: np.random.Generator) -> Any:
        """A fresh object, with its own copy of the setting."""
        ours = self.setting
        setting = Setting(ours.budget, ours.theta.copy(), ours.quotas.copy(), ours.single_label)
        self.runs += 1
        self._place = ([], -1, iter(()))
        try:
            return self.policy(setting, rng)
        except BaseException as error:
            raise InputError(f"{self._doing()} raised {fault_in_words(error)}; correct the policy") from error
        finally:
            self._place = None

    def units(self, blocks: Instance, rng: np.random.Generator) -> list[float]:
        """The shares that one run gives each block, added up."""
        decide, units, invalid = self.start(rng).decide, [], []
        try:
            for at, (value, mask, size, _) in enumerate(blocks):
                labels = self._names.get(mask) or self._names.setdefault(mask, frozenset(self.setting.labels(mask)))
                given, agents = 0.0, iter(range(size))
                self._place = (blocks, at, agents)  # the iterator tells which agent is being decided, at no cost
                for _ in agents:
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

    def is_random(self, blocks: Instance, runs: int = RANDOMNESS_RUNS) -> bool:
        """Whether the policy draws a random number on this instance, or decides differently from run to run."""
        first = None
        for run in range(runs):
            rng = np.random.default_rng(run)
            before = _randomness(rng)
            units = self.units(blocks, rng)
            first = units if first is None else first
            if units != first or _randomness(rng) != before:
                return True
        return False


def _randomness(rng: np.random.Generator) -> object:
    legacy: Any = np.random.get_state()
    spawned = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
    return rng.bit_generator.state, spawned, random.getstate(), legacy[1].tobytes(), legacy[2:]
