"""A live allocator's state, and its form as text."""

import hashlib
import json
from dataclasses import dataclass, field, replace

from verifier.algorithms.guard import Above, Record
from verifier.algorithms.rounding import Rounder
from verifier.algorithms.sums import Sum
from verifier.checker.stored import JsonObject
from verifier.files.documents import require_format
from verifier.problem.errors import InputError

FORMAT = 1
DAMAGED = "the snapshot is damaged, or is no snapshot; give the text that `snapshot()` returned, unchanged"


@dataclass
class Ledger:
    """What is kept beside the engine's own state."""

    sold: int = 0
    rounded: int = 0
    """The units that rounding has sold."""
    advised: float = 0.0
    draws: int = 0
    """The random numbers used, after the coin that picks a branch."""
    rounder: Rounder = field(default_factory=Rounder)

    @classmethod
    def of(cls, stored: JsonObject) -> "Ledger":
        return replace(cls(**stored), rounder=Rounder(**stored["rounder"]))


def record_of(stored: JsonObject) -> Record:
    record = Record(**stored)
    record.surpluses, record.welfare = [Sum(**each) for each in stored["surpluses"]], Sum(**stored["welfare"])
    heaps = (Above(stored[name]["heap"], Sum(**stored[name]["values"])) for name in ("above_safe", "above_must"))
    record.above_safe, record.above_must = heaps
    record.forced_from, record.advised_from = float(record.forced_from), float(record.advised_from)  # "inf" is text
    return record


def _checksum(content: JsonObject) -> str:
    """Of the content and not of its spelling, which a database may change."""
    plain = json.loads(json.dumps(content), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:32]


def sealed(content: JsonObject) -> str:
    content = {"format": FORMAT} | content
    return json.dumps(content | {"checksum": _checksum(content)}, separators=(",", ":"), allow_nan=False)


def unsealed(text: str) -> JsonObject:
    try:
        content: JsonObject = json.loads(text)
        is_whole = content.pop("checksum") == _checksum(content)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(DAMAGED) from None
    if not is_whole:
        raise InputError(DAMAGED)
    require_format(content, "the snapshot", FORMAT)
    return content
