"""Copy everything that a policy can reach: its data as it is, its code with guards, and all else as opaque."""

import abc
import builtins
import dataclasses
import enum
import io
import logging
import random
import sys
import threading
import typing
from collections import defaultdict, deque, namedtuple
from collections.abc import Collection
from functools import cached_property, partial
from types import (
    BuiltinMethodType,
    CellType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)

import numpy as np

from verifier.policies.randomness import GENERATORS, in_library
from verifier.problem.setting import Setting
from verifier.symbolic.containers import Bag, Vector
from verifier.symbolic.fields import Diary, Field, Knowledge, Mode, Tally
from verifier.symbolic.guards import Guards, Lock, Module
from verifier.symbolic.linear import Linear
from verifier.symbolic.memory import MAPPINGS, SEQUENCES, Memory, Shadow, fill
from verifier.symbolic.natives import Logger, Natives
from verifier.symbolic.rewrite import guarded_code, nested_code
from verifier.symbolic.stand_ins import ARITHMETIC, ATOMS, COMPARISONS, Opaque, OpaqueMember, Stream, Thing
from verifier.symbolic.step import Step

RANDOMISED = "only the statistical search serves randomised code"
AS_THEY_ARE = (
    super,
    Exception,
    LookupError,
    ArithmeticError,
    KeyError,
    IndexError,
    ZeroDivisionError,
    StopIteration,
    ValueError,
    TypeError,
    RuntimeError,
)
PLAIN_BASES = (object, abc.ABC, typing.Generic)
CARRIED = {
    f"__{name}__"
    for name in (
        *("init", "post_init", "call", "len", "bool", "iter", "next", "contains", "getitem", "setitem", "hash", "neg"),
        *COMPARISONS,
        *(prefix + name for name in ARITHMETIC for prefix in ("", "i")),
    )
}
"""The special methods that a class may define. Any other may change what an attribute, or the object itself, is."""
IDLE = {
    f"__{name}__"
    for name in (
        *("module", "doc", "dict", "weakref", "slots", "qualname", "firstlineno", "static_attributes", "match_args"),
        *("annotations", "annotate_func", "annotations_cache", "abstractmethods", "parameters", "orig_bases"),
        *("dataclass_fields", "dataclass_params", "replace", "getstate", "setstate", "slotnames"),
        *("repr", "str", "format", "init_subclass", "class_getitem"),
    )
} | {"_abc_impl"}
"""These play no part in anything that the copy can do."""
SETTING = ("budget", "theta", "quotas", "single_label", "least", "levels", "groups", "names", "thetas", "size")
LOCKS = (type(threading.Lock()), type(threading.RLock()))


class _Cached:
    """As `functools.cached_property`, but seen to write."""

    def __init__(self, function: Thing, name: str, memory: Memory) -> None:
        self.function, self.name, self.memory = function, name, memory

    def __get__(self, instance: Thing, _: object = None) -> Thing:
        self.memory.touch(instance)
        instance.__dict__[self.name] = value = self.function(instance)
        return value


class Copier:
    def __init__(self, knowledge: Knowledge, shared: Collection[int] = ()) -> None:
        """`shared` holds the id of each real object that outlives a run."""
        self.step, self.knowledge, self.shared = Step(), knowledge, shared
        self.memory, self._real_classes = Memory(self.step, knowledge), dict[type, type]()
        self.natives = Natives(self.memory, self._real_classes)
        self.guards = Guards(self.natives, self._module_named)
        self.copies: dict[int, tuple[Thing, Thing]] = {}
        """Each real object with its copy. Holding the real one keeps its id its own."""
        self.finished = False
        self._arrays: list[Thing] = []
        for each in AS_THEY_ARE:
            self.memory.know(each)

    def copy(self, real: Thing, name: str) -> Thing:
        if type(real) in ATOMS or any(real is each for each in AS_THEY_ARE):
            return real
        if id(real) not in self.copies:
            try:
                made = self.natives.allowed[id(real)] if id(real) in self.natives.allowed else self._copy(real, name)
            except (AttributeError, TypeError, ValueError):  # such as an object in a set of its own, hashed half made
                self.step.refuse(f"`{name}` cannot be copied", "keep plainer data there")
            self._note(real, made)
        return self.copies[id(real)][1]

    def _note(self, real: Thing, made: Thing) -> Thing:
        """Before its parts are copied, in case they lead back to it."""
        self.copies[id(real)] = (real, made)
        if not isinstance(made, tuple | MethodType) and not (type(made) is Bag and type(made.real) is frozenset):
            self.memory.know(made)
        return made

    def _is_shared(self, real: Thing) -> bool:
        return self.finished or id(real) in self.shared

    def _held(self, real: Thing, made: Thing, items: list[tuple[Thing, Thing]], name: str) -> Thing:
        fill(made, items)
        self.memory.hold(made, id(real), name, self._is_shared(real))
        return made

    def _opaque(
        self, real: Thing, name: str, mend: str = "work out what it gives in __init__, and keep that"
    ) -> Opaque:
        what = f"`{name}`" if callable(real) else f"`{name}`, a {type(real).__name__}"
        if isinstance(real, GENERATORS) or isinstance(
            getattr(real, "__self__", None) if type(real) in (MethodType, BuiltinMethodType) else None,
            (random.Random, *GENERATORS),
        ):
            mend = RANDOMISED
        elif hasattr(type(real), "__next__"):
            mend = "keep a list and a position in place of the iterator"
        is_stream = real is sys.stdout or real is sys.stderr or type(real) in (io.TextIOWrapper, io.StringIO)
        return (Stream if is_stream else Opaque)(self.step, what, mend)

    def _copy(self, real: Thing, name: str) -> Thing:
        kind = type(real)
        if kind is tuple:
            return tuple(self.copy(part, name) for part in real)
        if kind in MAPPINGS or kind in SEQUENCES:
            return self._container(real, name)
        if kind is frozenset:
            plain = all(type(element) in ATOMS for element in real)
            return Bag(self.step, real if plain else frozenset(self.copy(element, name) for element in real))
        if kind is set:
            made = self._note(real, Bag(self.step, set()))
            return self._held(real, made, [(self.copy(element, name), None) for element in real], name)
        if kind is np.ndarray:
            return self._array(real, name)
        if kind is FunctionType:
            return self._function(real, name)
        if kind is MethodType and type(function := self.copy(real.__func__, name)) is FunctionType:
            return MethodType(function, self.copy(real.__self__, "self"))
        if kind is BuiltinMethodType and type(real.__self__) in (*MAPPINGS, *SEQUENCES):
            owner, method = self.copy(real.__self__, name), real.__name__
            return lambda *arguments: self.guards.get(owner, method)(*arguments)
        if kind is partial:
            return partial(
                self.copy(real.func, name),
                *self.copy(real.args, name),
                **{key: self.copy(value, name) for key, value in real.keywords.items()},
            )
        if kind is ModuleType:
            return Module(self.step, partial(self._member, real))
        if kind in (logging.Logger, logging.RootLogger) or kind in LOCKS:
            return Lock(self.step) if kind in LOCKS else Logger(self.step)
        if isinstance(real, type):
            return self._class(real, name)
        return self._instance(real, name)

    def _container(self, real: Thing, name: str) -> Thing:
        kind, which = type(real), Field(id(real), None)
        if kind in SEQUENCES and not real and not self._is_shared(real) and which not in self.knowledge.modes:
            return Diary(self.step, partial(self._needed, real, name, Mode.FORGOTTEN))
        made = self._note(real, deque(maxlen=real.maxlen) if kind is deque else kind())
        if kind is defaultdict:
            made.default_factory = self.copy(real.default_factory, name)
            if real.default_factory in (float, int) and self.knowledge.modes.get(which) is Mode.TOTAL:
                made.default_factory = partial(Linear, self.step, ())
        if getattr(real, "__dict__", None):
            return self._opaque(real, name)
        pairs = list(real.items() if kind in MAPPINGS else enumerate(real))
        return self._held(
            real, made, [(self.copy(key, name), self.copy(item, f"{name}[…]")) for key, item in pairs], name
        )

    def _needed(self, real: Thing, name: str, mode: Mode) -> typing.NoReturn:
        self.knowledge.names[which := Field(id(real), None)] = name
        self.knowledge.learn(self.step, which, mode)

    def _array(self, real: Thing, name: str) -> Thing:
        if real.dtype.kind not in "biufU" or any(np.may_share_memory(real, other) for other in self._arrays):
            return Opaque(self.step, f"`{name}`, an array of objects or a view of another array", "keep a plain copy")
        self._arrays.append(real)
        mode = self.knowledge.modes.get(Field(id(real), None))
        if mode is Mode.FORGOTTEN:
            return Tally(self.step, partial(self._needed, real, name, Mode.KEPT), real.copy())
        made = Vector(self.step, real) if mode is Mode.TOTAL else real.copy(order="K")
        self.memory.hold(made, id(real), name, self._is_shared(real) or not real.flags.writeable)
        return made

    def _function(self, real: FunctionType, name: str) -> Thing:
        if in_library(real.__globals__.get("__name__")):
            return self._opaque(real, name)
        if (code := guarded_code(real.__code__)) is None:
            return Opaque(self.step, f"`{name}`, whose source cannot be read", "define it in a file or a notebook")
        cells = [(cell, id(cell) not in self.copies) for cell in real.__closure__ or ()]
        closure = tuple(self._note(cell, CellType()) if new else self.copies[id(cell)][1] for cell, new in cells)
        names: dict[str, Thing] = {"__builtins__": {}, "__name__": "policy", **self.guards.by_name}
        made = self._note(real, FunctionType(code, names, real.__name__, None, closure))
        for (cell, new), twin, variable in zip(cells, closure, code.co_freevars, strict=True):
            if new and _is_filled(cell):
                twin.cell_contents = self.copy(cell.cell_contents, variable)
                if variable != "__class__":
                    self.memory.hold(twin, id(cell), variable, self._is_shared(cell))
            elif new:
                return self._opaque(real, name)
        for used in (each for inner in nested_code(real.__code__) for each in inner.co_names):
            space = real.__globals__ if used in real.__globals__ else vars(builtins)
            if (used in space and not used.startswith("__")) or (used in real.__globals__ and not used.endswith("__")):
                names[used] = self.copy(space[used], used)
        made.__defaults__ = self.copy(real.__defaults__, f"a default of {name}")
        made.__kwdefaults__ = {key: self.copy(value, key) for key, value in (real.__kwdefaults__ or {}).items()}
        return made

    def _module_named(self, name: str) -> Thing:
        if type(module := sys.modules.get(name)) is not ModuleType or not in_library(name):
            self.step.refuse(f"it imports {name} while deciding", "import it at the top of the file")
        return self.copy(module, name)

    def _member(self, module: ModuleType, name: str) -> Thing:
        """Of a library, only the functions on the allow-list, and the constants of two."""
        real, full = vars(module).get(name, module), f"{module.__name__}.{name}"
        allowed = id(real) in self.natives.allowed or (module.__name__ in ("math", "numpy") and type(real) is float)
        if real is module or (in_library(module.__name__) and not allowed):
            return (
                self._opaque(real, full, RANDOMISED)
                if name == "random" or module is random
                else self._opaque(real, full)
            )
        return self.copy(real, full)

    def _class(self, real: Thing, name: str) -> Thing:
        if real in (Setting, SimpleNamespace):
            return self._shadow(real, ())
        if in_library(real.__module__) or type(real) not in (type, abc.ABCMeta, enum.EnumType):
            return self._opaque(real, name)
        bases = [self.copy(base, base.__name__) for base in real.__bases__ if base not in PLAIN_BASES]
        members = {
            key: value
            for key, value in vars(real).items()
            if key not in IDLE and type(value) is not MemberDescriptorType
        }
        if real.__bases__ == (enum.Enum,):
            ours = {key: value for key, value in members.items() if not key.startswith("_") or _is_written(value)}
            bases, members = [], ours | dict(real.__members__)
        elif real.__bases__ == (tuple,) and "_field_defaults" in members:
            defaults = [self.copy(value, name) for value in members["_field_defaults"].values()]
            bases = [namedtuple(real.__name__, members["_fields"], defaults=defaults)]
            members = {key: value for key, value in members.items() if key not in vars(bases[0]) or _is_written(value)}
        elif any(type(base) is not Shadow for base in bases):
            return Opaque(
                self.step, f"`{name}`, whose base class is not its own", "hold that object in a field instead"
            )
        if "__dataclass_params__" in vars(real):
            members = {key: value for key, value in members.items() if not _is_generated(value)}
        for key in members:
            if key.startswith("__") and key.endswith("__") and key not in CARRIED:
                return Opaque(self.step, f"`{name}`, whose class defines `{key}`", "do without that method")
        if id(real) in self.copies:  # a base led back to it
            return self.copies[id(real)][1]
        return self._furnished(real, self._shadow(real, tuple(bases)), members)

    def _shadow(self, real: type, bases: tuple[type, ...]) -> type:
        made = Shadow(real.__name__, bases, {"__slots__": ()} if issubclass(real, tuple) else {})
        self._real_classes[made] = real
        return typing.cast(type, self._note(real, made))

    def _furnished(self, real: Thing, made: Thing, members: dict[str, Thing]) -> Thing:
        copied = {key: self._attribute(value, key, f"{real.__name__}.{key}") for key, value in members.items()}
        for key, value in copied.items():
            setattr(made, key, value)
        if options := vars(real).get(
            "__dataclass_params__"
        ):  # its generated methods have no source, so we generate ours
            made.__annotations__ = {}
            for key, field in real.__dataclass_fields__.items():
                if field._field_type.name != "_FIELD_CLASSVAR":
                    made.__annotations__[key] = (
                        dataclasses.InitVar if field._field_type.name == "_FIELD_INITVAR" else object
                    )
                    setattr(made, key, self._field(field))
            chosen = {key: getattr(options, key) for key in ("init", "eq", "order", "unsafe_hash", "frozen")}
            dataclasses.dataclass(made, repr=False, **chosen)
            for key, value in copied.items():
                setattr(made, key, value)
        return made

    def _field(self, field: Thing) -> Thing:
        given = {key: getattr(field, key) for key in ("default", "default_factory")}
        defaults = {
            key: self.copy(value, field.name) for key, value in given.items() if value is not dataclasses.MISSING
        }
        return dataclasses.field(
            init=field.init, compare=field.compare, hash=field.hash, kw_only=field.kw_only, **defaults
        )

    def _attribute(self, real: Thing, key: str, name: str) -> Thing:
        kind = type(real)
        if kind is property:
            return property(*(self.copy(part, name) for part in (real.fget, real.fset, real.fdel)))
        if kind is staticmethod or kind is classmethod:
            return kind(self.copy(real.__func__, name))
        if kind is cached_property:
            return _Cached(self.copy(real.func, name), key, self.memory)
        made = self.copy(real, name)
        if type(made) is FunctionType and kind is not FunctionType:
            return staticmethod(made)
        if (
            any(hasattr(kind, method) for method in ("__get__", "__set__", "__delete__"))
            and type(made) is not FunctionType
        ):
            source = made if type(made) is Opaque else self._opaque(real, name)
            return OpaqueMember(self.step, source.what, source.mend)
        return made

    def _instance(self, real: Thing, name: str) -> Thing:
        kind = type(real)
        if in_library(kind.__module__) and kind not in (Setting, SimpleNamespace):
            return self._opaque(real, name)
        shadow = self.copy(kind, kind.__name__)
        if id(real) in self.copies:  # its class led back to it
            return self.copies[id(real)][1]
        if not isinstance(shadow, type):
            return Opaque(self.step, shadow.what, shadow.mend)
        if isinstance(real, tuple):
            return (
                self._opaque(real, name)
                if getattr(real, "__dict__", None)
                else tuple.__new__(shadow, [self.copy(part, name) for part in tuple.__iter__(real)])
            )
        made = self._note(real, object.__new__(shadow))
        items = [(key, self.copy(value, f"{name}.{key}")) for key, value in _fields_of(real).items()]
        if kind is Setting:
            others = (key for key in dir(real) if key not in SETTING and not key.startswith("__"))
            items += [(key, Opaque(self.step, f"`setting.{key}`", "use it in __init__")) for key in others]
        return self._held(real, made, items, name)


def _fields_of(real: Thing) -> dict[str, Thing]:
    if type(real) is Setting:
        return {key: getattr(real, key) for key in SETTING}
    if isinstance(real, enum.Enum):
        own = {key: value for key, value in vars(real).items() if not key.startswith("_")}
        return {"name": real.name, "value": real.value, **own}
    slots = [slot for each in type(real).__mro__ for slot in vars(each).values() if type(slot) is MemberDescriptorType]
    found = dict(getattr(real, "__dict__", {}))
    for slot in slots:
        try:
            found[slot.__name__] = slot.__get__(real)
        except AttributeError:
            continue
    return found


def _is_filled(cell: CellType) -> bool:
    try:
        _ = cell.cell_contents
    except ValueError:
        return False
    return True


def _is_written(member: Thing) -> bool:
    return (
        type(member) is FunctionType
        and not in_library(member.__globals__.get("__name__"))
        and not member.__code__.co_filename.startswith("<string")
    )


def _is_generated(member: Thing) -> bool:
    return type(member) is FunctionType and member.__code__.co_qualname.startswith("__create_fn__.")
