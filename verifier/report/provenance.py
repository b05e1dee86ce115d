"""How to repeat a result."""

import shlex
from importlib.metadata import PackageNotFoundError, version
from platform import python_version

from verifier._version import __version__
from verifier.report.document import Code, Grid, Heading, Part


def command_line(*words: str) -> str:
    return shlex.join(["python", "-m", "verifier", *words])


def versions() -> dict[str, str]:
    found = {"omcs-verifier": __version__, "python": python_version()}
    for package in ("numpy", "pyomo", "highspy", "cvxpy", "python-flint"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "unknown"
    return found


def provenance(command: str, facts: dict[str, str]) -> list[Part]:
    rows = [[name, value] for name, value in (facts | versions()).items()]
    return [Heading("To repeat this"), Code(command), Grid(["item", "value"], rows, (0, 1))]
