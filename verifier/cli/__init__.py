"""The command line: flags in, exit status out.

Each command is a file. Start at `certify.py`; `flags.py` and `shell.py` hold what they share.
"""

import gc
import sys
from collections.abc import Callable
from functools import wraps

import typer

from verifier._version import __version__
from verifier.cli import attack, audit, certify, check, design, export, floor, generate, regress, reproduce, run, sweep
from verifier.cli.flags import with_groups
from verifier.cli.shell import report_error
from verifier.cli.streams import escape_unprintable, forgive_closed_pipes

INTERRUPTED = 130


def _with_our_statuses(command: Callable[..., None]) -> Callable[..., None]:
    """Left to Typer, an EOFError or a broken pipe would exit 1, which means that a claim is refuted."""

    @wraps(command)
    def guarded(**flags: object) -> None:
        try:
            try:
                command(**flags)
            finally:
                sys.stdout.flush()
        except typer.Exit:
            raise
        except KeyboardInterrupt:
            raise typer.Exit(INTERRUPTED) from None
        except Exception as error:
            raise typer.Exit(report_error(error)) from None

    return guarded


app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    certify.certify,
    check.check,
    design.design,
    run.run,
    attack.attack,
    generate.generate,
    audit.audit,
    regress.regress,
    floor.floor,
    sweep.sweep,
    reproduce.reproduce,
    export.export,
):
    app.command()(_with_our_statuses(with_groups(command)))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"omcs-verifier {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Certify or refute the guarantees of online allocation policies.

    Start with: certify --algo r-pf

    Exit status: 0 done; 1 an asserted claim fails; 2 bad input; 3 our own bug; 130 interrupted.
    """


def main(arguments: list[str] | None = None) -> None:
    escape_unprintable()
    try:
        app(arguments)
    except Exception as error:
        sys.exit(report_error(error))


def launch() -> None:
    """The program itself. The libraries are mostly long-lived objects, which the collector need not keep visiting."""
    gc.set_threshold(100_000)
    forgive_closed_pipes()
    try:
        main()
    finally:
        gc.freeze()
