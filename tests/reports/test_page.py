"""The page, as Chromium lays it out. CI sets PRAM_REQUIRE_CHROMIUM, so that these cannot skip."""

import os
import shutil
from itertools import combinations

import numpy as np
import pytest

import pram
import reports

NAME = '</title><img src="a.png" onerror="document.title=1">$x$ &amp;'
BOXES = """nodes => nodes.map(node => {
    const {left, right, top, bottom} = node.getBoundingClientRect();
    return {left, right, top, bottom, critical: node.parentNode.classList.contains("critical")};
})"""
BRIGHTNESS = r"""(element, property) =>
    getComputedStyle(element)[property].match(/\d+/g).slice(0, 3).reduce((a, b) => +a + +b) / 765"""


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if chromium is None and not os.environ.get("PRAM_REQUIRE_CHROMIUM"):
        pytest.skip("needs Chromium")
    assert chromium is not None, "there is no chromium on the PATH"
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Open a report's page, which must ask for no other file and raise no error."""
    page, requests, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)

    def open_page(run, **options):
        reports.report(run, **options).save(tmp_path / "page.html")
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_page
    page.close()
    assert (requests, errors) == ([(tmp_path / "page.html").as_uri()], [])


def tree(x):
    if len(x) == 1:
        return x[0]
    return tree(x[: len(x) // 2]) + tree(x[len(x) // 2 :])


def hostile(A, x):
    with pram.scope(NAME):
        y = A @ A @ x  # </code></td><script>document.title = 2</script> and a rather long comment
    return y.sum()


def rows_of_boxes(page):
    boxes = page.locator(".dag rect").evaluate_all(BOXES)
    tops = sorted({box["top"] for box in boxes})
    return [sorted((b for b in boxes if b["top"] == t), key=lambda b: b["left"]) for t in tops]


@pytest.mark.parametrize(("n", "widths"), [(16, [8, 4, 2, 1]), (1024, [16] * 6 + [8, 4, 2, 1])])
def test_a_tree_looks_like_a_tree_whole_or_folded(opened, n, widths):
    rows = rows_of_boxes(opened(pram.measure(tree, np.ones(n))))
    assert [len(row) for row in rows] == widths
    assert all(sum(box["critical"] for box in row) == 1 for row in rows)
    assert all(a["right"] < b["left"] for row in rows for a, b in combinations(row, 2))
    for above, below in zip(rows[-4:], rows[-3:], strict=False):
        for left, right, joined in zip(above[::2], above[1::2], below, strict=True):
            middle = (left["left"] + right["right"]) / 2
            assert (joined["left"] + joined["right"]) / 2 == pytest.approx(middle, abs=1)


def test_names_and_source_stay_text_and_a_box_leads_to_its_line(opened):
    page = opened(pram.measure(hostile, np.eye(4), np.ones(4), omega=3), name=NAME)
    assert page.title() == page.inner_text("h1") == NAME
    assert page.locator("img, script").count() == 0
    page.locator(".dag a").filter(has_text="matmul").first.click()
    work, path, if_free, _, code = page.locator("tr:target td").all_inner_texts()
    assert (work, path, if_free) == ("140", "6", "2")
    assert code.startswith("        y = A @ A @ x  # </code></td><script>")
    assert page.locator(".source .keyword").all_inner_texts() == ["def", "with", "return"]


def test_light_dark_and_narrow(opened):
    page = opened(pram.measure(hostile, np.eye(64), np.ones(64)), name=NAME)
    assert page.locator(".charts svg").count() == 2
    inks = [("h1", "color"), (".dag text", "fill"), (".charts text", "fill")]
    for scheme, sign in ("light", 1), ("dark", -1):
        page.emulate_media(color_scheme=scheme)
        paper = page.locator("body").evaluate(BRIGHTNESS, "backgroundColor")
        for selector, ink in inks:
            assert sign * (paper - page.locator(selector).first.evaluate(BRIGHTNESS, ink)) > 0.45
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    shown = page.locator(".source pre, .lines code, .charts svg").evaluate_all(BOXES)
    assert max(box["right"] for box in shown) <= 360
