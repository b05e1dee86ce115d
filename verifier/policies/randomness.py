"""Find the sources of chance that a user's policy can reach, besides the generator that it is given."""

import gc
import logging
import random
import sys
import types
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

MOST_OBJECTS = 50_000
LIBRARIES = sys.stdlib_module_names | {"numpy", "scipy", "pandas", "verifier"}
GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator, np.random.SeedSequence)
ENTROPY = {"urandom", "getrandom"}
CLOCKS = {"time", "monotonic", "perf_counter", "process_time", "now", "utcnow", "today"}


class Sources:
    """What one run drew on. Two runs of a deterministic policy leave every generator in the same state."""

    def __init__(self) -> None:
        self.unrepeatable = False
        """Whether it read the system's entropy or a clock."""
        self._called: dict[int, object] = {}

    @contextmanager
    def listening(self) -> Iterator[None]:
        usual = sys.getprofile()
        sys.setprofile(self._hear)
        try:
            yield
        finally:
            sys.setprofile(usual if callable(usual) else None)

    def _hear(self, frame: types.FrameType, event: str, function: object) -> None:
        if event != "c_call":
            return
        name, owner = getattr(function, "__name__", "").removesuffix("_ns"), getattr(function, "__self__", None)
        if isinstance(owner, random.Random):
            self._called[id(owner)] = owner
        elif name in ENTROPY or (name in CLOCKS and not in_library(frame.f_globals.get("__name__"))):
            self.unrepeatable = True

    def states(self, policy: object) -> set[str]:
        """Of the generators that the run called, or that the object can reach. NumPy's calls cannot be heard."""
        shared = np.random.random.__self__  # type: ignore[attr-defined]
        return set(map(state_of, [shared, *self._called.values(), *_reachable_generators(policy)]))


def state_of(generator: object) -> str:
    if isinstance(generator, np.random.Generator):
        generator = generator.bit_generator
    if isinstance(generator, np.random.BitGenerator):
        return _flat(generator.state) + state_of(generator.seed_seq)
    if isinstance(generator, np.random.RandomState):
        return _flat(generator.get_state(legacy=False))
    if isinstance(generator, np.random.SeedSequence):
        return repr((generator.entropy, generator.n_children_spawned))
    if isinstance(generator, random.Random) and not isinstance(generator, random.SystemRandom):
        return repr(generator.getstate())
    return ""


def _flat(state: object) -> str:
    if isinstance(state, dict):
        return " ".join(map(_flat, state.values()))
    return state.tobytes().hex() if isinstance(state, np.ndarray) else repr(state)


def in_library(module: object) -> bool:
    return str(module).partition(".")[0] in LIBRARIES


def _reachable_generators(root: object) -> Iterator[object]:
    """Nearest first, through attributes, classes, closures, containers and the globals that code names."""
    waiting, seen = deque([type(root), root]), dict[int, object]()
    while waiting and len(seen) < MOST_OBJECTS:
        item = waiting.popleft()
        if id(item) in seen or type(item) in (str, bytes, int, float, bool):
            continue
        seen[id(item)] = item
        if issubclass(type(item), GENERATORS):
            yield item
        else:
            waiting.extend(neighbours(item))


def neighbours(item: object) -> list[object]:
    if type(item) is types.FunctionType:
        own: list[object] = [item.__closure__, item.__defaults__, item.__kwdefaults__, item.__dict__]
        return own if in_library(item.__module__) else [*own, *_named_by(item)]
    if type(item) is types.ModuleType:
        return [] if in_library(item.__name__) else [v for k, v in vars(item).items() if not k.startswith("__")]
    if isinstance(item, type):
        return [] if in_library(item.__module__) else [*vars(item).values(), *item.__bases__]
    if type(item) is np.ndarray:
        return list(item.flat) if item.dtype == object else []
    # A logger leads to every handler and stream of the process.
    return [] if issubclass(type(item), types.FrameType | types.CodeType | logging.Logger) else gc.get_referents(item)


def _named_by(function: types.FunctionType) -> list[object]:
    """The globals that a function names, and the modules that it may import."""
    names, codes = list[str](), [function.__code__]
    for code in codes:
        names += code.co_names
        codes += [inner for inner in code.co_consts if isinstance(inner, types.CodeType)]
    return [space[name] for name in names for space in (function.__globals__, sys.modules) if name in space]
