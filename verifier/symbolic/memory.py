"""A policy's state: what the copied objects hold, as a value that can be compared, and put back."""

from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import partial
from types import CellType, MethodType
from typing import NoReturn

import numpy as np

from verifier.symbolic.containers import Bag, Vector
from verifier.symbolic.fields import Count, Field, Fold, Knowledge, Mode
from verifier.symbolic.linear import Exponential, Linear, as_form
from verifier.symbolic.polyhedra import Form, combined, form_of
from verifier.symbolic.stand_ins import ATOMS, StandIn, Text, Thing, Vague, is_number
from verifier.symbolic.step import Step
from verifier.symbolic.varying import Varying

MAPPINGS = (dict, defaultdict, Counter, OrderedDict)
SEQUENCES = (list, deque)
MUTABLE = frozenset({*MAPPINGS, *SEQUENCES, np.ndarray, Bag, Vector})

Code = Thing
"""A hashable picture of one value: an int or str for itself, and otherwise a tuple that starts with its kind."""
Contents = tuple[tuple[Hashable, Code], ...]
State = tuple[tuple[int, int], ...]
"""Each object that is not as `__init__` left it, with the number of its contents."""
AS_AT_FIRST, VAGUE, MISSING = ("as at first",), ("vague",), object()


class Shadow(type):
    """The type of our copy of a user's class."""


def is_instance(thing: Thing) -> bool:
    return type(type(thing)) is Shadow


def entries(thing: Thing) -> Iterable[tuple[Thing, Thing]]:
    kind = type(thing)
    if kind in MAPPINGS or type(kind) is Shadow:
        return (thing if kind in MAPPINGS else thing.__dict__).items()  # type: ignore[no-any-return]
    if kind is Bag:
        return [(element, None) for element in thing.real]
    if kind is np.ndarray:
        return [(0, thing.tobytes())]
    return enumerate([thing.cell_contents] if kind is CellType else thing)


def fill(thing: Thing, items: list[tuple[Thing, Thing]]) -> None:
    kind = type(thing)
    if kind in MAPPINGS or type(kind) is Shadow:
        table = thing if kind in MAPPINGS else thing.__dict__
        table.clear()
        (dict.update if kind is Counter else type(table).update)(table, items)
    elif kind is Bag:
        thing.real = {element for element, _ in items}
    elif kind is np.ndarray:
        thing[...] = np.frombuffer(items[0][1], thing.dtype).reshape(thing.shape)
    elif kind is CellType:
        thing.cell_contents = items[0][1]
    else:
        target = thing.elements if kind is Vector else thing
        target.clear()
        target.extend(value for _, value in items)


@dataclass(eq=False)
class Holder:
    """One object of the copy that the code could change."""

    thing: Thing
    origin: int
    name: str
    shared: bool
    """Whether it outlives a run."""
    first: dict[Thing, Thing] = field(default_factory=dict)
    numbers: dict[Contents, int] = field(default_factory=dict)
    contents: list[Contents] = field(default_factory=list)
    """Number 0 is how `__init__` left it."""
    ready: dict[int, list[tuple[Thing, Thing]]] = field(default_factory=dict)
    """Contents that hold nothing mutable of their own, and so can be put back as they are."""


class Memory:
    def __init__(self, step: Step, knowledge: Knowledge) -> None:
        self.step, self.knowledge = step, knowledge
        self.holders: list[Holder] = []
        self.totals: dict[tuple[Field, Hashable], str] = {}
        self.changes: dict[str, Form] = {}
        """What the last run added to each running total."""
        self._holding: dict[int, int] = {}
        self._known: dict[int, int] = {}
        self._things: list[Thing] = []
        self._restless: set[int] = set()
        self._dirty: set[int] = set()
        self._loaded: dict[int, int] = {}
        self._owners: dict[int, tuple[int, Thing]] = {}
        self._seen: set[int] = set()

    def know(self, thing: Thing) -> None:
        """From now on it is pictured by its identity."""
        if id(thing) not in self._known:
            self._known[id(thing)] = len(self._things)
            self._things.append(thing)

    def hold(self, thing: Thing, origin: int, name: str, shared: bool) -> None:
        """Call it once the object is filled."""
        self.know(thing)
        holder = Holder(thing, origin, name, shared, dict(entries(thing)))
        holder.contents.append(self._keyed(thing, [(key, AS_AT_FIRST) for key in holder.first]))
        holder.numbers[holder.contents[0]] = 0
        if type(thing) in (defaultdict, CellType):  # these change with no guard to see it
            self._restless.add(len(self.holders))
        self._holding[id(thing)] = len(self.holders)
        self.holders.append(holder)

    def holder_of(self, thing: Thing) -> Holder | None:
        while type(thing) is np.ndarray and thing.base is not None and id(thing) not in self._holding:
            thing = thing.base
        return self.holders[self._holding[id(thing)]] if id(thing) in self._holding else None

    def touch(self, thing: Thing) -> None:
        """The code may be about to change it."""
        key = id(thing)
        if key in self._holding:
            self._dirty.add(self._holding[key])
        elif key in self._owners:
            self._dirty.add(self._owners[key][0])
        elif type(thing) is np.ndarray and thing.base is not None:
            self.touch(thing.base)

    def start(self) -> State:
        """The first state. `changes` then holds the totals' first values."""
        followed = {which.origin for which in self.knowledge.modes}
        self._dirty = {at for at, holder in enumerate(self.holders) if holder.origin in followed}
        return self.freeze(())

    def load(self, state: State) -> None:
        wanted = dict(state)
        self._dirty |= {at for at in wanted.keys() | self._loaded.keys() if wanted.get(at) != self._loaded.get(at)}
        self._loaded = wanted
        self.undo()

    def undo(self) -> None:
        """Back to the loaded state. Whatever was made for a state is made anew, so that no run sees another's."""
        if self._owners:
            self._dirty |= {owner for owner, _ in self._owners.values()}
            self._owners = {}
        for at in self._dirty:
            holder, number = self.holders[at], self._loaded.get(at, 0)
            if (items := holder.ready.get(number)) is None:
                made, items = len(self._owners), self._thawed(at, holder.contents[number])
                if len(self._owners) == made:
                    holder.ready[number] = items
            fill(holder.thing, items)
        self._dirty = set()

    def freeze(self, before: State) -> State:
        """The state after a run that began in `before`."""
        self._dirty |= self._restless
        self.changes = {}
        if not self._dirty:
            return before
        numbers, self._seen = dict(before), set()
        for at in sorted(self._dirty):
            holder = self.holders[at]
            contents = self._contents(holder, numbers.get(at, 0))
            if (number := holder.numbers.get(contents)) is None:
                number = holder.numbers[contents] = len(holder.contents)
                holder.contents.append(contents)
            if number and holder.shared:
                self.refuse_shared(holder.name)
            numbers[at] = number
        return tuple(sorted(pair for pair in numbers.items() if pair[1]))

    def picture(self, made: Thing) -> Code:
        """Of an object that was made in this run."""
        self._seen = set()
        return self.code(made)

    def refuse_shared(self, name: str) -> NoReturn:
        self.step.refuse(
            f"it changes `{name}`, which outlives the policy's object", "keep it on `self`, made in __init__"
        )

    def field_of(self, holder: Holder, key: Thing) -> Field:
        attribute = key if is_instance(holder.thing) else None
        which = Field(holder.origin, attribute)
        if which not in self.knowledge.names:
            self.knowledge.names[which] = f"{holder.name}.{attribute}" if attribute else holder.name
        return which

    def totals_in(self, state: State) -> set[str]:
        return {name for at, number in state for name in _totals(self.holders[at].contents[number])}

    def fold_counters(self, before: State, after: State) -> None:
        """A count that moves though nothing is sold may move for ever."""
        earlier = dict(before)
        for at, number in after:
            holder = self.holders[at]
            old = dict(holder.contents[earlier.get(at, 0)])
            for key, new in holder.contents[number]:
                if type(new) is int and type(old.get(key)) is int and new != old[key]:
                    which, direction = self.field_of(holder, key), 1 if new > old[key] else -1
                    if self.knowledge.modes.get(which) is Mode.KEPT:
                        self.knowledge.learn(self.step, which, Fold(old[key], old[key] + direction, direction))

    def busiest(self) -> str:
        """The name of the field that has taken the most values."""
        values = defaultdict(set)
        for holder in self.holders:
            for contents in holder.contents:
                for key, code in contents if is_instance(holder.thing) else [(None, contents)]:
                    values[self.knowledge.names[self.field_of(holder, key)]].add(code)
        return max(values, key=lambda name: len(values[name]))

    def _keyed(self, thing: Thing, pairs: list[tuple[Thing, Code]]) -> Contents:
        if type(thing) in MAPPINGS or type(thing) is Bag:
            pairs = [(key if type(key) is str else self.code(key), code) for key, code in pairs]
        return tuple(sorted(pairs, key=repr) if type(thing) is Bag else pairs)

    def _contents(self, holder: Holder, before: int) -> Contents:
        modes, first, pairs = self.knowledge.modes, holder.first, list[tuple[Thing, Code]]()
        by_attribute = is_instance(holder.thing)
        mode = modes.get((holder.origin, None))  # type: ignore[call-overload]
        for key, value in entries(holder.thing):
            if by_attribute:
                mode = modes.get((holder.origin, key))  # type: ignore[call-overload]
            if mode is None and value is first.get(key, MISSING):
                pairs.append((key, AS_AT_FIRST))
            elif type(value) is int and (mode is Mode.KEPT or mode is Mode.NEVER_FOLDED):
                pairs.append((key, value))
            else:
                pairs.append((key, self._abstracted(holder, key, value, mode)))
        contents = self._keyed(holder.thing, pairs)
        for name in _totals(holder.contents[before]) if self.totals else ():
            self.changes[name] = combined((1, self.changes.get(name, ())), (-1, form_of({name: 1})))
        return contents

    def _abstracted(self, holder: Holder, key: Thing, value: Thing, mode: Mode | Fold | None) -> Code:
        which, learn = self.field_of(holder, key), partial(self.knowledge.learn, self.step)
        forgettable = is_number(value) or type(value) is Text or _is_record(value)
        if mode is None:
            first = holder.first.get(key, MISSING)
            if type(value) in ATOMS and type(value) is type(first) and repr(value) == repr(first):
                return AS_AT_FIRST
            if (forgettable or type(holder.thing) is np.ndarray) and not holder.shared:
                learn(which, Mode.FORGOTTEN)
        if forgettable and mode is Mode.FORGOTTEN:
            return VAGUE
        if is_number(value) and mode is Mode.TOTAL:
            name = self.totals.setdefault((which, self.code(key)), f"total {len(self.totals)}")
            self.changes[name] = as_form(self.step, value)
            return ("total", name)
        if type(value) is Varying:
            value = value.constant()
        if type(value) in (Varying, Linear, Exponential):
            self.refuse_shared(holder.name) if holder.shared else learn(which, Mode.TOTAL)
        if isinstance(mode, Fold) and type(value) is Count and value.which == which:
            if value.stride == mode.direction * mode.period:
                return ("count", mode.folded(value.least)) if mode.holds(value.least) else value.fold_later()
        elif isinstance(mode, Fold) and type(value) is int and mode.holds(value):
            return ("count", mode.folded(value))
        return self.code(value)

    def code(self, value: Thing) -> Code:
        """Exactly. Equal codes stand for things that no allowed operation can tell apart."""
        kind = type(value)
        if kind is Varying:
            value = value.constant()
            kind = type(value)
        if kind is int or kind is str:
            return value
        if kind in ATOMS:
            if value != value:
                self.step.refuse("it remembers a NaN", "use None")
            return ("atom", kind, value, repr(value) if not value or kind is range else "")
        if id(value) in self._known:
            return ("known", self._known[id(value)])
        if isinstance(value, tuple):
            return ("tuple", kind, tuple(map(self.code, value)))
        if _is_frozen(value):
            return ("frozenset", tuple(sorted(map(self.code, value.real), key=repr)))
        if kind is MethodType and id(value.__func__) in self._known:
            return ("method", self.code(value.__func__), self.code(value.__self__))
        return self._code_of_new(value)

    def _code_of_new(self, value: Thing) -> Code:
        kind = type(value)
        if kind in (Varying, Linear, Exponential):
            self.step.refuse(
                "it keeps values inside a tuple or a new object", "keep a count or a sum, or state --levels"
            )
        if isinstance(value, StandIn) and not (type(value) is Bag and value.is_set):
            value.used("remember")
        if kind not in MUTABLE and not is_instance(value):
            self.step.refuse(
                f"it remembers a {kind.__name__}", "keep numbers, lists, dictionaries or objects of your own"
            )
        whole = value.base if kind is np.ndarray and value.base is not None else value
        owner = self._owners.get(id(whole))
        if id(whole) in self._seen or id(whole) in self._known or (owner and owner[0] not in self._dirty):
            self.step.refuse(f"it keeps one {kind.__name__} in two places", "keep it in one, or copy it")
        if kind is np.ndarray and (value.dtype.kind not in "biuf" or not value.flags.c_contiguous):
            self.step.refuse("it remembers an unusual array", "keep a plain copy")
        self._seen.add(id(whole))
        extra = (value.dtype.str, value.shape) if kind is np.ndarray else value.maxlen if kind is deque else None
        if kind is defaultdict:
            extra = self.code(value.default_factory)
        return ("new", kind, extra, self._keyed(value, [(key, self.code(item)) for key, item in entries(value)]))

    def _thawed(self, at: int, contents: Contents) -> list[tuple[Thing, Thing]]:
        holder, items = self.holders[at], []
        for key_code, code in contents:
            key = self._value(key_code, at)
            which = self.field_of(holder, key)
            if code is AS_AT_FIRST:
                value = holder.first[key]
            elif code is VAGUE:
                value = Vague(self.step, partial(self.knowledge.learn, self.step, which, Mode.KEPT))
            elif type(code) is tuple and code[0] == "total":
                value = Linear(self.step, form_of({code[1]: 1}))
            elif type(code) is tuple and code[0] == "count":
                fold = self.knowledge.modes[which]
                assert isinstance(fold, Fold)
                value = Count(self.step, self.knowledge, which, code[1], fold.direction * fold.period)
            else:
                value = self._value(code, at)
            items.append((key, value))
        return items

    def _value(self, code: Code, owner: int) -> Thing:
        if type(code) is not tuple:
            return code
        match code:
            case ("atom", _, value, _):
                return value
            case ("known", number):
                return self._things[number]
            case ("tuple", kind, parts):
                return tuple.__new__(kind, [self._value(part, owner) for part in parts])
            case ("frozenset", parts):
                return Bag(self.step, frozenset(self._value(part, owner) for part in parts))
            case ("method", function, instance):
                return MethodType(self._value(function, owner), self._value(instance, owner))
        _, kind, extra, contents = code
        made = self._empty(kind, extra, owner)
        fill(made, [(self._value(key, owner), self._value(item, owner)) for key, item in contents])
        self._owners[id(made)] = (owner, made)
        if kind is defaultdict:
            self._restless.add(owner)
        return made

    def _empty(self, kind: Thing, extra: Thing, owner: int) -> Thing:
        if kind is np.ndarray:
            return np.empty(extra[1], extra[0])
        if kind is deque or kind is defaultdict:
            return deque(maxlen=extra) if kind is deque else defaultdict(self._value(extra, owner))
        if kind is Bag:
            return Bag(self.step, set())
        return kind() if kind in MUTABLE else object.__new__(kind)


def _totals(contents: Contents) -> list[str]:
    return [code[1] for _, code in contents if type(code) is tuple and code[0] == "total"]


def _is_record(thing: Thing) -> bool:
    """A tuple such as `(value, labels)`, which holds a stand-in for a number and nothing that could run or change."""
    if type(thing) is not tuple or not any(is_number(part) and isinstance(part, StandIn) for part in thing):
        return False
    parts = (each for part in thing for each in (part.real if _is_frozen(part) else [part]))
    return all(type(part) in ATOMS or is_number(part) for part in parts)


def _is_frozen(thing: Thing) -> bool:
    return type(thing) is Bag and type(thing.real) is frozenset
