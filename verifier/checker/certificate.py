"""Check a result: its pools, both ends of every bracket, and every verdict."""

import hashlib
import json
import math
import sys
from collections.abc import Callable
from typing import NamedTuple

from flint import arb

from verifier.checker import bounds, boxes
from verifier.checker.code import bounds as code
from verifier.checker.designs import DESIGNS, OURS, Published, near
from verifier.checker.pools import Policy
from verifier.checker.reading import Rejected, figure, float_above, listed, real, require, working
from verifier.checker.set_aside import set_aside, shares
from verifier.checker.setting import Setting
from verifier.checker.stored import FORMAT, Certificate, Params, Proof, Row, StoredPolicy, StoredSetting, StoredWitness
from verifier.checker.witness import floor_of

TOLERANCE = 1e-9
OVERSELLS = "a ratio is bounded of code that is not proved to keep its budget"
LEMMAS: dict[tuple[str, str], Callable[[Policy, Proof], arb]] = {
    ("alpha", "alpha"): lambda policy, _: bounds.alpha(policy),
    ("alpha", "release"): lambda policy, _: bounds.release(policy),
    ("alpha", "guard"): lambda policy, _: bounds.guard(policy),
    ("beta", "credit"): lambda policy, _: bounds.credit(policy),
    ("alpha", "box"): lambda policy, proof: boxes.bound(policy, "alpha", proof),
    ("beta", "box"): lambda policy, proof: boxes.bound(policy, "beta", proof),
    ("feasibility", "reserves"): lambda policy, _: bounds.reserves(policy),
    ("beta", "beta"): lambda policy, _: bounds.beta(policy),
    ("beta", "set-aside"): set_aside,
    ("feasibility", "capacity"): lambda policy, _: bounds.capacity(policy),
}
OF_LILA: dict[tuple[str, bool, str], Callable[[Policy, Proof], arb]] = {
    ("alpha", False, "mixed"): lambda policy, _: bounds.mixed(policy),
    ("beta", True, "shares"): shares,
}
"""These bound the mixture itself, and not its base."""
MEASURES = {name: (name, False) for name in ("alpha", "beta", "feasibility")}
ADVICE_MEASURES = {
    "lila-pf": {
        "consistency": ("beta", True),
        "robustness": ("beta", False),
        "alpha-consistency": ("alpha", True),
        "alpha-robustness": ("alpha", False),
    },
    "lila-gfq": {"consistency": ("alpha", True), "robustness": ("alpha", False)},
    "guard": {"robustness": ("alpha", False)},
}


class Verified(NamedTuple):
    """One bracket that holds."""

    metric: str
    params: Params
    lower: float
    upper: float | None
    claims: list[tuple[str, float, str]]
    """Each source, value and verdict. The verdicts are the checker's own."""
    sampled: bool
    averaged: bool
    """Whether a black box's witness has no sample, though its figures look like those of one."""


class Missing(NamedTuple):
    """A metric of the policy that the result says nothing of."""

    metric: str
    params: Params
    published: float | None


class Findings(NamedTuple):
    brackets: list[Verified]
    missing: list[Missing]
    oversells: bool


def digest(setting: StoredSetting, witness: StoredWitness) -> str:
    """Shows an edit that happens to leave the figures true. It is a checksum, not a signature."""
    content = json.loads(
        json.dumps([setting, *map(witness.get, ("arrivals", "units", "rival", "sample"))]), parse_int=float
    )
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def _floor(measure: tuple[str, bool], witness: StoredWitness, setting: Setting, policy: Policy | None) -> float:
    # Levelling and credits widen the balls by a few bits a block.
    bits = 0 if policy is None else 24 if policy.credit else 12 if len(policy.pools) > 1 else 0
    extra = bits * len(witness["arrivals"])
    with working("the witness", min(256 + extra, 1 << 16)):
        return floor_of(*measure, witness, setting, policy)


def witness_floor(
    measure: tuple[str, bool], witness: StoredWitness, setting: StoredSetting, policy: StoredPolicy | None
) -> float:
    """The lower bound that one witness supports."""
    with working("the policy"):
        parsed = Setting(setting)
        return _floor(measure, witness, parsed, Policy(policy, parsed) if policy else None)


def rounding_limit(policy: StoredPolicy, setting: StoredSetting) -> int:
    """N: the most whole units that rounding may sell from the pools."""
    with working("the policy"):
        parsed = Policy(policy, Setting(setting))
        return parsed.spare + int(float(bounds.oversold(parsed)))


def rounding_may_trim(policy: StoredPolicy, setting: StoredSetting) -> bool:
    """Whether the lemmas allow for a trim. Rounding must make none where they do not."""
    with working("the policy"):
        return bounds.may_trim(Policy(policy, Setting(setting)))


def reserve_bound(policy: StoredPolicy, setting: StoredSetting) -> float:
    """What the reserve lemma gives. It rounds to whole units, where floats cannot always tell."""
    with working("the policy"):
        return float_above(bounds.reserves(Policy(policy, Setting(setting))))


def box_bound(policy: StoredPolicy, setting: StoredSetting, kind: str, proof: Proof) -> float:
    """What a tree of boxes proves, rounded up."""
    with working("the boxes"):
        parsed = Policy(policy, Setting(setting))
        return float_above(bounds.with_rounding(parsed, boxes.bound(parsed, kind, proof)))


def check_certificate(document: Certificate) -> Findings:
    """Raise `Rejected` unless every statement in the result holds, and each policy answers for its feasibility."""
    with working("the result"):
        require(document["format"] == FORMAT, f"the format is not {FORMAT}")
        name, setting = document["algorithm"], Setting(document["setting"])
        policies, rows = listed(document["policies"], "policies"), listed(document["results"], "results")
        black_box = name not in DESIGNS and name not in OURS and not name.lower().endswith(".toml")
        require(not black_box or (":" in name and not policies), f"{name!r} is no known algorithm")
        require(rows, "it has no results")
        located = [(f"{row['metric']} {json.dumps(row['params'])}", row) for row in rows]
        require(len(dict(located)) == len(located), "a metric appears twice")
        subjects: list[tuple[Params, Policy | None, Published]] = []
        if black_box:
            subjects = [
                (params, None, {}) for params in {params_key(row["params"]): row["params"] for row in rows}.values()
            ]
        drawn = [each for each in listed(document.get("models", []), "models") if each["model"] is not None]
        models = {
            params_key(each["params"]): code.read_model(each["model"], setting) for each in drawn if each["model"]
        }
        require(len(models) == len(drawn) and (black_box or not models), "only Python code has a model, and just one")
        require(models.keys() <= {params_key(params) for params, _, _ in subjects}, "a model is of no policy here")
        subjects += [(data["params"], *_design(name, Policy(data, setting))) for data in policies]
        oversells = any(policy and not bounds.oversold(policy) <= 0 for _, policy, _ in subjects)
        room = min(TOLERANCE * setting.budget, 0.5)
        require(
            all(code.oversold(model) <= room or _bounds_no_ratio(rows, key) for key, model in models.items()), OVERSELLS
        )
    brackets, derived = [], dict[str, arb]()
    for where, row in located:
        with working(where):
            matches = [subject for subject in subjects if params_key(subject[0]) == params_key(row["params"])]
            require(len(matches) == 1, "no single policy has these parameters")
            _, policy, published = matches[0]
            measure = (MEASURES | ADVICE_MEASURES.get(name, {}))[row["metric"]]
            bracket = _check_bracket(
                row, measure, document["setting"], policy or models.get(params_key(row["params"])), derived
            )
            brackets.append(bracket._replace(claims=_check_claims(row, bracket, published, setting, oversells)))
    missing = []
    with working("the result"):
        for params, _, published in subjects:
            stated = {row["metric"] for row in rows if params_key(row["params"]) == params_key(params)}
            require("feasibility" in stated, f"it has no feasibility row for {name} {json.dumps(params)}")
            claimed = {metric: float(ball) if ball.is_finite() else None for metric, ball in published.items()}
            usual = claimed or {"alpha": None, "beta": None}
            missing += [Missing(metric, params, value) for metric, value in usual.items() if metric not in stated]
    return Findings(brackets, missing, oversells)


def _bounds_no_ratio(rows: list[Row], key: str) -> bool:
    return all(
        row["upper"] is None for row in rows if params_key(row["params"]) == key and row["metric"] != "feasibility"
    )


def params_key(params: Params) -> str:
    """Equal for equal parameters. In Python, true would equal 1."""
    return json.dumps(json.loads(json.dumps({**params}), parse_int=float), sort_keys=True)


def _design(name: str, policy: Policy) -> tuple[Policy, Published]:
    require(
        (policy.trust is not None) == (name in ("lila-pf", "lila-gfq")), "only LiLA has a trust, and it always does"
    )
    require((policy.guard is not None) == (name == "guard"), "only guard has a target, and it always does")
    require(name not in DESIGNS or not (policy.release or policy.credit), "the paper's algorithms have only pools")
    parameters, confirm = DESIGNS.get(name, ([], None))
    if name in OURS:
        parameters, confirm = [OURS[name][0]] if policy.params else [], OURS[name][1]
    require(list(policy.params) == parameters, f"the parameters are not {parameters}")
    require(("gfq" in name and confirm) or policy.design_ratio is None, "only a quota design has a design_ratio")
    if confirm is None:
        return policy, {}
    published = confirm(policy)
    require(bounds.oversold(policy) <= 0, "the pools exceed the budget")
    return policy, published


def _check_bracket(
    row: Row,
    measure: tuple[str, bool],
    setting: StoredSetting,
    subject: Policy | code.Model | None,
    derived: dict[str, arb],
) -> Verified:
    lower, upper = figure(row["lower"]), None if row["upper"] is None else figure(row["upper"])
    witness, smallest, policy = row["witness"], row["smallest"], subject if isinstance(subject, Policy) else None
    attained = _check_witness(witness, lower, measure, setting, policy)
    if smallest is not None:
        _check_witness(smallest, figure(smallest["lower"]), measure, setting, policy)
    if upper is not None and upper < math.inf:
        _check_upper(row, upper, measure, subject, derived)
        require(lower <= upper, "the lower bound is above the upper bound")
    sampled = "sample" in witness
    like_means = lower < attained or not all(float(units).is_integer() for units in witness["units"])
    averaged = subject is None and not sampled and measure[0] != "feasibility" and like_means
    return Verified(row["metric"], row["params"], lower, upper, [], sampled, averaged)


def _check_witness(
    witness: StoredWitness, lower: float, measure: tuple[str, bool], setting: StoredSetting, policy: Policy | None
) -> float:
    attained = _floor(measure, witness, Setting(setting), policy)
    require(lower <= attained, f"the witness attains {attained!r}, less than the lower bound {lower!r}")
    require(witness["digest"] == digest(setting, witness), "the witness or the setting has been edited")
    return attained


def _check_upper(
    row: Row, upper: float, measure: tuple[str, bool], policy: Policy | code.Model | None, derived: dict[str, arb]
) -> None:
    if policy is None:
        raise Rejected("nothing can be proved of a black box, so it has no upper bound")
    if (proof := row["proof"]) is None:
        raise Rejected("the upper bound has no proof")
    if not isinstance(policy, Policy):
        proved = code.bound(policy, measure[0], proof)
        require(proved <= arb(upper), f"the model proves {float(proved)!r}, more than the upper bound {upper!r}")
        return
    lemma, key = proof["lemma"], json.dumps([row["params"], measure[0], proof])
    kind = measure[0]
    if kind == "beta" and (kind, lemma) not in LEMMAS and policy.setting.size == 1 and not policy.setting.reserved:
        kind = "alpha"  # with one class and no quota, the two are the same
    if (*measure, lemma) in OF_LILA:
        proved = bounds.with_rounding(policy, OF_LILA[*measure, lemma](policy, proof))
    else:
        require((kind, lemma) in LEMMAS, f"the lemma {lemma!r} does not bound this metric")
        if key not in derived:
            derived[key] = LEMMAS[kind, lemma](policy, proof)
        proved = derived[key]
        if kind != "feasibility":
            proved = bounds.with_advice(policy, *measure, bounds.with_rounding(policy, proved))
    require(proved <= arb(upper), f"the pools prove {float(proved)!r}, more than the upper bound {upper!r}")


def _check_claims(
    row: Row, bracket: Verified, published: Published, setting: Setting, oversells: bool
) -> list[tuple[str, float, str]]:
    claims = [(claim["source"], real(claim["value"], "a claim")) for claim in listed(row["claims"], "claims")]
    expected, stated = published.get(row["metric"]), [value for source, value in claims if source == "published"]
    if expected is not None and expected.is_finite():
        require(len(stated) == 1 and near(arb(stated[0]), expected), f"the published claim is {float(expected)!r}")
    else:
        require(not stated, "nothing finite was published of this metric")
    is_ratio = row["metric"] != "feasibility"
    require(is_ratio or ("asserted", 0) in claims, "every result claims a feasibility of 0, and this one does not")
    judged = []
    for (source, value), claim in zip(claims, row["claims"], strict=True):
        require(source in ("published", "asserted"), "a claim is neither published nor asserted")
        limit = value * (1 + TOLERANCE) if is_ratio else value + min(TOLERANCE * setting.budget, 0.5)
        limit = min(limit, sys.float_info.max)
        proved = bracket.upper is not None and bracket.upper <= limit
        verdict = "refuted" if bracket.lower > limit else "certified" if proved else "open"
        allowed = [verdict]
        if verdict == "certified" and is_ratio and oversells:  # version 0.1 wrote "certified" here
            verdict, allowed = "open", ["open", "certified"]
        require(claim["verdict"] in allowed, f"the claim {value!r} is {verdict}, not {claim['verdict']!r}")
        if verdict == "refuted" and row["smallest"]:
            require(figure(row["smallest"]["lower"]) > limit, f"the smallest witness does not refute {value!r}")
        judged.append((source, value, verdict))
    return judged
