"""What to say about the result of `regress`: for people, and as JUnit XML for CI."""

from __future__ import annotations

from typing import TYPE_CHECKING
from xml.etree import ElementTree

from verifier.certification.page import shown
from verifier.problem.wording import counted, printable
from verifier.report.document import Code, Document, Paragraph, Part

if TYPE_CHECKING:
    from verifier.ci.regress import Held, Regression


def _brackets(held: Held) -> str:
    brackets = held.result.results if held.result else []
    return "; ".join(
        f"{b.title} in [{shown(b, b.lower)}, {shown(b, b.upper)}]"
        + "".join(f", {claim.source} {shown(b, claim.value)} {claim.verdict}" for claim in b.claims)
        for b in brackets
        if b.metric != "feasibility" or len(brackets) == 1
    )


def summary(run: Regression) -> Document:
    parts: list[Part] = []
    for held in run.guarantees:
        word, tone = ("ERROR", "refuted") if held.error else ("FAILED", "refuted") if held.failures else ("held", "")
        parts.append(Paragraph(str(held.error or _brackets(held)), tone, f"{word}: {held.name}."))
        parts += [Paragraph(failure, "refuted") for failure in held.failures]
        parts += [Paragraph(note, "open") for note in held.notes]
    if run.difference:
        parts += [Paragraph("", lead="The pins were rewritten:"), Code(run.difference)]
    failed = sum(bool(held.status) for held in run.guarantees)
    total = f"{counted(len(run.guarantees) - failed, 'guarantee')} held, {failed} did not."
    return Document(run.file, parts, Paragraph("", "refuted" if failed else "certified", total))


def to_junit(run: Regression) -> str:
    counts = {
        "tests": str(len(run.guarantees)),
        "failures": str(sum(held.status == 1 for held in run.guarantees)),
        "errors": str(sum(held.status > 1 for held in run.guarantees)),
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name=printable(run.file))
    for held in run.guarantees:
        case = ElementTree.SubElement(suite, "testcase", classname=printable(run.file), name=printable(held.name))
        if messages := [printable(str(message)) for message in ([held.error] if held.error else held.failures)]:
            kind = "error" if held.error else "failure"
            ElementTree.SubElement(case, kind, message=messages[0]).text = "\n".join(messages)
        ElementTree.SubElement(case, "system-out").text = "\n".join(map(printable, [_brackets(held), *held.notes]))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'
