"""Open every page of the built book in Chromium."""

import functools
import http.server
import os
import re
import shutil
import threading
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[1]
BUILT = ROOT / "_build/html"
PAGES = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text())
WIDTHS = {"desktop": (1366, 768), "phone": (390, 844)}
pytestmark = pytest.mark.book

#: The text of a page outside code, and what is wrong with its maths and images.
INSPECT = """() => {
    const all = selector => [...document.querySelectorAll(selector)];
    const prose = document.querySelector('article').cloneNode(true);
    prose.querySelectorAll('pre, code, script, style, mjx-container').forEach(e => e.remove());
    return {
        prose: prose.textContent,
        maths: all('.math').filter(e => !e.querySelector('mjx-container')
            || e.querySelector('mjx-merror, [style*="color: red"]')).map(e => e.textContent),
        images: all('img').filter(e => !e.naturalWidth).map(e => e.src.slice(0, 80)),
        broken: all('td span[style]').filter(e => e.getClientRects().length > 1).length,
        unnamed: all('article img').filter(e => !/[a-z] [a-z]/.test(e.alt)).map(e => e.alt),
        errors: all('.traceback, .stderr').map(e => e.textContent),
        overflow: document.documentElement.scrollWidth - window.innerWidth,
    };
}"""
#: The equations of which some part can be seen neither at once nor by scrolling.
CUT_OFF = """() => [...document.querySelectorAll('div.math')].filter(box => {
    const parts = [...box.querySelectorAll('mjx-c')].filter(e => e.getClientRects().length);
    const edges = () => parts.map(e => e.getBoundingClientRect());
    const frame = box.getBoundingClientRect();
    const starts = edges().every(e => e.left >= frame.left - 1 && e.top >= frame.top);
    for (const e of [box, ...box.querySelectorAll('mjx-container')])
        if (['auto', 'scroll'].includes(getComputedStyle(e).overflowX)) e.scrollLeft = 1e4;
    const ends = edges().every(e => e.right <= Math.min(frame.right, innerWidth) + 1);
    return !(starts && ends);
}).map(box => box.textContent)"""
#: The words and names in tables that are broken over two lines, other than at a hyphen.
BROKEN_WORDS = """() => [...document.querySelectorAll('article td, article th')].flatMap(cell => {
    const walker = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT);
    const broken = [];
    while (walker.nextNode())
        for (const word of walker.currentNode.data.matchAll(/[A-Za-z_]{2,}/g)) {
            const range = new Range();
            range.setStart(walker.currentNode, word.index);
            range.setEnd(walker.currentNode, word.index + word[0].length);
            if (new Set([...range.getClientRects()].map(e => e.top)).size > 1) broken.push(word[0]);
        }
    return broken;
})"""


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def site():
    assert BUILT.is_dir(), "run 'make book' first"
    server = http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Quiet, directory=BUILT)
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("WFMOR_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "install Chromium, or name it in WFMOR_CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(params=WIDTHS)
def visit(request, browser, site):
    """Open a page, and fail if it asks for anything outside the book or missing from it."""
    size, problems = dict(zip(("width", "height"), WIDTHS[request.param], strict=True)), []
    page = browser.new_page(viewport=size)

    def refuse(route):
        problems.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(site), refuse)
    page.on("response", lambda r: r.status < 400 or "favicon" in r.url or problems.append(r.url))
    page.on("pageerror", lambda error: problems.append(str(error)))

    def visit(name):
        page.goto(f"{site}{name}.html")
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return page

    yield visit
    page.close()
    assert not problems


@pytest.mark.parametrize("name", PAGES)
def test_page(visit, name):
    page = visit(name)
    found = page.evaluate(INSPECT)
    assert not re.findall(
        r"\$|\\[a-z(\[]+|\{(?:cite|class|func)|\| -{3}|\bnan\b", found.pop("prose")
    )
    assert found.pop("overflow") <= 0
    assert found == {"maths": [], "images": [], "unnamed": [], "errors": [], "broken": 0}
    assert not re.findall(r"Traceback|Text\(\d|<matplotlib|<Axes", page.inner_text("article"))
    folder = ROOT / "_build/screenshots"
    page.screenshot(
        path=folder / f"{Path(name).name}-{page.viewport_size['width']}.png", full_page=True
    )
    page.evaluate("document.querySelectorAll('details').forEach(e => e.open = true)")
    assert page.evaluate(CUT_OFF) == []
    assert page.evaluate(BROKEN_WORDS) == []


def test_the_slider_changes_its_figure(visit):
    box = visit("notebooks/08_sweep").locator(".wfmor-slider")
    before = box.locator("img").screenshot()
    box.locator("input").press("End")
    assert box.locator("output").inner_text() == "580"
    assert box.locator("img").screenshot() != before


def test_the_landing_page_fits_one_screen(visit):
    page = visit("book/index")
    table = page.locator("article table").bounding_box()
    assert table["y"] + table["height"] < page.viewport_size["height"]


def test_every_chapter_has_its_number(visit):
    for name in (name for name in PAGES if Path(name).name[0].isdigit()):
        assert visit(name).inner_text("article h1").startswith(f"{int(Path(name).name[:2])}.")


def test_downloads_need_no_other_file():
    downloads = list(BUILT.glob("_sources/notebooks/*.ipynb"))
    assert len(downloads) == sum(name.startswith("notebooks/") for name in PAGES)
    cells = [cell for path in downloads for cell in nbformat.read(path, 4).cells]
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert "[Black et al. (2021)](https://doi.org/10.3390/fluids6080280)" in prose
    assert not re.findall(r"\{[a-z:]+\}`|\]\((?!https://)\S+\)", prose)
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    assert not re.findall(r"\{cite|\]\(\S+\.(?:md|ipynb)", code)  # which a reader's run would show
