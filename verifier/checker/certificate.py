"""Check a result: its pools, both ends of every bracket, and every verdict."""

import hashlib
import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from flint import arb, ctx

from verifier.checker import bounds
from verifier.checker.designs import DESIGNS, Published, near
from verifier.checker.model import Ball, Policy, Rejected, Setting, real, require
from verifier.checker.set_aside import set_aside
from verifier.checker.witness import floor_of

__all__ = ["FORMAT", "Rejected", "check_certificate", "digest", "witness_floor"]

FORMAT = 1
TOLERANCE = 1e-9
LEMMAS: dict[tuple[str, str], Callable[[Policy, dict[str, Any]], Ball]] = {
    ("alpha", "alpha"): lambda policy, _: bounds.alpha(policy),
    ("beta", "beta"): lambda policy, _: bounds.beta(policy),
    ("beta", "set-aside"): set_aside,
    ("feasibility", "capacity"): lambda policy, _: bounds.capacity(policy),
}
MEASURES = {name: (name, False) for name in ("alpha", "beta", "feasibility")}
ADVICE_MEASURES = {
    "lila-pf": {
        "consistency": ("beta", True),
        "robustness": ("beta", False),
        "alpha-consistency": ("alpha", True),
        "alpha-robustness": ("alpha", False),
    },
    "lila-gfq": {"consistency": ("alpha", True), "robustness": ("alpha", False)},
}


@contextmanager
def _working(where: str, bits: int = 192) -> Iterator[None]:
    """Set the precision, and say where any fault lies. A missing or mistyped field is a fault too."""
    previous, ctx.prec = ctx.prec, bits
    try:
        yield
    except Rejected as reason:
        raise Rejected(f"{where}: {reason}") from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise Rejected(f"{where}: a field is missing or malformed ({error!r})") from None
    finally:
        ctx.prec = previous


def digest(setting: dict[str, Any], witness: dict[str, Any]) -> str:
    """Shows an edit that happens to leave the figures true. It is a checksum, not a signature."""
    content = json.loads(
        json.dumps([setting, *map(witness.get, ("arrivals", "units", "rival", "sample"))]), parse_int=float
    )
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def _floor(measure: tuple[str, bool], witness: dict[str, Any], setting: Setting, policy: Policy | None) -> float:
    # Levelling widens the balls by a few bits a block.
    levelled = policy is not None and len(policy.pools) > 1
    with _working("the witness", min(256 + 12 * len(witness["arrivals"]) * levelled, 1 << 16)):
        return floor_of(*measure, witness, setting, policy)


def witness_floor(
    measure: tuple[str, bool], witness: dict[str, Any], setting: dict[str, Any], policy: dict[str, Any] | None
) -> float:
    """The lower bound that one witness supports."""
    with _working("the policy"):
        parsed = Setting(setting)
        return _floor(measure, witness, parsed, Policy(policy, parsed) if policy else None)


def check_certificate(document: dict[str, Any]) -> None:
    """Raise `Rejected` unless every statement in the result holds."""
    with _working("the result"):
        require(document["format"] == FORMAT, f"the format is not {FORMAT}")
        name, setting = document["algorithm"], Setting(document["setting"])
        black_box = name not in DESIGNS and not name.lower().endswith(".toml")
        require(not black_box or (":" in name and not document["policies"]), f"{name!r} is no known algorithm")
        designs = [_design(name, Policy(policy, setting)) for policy in document["policies"]]
        require(type(document["results"]) is list and document["results"], "it has no results")
        located = [(f"{row['metric']} {json.dumps(row['params'])}", row) for row in document["results"]]
        require(len(dict(located)) == len(located), "a metric appears twice")
    derived: dict[str, Ball] = {}
    for where, row in located:
        with _working(where):
            matches = [design for design in designs if design[0].params == row["params"]]
            require(len(matches) == (not black_box), "no single policy has these parameters")
            policy, published = matches[0] if matches else (None, {})
            measure = (MEASURES | ADVICE_MEASURES.get(name, {}))[row["metric"]]
            lower, upper = _figure(row["lower"]), math.inf if row["upper"] is None else _figure(row["upper"])
            _check_witness(row["witness"], lower, measure, document["setting"], policy)
            if row.get("smallest"):
                small = row["smallest"]
                _check_witness(small, _figure(small["lower"]), measure, document["setting"], policy)
            if upper < math.inf:
                _check_upper(row, upper, measure, policy, derived)
            require(lower <= upper, "the lower bound is above the upper bound")
            _check_claims(row, lower, upper, published, setting)


def _design(name: str, policy: Policy) -> tuple[Policy, Published]:
    require((policy.trust is not None) == (name in ADVICE_MEASURES), "only LiLA takes advice, and it always does")
    parameters, confirm = DESIGNS.get(name, ([], None))
    require(list(policy.params) == parameters, f"the parameters are not {parameters}")
    if confirm is None:
        return policy, {}
    published, setting = confirm(policy), policy.setting
    unmet = 0 if policy.quota_phase else max(setting.quotas.values())
    require(bounds.capacity(policy) <= unmet, "the pools exceed the budget")
    return policy, published


def _figure(given: Any) -> float:
    return math.inf if given == "inf" else real(given, "a bound")


def _check_witness(
    witness: dict[str, Any], lower: float, measure: tuple[str, bool], setting: dict[str, Any], policy: Policy | None
) -> None:
    attained = _floor(measure, witness, Setting(setting), policy)
    require(lower <= attained, f"the witness attains {attained!r}, less than the lower bound {lower!r}")
    require(witness["digest"] == digest(setting, witness), "the witness or the setting has been edited")


def _check_upper(
    row: dict[str, Any], upper: float, measure: tuple[str, bool], policy: Policy | None, derived: dict[str, Ball]
) -> None:
    require(policy, "nothing can be proved of a black box, so it has no upper bound")
    assert policy is not None
    lemma, key = row["proof"]["lemma"], json.dumps([row["params"], measure[0], row["proof"]])
    require((measure[0], lemma) in LEMMAS, f"the lemma {lemma!r} does not bound this metric")
    if key not in derived:
        derived[key] = LEMMAS[measure[0], lemma](policy, row["proof"])
    proved = bounds.with_advice(policy, *measure, derived[key])
    require(proved <= arb(upper), f"the pools prove {float(proved)!r}, more than the upper bound {upper!r}")


def _check_claims(row: dict[str, Any], lower: float, upper: float, published: Published, setting: Setting) -> None:
    expected = published.get(row["metric"])
    stated = [real(claim["value"], "a claim") for claim in row["claims"] if claim["source"] == "published"]
    if expected is not None and expected.is_finite():
        require(len(stated) == 1 and near(arb(stated[0]), expected), f"the published claim is {float(expected)!r}")
    else:
        require(not stated, "nothing finite was published of this metric")
    for claim in row["claims"]:
        require(claim["source"] in ("published", "asserted"), "a claim is neither published nor asserted")
        value = real(claim["value"], "a claim")
        limit = value * (1 + TOLERANCE)
        if row["metric"] == "feasibility":
            limit = value + min(TOLERANCE * setting.budget, 0.5)
        verdict = "refuted" if lower > limit else "certified" if upper <= limit else "open"
        require(claim["verdict"] == verdict, f"the claim {value!r} is {verdict}, not {claim['verdict']!r}")
        if verdict == "refuted" and row.get("smallest"):
            require(_figure(row["smallest"]["lower"]) > limit, f"the smallest witness does not refute {value!r}")
