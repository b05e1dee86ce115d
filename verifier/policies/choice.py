"""From `--algo` and the other flags to policies."""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.registry import ALGORITHMS, Parameter, built
from verifier.checker.stored import JsonObject, Param, Params
from verifier.files.documents import read_toml
from verifier.files.source import read_bytes
from verifier.policies.black_box import BlackBox
from verifier.policies.parameters import ParameterFlags, combinations_of, parameter_flags
from verifier.policies.pool_file import PolicyFile
from verifier.policies.python_file import keywords_of, load_class, source_hash
from verifier.problem.errors import InputError, suggest
from verifier.problem.flags import SettingFlags
from verifier.problem.numbers import exact, number, whole
from verifier.problem.setting import Setting

Algo = str | Path | type
MAX_SEED = 2**53
OWN_FLAGS = {"b", "epsilon"}
NO_PARAMETERS = ParameterFlags()


@dataclass(frozen=True)
class Choice:
    """An algorithm with its parameters' values, ready to be built for a setting."""

    name: str
    design: Callable[[Setting, Params], PoolPolicy | BlackBox]
    defaults: SettingFlags = field(default_factory=SettingFlags)
    """The parts of the setting that it brings, for the flags that are left out."""
    sha256: str | None = None
    takes: Collection[str] | None = ()
    """The names of its parameters, or None if it takes any."""
    params: list[Params] = field(default_factory=lambda: [{}])
    """Each row is one policy."""
    document: JsonObject | None = None
    """What a policy file holds."""

    @property
    def is_built_in(self) -> bool:
        return self.name in ALGORITHMS

    @property
    def takes_advice(self) -> bool:
        return self.is_built_in and ALGORITHMS[self.name].takes_advice

    @property
    def is_black_box(self) -> bool:
        return not self.is_built_in and not self.name.lower().endswith(".toml")

    def has_parameter(self, name: str) -> bool:
        return self.takes is None or name in self.takes

    def setting(self, flags: SettingFlags) -> Setting:
        try:
            return flags.over(self.defaults).checked()
        except InputError as error:
            if self.is_built_in or self.defaults == SettingFlags():
                raise
            raise InputError(f"{self.name}, [setting] with any flags: {error}") from None

    def build(self, setting: Setting) -> list[PoolPolicy | BlackBox]:
        return [self.design(setting, params) for params in self.params]

    def one_policy(self, setting: Setting) -> PoolPolicy | BlackBox:
        for name in self.params[0]:
            if (count := len({repr(params[name]) for params in self.params})) > 1:
                flag = f"--{name}" if self.is_built_in and name in OWN_FLAGS else f"--param {name}"
                raise InputError(f"{flag} has {count} values; this job takes one")
        return self.build(setting)[0]

    def flags(self) -> list[str]:
        """The flags that make this choice again."""
        words = ["--algo", self.name]
        if not self.is_built_in or not self.params[0].keys() <= OWN_FLAGS:
            return words + parameter_flags(self.params)
        for name in self.params[0]:
            words += [f"--{name}", ",".join(exact(number(params[name], name)) for params in self.params)]
        return words


def choose(
    algo: Algo,
    given: ParameterFlags = NO_PARAMETERS,
    sweep: bool = False,
    folder: Path = Path(),
    file: Path | None = None,
) -> Choice:
    """With `sweep`, a parameter that is left out takes all the values at which it is usually certified.

    A policy's file is looked for in `folder`, unless `file` says where it is.
    """
    choice = _built_in(str(algo)) if str(algo) in ALGORITHMS else _users_own(algo, folder, file)
    for flag in given.own_flags:
        if not (choice.is_built_in and choice.has_parameter(flag)):
            mend = f"write --param {flag}=VALUE" if choice.has_parameter(flag) else "leave it out"
            raise InputError(f"--{flag} is not a parameter of {choice.name}; {mend}")
    values = given.values()
    for name in values:
        if not choice.has_parameter(name):
            mend = suggest(name, choice.takes) if choice.takes else "it takes none, so leave it out"
            raise InputError(f"--param: {name!r} is not a parameter of {choice.name}; {mend}")
    if choice.is_built_in and (parameter := ALGORITHMS[choice.name].parameter):
        usual = parameter.certified_at if sweep or parameter.default is None else (parameter.default,)
        if wanted := values.get(parameter.name, usual):
            values[parameter.name] = [_checked(each, parameter) for each in wanted]
    return replace(choice, params=combinations_of(values))


def _checked(given: Param, parameter: Parameter) -> Param:
    if not parameter.is_switch:
        return number(given, f"--param {parameter.name}")
    if given not in (True, False):
        raise InputError(f"--param {parameter.name} is {given!r}; give true or false")
    return bool(given)


def _built_in(name: str) -> Choice:
    algorithm = ALGORITHMS[name]
    takes = [algorithm.parameter.name] if algorithm.parameter else []
    return Choice(name, partial(built, name), SettingFlags(quotas=algorithm.default_quota), takes=takes)


def of_pool_file(pools: PolicyFile, content: bytes) -> Choice:
    sha256 = hashlib.sha256(content).hexdigest()
    return Choice(pools.name, lambda setting, _: pools.build(setting), pools.defaults, sha256, document=pools.document)


def _users_own(algo: Algo, folder: Path, file: Path | None) -> Choice:
    if isinstance(algo, type):
        return _python(algo, f"{algo.__module__}:{algo.__qualname__}", source_hash(algo))
    name = str(algo)
    if name.lower().endswith(".toml"):
        return of_pool_file(PolicyFile.of(read_toml(path := file or folder / name), name), read_bytes(path))
    if ":" in name:
        policy, source = load_class(name, folder, file)
        return _python(policy, name, source)
    if name.endswith(".py"):
        raise InputError(f"--algo: name the class in the file too, as in {name}:Policy")
    raise InputError(f"--algo: {name!r} is no algorithm, policy.toml or file.py:Name; {suggest(name, ALGORITHMS)}")


def _python(policy: type, name: str, sha256: str | None) -> Choice:
    takes, needs = keywords_of(policy)

    def design(setting: Setting, params: Params) -> BlackBox:
        for keyword in needs:
            if keyword not in params:
                raise InputError(f"{name} needs a value for {keyword!r}; give it with --param {keyword}=VALUE")
        return BlackBox(policy, name, setting, params)

    return Choice(name, design, sha256=sha256, takes=takes)


def checked_seed(seed: object) -> int:
    return whole(seed, "--seed", 0, MAX_SEED)
