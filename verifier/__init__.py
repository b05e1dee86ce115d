"""Certify or refute the guarantees of online allocation policies."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from verifier._version import __version__ as __version__

if TYPE_CHECKING:
    from verifier.certification.attack import attack
    from verifier.certification.certify import certify
    from verifier.certification.check import check
    from verifier.certification.floor import floor
    from verifier.ci.regress import assert_guarantee, regress
    from verifier.ci.sweep import sweep
    from verifier.logs.audit import audit
    from verifier.logs.run import run
    from verifier.paper.generate import generate
    from verifier.paper.reproduce import reproduce
    from verifier.policies.export import export
    from verifier.problem.errors import InputError, InternalError
    from verifier.writing import write_report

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
    "assert_guarantee": "ci.regress",
    "attack": "certification.attack",
    "audit": "logs.audit",
    "certify": "certification.certify",
    "check": "certification.check",
    "export": "policies.export",
    "floor": "certification.floor",
    "generate": "paper.generate",
    "regress": "ci.regress",
    "reproduce": "paper.reproduce",
    "run": "logs.run",
    "sweep": "ci.sweep",
    "write_report": "writing",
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
