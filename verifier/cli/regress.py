from pathlib import Path
from typing import Annotated

from typer import Argument

import verifier
from verifier.cli import flags
from verifier.cli.shell import finish, progress_bar, refuse_to_overwrite, report_error
from verifier.problem.errors import InputError


def regress(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="The guarantees to hold.")],
    update: Annotated[bool, flags.option("--update", None, "Rewrite the pins, and show the difference.")] = False,
    junit: Annotated[Path | None, flags.option("--junit", "FILE", "Write a JUnit XML report.")] = None,
    as_json: flags.Json = False,
) -> None:
    """Hold guarantees in CI."""
    from verifier.ci.regress import Held, Regression
    from verifier.ci.regress_page import to_junit
    from verifier.files.output import write_text

    refuse_to_overwrite(file, junit, "--junit")

    def record_failure(problem: str) -> None:
        if junit:
            write_text(junit, to_junit(Regression(str(file), [Held(str(file), error=InputError(problem))])))

    record_failure("The run did not finish.")  # whatever happens, an earlier report must not pass for this one
    try:
        with progress_bar("Holding") as progress:
            result = verifier.regress(file, update=update, progress=progress)
    except InputError as fault:
        record_failure(str(fault))
        raise
    if junit:
        write_text(junit, to_junit(result))
    if error := max(result.guarantees, key=lambda held: held.status).error:
        report_error(error)
    finish(result, as_json, junit, result.status)
