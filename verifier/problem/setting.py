"""What a policy knows in advance: the budget, each class's θ, and the quotas."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from verifier.problem.errors import InputError, suggest

MAX_BUDGET = 10**9
MAX_CLASSES = 256
MAX_THETA = 1e15
DEFAULT_BUDGET = 100
DEFAULT_THETA = (5, 10, 15)

PerClass = str | float | Sequence[float] | Mapping[str, float]
"""A number for each class: `"5,10"`, `"east=5,west=10"`, a list or a mapping."""


@lru_cache(maxsize=1 << 16)
def members(labels: int) -> tuple[int, ...]:
    """The class indices in a label set, which is held as a bit mask."""
    return tuple(index for index in range(labels.bit_length()) if labels >> index & 1)


@dataclass(frozen=True)
class Setting:
    """A checked setting; build one with `make_setting`. Classes keep the order in which they were typed."""

    budget: int
    theta: dict[str, float]
    quotas: dict[str, int]
    single_label: bool = False

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.theta)

    @cached_property
    def numbered(self) -> bool:
        """Whether the classes have the default names, 1 to K."""
        return self.names == tuple(str(j + 1) for j in range(self.size))

    @cached_property
    def thetas(self) -> tuple[float, ...]:
        return tuple(self.theta.values())

    @cached_property
    def minimums(self) -> tuple[int, ...]:
        """The quotas, by class index."""
        return tuple(self.quotas[name] for name in self.names)

    @cached_property
    def by_theta(self) -> tuple[int, ...]:
        """Class indices from the least θ to the greatest."""
        return tuple(sorted(range(self.size), key=self.thetas.__getitem__))

    @cached_property
    def size(self) -> int:
        return len(self.theta)

    @cached_property
    def reserved(self) -> int:
        """M, the sum of the quotas."""
        return sum(self.minimums)

    @cached_property
    def everyone(self) -> int:
        return (1 << self.size) - 1

    def ceiling(self, labels: int) -> float:
        """The largest value that an agent with these labels may have."""
        return min((self.thetas[j] for j in members(labels)), default=max(self.thetas))

    def mask(self, names: Iterable[str]) -> int:
        labels = 0
        for name in names:
            if name not in self.theta:
                raise InputError(f"{name!r} is not a class of the setting; {suggest(name, self.names)}")
            labels |= 1 << self.names.index(name)
        return labels

    def labels(self, mask: int) -> list[str]:
        return [self.names[j] for j in members(mask)]

    def label_cell(self, mask: int) -> str:
        """A label set as the `labels` column holds it."""
        return "|".join(self.labels(mask))

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Setting":
        """A setting that the checker has accepted."""
        theta = {name: float(value) for name, value in stored["theta"].items()}
        quotas = {name: int(stored["quotas"][name]) for name in theta}
        return cls(int(stored["budget"]), theta, quotas, stored["single_label"])

    def to_dict(self) -> dict[str, Any]:
        return {
            "budget": self.budget,
            "theta": dict(self.theta),
            "quotas": dict(self.quotas),
            "single_label": self.single_label,
        }


def make_setting(
    budget: int | None = None, theta: PerClass | None = None, quotas: PerClass | None = None, single_label: bool = False
) -> Setting:
    """Check a setting as a user typed it. One bare quota stands for that quota in every class."""
    budget = whole(DEFAULT_BUDGET if budget is None else budget, "--budget", 1, MAX_BUDGET)
    typed = per_class(DEFAULT_THETA if theta is None else theta, "--theta")
    thetas = typed if isinstance(typed, dict) else {str(j + 1): value for j, value in enumerate(typed)}
    if not 1 <= len(thetas) <= MAX_CLASSES:
        raise InputError(f"--theta names {len(thetas)} classes; give between 1 and {MAX_CLASSES}")
    for name, value in thetas.items():
        if not 1 <= value <= MAX_THETA:
            raise InputError(
                f"--theta: class {name!r} has θ = {value:g}; θ is the ratio of the largest value to the "
                f"least, so give a number from 1 to {MAX_THETA:g}"
            )
    minimums = _quotas(quotas, list(thetas))
    if sum(minimums.values()) > budget:
        raise InputError(
            f"the quotas add up to {sum(minimums.values())}, more than the budget of {budget}; "
            "lower --quotas or raise --budget"
        )
    if not isinstance(single_label, bool):
        raise InputError(f"single_label is {single_label!r}; use true or false")
    return Setting(budget, thetas, minimums, single_label)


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


def per_class(given: PerClass, flag: str) -> list[float] | dict[str, float]:
    """Numbers by position or by name. A name may hold `=`, as in `sex=F=5`."""
    if isinstance(given, Mapping):
        pairs = [(str(name), value) for name, value in given.items()]
    elif isinstance(given, str) and "=" in given:
        pairs = [(name, number(value, flag)) for name, _, value in (p.rpartition("=") for p in given.split(","))]
    else:
        return numbers(given, flag)
    named: dict[str, float] = {}
    for name, value in ((name.strip(), value) for name, value in pairs):
        if not name:
            raise InputError(f"{flag}: name every class or none, as in east=5,west=10 or 5,10")
        if name in named:
            raise InputError(f"{flag}: class {name!r} is named twice; keep one")
        if "|" in name:
            raise InputError(f"{flag}: class {name!r} holds '|', which separates labels; rename it")
        named[name] = number(value, flag)
    return named


def numbers(given: object, flag: str) -> list[float]:
    if isinstance(given, str):
        given = given.split(",")
    return [number(part, flag) for part in given] if isinstance(given, Iterable) else [number(given, flag)]


def number(given: Any, flag: str) -> float:
    try:
        value = math.nan if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{flag}: {given!r} is not a finite number; give one such as 5 or 0.25")
    return value + 0.0


def whole(given: object, flag: str, least: int, most: int) -> int:
    value = number(given, flag)
    if value != int(value) or not least <= value <= most:
        raise InputError(f"{flag} is {value:.15g}; give a whole number from {least} to {most:,}")
    return int(value)
