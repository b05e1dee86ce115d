"""What the commands share: the progress bar, the output folder and the way to finish."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

if TYPE_CHECKING:
    from verifier.report.document import Document


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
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
    from verifier.files.output import require_folder

    slug = re.sub(r"[^\w.]+", "-", f"{command} {Path(subject).name}").strip("-.")[:80]
    require_folder(folder := out or Path("reports", slug))
    return folder


def finish(result: Any, summary: "Document", as_json: bool, wrote: Path | None = None, passed: bool = True) -> NoReturn:
    from verifier.files.output import to_json
    from verifier.problem.wording import printable
    from verifier.report.terminal import show

    if as_json:
        sys.stdout.write(to_json(result.to_dict()))
    else:
        show(summary)
    if wrote:
        print(f"Wrote {printable(str(wrote))}", file=sys.stderr if as_json else sys.stdout)
    raise typer.Exit(0 if passed else 1)
