import os
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from benchmarks.harness import CHROMIUM, LAPTOP, chromium, panel_serve, serve

PATIENCE = 90_000  # the first test may have to wait for the compiler
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the browser tests need Chromium or Chrome on PATH")
    with chromium() as started:
        yield started


@pytest.fixture(scope="session")
def server():
    with serve(panel_serve()) as started:
        yield started


@pytest.fixture
def visit(browser, server):
    """Opens a page. The test fails on a console error, a request to another host or a traceback on the server."""
    contexts, faults, logged = [], [], len(server.log.read_text())

    def open_page(query="", url=server.url, first=lambda page: None, **options):
        contexts.append(browser.new_context(**{"viewport": LAPTOP} | options))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE)
        page.faults = faults
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        home = urlsplit(url).netloc
        page.on("request", lambda r: urlsplit(r.url.removeprefix("blob:")).netloc == home or faults.append(r.url))
        page.goto(f"{url}?{query}")
        first(page)
        page.wait_for_function("() => window.rdviz && channel !== null")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
    log = server.log.read_text()[logged:]
    assert "Traceback" not in log, log[log.find("Traceback") :][:3000]
