"""From `--algo` and the setting's flags to policies."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.registry import ALGORITHMS
from verifier.problem.errors import InputError, suggest
from verifier.problem.setting import DEFAULT_BUDGET, DEFAULT_THETA, PerClass, Setting, make_setting, numbers

Algo = str | Path | type
Values = float | str | Sequence[float] | None
MAX_SEED = 2**53


@dataclass(frozen=True)
class Choice:
    """An algorithm with its parameter's values, ready to be built for a setting."""

    name: str
    params: list[dict[str, float]]
    defaults: dict[str, Any]
    """The parts of the setting that it brings, for the flags that are left out."""
    sha256: str | None = None

    @property
    def takes_advice(self) -> bool:
        return "epsilon" in self.params[0]

    def given(self, **flags: Any) -> dict[str, Any]:
        """The setting's flags, with this algorithm's defaults for those left out; θ may stay None."""
        typed = {name: value for name, value in flags.items() if value is not None and value is not False}
        return {"budget": DEFAULT_BUDGET, "theta": None, "quotas": None, "single_label": False} | self.defaults | typed

    def setting(
        self, budget: int | None, theta: PerClass | None, quotas: PerClass | None, single_label: bool
    ) -> Setting:
        flags = self.given(budget=budget, theta=theta, quotas=quotas, single_label=single_label)
        flags["theta"] = DEFAULT_THETA if flags["theta"] is None else flags["theta"]
        return make_setting(**flags)

    def build(self, setting: Setting) -> list[PoolPolicy]:
        return [ALGORITHMS[self.name].design(setting, **params) for params in self.params]


def choose(algo: Algo, b: Values = None, epsilon: Values = None, sweep: bool = False) -> Choice:
    """With `sweep`, a parameter that is left out takes all the values at which it is usually certified."""
    name = str(algo)
    if name not in ALGORITHMS:
        raise InputError(f"--algo: {name!r} is no algorithm; {suggest(name, ALGORITHMS)}")
    algorithm = ALGORITHMS[name]
    parameter, given = algorithm.parameter, {"b": b, "epsilon": epsilon}
    for flag, values in given.items():
        if values is not None and (parameter is None or parameter.name != flag):
            raise InputError(f"--{flag} is not a parameter of {name}; leave it out")
    params: list[dict[str, float]] = [{}]
    if parameter:
        typed = given[parameter.name]
        usual = parameter.certified_at if sweep else (parameter.default,)
        chosen = usual if typed is None else numbers(typed, f"--{parameter.name}")
        if not chosen:
            raise InputError(f"--{parameter.name} is empty; give a number")
        params = [{parameter.name: value} for value in dict.fromkeys(chosen)]
    return Choice(name, params, {"quotas": algorithm.default_quota})


def one_policy(choice: Choice, setting: Setting) -> PoolPolicy:
    if len(choice.params) > 1:
        raise InputError(f"--{next(iter(choice.params[0]))} has {len(choice.params)} values; this job takes one")
    return choice.build(setting)[0]


def setting_flags(setting: Setting) -> list[str]:
    """The flags that give this setting again."""
    theta = [("" if setting.numbered else f"{name}=") + exact(value) for name, value in setting.theta.items()]
    flags = ["--budget", str(setting.budget), "--theta", ",".join(theta)]
    flags += ["--quotas", ",".join(map(str, setting.minimums))]
    return flags + ["--single-label"] * setting.single_label


def exact(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def command_line(*words: str) -> str:
    return shlex.join(["python", "-m", "verifier", *words])
