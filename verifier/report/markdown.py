"""A document as Markdown."""

import re
from itertools import pairwise

from verifier.problem.wording import printable
from verifier.report.document import Code, Document, Grid, Heading, Paragraph, Plot, unfolded

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_ACTIVE = re.compile(r"[\\`*_\[\]|$~#@&<>]|:(?=//)|(?<=www)\.|^[-+=]|(?<=^\d)\.(?= )")


def escape(text: str) -> str:
    return _ACTIVE.sub(lambda match: _ENTITIES.get(match[0], f"\\{match[0]}"), printable(text))


def to_markdown(document: Document, images: bool = False) -> str:
    """With `images`, each plot is a link to NAME.png beside the file."""
    parts = [document.verdict, *document.parts] if document.verdict else document.parts
    kept = [part for part in unfolded(parts) if images or not isinstance(part, Plot)]
    # A heading goes with the plots that were all it held.
    kept = [a for a, b in pairwise([*kept, Heading("")]) if not (isinstance(a, Heading) and isinstance(b, Heading))]
    return "\n\n".join([f"# {escape(document.title)}", *map(_part, kept)]) + "\n"


def _part(part: Heading | Paragraph | Grid | Code | Plot) -> str:
    if isinstance(part, Heading):
        return f"## {escape(part.text)}"
    if isinstance(part, Paragraph):
        return f"**{escape(part.lead)}** {escape(part.text)}".rstrip() if part.lead else escape(part.text)
    if isinstance(part, Grid):
        rule = ["---" if at in part.text_columns else "---:" for at in range(len(part.header))]
        lines = [list(map(escape, part.header)), rule, *(list(map(escape, row)) for row in part.rows)]
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)
    if isinstance(part, Code):
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", part.text))])
        return "\n".join([fence, *map(printable, part.text.split("\n")), fence])
    return f"![{escape(part.name)}]({part.name}.png)\n\n{escape(part.caption)}"
