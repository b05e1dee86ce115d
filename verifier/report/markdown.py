"""A document as Markdown."""

import re

from verifier.problem.wording import printable
from verifier.report.document import Code, Document, Grid, Heading, Paragraph, Part

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_ACTIVE = re.compile(r"[\\`*_\[\]|$~#@&<>]|:(?=//)|(?<=www)\.|^[-+=]|(?<=^\d)\.(?= )")


def escape(text: str) -> str:
    return _ACTIVE.sub(lambda match: _ENTITIES.get(match[0], f"\\{match[0]}"), printable(text))


def to_markdown(document: Document, images: bool = False) -> str:
    """With `images`, each plot is a link to NAME.png beside the file."""
    parts = [f"# {escape(document.title)}", *(_part(part, images) for part in document.parts)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _part(part: Part, images: bool) -> str:
    if isinstance(part, Heading):
        return f"## {escape(part.text)}"
    if isinstance(part, Paragraph):
        return (f"**{escape(part.lead)}** " if part.lead else "") + escape(part.text)
    if isinstance(part, Grid):
        rule = ["---" if at in part.text_columns else "---:" for at in range(len(part.header))]
        lines = [list(map(escape, part.header)), rule, *(list(map(escape, row)) for row in part.rows)]
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)
    if isinstance(part, Code):
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", part.text))])
        return "\n".join([fence, *map(printable, part.text.split("\n")), fence])
    return f"![{escape(part.name)}]({part.name}.png)\n\n{escape(part.caption)}" if images else ""
