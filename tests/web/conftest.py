"""Headless Chromium on a real server. A test fails on any console error, and on any request to another host."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.processes import Deployment

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed. On Debian: apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("web"), concurrency=2) as deployment:
        yield deployment.serve()


@pytest.fixture
def visit(browser):
    """Opens an address in a new profile. The page's `complaints` must be empty when the test ends."""
    pages = []

    def open_page(server, address="", **profile):
        page = browser.new_context(**profile).new_page()
        page.set_default_timeout(60_000)
        page.complaints = []
        page.on("console", lambda message: message.type == "error" and page.complaints.append(message.text))
        page.on("pageerror", lambda error: page.complaints.append(error.stack))
        page.on(
            "request",
            lambda sent: sent.url.removeprefix("blob:").startswith(server.url) or page.complaints.append(sent.url),
        )
        page.goto(f"{server.url}/#/{address.removeprefix('/v1/')}")
        pages.append(page)
        return page

    yield open_page
    complaints = [complaint for page in pages for complaint in page.complaints]
    for page in pages:
        page.context.close()
    assert complaints == []
