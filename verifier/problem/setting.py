"""What a policy knows in advance: the budget, the agents who can arrive, and the quotas."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from verifier.checker.stored import StoredSetting
from verifier.problem.domain import Domain, Span, Values, members
from verifier.problem.errors import InputError, suggest


@dataclass(frozen=True)
class Setting:
    """What a policy knows before the first arrival. A Python policy's constructor is given one.

    Classes keep the order in which they were typed. Values are in the user's own units.

    Attributes:
        budget: B, the number of units.
        theta: each class's largest value, by name.
        quotas: the units that each class must get, by name.
        single_label: whether every agent has exactly one class.
        least: each class's least value, by name: 1, unless a range or levels were given.
        levels: the only values of each class, rising, by name; None unless levels were given.
        groups: every agent has exactly one class of each of these. With `single_label`, one group holds them all.

    >>> import verifier
    >>> verifier.generate("flood", budget=3, levels="saver=120|200,flex=200|900").setting.least
    {'saver': 120.0, 'flex': 200.0}
    """

    budget: int
    theta: dict[str, float]
    quotas: dict[str, int]
    single_label: bool = False
    least: dict[str, float] = field(default_factory=dict)
    levels: dict[str, tuple[float, ...]] | None = None
    groups: tuple[tuple[str, ...], ...] = ()

    def __post_init__(self) -> None:
        if not self.least:
            object.__setattr__(self, "least", dict.fromkeys(self.theta, 1.0))
        if self.single_label:
            object.__setattr__(self, "groups", (tuple(self.theta),))

    def copy(self) -> "Setting":
        """One that a policy may alter without harm."""
        theta, quotas, levels = self.theta.copy(), self.quotas.copy(), self.levels and self.levels.copy()
        return Setting(self.budget, theta, quotas, self.single_label, self.least.copy(), levels, self.groups)

    @cached_property
    def domain(self) -> Domain:
        """Which agents can arrive."""
        return Domain([self._values_of(name) for name in self.names], [self.mask(group) for group in self.groups])

    def _values_of(self, name: str) -> Values:
        if self.levels:
            return tuple(Span(level, level) for level in self.levels[name])
        return (Span(self.least[name], self.theta[name]),)

    def widened(self, keep_one_label: bool = True) -> "Setting":
        """The setting of the paper's kind that holds this one: no levels or groups, and one least value."""
        least = dict.fromkeys(self.theta, self.domain.least)
        return Setting(self.budget, self.theta, self.quotas, self.single_label and keep_one_label, least)

    @cached_property
    def in_own_units(self) -> bool:
        """Whether the values were given as ranges or levels, and not as θ."""
        return bool(self.levels) or set(self.least.values()) != {1.0}

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The classes, in order."""
        return tuple(self.theta)

    @cached_property
    def numbered(self) -> bool:
        """Whether the classes have the default names, 1 to K."""
        return self.names == tuple(str(j + 1) for j in range(self.size))

    @cached_property
    def thetas(self) -> tuple[float, ...]:
        """The largest values, by class index."""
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
        """K, the number of classes."""
        return len(self.theta)

    @cached_property
    def reserved(self) -> int:
        """M, the sum of the quotas."""
        return sum(self.minimums)

    @cached_property
    def everyone(self) -> int:
        """The label set of all classes."""
        return (1 << self.size) - 1

    def ceiling(self, labels: int) -> float:
        """The least θ of these classes: no agent who carries them all is worth more."""
        return min((self.thetas[j] for j in members(labels)), default=max(self.thetas))

    def mask(self, names: Iterable[str]) -> int:
        """These classes as a label set: a bit for each class index."""
        labels = 0
        for name in names:
            if name not in self.theta:
                raise InputError(f"{name!r} is not a class of the setting; {suggest(name, self.names)}")
            labels |= 1 << self.names.index(name)
        return labels

    def labels(self, mask: int) -> list[str]:
        """The names in a label set."""
        return [self.names[j] for j in members(mask)]

    def label_cell(self, mask: int) -> str:
        """A label set as the `labels` column holds it."""
        return "|".join(self.labels(mask))

    @classmethod
    def from_dict(cls, stored: StoredSetting) -> "Setting":
        """A setting that the checker has accepted."""
        theta = {name: float(value) for name, value in stored["theta"].items()}
        return cls(
            int(stored["budget"]),
            theta,
            {name: int(stored["quotas"][name]) for name in theta},
            stored["single_label"],
            {name: float(stored["least"][name]) for name in theta} if "least" in stored else {},
            {name: tuple(map(float, stored["levels"][name])) for name in theta} if "levels" in stored else None,
            tuple(map(tuple, stored.get("one_of", ()))),
        )

    def to_dict(self) -> StoredSetting:
        """As a result stores it."""
        stored: StoredSetting = {
            "budget": self.budget,
            "theta": dict(self.theta),
            "quotas": dict(self.quotas),
            "single_label": self.single_label,
        }
        if self.in_own_units:
            stored["least"] = dict(self.least)
        if self.levels:
            stored["levels"] = {name: list(levels) for name, levels in self.levels.items()}
        if self.groups and not self.single_label:
            stored["one_of"] = [list(group) for group in self.groups]
        return stored
