"""certify: bracket each guarantee of a policy, and judge each claim."""

from verifier.adversary.search import Plan
from verifier.certification.claims import Claims
from verifier.certification.floor import add_floors
from verifier.certification.inquiry import Inquiry, Progress
from verifier.certification.results import Result
from verifier.policies.choice import Algo, choose
from verifier.policies.parameters import GivenParams, Numbers, ParameterFlags
from verifier.problem.flags import Groups, SettingFlags, ValuesByClass
from verifier.problem.numbers import PerClass

TRADE_OFF_NODES = 120
"""Coarse, to keep the main job fast. The plotted floor is proved, but under the one that `floor` finds."""


def certify(
    algo: Algo,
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
    claims: Claims = None,
    require_proof: bool = False,
    effort: str = "normal",
    seed: int = 0,
    progress: Progress | None = None,
) -> Result:
    """Bracket each guarantee of a policy, and judge each claim.

    B units go to agents who arrive one by one. Alpha is the best welfare in hindsight over the policy's, and beta
    the most that another allocation multiplies the classes' utilities, on average. The worst case of each lies
    between a lower bound, which an instance attains, and an upper bound, which is proved for every instance.

    Args:
        algo: a built-in's name such as "r-pf", a "policy.toml", a "file.py:Name", or the class itself.
        budget: B; 100 by default.
        theta: each class's largest value, where the least is 1: `[5, 10, 15]` (the default) or `{"east": 5}`.
        range: in place of theta, the least and largest values: `(120, 900)` or `{"a": (120, 300)}`.
        levels: in place of theta, the only values: `[520, 567, 1050]` or `{"saver": [100], "full": [200, 250]}`.
        quotas: the units that each class must get, in theta's forms or as one number for all.
        single_label: whether every agent has exactly one class.
        one_of: groups of classes, of each of which every agent has exactly one: `[["f", "m"], ["young", "old"]]`.
        b: r-pf's weight on efficiency, from 0 to 1. A list gives a row each; five values by default.
        epsilon: LiLA's distrust of the advice; 1.25 by default.
        params: keywords for a Python policy's constructor, or a built-in's parameter: `{"burst": 5}`. A list gives
            a row each, so write a value that is itself a list as `[[8, 12]]`.
        claims: what you assert: `{"alpha": 3.6}` or `{"beta": "published"}`. Feasibility is always asserted.
        require_proof: whether an asserted claim that is only open counts as failed.
        effort: how hard to search: "quick", "normal" or "deep".
        seed: the same seed gives the same result.
        progress: called with the steps done and the steps in all.

    Returns:
        A `Result` that passes `check`.

    Raises:
        InputError: if an argument, a file or the policy's code is at fault.

    >>> import verifier
    >>> result = verifier.certify("greedy", budget=3, levels=[100, 250], claims={"alpha": 2})
    >>> result.passed, round(result.bracket("alpha").lower, 6)
    (False, 2.5)
    """
    choice = choose(algo, ParameterFlags(b, epsilon, params), sweep=True)
    setting = choice.setting(SettingFlags(budget, theta, quotas, single_label, range, levels, one_of))
    result = Inquiry(choice, setting, claims, Plan(effort=effort, seed=seed), require_proof).result(progress)
    if len(choice.params) > 1 and choice.name == "r-pf":  # there is a trade-off to plot
        add_floors([result], TRADE_OFF_NODES, ["beta"])
    return result
