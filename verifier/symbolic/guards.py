"""The guards that `rewrite.py` puts into a user's code."""

import sys
from collections.abc import Callable
from types import FunctionType
from typing import NoReturn

import numpy as np

from verifier.symbolic.containers import Bag
from verifier.symbolic.fields import Mode
from verifier.symbolic.memory import MAPPINGS, MUTABLE, SEQUENCES, Memory, Shadow, is_instance
from verifier.symbolic.natives import Native, Natives
from verifier.symbolic.stand_ins import Quantity, StandIn, Text, Thing, Vague
from verifier.symbolic.step import Step
from verifier.symbolic.varying import Varying

CATCHABLE = (KeyError, IndexError, ZeroDivisionError, StopIteration)
"""The exceptions that the copy raises just when the real code would."""


class Module(StandIn):
    def __init__(self, step: Step, member: Callable[[str], Thing]) -> None:
        self.step, self.member = step, member

    def used(self, how: str) -> NoReturn:
        self.step.refuse(f"it uses `{how}` on a module", "name one of its members")


class Lock(StandIn):
    """One run has one thread."""

    def used(self, how: str) -> NoReturn:
        self.step.refuse(f"it uses `{how}` on a lock", "take it with `with`")

    def __enter__(self) -> bool:
        return True

    def __exit__(self, *_: object) -> None:
        pass


def _updater(target: Thing, touch: Callable[[Thing], None]) -> Thing:
    updater = _Updater()
    _TARGET.__set__(updater, (target, touch))
    return updater


class _Updater:
    """Stands for the `x` of `x.a += b` or `x[a] += b`, which may change in place whatever it finds there."""

    __slots__ = ("target",)

    def __getattribute__(self, name: str) -> Thing:
        target, touch = _TARGET.__get__(self)
        touch(found := getattr(target, name))
        return found

    def __setattr__(self, name: str, value: Thing) -> None:
        setattr(_TARGET.__get__(self)[0], name, value)

    def __getitem__(self, key: Thing) -> Thing:
        target, touch = _TARGET.__get__(self)
        touch(found := target[key])
        return found

    def __setitem__(self, key: Thing, value: Thing) -> None:
        _TARGET.__get__(self)[0][key] = value


_TARGET = vars(_Updater)["target"]


class _ArrayWriter:
    """An array cannot hold a stand-in, so storing one says how the array must be copied next time."""

    def __init__(self, array: Thing, memory: Memory) -> None:
        self.array, self.memory = array, memory

    def __getitem__(self, index: Thing) -> Thing:
        return self.array[index]

    def __setitem__(self, index: Thing, value: Thing) -> None:
        memory, holder = self.memory, self.memory.holder_of(self.array)
        if isinstance(value, Quantity | Vague) and holder and not holder.shared:
            which = memory.field_of(holder, None)
            if which not in memory.knowledge.modes:
                memory.knowledge.learn(memory.step, which, Mode.FORGOTTEN)
            if isinstance(value, Quantity) and holder.thing.ndim == 1 and holder.thing.dtype == np.float64:
                memory.knowledge.learn(memory.step, which, Mode.TOTAL)
        if isinstance(value, StandIn):
            value.used("array")
        self.array[index] = value


class Guards:
    def __init__(self, natives: Natives, module: Callable[[str], Thing]) -> None:
        self.natives, self.memory, self.step = natives, natives.memory, natives.step
        touch = self.memory.touch
        guards: dict[str, Callable[..., Thing]] = {
            "get": self.get,
            "get_special": self._get_special,
            "set": self._set,
            "set_item": self._set_item,
            "update": lambda target: _updater(target, touch),
            "touch": touch,
            "plain": self._plain,
            "remainder": natives.remainder,
            "same": self._same,
            "bag": lambda real: Bag(self.step, real),
            "show": natives.show,
            "join": lambda *parts: "".join(parts) if all(type(part) is str for part in parts) else Text(self.step),
            "turn": self.step.turn,
            "caught": self._caught,
            "lock": self._lock,
            "module": module,
            "refuse": lambda what: self.step.refuse(f"it uses {what}", "write that part more plainly"),
            "refuse_global": self.memory.refuse_shared,
        }
        self.by_name = {f"<{name}>": guard for name, guard in guards.items()}

    def get(self, thing: Thing, name: str) -> Thing:
        kind = type(thing)
        if type(kind) is Shadow or kind is super or (kind is Shadow and name != "mro"):
            return getattr(thing, name)
        return thing.member(name) if kind is Module else self.natives.member(thing, name)

    def _get_special(self, thing: Thing, name: str) -> Thing:
        kind = type(thing)
        if name == "__class__" and is_instance(thing):
            return kind
        if name in ("__getitem__", "__contains__") and kind in (*MAPPINGS, *SEQUENCES, tuple):
            return getattr(thing, name)
        if name in ("__init__", "__post_init__") and kind in (super, Shadow):
            return self._initialiser(thing, getattr(thing, name))
        return self.step.refuse(f"it uses `{name}`", "do without it")

    def _initialiser(self, owner: Thing, method: Thing) -> Callable[..., Thing]:
        """A dataclass's own sets its fields with no guard."""

        def initialise(*arguments: Thing, **keywords: Thing) -> Thing:
            self.memory.touch(arguments[0] if type(owner) is Shadow else owner.__self__)
            return method(*arguments, **keywords)

        return initialise

    def _set(self, thing: Thing, name: str) -> Thing:
        if type(type(thing)) is Shadow and not name.endswith("__"):
            self.memory.touch(thing)
            return thing
        if type(thing) in (Shadow, Module, FunctionType):
            self.memory.refuse_shared(name)
        if isinstance(thing, StandIn):
            thing.used(f".{name}")
        return self.step.refuse(f"it sets `.{name}` of a {type(thing).__name__}", "keep it on `self`")

    def _set_item(self, thing: Thing) -> Thing:
        self.memory.touch(thing)
        return _ArrayWriter(thing, self.memory) if type(thing) is np.ndarray else thing

    def _plain(self, thing: Thing) -> Thing:
        if type(thing) is not int:
            self.natives.is_plain(thing)
        return thing

    def _same(self, first: Thing, second: Thing) -> bool:
        """Python may or may not share equal numbers, words and tuples, so `is` must not ask about two of those."""
        for thing, other in ((first, second), (second, first)):
            known = type(thing) in (Bag, Native, Varying, Module) or (other is None and type(thing) is not Vague)
            if isinstance(thing, StandIn) and not known:
                thing.used("is")
        if not any(map(_has_identity, (first, second))):
            self.step.refuse("it asks whether two values are the same object", "use ==")
        return first is second

    def _caught(self) -> None:
        error = sys.exception()
        if type(error) not in CATCHABLE:
            self.step.refuse(f"it catches a {type(error).__name__}", "test for that case instead")

    def _lock(self, thing: Thing) -> Thing:
        if type(thing) is not Lock:
            self.step.refuse("it uses `with` on something other than a lock", "do without it")
        return thing


def _has_identity(thing: Thing) -> bool:
    kind = type(thing)
    if kind is Bag:
        return type(thing.real) is set
    return (
        thing is None
        or kind in (bool, Shadow, Native)
        or kind in MUTABLE
        or (is_instance(thing) and not isinstance(thing, tuple))
    )
