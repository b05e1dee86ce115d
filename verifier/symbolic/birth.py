"""Whether every fresh object of a policy starts the same. Its `__init__` may compute anything, so we only watch it."""

import itertools
import operator
import sys
from collections import deque
from collections.abc import Iterator
from io import IOBase
from types import CodeType, FrameType, FunctionType
from typing import NamedTuple

import numpy as np

from verifier.policies.black_box import BlackBox
from verifier.policies.randomness import MOST_OBJECTS, in_library, neighbours
from verifier.symbolic.copying import Copier
from verifier.symbolic.fields import Knowledge
from verifier.symbolic.memory import entries
from verifier.symbolic.stand_ins import ATOMS, Opaque, Thing
from verifier.symbolic.step import Branch, NotUnderstood, Refined

MOST_ORDERS = 200


class Born(NamedTuple):
    policy: Thing
    """A fresh object, which is never run."""
    shared: dict[int, object]
    """What another fresh object can reach too, by id."""
    picture: object


def born(box: BlackBox) -> Born:
    ran = _code_run_by_init(box)  # this also fills any caches
    twin, before = box.start(np.random.default_rng(1)), list(_outside(box.policy, ran))
    policy = box.start(np.random.default_rng(2))
    if list(_outside(box.policy, ran)) != before:
        raise NotUnderstood(
            "its __init__ changes something outside the object, so one run may differ from the next",
            "keep all state on `self`",
        )
    if (picture := picture_of(policy)) != picture_of(twin):
        raise NotUnderstood("two fresh objects differ", "make __init__ depend on the setting and the parameters alone")
    _require_one_outcome(box)
    (copier := Copier(_Everything(0))).copy(twin, "self")
    return Born(policy, {key: real for key, (real, _) in copier.copies.items()}, picture)


class _AllKept(dict[Thing, Thing]):
    def __contains__(self, _: object) -> bool:
        return True


class _Everything(Knowledge):
    """With this, no list is taken for a diary, so a copy reaches all that there is."""

    def __init__(self, most_states: int) -> None:
        super().__init__(most_states, _AllKept())


def picture_of(policy: Thing) -> object:
    """Equal for two objects whose copies would behave alike."""
    copier = Copier(_Everything(0))
    root, memory = copier.copy(policy, "self"), copier.memory

    def code(thing: Thing) -> object:
        if type(thing) in ATOMS or isinstance(thing, tuple):
            return list(map(code, thing)) if isinstance(thing, tuple) else (type(thing), repr(thing))
        return repr(memory.code(thing))

    held = [[(code(key), code(value)) for key, value in entries(h.thing)] for h in memory.holders]
    functions = [made for _, made in copier.copies.values() if type(made) is FunctionType]
    named = [
        [code(value) for key, value in each.__globals__.items() if key.isidentifier() and key != "__builtins__"]
        for each in functions
        if "<get>" in each.__globals__
    ]
    return code(root), held, named, [(each.__code__, code(each.__defaults__)) for each in functions]


def _code_run_by_init(box: BlackBox) -> set[CodeType]:
    ran, usual = set(), sys.getprofile()

    def hear(frame: FrameType, event: str, _: object) -> None:
        if event == "call":
            ran.add(frame.f_code)

    sys.setprofile(hear)
    try:
        box.start(np.random.default_rng(0))
    finally:
        sys.setprofile(usual if callable(usual) else None)
    return ran


def _outside(policy: type, ran: set[CodeType]) -> Iterator[object]:
    """A trace of all the data that the class, and the functions that its `__init__` runs, can reach."""
    waiting, seen = deque[Thing]([policy]), dict[int, object]()
    while waiting and len(seen) < MOST_OBJECTS:
        thing = waiting.popleft()
        if type(thing) in ATOMS or type(thing) is np.ndarray:
            yield thing.tobytes() if type(thing) is np.ndarray else repr(thing)
        elif (
            id(thing) in seen
            or isinstance(thing, IOBase)
            or (type(thing) is FunctionType and thing.__code__ not in ran and not thing.__dict__)
        ):
            continue
        elif type(thing) is itertools.cycle:
            yield object()  # where it stands cannot be seen, so it may have moved
        else:
            seen[id(thing)] = thing
            of_library = in_library(type(thing).__module__)
            yield (
                repr(thing)
                if type(thing) is itertools.count
                else operator.length_hint(thing)
                if of_library and not isinstance(thing, type)
                else 0
            )
            waiting.extend(neighbours(thing))


def _require_one_outcome(box: BlackBox) -> None:
    """A set's order, and a hash, change from process to process. We can tell as far as `__init__` is understood."""
    copier = Copier(_Everything(0))
    policy, step, outcomes = copier.copy(box.policy, box.policy.__name__), copier.step, set()
    setting, params = (
        copier.copy(box.setting.copy(), "setting"),
        {key: copier.copy(value, key) for key, value in box.params.items()},
    )
    step.pending.append(Branch(1.0, 1.0))
    for _ in range(MOST_ORDERS):
        if not step.pending:
            break
        step.begin(step.pending.pop())
        try:
            made = policy(setting, Opaque(step, "`rng`", ""), **params)
            outcomes.add(copier.memory.picture(made))
        except (NotUnderstood, Refined, Exception) as stopped:
            if not step.pending and getattr(stopped, "what", "") not in ("it uses `hash`", "it uses `id`"):
                return
            outcomes |= {0, 1}
        copier.memory.undo()
        if len(outcomes) > 1:
            break
    if step.pending or len(outcomes) > 1:
        raise NotUnderstood(
            "what its __init__ builds may depend on the order of a set, or on a hash", "sort the set first"
        )
