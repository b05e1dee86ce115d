"""A document as one HTML file that needs no network."""

from base64 import b64encode
from itertools import groupby

from jinja2 import Environment, PackageLoader

from verifier.problem.wording import printable
from verifier.report.canvas import render
from verifier.report.document import Document, Plot, tone_of


def _image(plot: Plot) -> str:
    return "data:image/svg+xml;base64," + b64encode(render(plot, "svg")).decode()


def to_html(document: Document) -> str:
    templates = Environment(
        loader=PackageLoader("verifier.report"), autoescape=True, trim_blocks=True, finalize=lambda x: printable(str(x))
    )
    groups = [(kind.__name__, list(parts)) for kind, parts in groupby(document.parts, type)]
    page = templates.get_template("report.html")
    return page.render(title=document.title, groups=groups, image=_image, tone_of=tone_of)
