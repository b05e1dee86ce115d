"""The values and label sets from which the MILP and exhaustive search build instances."""

from typing import NamedTuple

from verifier.adversary import shapes
from verifier.adversary.subjects import MARGIN, Subject
from verifier.problem.numbers import spread
from verifier.problem.wording import counted

MOST_LEVELS = 6


class Grid(NamedTuple):
    values: list[float]

    @classmethod
    def around(cls, subject: Subject) -> "Grid":
        """A few levels; or the ends of the ranges, and just under the first values at which the policy changes."""
        setting = subject.setting
        if setting.levels:
            return cls(spread(sorted(set().union(*setting.levels.values())), MOST_LEVELS))
        leasts, thetas = sorted(set(setting.least.values())), sorted(set(setting.thetas))
        inner = sorted(mark for mark in set(subject.landmarks) if leasts[0] < mark < thetas[-1] and mark not in thetas)
        under = [mark * (1 - MARGIN) for mark in inner[:2]]
        return cls(sorted({*leasts, *(thetas if len(thetas) <= 4 else (thetas[0], thetas[-1])), *under}))

    def kinds(self, subject: Subject) -> list[tuple[float, int]]:
        """Each pair of a value and a label set that an agent can have."""
        pairs = (
            (subject.safe(value, labels), labels)
            for labels in shapes.label_sets(subject.setting)
            for value in self.values
            if subject.setting.domain.admits(value, labels)
        )
        return list(dict.fromkeys(pairs))

    def in_words(self, subject: Subject) -> str:
        kinds = self.kinds(subject)
        values = ", ".join(f"{value:.10g}" for value in sorted({value for value, _ in kinds}))
        return f"values {values}; {counted(len({labels for _, labels in kinds}), 'label set')};"
