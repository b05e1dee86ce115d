"""check: verify a result from scratch, with no solver."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from verifier.checker import FORMAT, Findings, Rejected, Verified, check_certificate, check_floor
from verifier.files.documents import read_json, require_format
from verifier.problem.errors import InputError
from verifier.problem.setting import Setting
from verifier.problem.wording import OVERSELLS, counted, figure, floor_in_words, setting_in_words, titled


@dataclass(frozen=True)
class Checked:
    """True if the result holds. Otherwise `reason` says what does not."""

    reason: str | None
    notes: list[str] = field(default_factory=list)
    """What was verified, what the result leaves out, and what had to be taken on trust."""
    warnings: list[str] = field(default_factory=list)
    """The notes without which the result would mislead."""
    setting: Setting | None = None
    brackets: list[Verified] = field(default_factory=list)

    def __bool__(self) -> bool:
        return self.reason is None

    def to_dict(self) -> dict[str, Any]:
        claims = [
            {"metric": b.metric, "params": b.params, "source": source, "value": value, "verdict": verdict}
            for b in self.brackets
            for source, value, verdict in b.claims
        ]
        verified = {"setting": self.setting and self.setting.to_dict(), "claims": claims}
        return {"valid": bool(self), "reason": self.reason, "notes": self.notes, "warnings": self.warnings} | verified


def check(result: Any, algo: str | Path | type | None = None) -> Checked:
    """Verify a result: a path to its JSON or its folder, the parsed JSON, or what `certify` or `floor` returned.

    With `algo`, also confirm that the result is of that policy.
    """
    name = "the result"
    if isinstance(result, str | Path):
        name = str(_file_in(Path(result)) if Path(result).is_dir() else result)
        result = read_json(name)
    document = result.to_dict() if hasattr(result, "to_dict") else result
    if not isinstance(document, dict) or "format" not in document or not document.keys() & {"results", "floor"}:
        raise InputError(f"{name} is not a certificate; give the JSON that `certify`, `attack` or `floor` wrote")
    require_format(document, name, FORMAT)
    try:
        return _check_brackets(document, algo) if "results" in document else _check_floor(document, name, algo)
    except Rejected as reason:
        return Checked(str(reason))


def _file_in(folder: Path) -> Path:
    result, floor = folder / "result.json", folder / "floor.json"
    return floor if floor.exists() and not result.exists() else result


def _check_floor(document: dict[str, Any], name: str, algo: object) -> Checked:
    if algo is not None:
        raise InputError(f"--algo does not apply: {name} is a floor, which holds for every policy; leave it out")
    if "proof" not in document:
        raise InputError(f"{name} is a floor without its tree and weights, so it cannot be checked; run `floor` again")
    check_floor(document)
    setting = Setting.from_dict(document["setting"])
    proved = floor_in_words(document["metric"], document["alpha"], float(document["floor"]))
    return Checked(None, [f"{proved} The setting: {setting_in_words(setting, math.inf)}."], setting=setting)


def _check_brackets(document: dict[str, Any], algo: str | Path | type | None) -> Checked:
    found = check_certificate(document)
    setting, name = Setting.from_dict(document["setting"]), document["algorithm"]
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
