"""Run a policy live, one agent at a time, on the engine and the rounding that `run` uses and `certify` proves."""

import json
import math
import threading
import warnings
from collections.abc import Iterable
from dataclasses import asdict
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from verifier.algorithms import kernel
from verifier.algorithms.engine import Engine
from verifier.algorithms.guard import Watch
from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.registry import ALGORITHMS
from verifier.algorithms.rounding import pick
from verifier.files.output import jsonable
from verifier.policies.choice import Choice, checked_seed, choose, of_pool_file
from verifier.policies.parameters import GivenParams, Numbers, ParameterFlags
from verifier.policies.pool_file import PolicyFile
from verifier.policies.snapshot import DAMAGED, Ledger, record_of, sealed, unsealed
from verifier.problem.errors import InputError
from verifier.problem.flags import Groups, SettingFlags, ValuesByClass
from verifier.problem.metrics import advice_limit
from verifier.problem.numbers import PerClass, exact
from verifier.problem.setting import Setting
from verifier.problem.wording import setting_in_words

MOST_REMEMBERED = 4096
"""Spellings of label sets."""
KEPT = ("sold", "short", "credit", "released")
"""The parts of the engine's state that are no scratch."""


class _Kind(NamedTuple):
    number: int
    low: float
    high: float
    levels: frozenset[float] | None


class Allocator:
    """A policy, running live. It is safe to share between threads, and never sells more than its budget.

    With one seed it decides exactly as `run` does. Its guarantees are of expectations over the seed, so keep the seed
    from anyone who chooses the arrivals.

    Args:
        algo: a built-in's name, or a "policy.toml".
        budget, theta, range, levels, quotas, single_label, one_of: the setting, as for `certify`.
        b, epsilon, params: the policy's parameters, as for `certify`, with one value each.
        seed: of the rounding.

    Attributes:
        setting: the `Setting` in which it runs.

    Raises:
        InputError: if an argument or the file is at fault.

    >>> import verifier
    >>> seats = verifier.Allocator("release", budget=4, levels=[100, 400], params={"deterministic": True})
    >>> [seats.decide(100, ["1"]) for _ in range(4)]
    [True, True, False, False]
    >>> verifier.Allocator.restore(seats.snapshot()).decide(400, ["1"])
    True
    """

    setting: Setting

    def __init__(
        self,
        algo: str | Path,
        *,
        budget: int | None = None,
        theta: PerClass | None = None,
        range: ValuesByClass | None = None,
        levels: ValuesByClass | None = None,
        quotas: PerClass | None = None,
        single_label: bool = False,
        one_of: Groups | None = None,
        b: Numbers = None,
        epsilon: Numbers = None,
        params: GivenParams = None,
        seed: int = 0,
    ) -> None:
        if isinstance(algo, type) or (":" in str(algo) and not str(algo).lower().endswith(".toml")):
            raise InputError("an Allocator runs a built-in or a policy.toml; call a Python policy's own `decide`")
        choice = choose(algo, ParameterFlags(b, epsilon, params))
        flags = SettingFlags(budget, theta, quotas, single_label, range, levels, one_of)
        self._start(choice, choice.setting(flags), checked_seed(seed))
        if self._policy.oversold:
            message = f"{choice.name} may sell more than its budget. It is stopped there, and none of its ratios holds."
            warnings.warn(message, stacklevel=2)

    def _start(self, choice: Choice, setting: Setting, seed: int) -> None:
        policy = choice.one_policy(setting)
        assert isinstance(policy, PoolPolicy)
        self.setting, self._policy, self._engine = setting, policy, Engine(policy)
        about = {"algorithm": choice.name, "params": policy.params, "file": choice.document, "seed": seed}
        self._about = json.dumps(
            about | {"setting": setting.to_dict()}
        )  # as text, so that the classes keep their order
        self._state, self._ledger, self._rng = self._engine.fresh_state(), Ledger(), np.random.default_rng(seed)
        self._watch = self._engine.fresh_watch() if policy.guard else None
        self._follows_advice = bool(
            pick([1.0] if policy.trust is None else [1 - policy.trust, policy.trust], self._rng)
        )
        self._lock, self._kinds, self._refused = threading.Lock(), dict[object, _Kind](), list[float]()
        self._ignores_advice = not policy.takes_advice

    @property
    def sold(self) -> int:
        """The units sold so far."""
        return self._ledger.sold

    def decide(self, value: float, labels: Iterable[str] | str, advice: float | None = None) -> bool:
        """Whether this agent gets a unit. Bad input raises `InputError`, and changes nothing.

        `labels` are the agent's classes, or text such as "east|senior". `advice` is true to accept. Guard takes None
        for advice to reject; LiLA needs advice, which must keep the budget; other policies ignore it.
        """
        try:
            number, low, high, levels = self._kinds[tuple(labels) if type(labels) is list else labels]
        except (KeyError, TypeError):
            number, low, high, levels = self._kind_of(labels)
        if type(value) is not float:
            value = _as_float(value)
        if not low <= value <= high or (levels and value not in levels):
            setting = setting_in_words(self.setting, math.inf)
            raise InputError(f"no agent with these labels has the value {exact(value)} ({setting}); check both")
        if self._ignores_advice:
            if value <= self._refused[number]:  # most agents end here, and change nothing, so they need no lock
                return False
            advice = 0.0
        elif self._watch and (advice is False or advice is None):
            # The forced price only rises, so once it has been read, no other thread can make it admit this agent.
            if value < self._watch.record.forced_from and value <= self._refused[number]:
                return False
            advice = 0.0
        else:
            advice = self._checked(advice)
        with self._lock:
            accepted = self._serve(value, number, advice) and self._ledger.sold < self.setting.budget
            self._ledger.sold += accepted
        return accepted

    def _kind_of(self, labels: Iterable[str] | str) -> _Kind:
        if not isinstance(labels, Iterable):
            raise InputError(f"the labels are {labels!r}; give a list of class names")
        given = labels.split("|") if isinstance(labels, str) else list(labels)
        mask, domain = self.setting.mask(map(str, given)), self.setting.domain
        if not (values := domain.values(mask)):
            raise InputError(f"no agent has just the labels {given} ({setting_in_words(self.setting)}); check them")
        with self._lock:
            levels = frozenset(low for low, _ in values) if domain.discrete else None
            kind = _Kind(self._engine.kind(mask), values[0].low, values[-1].high, levels)
            self._refused += [-1.0] * (kind.number + 1 - len(self._refused))
            if len(self._kinds) < MOST_REMEMBERED and all(type(name) is str for name in given):
                self._kinds[labels if isinstance(labels, str | frozenset) else tuple(given)] = kind
        return kind

    def _checked(self, advice: object) -> float:
        if advice is True or advice is False or (self._watch and advice is None):
            return 1.0 if advice else 0.0
        if isinstance(advice, Real | np.bool_) and (advice in (0, 1) or (not self._watch and 0 < float(advice) < 1)):
            return float(advice)
        raise InputError(f"the advice is {advice!r}; give True to accept this agent, or False")

    def _serve(self, value: float, kind: int, advice: float) -> bool:
        policy, ledger, budget = self._policy, self._ledger, self.setting.budget
        if policy.trust is not None:
            if ledger.advised + advice > advice_limit(budget):
                raise InputError(f"the advice passes the budget of {budget:,}; advise rejecting, or use guard")
            if policy.setting.reserved and advice % 1:
                raise InputError("with quotas, rounding a share could miss one; make the advice True or False")
            ledger.advised += advice
            if self._follows_advice:
                return self._rounded(advice, budget)
        units, outright = [0.0], [0.0]
        if value > self._refused[kind]:
            kernel.serve(self._engine.layout, self._state, [value], [kind], [1], self._refused, units, outright)
        if outright[0]:
            return True
        if self._watch:
            return self._watch.serve(value, 1, advice > 0) > 0
        return self._rounded(units[0] * policy.trim, policy.pool_units)

    def _rounded(self, share: float, limit: int) -> bool:
        ledger, accepted = self._ledger, share >= 1
        if 0 < share < 1:
            accepted = ledger.rounder.toss(share, self._rng.random())
            ledger.draws += 1
        accepted = accepted and ledger.rounded < limit
        ledger.rounded += accepted
        return accepted

    def snapshot(self) -> str:
        """Its whole state, with the policy and the seed, as versioned JSON for `Allocator.restore`."""
        with self._lock:
            state = {name: getattr(self._state, name) for name in KEPT}
            guard = jsonable(asdict(self._watch.record)) if self._watch else None
            return sealed({"policy": self._about, "state": state, "ledger": asdict(self._ledger), "guard": guard})

    @classmethod
    def restore(cls, text: str) -> Self:
        """The allocator that gave this snapshot, as it then was. A damaged one raises `InputError`."""
        stored, allocator = unsealed(text), cls.__new__(cls)
        try:
            about = json.loads(stored["policy"])
            if about["algorithm"] in ALGORITHMS:  # and never code
                choice = choose(about["algorithm"], ParameterFlags(params=about["params"]))
            else:
                choice = of_pool_file(PolicyFile.of(about["file"], about["algorithm"]), b"")
            allocator._start(choice, Setting.from_dict(about["setting"]), about["seed"])
            for name in KEPT:
                own = getattr(allocator._state, name)
                own[:] = [float(number) for number, _ in zip(stored["state"][name], own, strict=True)]
            allocator._ledger = Ledger.of(stored["ledger"])
            allocator._rng.bit_generator.advance(allocator._ledger.draws)  # type: ignore[attr-defined]
            if allocator._watch:
                allocator._watch = Watch(allocator._watch.levels, record_of(stored["guard"]))
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError(DAMAGED) from None
        return allocator

    def __repr__(self) -> str:
        return f"<Allocator: {Path(self._policy.name).name}, {self.sold:,} of {self.setting.budget:,} sold>"


def _as_float(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | Decimal | Real):
        raise InputError(f"the value is {value!r}; give a number")
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan
