"""Certify or refute the guarantees of online allocation policies.

Start with `help(verifier.certify)`. Each function is a command, and each capitalised name a result or a part of one.
`Allocator` runs a policy live.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from verifier._version import __version__ as __version__

if TYPE_CHECKING:
    from verifier.certification.attack import attack
    from verifier.certification.certify import certify
    from verifier.certification.check import Checked, check
    from verifier.certification.design import Design, design
    from verifier.certification.floor import Floor, floor
    from verifier.certification.results import Bracket, Claim, Result, Witness
    from verifier.ci.regress import Held, Regression, assert_guarantee, regress
    from verifier.ci.sweep import Sweep, sweep
    from verifier.logs.audit import Audit, audit
    from verifier.logs.comparisons import Comparison
    from verifier.logs.run import Run, run
    from verifier.logs.yardstick import Outcome
    from verifier.paper.generate import Generated, generate
    from verifier.paper.reproduce import Reproduction, reproduce
    from verifier.policies.export import export
    from verifier.policies.live import Allocator
    from verifier.problem.errors import InputError, InternalError
    from verifier.problem.setting import Setting
    from verifier.report.writing import write_report

__all__ = [
    "Allocator",
    "Audit",
    "Bracket",
    "Checked",
    "Claim",
    "Comparison",
    "Design",
    "Floor",
    "Generated",
    "Held",
    "InputError",
    "InternalError",
    "Outcome",
    "Regression",
    "Reproduction",
    "Result",
    "Run",
    "Setting",
    "Sweep",
    "Witness",
    "assert_guarantee",
    "attack",
    "audit",
    "certify",
    "check",
    "design",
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
    "certification.attack": ("attack",),
    "certification.certify": ("certify",),
    "certification.check": ("Checked", "check"),
    "certification.design": ("Design", "design"),
    "certification.floor": ("Floor", "floor"),
    "certification.results": ("Bracket", "Claim", "Result", "Witness"),
    "ci.regress": ("Held", "Regression", "assert_guarantee", "regress"),
    "ci.sweep": ("Sweep", "sweep"),
    "logs.audit": ("Audit", "audit"),
    "logs.comparisons": ("Comparison",),
    "logs.run": ("Run", "run"),
    "logs.yardstick": ("Outcome",),
    "paper.generate": ("Generated", "generate"),
    "paper.reproduce": ("Reproduction", "reproduce"),
    "policies.export": ("export",),
    "policies.live": ("Allocator",),
    "problem.errors": ("InputError", "InternalError"),
    "problem.setting": ("Setting",),
    "report.writing": ("write_report",),
}

if not Path(__file__).with_name("models").is_dir():  # a clone without links, where this is a text file
    __path__.append(str(Path(__file__).parent.parent))

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"verifier.{home}"), name)
        raise AttributeError(f"module 'verifier' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
