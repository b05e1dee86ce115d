"""A setting as users state it, in flags, keywords or a file's keys; and the way back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TypeVar

from verifier.checker.stored import JsonObject
from verifier.problem.errors import InputError, suggest
from verifier.problem.numbers import PerClass, by_name, exact, number, numbers, per_class, whole
from verifier.problem.setting import Setting

MAX_BUDGET = 10**9
MAX_CLASSES = 256
MAX_THETA = 1e15
MAX_LEVELS = 1000
DEFAULT_BUDGET = 100
DEFAULT_THETA = (5, 10, 15)

ValuesByClass = str | Sequence[float] | Sequence[str | Sequence[float]] | Mapping[str, str | float | Sequence[float]]
"""`"120..900"`, `(120, 900)`, `"a=120..300,b=400..900"` or `{"a": (120, 300)}`; and levels likewise."""
Groups = str | Sequence[str] | Sequence[Sequence[str]]
"""`["f,m", "young,old"]` or `[["f", "m"], ["young", "old"]]`."""
Item = TypeVar("Item")


@dataclass(frozen=True)
class SettingFlags:
    """Each field is the flag of the same name, unchecked. None, or False, is a flag that was left out."""

    budget: int | None = None
    theta: PerClass | None = None
    quotas: PerClass | None = None
    single_label: bool = False
    range: ValuesByClass | None = None
    levels: ValuesByClass | None = None
    one_of: Groups | None = None

    @classmethod
    def among(cls, keys: JsonObject) -> "SettingFlags":
        """From a file's table, which may hold other keys too."""
        return cls(**{key: keys[key] for key in SETTING_KEYS if key in keys})

    @property
    def has_values(self) -> bool:
        return not (self.theta is None and self.range is None and self.levels is None)

    def over(self, defaults: "SettingFlags") -> "SettingFlags":
        """With the defaults for what was left out. One way to state the values, or the groups, replaces any other."""
        values = self if self.has_values else defaults
        labels = self if self.single_label is not False or self.one_of else defaults
        return replace(
            values,
            budget=defaults.budget if self.budget is None else self.budget,
            quotas=defaults.quotas if self.quotas is None else self.quotas,
            single_label=labels.single_label,
            one_of=labels.one_of,
        )

    def checked(self, found: Sequence[str] = ()) -> Setting:
        """One bare quota, range or list of levels serves every class: those `found` in a table, or that flags name."""
        budget = whole(DEFAULT_BUDGET if self.budget is None else self.budget, "--budget", 1, MAX_BUDGET)
        groups = _groups(self.one_of)
        flag, values = self._values([name for group in groups for name in group], found)
        if not 1 <= len(values) <= MAX_CLASSES:
            raise InputError(f"{flag} names {len(values)} classes; give between 1 and {MAX_CLASSES}")
        least, theta = ({name: each[end] for name, each in values.items()} for end in (0, -1))
        if min(least.values()) < 1 / MAX_THETA or max(theta.values()) > MAX_THETA * min(1, *least.values()):
            raise InputError(
                f"{flag}: values lie between {1 / MAX_THETA:g} and {MAX_THETA:g}, and the largest is at most "
                f"{MAX_THETA:g} times the least; give positive values within that"
            )
        quotas = _quotas(self.quotas, list(values))
        if sum(quotas.values()) > budget:
            raise InputError(
                f"the quotas add up to {sum(quotas.values())}, more than the budget of {budget}; "
                "lower --quotas or raise --budget"
            )
        one_label = self._is_one_group(groups, list(values), flag)
        setting = Setting(budget, theta, quotas, one_label, least, values if flag == "--levels" else None, groups)
        for j, name in enumerate(setting.names):
            if not any(setting.domain.smallest_with(1 << j)):
                raise InputError(
                    f"no agent can be in class {name!r}: it needs one class of each --one-of, and no such choice has a "
                    f"value in common with it; widen {flag}, or drop the class"
                )
        return setting

    def _values(self, grouped: list[str], found: Sequence[str]) -> tuple[str, dict[str, tuple[float, ...]]]:
        """The flag that states the values, and each class's levels or two ends."""
        given = {"--theta": self.theta, "--range": self.range, "--levels": self.levels}
        if len(stated := [flag for flag, value in given.items() if value is not None]) > 1:
            raise InputError(f"{stated[0]} and {stated[1]} both state the values; give one of them")
        if self.range is None and self.levels is None:
            thetas = _named(per_class(DEFAULT_THETA if self.theta is None else self.theta, "--theta"), grouped)
            for name, value in thetas.items():
                if not 1 <= value <= MAX_THETA:
                    raise InputError(
                        f"--theta: class {name!r} has θ = {value:g}; θ is the ratio of the largest value to the "
                        f"least, so give a number from 1 to {MAX_THETA:g}"
                    )
            return "--theta", {name: (1.0, value) for name, value in thetas.items()}
        mentioned = [*found, *grouped, *(by_name(self.quotas, "--quotas", "east=5,west=10 or 5,10") or ())]
        typed = _ranges(self.range) if self.range is not None else _levels(self.levels)
        return stated[0], _named(typed, list(dict.fromkeys(mentioned)))

    def _is_one_group(self, groups: tuple[tuple[str, ...], ...], names: list[str], flag: str) -> bool:
        if not isinstance(self.single_label, bool):
            raise InputError(f"single_label is {self.single_label!r}; use true or false")
        for name in (name for group in groups for name in group):
            if name not in names:
                raise InputError(f"--one-of: {name!r} is not a class; name it in {flag}, or {suggest(name, names)}")
        of_all = len(groups) == 1 and len(groups[0]) == len(names)
        if self.single_label and groups and not of_all:
            raise InputError("--single-label is one group of all classes, so it contradicts --one-of; drop one of them")
        return self.single_label or of_all


SETTING_KEYS = tuple(field.name for field in fields(SettingFlags))


def make_setting(
    budget: int | None = None, theta: PerClass | None = None, quotas: PerClass | None = None, single_label: bool = False
) -> Setting:
    """A setting of the paper's kind."""
    return SettingFlags(budget, theta, quotas, single_label).checked()


def _named(typed: list[Item] | dict[str, Item], mentioned: list[str]) -> dict[str, Item]:
    """Classes without names are 1, 2, …, unless a lone entry can serve the classes that other flags mention."""
    if isinstance(typed, dict):
        return typed
    if len(typed) == 1 and mentioned:
        return dict.fromkeys(mentioned, typed[0])
    return {str(j + 1): value for j, value in enumerate(typed)}


def _is_list(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str)


def _items(given: object) -> list[object]:
    if isinstance(given, str):
        return [*given.split(",")]
    return list(given) if isinstance(given, Iterable) else [given]


def _ranges(given: object) -> list[tuple[float, ...]] | dict[str, tuple[float, ...]]:
    if (named := by_name(given, "--range", "a=120..300,b=400..900")) is not None:
        return {name: _range(ends) for name, ends in named.items()}
    items = _items(given)
    if any(isinstance(item, str) or _is_list(item) for item in items):
        return [_range(item) for item in items]
    return [_range(items)]


def _range(given: object) -> tuple[float, ...]:
    ends = given.split("..") if isinstance(given, str) else _items(given)
    if len(ends) != 2 or "..." in str(given):
        raise InputError(f"--range: {given!r} is not a least and a largest value; write them as in 120..900")
    low, high = (number(end, "--range") for end in ends)
    if low > high:
        raise InputError(f"--range: {exact(low)}..{exact(high)} is empty; put the least value first")
    return low, high


def _levels(given: object) -> list[tuple[float, ...]] | dict[str, tuple[float, ...]]:
    if (named := by_name(given, "--levels", "discount=100,full=200|250")) is not None:
        return {name: _ladder(levels) for name, levels in named.items()}
    items = _items(given)
    if any(_is_list(item) or "|" in str(item) for item in items):
        return [_ladder(item) for item in items]
    return [_ladder(items)]


def _ladder(given: object) -> tuple[float, ...]:
    levels = sorted(set(numbers(given.split("|") if isinstance(given, str) else given, "--levels")))
    if not 1 <= len(levels) <= MAX_LEVELS:
        raise InputError(f"--levels: a class has {len(levels):,} levels; give from 1 to {MAX_LEVELS:,}, or use --range")
    return tuple(levels)


def _groups(given: object) -> tuple[tuple[str, ...], ...]:
    if given is None:
        return ()
    items = _items(given) if _is_list(given) else [given]
    if items and not any(_is_list(item) or "," in str(item) for item in items):
        items = [items]  # a flat list of names is one group
    groups = tuple(tuple(str(name).strip() for name in _items(item)) for item in items)
    seen = set()
    for group in groups:
        if not group or not all(group) or "|" in "".join(group):
            raise InputError(f"--one-of: {','.join(group)!r} is not a list of classes; write one as in f,m")
        for name in group:
            if name in seen:
                raise InputError(f"--one-of names class {name!r} twice; a class belongs to one group at most")
            seen.add(name)
    return groups


def _quotas(quotas: PerClass | None, names: list[str]) -> dict[str, int]:
    if quotas is None:
        return dict.fromkeys(names, 0)
    typed = per_class(quotas, "--quotas")
    if isinstance(typed, list):
        typed = typed * len(names) if len(typed) == 1 else typed
        if len(typed) != len(names):
            raise InputError(
                f"--quotas has {len(typed)} numbers for {len(names)} classes; give one for each, or name them"
            )
        typed = dict(zip(names, typed, strict=True))
    for name in typed:
        if name not in names:
            raise InputError(f"--quotas: {name!r} is not a class; {suggest(name, names)}")
    return {name: whole(typed.get(name, 0), f"--quotas for class {name!r}", 0, MAX_BUDGET) for name in names}


def setting_keys(setting: Setting) -> dict[str, object]:
    """The keys of a file that give this setting again."""
    keys: dict[str, object] = {**setting.to_dict()}
    if setting.in_own_units:
        del keys["theta"], keys["least"]
        if not setting.levels:
            keys["range"] = {name: [setting.least[name], top] for name, top in setting.theta.items()}
    return keys


def values_by_class(setting: Setting) -> tuple[str, list[str]]:
    """The flag that states the values, and what it says of each class."""
    if setting.levels:
        return "--levels", ["|".join(map(exact, levels)) for levels in setting.levels.values()]
    if setting.in_own_units:
        return "--range", [f"{exact(setting.least[name])}..{exact(top)}" for name, top in setting.theta.items()]
    return "--theta", [exact(top) for top in setting.thetas]


def setting_flags(setting: Setting, only: SettingFlags | None = None) -> list[str]:
    """The flags that give this setting again; or of those, the ones that were among `only`."""
    flag, values = values_by_class(setting)
    if not setting.numbered or (setting.levels and setting.size > 1):
        values = [f"{name}={each}" for name, each in zip(setting.names, values, strict=True)]
    words = []
    if only is None or only.budget is not None:
        words += ["--budget", str(setting.budget)]
    if only is None or only.has_values:
        words += [flag, ",".join(values)]
    if only is None or only.quotas is not None:
        words += ["--quotas", ",".join(map(str, setting.minimums))]
    if setting.single_label:
        return [*words, "--single-label"]
    for group in setting.groups if only is None else _groups(only.one_of):
        words += ["--one-of", ",".join(group)]
    return words
