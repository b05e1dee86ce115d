"""certify: bracket each guarantee of a policy, and judge each claim."""

from verifier.adversary.search import Plan
from verifier.problem.setting import PerClass
from verifier.workflows.choosing import Algo, Values, choose
from verifier.workflows.claims import Claims
from verifier.workflows.inquiry import Inquiry, Progress
from verifier.workflows.results import Result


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
    return Inquiry(choice, setting, claims, Plan(effort=effort, seed=seed), require_proof).result(progress)
