"""certify: bracket each guarantee of a policy, and judge each claim."""

from verifier.adversary.search import Plan
from verifier.certification.claims import Claims
from verifier.certification.floor import add_floors
from verifier.certification.inquiry import Inquiry, Progress
from verifier.certification.results import Result
from verifier.policies.choice import Algo, Values, choose
from verifier.problem.setting import PerClass

TRADE_OFF_NODES = 120
"""Coarse, to keep the main job fast. The plotted floor is proved, but under the one that `floor` finds."""


def certify(
    algo: Algo,
    *,
    budget: int | None = None,
    theta: PerClass | None = None,
    quotas: PerClass | None = None,
    single_label: bool = False,
    b: Values = None,
    epsilon: Values = None,
    claims: Claims = None,
    require_proof: bool = False,
    effort: str = "normal",
    seed: int = 0,
    progress: Progress | None = None,
) -> Result:
    """Bracket each guarantee of `algo`. The arguments are the command's flags; the result passes `check`."""
    choice = choose(algo, b, epsilon, sweep=True)
    setting = choice.setting(budget, theta, quotas, single_label)
    result = Inquiry(choice, setting, claims, Plan(effort=effort, seed=seed), require_proof).result(progress)
    if len(choice.params) > 1 and "b" in choice.params[0]:  # there is a trade-off to plot
        add_floors([result], TRADE_OFF_NODES, ["beta"])
    return result
