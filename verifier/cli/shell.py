"""What the commands share: the progress bar, the output folder and the way to finish."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import mkdtemp
from typing import TYPE_CHECKING, NoReturn

import typer

from verifier.problem.errors import InputError, InternalError
from verifier.problem.wording import printable

if TYPE_CHECKING:
    from verifier.report.reported import Reported

REPORT = "report.html"


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, int], None]]:
    """On standard error, and only if that is a terminal."""
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    console, columns = Console(file=sys.stderr), (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    quiet = not console.is_terminal
    with Progress(
        *columns, console=console, transient=True, disable=quiet, redirect_stdout=False, redirect_stderr=False
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def out_folder(out: Path | None, command: str, subject: str = "") -> Path:
    from verifier.files.output import require_folder, slug

    require_folder(folder := out or Path("reports", slug(f"{command} {Path(subject).name}")[:80]))
    return folder


def finish(
    result: "Reported", as_json: bool, wrote: Path | None = None, status: int = 0, verbose: bool = False
) -> NoReturn:
    from verifier.files.output import to_json
    from verifier.report.terminal import show

    if as_json:
        sys.stdout.write(to_json(result.to_dict()))
    else:
        show(result.summary(verbose))
    if wrote:
        print(f"Wrote {printable(str(wrote))}", file=sys.stderr if as_json else sys.stdout)
    raise typer.Exit(status)


def refuse_to_overwrite(source: str | Path, target: Path | None, flag: str) -> None:
    if target and target.exists() and Path(source).exists() and target.samefile(source):
        raise InputError(f"{flag} would overwrite the input {source}; choose another path")


def report_error(error: Exception) -> int:
    """Tell the user, save the evidence if the fault is ours, and return the exit status."""
    from verifier.files.output import to_json, write_text

    if isinstance(error, InputError):
        print(f"error: {printable(str(error))}", file=sys.stderr)
        return 2
    evidence = error.evidence if isinstance(error, InternalError) else None
    text = to_json({"error": str(error), "traceback": traceback.format_exception(error), "evidence": evidence})
    try:
        write_text(path := Path("reports", "internal-error.json"), text)
    except InputError:
        write_text(path := Path(mkdtemp(), "internal-error.json"), text)
    print(f"internal error: {printable(str(error))}\nPlease report it with {path}", file=sys.stderr)
    return 3
