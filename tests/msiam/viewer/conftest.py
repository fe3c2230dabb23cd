import os
import shutil

import pytest

# Pages are loaded from files, and the browser has no business of its own on the network.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
]


@pytest.fixture(scope="session")
def hostile():
    """Text that would end or escape its context in HTML, SVG, DOT or TeX, and a character beyond 16 bits."""
    return "</script><!--<script>\"'\\N\\&amp;$x_{%#^~ 😀"


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("pygraphviz", reason="drawing needs the extra `view`")
    api = pytest.importorskip("playwright.sync_api", reason="driving the page needs playwright")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("there is no Chromium on the PATH to drive the page in")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE + ["--no-sandbox"] * is_root)
        yield browser.new_context(viewport={"width": 1366, "height": 768}, offline=True, reduced_motion="reduce")
        browser.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Open some HTML. The test fails if the page logs an error, or asks for anything but itself."""
    tab, path, faults = browser.new_page(), tmp_path / "page.html", []
    tab.on("console", lambda message: faults.append(message.text))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    tab.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))

    def open_html(html):
        path.write_text(html, encoding="utf-8")
        tab.goto(path.as_uri())
        return tab

    yield open_html
    tab.close()
    assert faults == []
