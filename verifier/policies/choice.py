"""From `--algo` and the setting's flags to policies."""

import hashlib
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from verifier.algorithms.black_box import BlackBox
from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.registry import ALGORITHMS
from verifier.files.source import read_bytes
from verifier.policies.pool_file import PolicyFile
from verifier.policies.python_file import load_class, source_hash
from verifier.problem.errors import InputError, suggest
from verifier.problem.setting import PerClass, Setting, make_setting, numbers, whole

Algo = str | Path | type
Values = float | str | Sequence[float] | None
MAX_SEED = 2**53
MAX_CLASSES = 12
"""For proofs and searches, which range over label sets."""


@dataclass(frozen=True)
class Choice:
    """An algorithm with its parameter's values, ready to be built for a setting."""

    name: str
    params: list[dict[str, float]]
    defaults: dict[str, Any]
    """The parts of the setting that it brings, for the flags that are left out."""
    design: Callable[..., PoolPolicy | BlackBox]
    sha256: str | None = None

    @property
    def takes_advice(self) -> bool:
        return "epsilon" in self.params[0]

    @property
    def is_black_box(self) -> bool:
        return self.name not in ALGORITHMS and not self.name.lower().endswith(".toml")

    def given(self, **flags: Any) -> dict[str, Any]:
        """The setting's flags, with this algorithm's defaults for those left out."""
        typed = {name: value for name, value in flags.items() if value is not None and value is not False}
        return {"budget": None, "theta": None, "quotas": None, "single_label": False} | self.defaults | typed

    def setting(
        self, budget: int | None, theta: PerClass | None, quotas: PerClass | None, single_label: bool
    ) -> Setting:
        flags = self.given(budget=budget, theta=theta, quotas=quotas, single_label=single_label)
        try:
            return make_setting(**flags)
        except InputError as error:
            if self.name in ALGORITHMS or not self.defaults:
                raise
            raise InputError(f"{self.name}, [setting] with any flags: {error}") from None

    def build(self, setting: Setting) -> list[PoolPolicy | BlackBox]:
        return [self.design(setting, **params) for params in self.params]


def _users_own(algo: Algo, folder: Path, file: Path | None) -> Choice:
    name = f"{algo.__module__}:{algo.__qualname__}" if isinstance(algo, type) else str(algo)
    if isinstance(algo, type):
        return Choice(name, [{}], {}, partial(BlackBox, algo, name), source_hash(algo))
    if name.lower().endswith(".toml"):
        pools = PolicyFile.read(path := file or folder / name, name)
        return Choice(name, [{}], pools.defaults, pools.build, hashlib.sha256(read_bytes(path)).hexdigest())
    if ":" in name:
        policy, sha256 = load_class(name, folder, file)
        return Choice(name, [{}], {}, partial(BlackBox, policy, name), sha256)
    if name.endswith(".py"):
        raise InputError(f"--algo: name the class in the file too, as in {name}:Policy")
    raise InputError(f"--algo: {name!r} is no algorithm, policy.toml or file.py:Name; {suggest(name, ALGORITHMS)}")


def choose(
    algo: Algo,
    b: Values = None,
    epsilon: Values = None,
    sweep: bool = False,
    folder: Path = Path(),
    file: Path | None = None,
) -> Choice:
    """With `sweep`, a parameter that is left out takes all the values at which it is usually certified.

    A policy's file is looked for in `folder`, unless `file` says where it is.
    """
    name, algorithm = str(algo), ALGORITHMS.get(str(algo))
    parameter, given = algorithm.parameter if algorithm else None, {"b": b, "epsilon": epsilon}
    for flag, values in given.items():
        if values is not None and (parameter is None or parameter.name != flag):
            raise InputError(f"--{flag} is not a parameter of {name}; leave it out")
    if algorithm is None:
        return _users_own(algo, folder, file)
    params: list[dict[str, float]] = [{}]
    if parameter:
        typed = given[parameter.name]
        usual = parameter.certified_at if sweep else (parameter.default,)
        chosen = usual if typed is None else numbers(typed, f"--{parameter.name}")
        if not chosen:
            raise InputError(f"--{parameter.name} is empty; give a number")
        params = [{parameter.name: value} for value in dict.fromkeys(chosen)]
    return Choice(name, params, {"quotas": algorithm.default_quota}, algorithm.design)


def one_policy(choice: Choice, setting: Setting) -> PoolPolicy | BlackBox:
    if len(choice.params) > 1:
        raise InputError(f"--{next(iter(choice.params[0]))} has {len(choice.params)} values; this job takes one")
    return choice.build(setting)[0]


def checked_seed(seed: object) -> int:
    return whole(seed, "--seed", 0, MAX_SEED)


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
