import sys
from typing import Annotated

from typer import Argument, Exit

import verifier
from verifier.cli import flags
from verifier.cli.shell import REPORT, finish, out_folder, progress_bar


def sweep(
    file: Annotated[str, Argument(metavar="FILE.toml", help="The grid of settings and parameters.")],
    workers: Annotated[int | None, flags.option("--workers", "N", "Local processes. [default: one a core]")] = None,
    scheduler: Annotated[str | None, flags.option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
) -> None:
    """Certify over a grid."""

    folder = out_folder(out, "sweep", file.removesuffix(".toml"))
    try:
        with progress_bar("Sweeping") as progress:
            result = verifier.sweep(file, folder, workers=workers, scheduler=scheduler, progress=progress)
    except KeyboardInterrupt:
        print("Interrupted. Finished cells are kept; run the same command to go on.", file=sys.stderr)
        raise Exit(130) from None
    verifier.write_report(result, folder)
    if result.status > 1:
        print(f"error: some cells of {file} failed; the error column of sweep.csv says why", file=sys.stderr)
    finish(result, as_json, folder / REPORT, result.status)
