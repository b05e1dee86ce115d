"""One call of `decide` on a range of values, and the ways in which it can be stopped."""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple, NoReturn

from verifier.symbolic.polyhedra import Condition, is_possible

MOST_TURNS = 100_000


class NotUnderstood(BaseException):
    """The code does something that no proof here covers. It is no `Exception`, so that libraries let it through."""

    def __init__(self, what: str, mend: str) -> None:
        self.what, self.mend = what, mend
        self.place = ""


class Refined(BaseException):
    """We have learnt how a field must be treated, so the drawing starts again."""


class Impossible(BaseException):
    """No running totals lead down this branch."""


class Branch(NamedTuple):
    """What is still to be run: a range of values, and the choices that lead to it."""

    low: float
    high: float
    script: tuple[int, ...] = ()
    usual: bool = True
    """Whether every set has so far been taken in the order that this process takes it."""


class Step:
    """A split raises nothing: the run goes on with the lower values, or the first choice, and the rest waits."""

    def __init__(self) -> None:
        self.pending: list[Branch] = []
        self.stopped: BaseException | None = None
        """Kept, in case some library swallows it."""
        self.cuts: dict[Hashable, float] = {}
        """Where each comparison last changed its answer: a guess that saves a bisection."""
        self.curves: dict[str, Callable[[float], float]] = {}
        self.curve_names: dict[Hashable, str] = {}
        """The monotone functions of the value that running totals are set against."""
        self.begin(Branch(1.0, 1.0))

    def begin(self, branch: Branch) -> None:
        self.low, self.high, self._script, self.usual = branch
        self._taken: list[int] = []
        self.conditions: list[Condition] = []
        self.turns = 0

    def narrow(self, cut: float) -> None:
        self.pending.append(Branch(math.nextafter(cut, math.inf), self.high, tuple(self._taken), self.usual))
        self.high = cut

    def choose(self, options: int, usual: int | None = None) -> int:
        """One of several ways on. If this process would always take the same one, that is the `usual`."""
        if len(self._taken) < len(self._script):
            choice = self._script[len(self._taken)]
        else:
            choice = 0
            for other in range(1, options):
                as_usual = self.usual and usual in (None, other)
                self.pending.append(Branch(self.low, self.high, (*self._taken, other), as_usual))
            self.usual = self.usual and not usual
        self._taken.append(choice)
        return choice

    def assume(self, *conditions: Condition) -> None:
        self.conditions += conditions
        if not is_possible(tuple(self.conditions)):
            self.stop(Impossible())

    def turn(self) -> None:
        self.turns += 1
        if self.turns > MOST_TURNS:
            self.refuse(f"a loop turns more than {MOST_TURNS:,} times", "work out its result in __init__")

    def stop(self, reason: BaseException) -> NoReturn:
        self.stopped = self.stopped or reason
        raise reason

    def refuse(self, what: str, mend: str) -> NoReturn:
        self.stop(NotUnderstood(what, mend))
