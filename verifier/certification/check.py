"""check: verify a result from scratch, with no solver."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

from verifier.algorithms.registry import built
from verifier.certification import check_page
from verifier.checker import FORMAT, Findings, Rejected, Verified, check_certificate, check_floor
from verifier.checker.designs import LAST_BITS, MISMATCH, OURS
from verifier.checker.reading import working
from verifier.checker.stored import Certificate, JsonObject, StoredFloor, StoredPolicy
from verifier.files.documents import read_json, require_format
from verifier.problem.errors import InputError
from verifier.problem.setting import Setting
from verifier.problem.wording import OVERSELLS, counted, figure, floor_in_words, setting_in_words, titled
from verifier.report.document import Document
from verifier.report.reported import Reported, claim_records

SAME_DESIGN = 1e-8


@dataclass(frozen=True, repr=False)
class Checked(Reported):
    """What `check` found: true if the result holds. A row of `to_frame()` is a verified claim.

    Attributes:
        reason: what does not hold, or None.
        notes: what was verified, what the result leaves out, and what had to be taken on trust.
        warnings: the notes without which the result would mislead.
        setting: the `Setting` of the result, if it holds.
        brackets: each verified bracket, with the checker's own verdicts.
        name: the file that was checked.

    >>> import verifier
    >>> certificate = verifier.certify("greedy", budget=2, theta=4).to_dict()
    >>> certificate["results"][0]["upper"] = 3.9
    >>> verifier.check(certificate).reason
    'alpha {}: the pools prove 4.0, more than the upper bound 3.9'
    """

    stem = "check"
    reason: str | None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    setting: Setting | None = None
    brackets: list[Verified] = field(default_factory=list)
    name: str = "the result"

    def __bool__(self) -> bool:
        return self.reason is None

    def to_dict(self) -> JsonObject:
        claims = [
            {"metric": b.metric, "params": b.params, "source": source, "value": value, "verdict": verdict}
            for b in self.brackets
            for source, value, verdict in b.claims
        ]
        verified = {"setting": self.setting and self.setting.to_dict(), "claims": claims}
        return {"valid": bool(self), "reason": self.reason, "notes": self.notes, "warnings": self.warnings} | verified

    def records(self) -> list[JsonObject]:
        return [row for b in self.brackets for row in claim_records(b.metric, b.params, b.lower, b.upper, b.claims)]

    def summary(self, verbose: bool = False) -> Document:
        return check_page.summary(self)

    def local_paths(self) -> list[str]:
        return [self.name]


def check(result: str | Path | Mapping[str, object] | Reported, algo: str | Path | type | None = None) -> Checked:
    """Verify a result from scratch, in ball arithmetic and with no solver.

    Args:
        result: what `certify`, `attack`, `design` or `floor` returned; or its JSON, as a file, a folder or parsed.
        algo: a policy, as for `certify`, to confirm that the result is of it. Without it no code is run.

    Returns:
        A `Checked`, which is true if the result holds, and otherwise has the reason.

    Raises:
        InputError: if it is no certificate at all.

    >>> import verifier
    >>> bool(verifier.check(verifier.certify("greedy", budget=2, theta=4), algo="greedy"))
    True
    """
    name, document = "the result", result.to_dict() if isinstance(result, Reported) else cast(object, result)
    if isinstance(result, str | Path):
        name = str(_file_in(Path(result)) if Path(result).is_dir() else result)
        document = read_json(name)
    if not isinstance(document, dict) or "format" not in document or not document.keys() & {"results", "floor"}:
        raise InputError(f"{name} is not a certificate; give the JSON that `certify`, `attack` or `floor` wrote")
    require_format(document, name, FORMAT)
    try:
        if "results" in document:
            checked = _check_brackets(cast(Certificate, document), algo)
            return replace(checked, notes=checked.notes + _floor_beside(document), name=name)
        return replace(_check_floor(cast(StoredFloor, document), name, algo), name=name)
    except Rejected as reason:
        return Checked(str(reason), name=name)


def _file_in(folder: Path) -> Path:
    result, floor = folder / "result.json", folder / "floor.json"
    return floor if floor.exists() and not result.exists() else result


def _check_floor(document: StoredFloor, name: str, algo: object) -> Checked:
    if algo is not None:
        raise InputError(f"--algo does not apply: {name} is a floor, which holds for every policy; leave it out")
    if "proof" not in document:
        raise InputError(f"{name} is a floor without its tree and weights, so it cannot be checked; run `floor` again")
    check_floor(document)
    setting = Setting.from_dict(document["setting"])
    proved = floor_in_words(document["metric"], setting, document["alpha"], float(document["floor"]))
    return Checked(None, [f"{proved} The setting: {setting_in_words(setting, math.inf)}."], setting=setting)


def _floor_beside(document: JsonObject) -> list[str]:
    """A design's certificate carries a floor too."""
    if not document.keys() & {"floor", "floor_proof"}:
        return []
    floor = document.get("floor_proof")
    if not isinstance(floor, dict) or any(floor.get(key) != document.get(key) for key in ("floor", "setting")):
        raise Rejected("it holds both brackets and a floor, without a proof of that floor in their setting")
    check_floor(cast(StoredFloor, floor))
    return [floor_in_words(floor["metric"], Setting.from_dict(floor["setting"]), floor["alpha"], float(floor["floor"]))]


def _confirm_design(stated: StoredPolicy, name: str, setting: Setting) -> None:
    """The checker confirms only the shape of our designs, and cannot pin LiLA's ρ where the base's ratio is near 1."""
    if name in OURS and not _alike(json.loads(json.dumps(_designed(stated, name, setting))), stated):
        raise Rejected(MISMATCH)
    if (trust := stated["trust"]) is not None:
        own = _designed(stated, name, setting)["trust"]
        if own is None or not math.isclose(1 - own, 1 - trust, rel_tol=SAME_DESIGN, abs_tol=LAST_BITS):
            raise Rejected("the trust in advice does not match ε")


def _designed(stated: StoredPolicy, name: str, setting: Setting) -> StoredPolicy:
    """Solved for again, which needs no library."""
    try:
        with working("the policy"):
            return built(name, setting, stated["params"]).to_dict()
    except InputError as error:
        raise Rejected(f"{name} has no design with these parameters: {error}") from None


def _alike(own: object, stated: object) -> bool:
    if isinstance(own, dict) and isinstance(stated, dict):
        keys = own.keys() - {"tangents"}  # any that prove the budget will do
        return own.keys() == stated.keys() and all(_alike(own[key], stated[key]) for key in keys)
    if isinstance(own, list) and isinstance(stated, list):
        return len(own) == len(stated) and all(_alike(*pair) for pair in zip(own, stated, strict=True))
    if isinstance(own, float) and isinstance(stated, int | float):
        return math.isclose(own, stated, rel_tol=SAME_DESIGN)
    return own == stated


def _check_brackets(document: Certificate, algo: str | Path | type | None) -> Checked:
    found = check_certificate(document)
    setting, name = Setting.from_dict(document["setting"]), document["algorithm"]
    for stated in document["policies"]:
        _confirm_design(stated, name, setting)
    verdicts = [verdict for bracket in found.brackets for _, _, verdict in bracket.claims]
    tally = ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in ("certified", "refuted", "open"))
    subject = f"{name} ({setting_in_words(setting, math.inf)})"
    notes = [f"{counted(len(found.brackets), 'bracket')} of {subject} hold. Claims: {tally}."]
    warnings = _warnings(found)
    notes += warnings
    if unclaimed := [titled(metric, params) for metric, params, published in found.missing if published is None]:
        notes.append(f"The result leaves out {'; '.join(unclaimed)}.")
    if algo is not None:
        from verifier.certification.identity import confirm_policy  # it loads NumPy

        notes.append(confirm_policy(document, setting, algo))
    elif any(each["model"] for each in document.get("models", [])):
        notes.append(
            "No code was run. Each upper bound was verified from the model in the result, and each witness from the "
            "decisions recorded in it, and that is all; to draw the model again, give the policy as --algo."
        )
    elif not document["policies"]:
        notes.append(
            "The policy is a black box, and its code was not run. Each witness was verified from the decisions "
            "recorded in it; to confirm those, give the policy as --algo."
        )
    elif name.lower().endswith(".toml"):
        notes.append("The proofs are of the pools that the result lists; to confirm them, give their file as --algo.")
    if any(bracket.sampled for bracket in found.brackets):
        notes.append("Some lower bounds are statistical: 99.9% confidence bounds, from the recorded sample.")
    if averaged := [titled(b.metric, b.params) for b in found.brackets if b.averaged]:
        notes.append(
            f"No sample is recorded for {' or '.join(averaged)}. If the policy is randomised, the units are means of "
            "some runs, and the lower bound is statistical, at an unknown confidence."
        )
    return Checked(None, notes, warnings, setting, found.brackets)


def _warnings(found: Findings) -> list[str]:
    warnings = []
    if found.oversells:
        warnings.append(f"Warning: {OVERSELLS}, whatever the result says.")
    dropped = [f"{titled(metric, params)} ≤ {figure(value)}" for metric, params, value in found.missing if value]
    if dropped:
        warnings.append(f"Warning: the result leaves out these published claims, true or not: {'; '.join(dropped)}.")
    return warnings
