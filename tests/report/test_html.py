import base64
import os
import shutil
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import verifier

LABELS = ["<script>alert(1)</script>", "=1+1", "$x$", "[red]"]
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=OFFLINE)


def result_of(job):
    theta = dict(zip(LABELS, (2, 3, 4, 5), strict=True))
    if job == "audit":
        return verifier.audit(pd.DataFrame({"value": range(1, 9), "labels": LABELS * 2, "ok": [1] * 4 + [0] * 4}), "ok")
    if job == "attack":
        return verifier.attack("d-gfq", "alpha", method="families", theta=theta)
    return verifier.certify("r-pf", theta=theta, b=[0, 0.5, 1], effort="quick")


@pytest.mark.parametrize("job", ["certify", "attack", "audit"])
def test_a_report_needs_no_network_fits_a_phone_prints_and_keeps_labels_as_text(browser, tmp_path, job):
    verifier.write_report(result_of(job), tmp_path)
    page, events = browser.new_page(viewport={"width": 360, "height": 740}), []
    for kind in ("dialog", "pageerror", "console"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or events.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert not events and page.locator("script").count() == 0
    assert all(label in page.text_content("main") for label in LABELS)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0 && image.alt)")
    order = page.evaluate("[...document.querySelectorAll('main > *')].map(node => node.className || node.tagName)")
    assert page.locator("h1 + p > strong").count() == 1 and order.index("plots") < order.index("PRE")
    if job != "audit":  # one verdict, the table, the plots, and then the witnesses, folded away
        assert order.index("scroll") == 2 < order.index("plots") < order.index("DETAILS")
        assert not page.locator("details table").first.is_visible()
    sources = page.evaluate("[...document.images].map(image => image.src)")
    drawn = [text for src in sources for text in ElementTree.fromstring(base64.b64decode(src.split(",")[1])).itertext()]
    assert all(any(label in text for text in drawn) for label in LABELS[1:])
    page.emulate_media(media="print")
    assert job == "audit" or page.locator("details table").first.bounding_box()["height"]
    page.set_viewport_size({"width": 680, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") <= 680 and page.pdf().startswith(b"%PDF")
