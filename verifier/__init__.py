"""Certify or refute the guarantees of online allocation policies."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from verifier._version import __version__ as __version__

if TYPE_CHECKING:
    from verifier.problem.errors import InputError, InternalError
    from verifier.report.writing import write_report
    from verifier.workflows.attacking import attack
    from verifier.workflows.auditing import audit
    from verifier.workflows.certifying import certify
    from verifier.workflows.checking import check
    from verifier.workflows.exporting import export
    from verifier.workflows.flooring import floor
    from verifier.workflows.generating import generate
    from verifier.workflows.regressing import assert_guarantee, regress
    from verifier.workflows.reproducing import reproduce
    from verifier.workflows.running import run
    from verifier.workflows.sweeping import sweep

__all__ = [
    "InputError",
    "InternalError",
    "assert_guarantee",
    "attack",
    "audit",
    "certify",
    "check",
    "export",
    "floor",
    "generate",
    "regress",
    "reproduce",
    "run",
    "sweep",
    "write_report",
]

# Loaded on first use, so that `--help` and the checker start without NumPy or a solver.
_HOMES = {
    "InputError": "problem.errors",
    "InternalError": "problem.errors",
    "assert_guarantee": "workflows.regressing",
    "attack": "workflows.attacking",
    "audit": "workflows.auditing",
    "certify": "workflows.certifying",
    "check": "workflows.checking",
    "export": "workflows.exporting",
    "floor": "workflows.flooring",
    "generate": "workflows.generating",
    "regress": "workflows.regressing",
    "reproduce": "workflows.reproducing",
    "run": "workflows.running",
    "sweep": "workflows.sweeping",
    "write_report": "report.writing",
}

if not Path(__file__).with_name("models").is_dir():  # a clone without links, where this is a text file
    __path__.append(str(Path(__file__).parent.parent))

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'verifier' has no attribute {name!r}")
        return getattr(import_module(f"verifier.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
