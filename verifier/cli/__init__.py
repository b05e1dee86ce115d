"""The command line: flags in, exit status out."""

import io
import sys
import traceback
from pathlib import Path
from tempfile import mkdtemp

import typer

from verifier._version import __version__
from verifier.cli import attack, audit, certify, check, export, generate, reproduce, run
from verifier.problem.errors import InputError, InternalError
from verifier.problem.wording import printable

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    certify.certify,
    check.check,
    run.run,
    attack.attack,
    generate.generate,
    export.export,
    audit.audit,
    reproduce.reproduce,
):
    app.command()(command)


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

    Exit status: 0 done; 1 an asserted claim fails; 2 bad input; 3 our own bug.
    """


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments)
    except InputError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        print(f"internal error: {printable(str(error))}\nPlease report it with {_save(error)}", file=sys.stderr)
        sys.exit(3)


def _save(error: Exception) -> Path:
    from verifier.files.output import to_json, write_text

    evidence = error.evidence if isinstance(error, InternalError) else None
    text = to_json({"error": str(error), "traceback": traceback.format_exc(), "evidence": evidence})
    try:
        write_text(path := Path("reports", "internal-error.json"), text)
    except InputError:
        write_text(path := Path(mkdtemp(), "internal-error.json"), text)
    return path
