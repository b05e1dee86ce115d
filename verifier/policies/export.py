"""export: a built-in algorithm as a policy file, to start one's own from."""

from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.registry import ALGORITHMS
from verifier.policies.choice import choose
from verifier.policies.parameters import GivenParams, Numbers, ParameterFlags
from verifier.policies.pool_file import to_toml
from verifier.problem.errors import InputError, suggest
from verifier.problem.flags import Groups, SettingFlags, ValuesByClass
from verifier.problem.numbers import PerClass
from verifier.problem.wording import titled


def export(
    algo: str,
    *,
    budget: int | None = None,
    theta: PerClass | None = None,
    range: ValuesByClass | None = None,
    levels: ValuesByClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    one_of: Groups | None = None,
    b: Numbers = None,
    params: GivenParams = None,
) -> str:
    """A built-in pool policy at one setting, as a policy file to edit.

    Args:
        algo: any built-in algorithm that takes no advice.
        budget, theta, range, levels, quotas, single_label, one_of: the setting, as for `certify`.
        b, params: its parameter, such as `b=0.5` or `params={"alpha": 6}`.

    Returns:
        The file's TOML text.

    >>> import verifier
    >>> verifier.export("greedy", budget=20, range="120..900").splitlines()[-1]
    'steps = [{ price = 120, units = 20 }]'
    """
    exportable = [name for name in ALGORITHMS if not choose(name).takes_advice]
    if algo not in exportable:
        raise InputError(f"--algo: {algo!r} is no built-in pool policy; {suggest(str(algo), exportable)}")
    choice = choose(algo, ParameterFlags(b, params=params))
    policy = choice.one_policy(choice.setting(SettingFlags(budget, theta, quotas, single_label, range, levels, one_of)))
    assert isinstance(policy, PoolPolicy)
    return to_toml(policy, titled(algo, policy.params))
