from typing import Annotated

import verifier
from verifier.cli import flags
from verifier.cli.shell import REPORT, finish, out_folder, progress_bar


def reproduce(
    trace: Annotated[
        str | None, flags.option("--trace", "FILE", "A Google cluster trace, 2011 or 2019. [default: synthetic]")
    ] = None,
    effort: flags.Effort = "normal",
    seed: flags.Seed = 0,
    out: flags.Out = None,
    as_json: flags.Json = False,
) -> None:
    """The paper's experiments, and the audit of all its claims."""

    folder = out_folder(out, "reproduce")
    with progress_bar("Reproducing") as progress:
        result = verifier.reproduce(trace, effort=effort, seed=seed, progress=progress)
        verifier.write_report(result, folder)
    finish(result, as_json, folder / REPORT)
