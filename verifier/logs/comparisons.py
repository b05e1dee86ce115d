"""What the online algorithms would have done with a log's arrivals."""

from dataclasses import dataclass, replace

from verifier.algorithms.engine import Engine
from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.registry import ALGORITHMS
from verifier.checker.stored import JsonObject
from verifier.logs.parts import assembled
from verifier.logs.yardstick import Outcome, Yardstick
from verifier.policies.choice import Choice
from verifier.problem.metrics import BASE_MEASURES
from verifier.problem.setting import Setting
from verifier.problem.wording import figure, titled
from verifier.proofs.bounds import Prover

DETERMINISTIC_UP_TO = 100_000
D_GFQ_LEFT_OUT = (
    f"d-gfq is left out: past a budget of {DETERMINISTIC_UP_TO:,} it all but equals r-gfq, at far more cost."
)
NO_QUOTAS_GIVEN = "No --quotas were given, so the quota algorithms ran with quotas of 0."


@dataclass(frozen=True, repr=False)
class Comparison:
    """What an algorithm would have done on the same arrivals, and the worst that it can do on any.

    Attributes:
        policy: the algorithm, with its `name` and `params`.
        outcome: its expected figures, as an `Outcome`.
        proven: its proven worst alpha and beta in the log's setting; None where it promises nothing.

    >>> import pandas as pd, verifier
    >>> log = pd.DataFrame({"value": [1, 4], "labels": ["east", "west"], "hired": [1, 0]})
    >>> [comparison.policy.name for comparison in verifier.audit(log, "hired").comparisons]
    ['r-pf', 'd-gfq', 'r-gfq', 'release', 'nash']
    """

    policy: PoolPolicy
    outcome: Outcome
    proven: dict[str, float | None]

    def to_dict(self) -> JsonObject:
        """As `audit.json` holds it."""
        about = {"algorithm": self.policy.name, "params": self.policy.params, "proven": self.proven}
        return about | self.outcome.to_dict()

    def __repr__(self) -> str:
        name = titled(self.policy.name, self.policy.params)
        return f"<Comparison: {name}, alpha {figure(self.outcome.alpha)}, beta {figure(self.outcome.beta)}>"


def rivals(r_pf: Choice, yardstick: Yardstick) -> list[list[PoolPolicy]]:
    """Each algorithm, as it is designed for each part."""
    whole, designs = yardstick.setting, dict[tuple[int, ...], list[PoolPolicy]]()
    kinds = ["r-gfq"] if whole.budget > DETERMINISTIC_UP_TO else ["d-gfq", "r-gfq"]
    if whole.reserved:  # otherwise the fixed designs are the published ones
        kinds += [f"{kind}-fixed" for kind in kinds]
    kinds += ["release", "nash"]

    def designed(setting: Setting) -> list[PoolPolicy]:
        if (key := (setting.budget, *setting.minimums)) not in designs:
            policies = [*r_pf.build(setting), *(ALGORITHMS[name].design(setting) for name in kinds)]
            designs[key] = [policy for policy in policies if isinstance(policy, PoolPolicy)]
        return designs[key]

    return [list(each) for each in zip(*(designed(part.log.setting) for part in yardstick.parts), strict=True)]


def omissions(setting: Setting) -> list[str]:
    notes = []
    if setting.budget > DETERMINISTIC_UP_TO:
        notes.append(D_GFQ_LEFT_OUT)
    if not setting.reserved:
        notes.append(NO_QUOTAS_GIVEN)
    return notes


def compare(policies: list[PoolPolicy], yardstick: Yardstick) -> Comparison:
    """Over several parts, the worst part's alpha holds for the whole. Beta does not carry over."""
    pairs = [(policy, part) for policy, part in zip(policies, yardstick.parts, strict=True) if part.left]
    groups = yardstick.log.narrowed.groups
    distinct = {id(policy): policy for policy, _ in pairs}.values()
    provers = [Prover(replace(policy, setting=replace(policy.setting, groups=groups))) for policy in distinct]
    proven: dict[str, float | None] = {"alpha": None, "beta": None}
    if provers:
        proven["alpha"] = max(prover.bound(BASE_MEASURES["alpha"]).upper for prover in provers)
    if len(pairs) == len(policies) == 1 and "beta" in policies[0].headline:
        proven["beta"] = provers[0].bound(BASE_MEASURES["beta"]).upper
    sold = [(part, Engine(policy).table_units(part.log.arrivals)[0]) for policy, part in pairs]
    return Comparison(policies[0], yardstick.measure(assembled(sold, len(yardstick.arrivals.values))), proven)
