"""A document as HTML that needs no network: a whole page, or a piece of a notebook."""

from base64 import b64encode
from itertools import groupby

from jinja2 import Environment, PackageLoader

from verifier.problem.wording import printable
from verifier.report.canvas import render
from verifier.report.document import Document, Part, Plot, tone_of


def _image(plot: Plot) -> str:
    return "data:image/svg+xml;base64," + b64encode(render(plot, "svg")).decode()


def _grouped(parts: list[Part]) -> list[tuple[str, list[Part]]]:
    return [(kind.__name__, list(run)) for kind, run in groupby(parts, type)]


def to_html(document: Document, template: str = "report.html") -> str:
    templates = Environment(
        loader=PackageLoader("verifier.report"), autoescape=True, trim_blocks=True, finalize=lambda x: printable(str(x))
    )
    templates.globals.update(image=_image, tone_of=tone_of, grouped=_grouped)
    parts = [document.verdict, *document.parts] if document.verdict else document.parts
    return templates.get_template(template).render(title=document.title, parts=parts)
