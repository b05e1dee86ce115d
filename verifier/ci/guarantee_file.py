"""Guarantee files, and the corpus of witnesses beside them."""

import difflib
import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from verifier.checker.stored import JsonObject
from verifier.files.documents import read_toml, require_format, table_of, typed
from verifier.files.output import slug, write_csv, write_text
from verifier.files.source import read_text
from verifier.problem.blocks import Block, Instance
from verifier.problem.errors import InputError
from verifier.problem.flags import SETTING_KEYS
from verifier.problem.setting import Setting
from verifier.tables.instances import instance_table
from verifier.tables.log import fit_to
from verifier.tables.options import ReadOptions
from verifier.tables.reader import read_rows

FORMAT = 1
CERTIFY_KEYS = ("algo", *SETTING_KEYS, "b", "epsilon", "params", "claims", "require_proof", "effort", "seed")
ENTRY_KEYS = ("name", *CERTIFY_KEYS, "pins", "refuted")
Pin = tuple[float, float]


@dataclass(frozen=True)
class GuaranteeFile:
    path: Path
    corpus: Path
    entries: list[JsonObject]

    @classmethod
    def read(cls, path: Path) -> "GuaranteeFile":
        document = read_toml(path)
        require_format(document, path, FORMAT)
        table_of(document, str(path), ("format", "corpus", "effort", "seed", "guarantee"))
        tables = typed(document.get("guarantee", []), list, f"{path}: guarantee, written [[guarantee]],")
        if not tables:
            raise InputError(f"{path} holds no guarantee; add a [[guarantee]] table with an algo and claims")
        shared = {key: document[key] for key in ("effort", "seed") if key in document}
        entries = [
            shared | table_of(t, f"{path}, guarantee {at}", ENTRY_KEYS, ("algo",)) for at, t in enumerate(tables, 1)
        ]
        for at, entry in enumerate(entries, 1):
            typed(entry["algo"], str, f"{path}, guarantee {at}: algo")
        return cls(path, path.parent / typed(document.get("corpus", "corpus"), str, f"{path}: corpus"), entries)

    def rewrite_pins(self, pins: Mapping[int, Mapping[str, Pin]]) -> str:
        """Replace these entries' pins, keep every comment, and return the difference."""
        import tomlkit

        before = read_text(self.path)
        document: JsonObject = tomlkit.parse(before)
        for at, changed in pins.items():
            for metric, pin in changed.items():
                document["guarantee"][at]["pins"][metric] = list(pin)
        if (after := tomlkit.dumps(document)) != before:
            write_text(self.path, after)
        name = self.path.name
        return "\n".join(difflib.unified_diff(before.splitlines(), after.splitlines(), name, name, lineterm=""))


def read_pins(given: object) -> dict[str, Pin | None]:
    """An empty pin asks `--update` to fill it in."""
    pins: dict[str, Pin | None] = {}
    for metric, pin in typed(given, dict, "pins").items():
        numeric = isinstance(pin, list | tuple) and all(
            type(end) in (int, float) and not math.isnan(end) for end in pin
        )
        if not numeric or len(pin) not in (0, 2):
            raise InputError(f"pins.{metric} is {pin!r}; write [lower, upper], or [] for --update to fill in")
        pins[metric] = (pin[0], pin[1]) if pin else None
    return pins


class Corpus:
    """One policy's stored witnesses: CSV files that `run` reads, in a folder named after it."""

    def __init__(self, root: Path, algo: str) -> None:
        self.folder = root / (slug(algo)[-100:] or "policy")

    def fitting(self, setting: Setting) -> list[list[Block]]:
        """The witnesses that are instances of this setting; the others belong to other settings."""
        instances = []
        for path in sorted(self.folder.glob("*.csv")):
            rows = read_rows(path, ReadOptions())
            try:
                log = fit_to(rows, setting)
            except InputError:
                continue
            instances.append(log.arrivals.blocks())
        return instances

    def save(self, metric: str, setting: Setting, blocks: Instance, advised: bool) -> Path:
        header, rows = instance_table(setting, blocks, advised)
        path = self.folder / f"{metric}-{hashlib.sha256(repr(rows).encode()).hexdigest()[:8]}.csv"
        if not path.exists():
            write_csv(path, header, rows)
        return path
