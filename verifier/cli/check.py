from typing import Annotated

from typer import Argument

import verifier
from verifier.cli import flags
from verifier.cli.shell import finish


def check(
    result: Annotated[str, Argument(metavar="RESULT.json", help="What certify or attack wrote.")],
    as_json: flags.Json = False,
) -> None:
    """Verify a result from scratch, with no solver."""
    from verifier.report.document import Document, Paragraph

    checked = verifier.check(result)
    title = f"Verified: {result}" if checked else f"Rejected: {checked.reason}"
    finish(checked, Document(title, [Paragraph(note) for note in checked.notes]), as_json, status=int(not checked))
