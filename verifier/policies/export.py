"""export: a built-in algorithm as a policy file, to start one's own from."""

from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.registry import ALGORITHMS
from verifier.policies.choice import Values, choose, one_policy
from verifier.policies.pool_file import to_toml
from verifier.problem.errors import InputError, suggest
from verifier.problem.setting import PerClass
from verifier.problem.wording import titled


def export(
    algo: str,
    *,
    budget: int | None = None,
    theta: PerClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    b: Values = None,
) -> str:
    """The TOML text of a built-in pool policy at one setting."""
    exportable = [name for name in ALGORITHMS if not choose(name).takes_advice]
    if algo not in exportable:
        raise InputError(f"--algo: {algo!r} is no built-in pool policy; {suggest(str(algo), exportable)}")
    choice = choose(algo, b)
    policy = one_policy(choice, choice.setting(budget, theta, quotas, single_label))
    assert isinstance(policy, PoolPolicy)
    return to_toml(policy, titled(algo, policy.params))
