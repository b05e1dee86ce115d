from typing import Annotated

from typer import Argument

import verifier
from verifier.cli import flags
from verifier.cli.shell import finish


def check(
    result: Annotated[str, Argument(metavar="RESULT.json", help="What certify, attack or floor wrote.")],
    algo: Annotated[str | None, flags.option("--algo", "A", "Also confirm that the result is of this policy.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Verify a result from scratch, with no solver."""

    checked = verifier.check(result, algo=algo)
    finish(checked, as_json, status=int(not checked))
