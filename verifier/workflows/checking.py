"""check: verify a result from scratch, with no solver."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from verifier.checker import FORMAT, Rejected, check_certificate
from verifier.files.documents import read_json, require_format
from verifier.problem.errors import InputError


@dataclass(frozen=True)
class Checked:
    """True if the result holds. Otherwise `reason` says what does not."""

    reason: str | None
    notes: list[str] = field(default_factory=list)
    """What was verified, and what had to be taken on trust."""

    def __bool__(self) -> bool:
        return self.reason is None

    def to_dict(self) -> dict[str, Any]:
        return {"valid": bool(self), "reason": self.reason, "notes": self.notes}


def check(result: Any) -> Checked:
    """Verify a result: a path to `result.json` or its folder, its parsed JSON, or what `certify` returned."""
    name = "the result"
    if isinstance(result, str | Path):
        name = str(Path(result) / "result.json" if Path(result).is_dir() else result)
        result = read_json(name)
    document = result.to_dict() if hasattr(result, "to_dict") else result
    if not isinstance(document, dict) or not {"format", "results"} <= document.keys():
        raise InputError(f"{name} is not a certificate; give the result.json that `certify` or `attack` wrote")
    require_format(document, name, FORMAT)
    try:
        check_certificate(document)
    except Rejected as reason:
        return Checked(str(reason))
    rows = document["results"]
    verdicts = [claim["verdict"] for row in rows for claim in row["claims"]]
    tally = ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in ("certified", "refuted", "open"))
    notes = [f"{len(rows)} brackets of {document['algorithm']} hold. Claims: {tally}."]
    if not document["policies"]:
        notes.append(
            "The policy is a black box, and its code was not run. Each witness was verified from the decisions "
            "recorded in it; to confirm those, `run` the witness's CSV with the policy."
        )
    elif document["algorithm"].lower().endswith(".toml"):
        notes.append("The proofs are of the pools that the result lists; the policy's file was not read.")
    if any("sample" in row["witness"] for row in rows):
        notes.append("Some lower bounds are statistical: 99.9% confidence bounds, from the recorded sample.")
    return Checked(None, notes)
