"""A real browser, whose pages fail their test on any console error, and a service for it to visit."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.deployment import Deployment
from tests.support import require

CHROMIUM = shutil.which(os.environ.get("DLMP_TEST_CHROMIUM", "chromium"))
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE = 90_000  # Milliseconds: a new worker may have to compile its kernels.


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: Playwright's event loop would be in the way of tests that run their own."""
    require(CHROMIUM, "Chromium (DLMP_TEST_CHROMIUM)")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def page(browser):
    """Far from any market's time zone. A test lists in `page.expected_errors` the requests that it makes fail."""
    with browser.new_context(viewport={"width": 1400, "height": 900}, timezone_id="Asia/Kathmandu") as context:
        context.set_default_timeout(PATIENCE)
        page, errors = context.new_page(), []
        page.expected_errors, page.requested = [], []
        page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("request", lambda request: page.requested.append(request.url))
        yield page
        page.evaluate("0")  # Lets the last messages arrive.
    assert [error for error in errors if not any(text in error for text in page.expected_errors)] == []


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Deployment("embedded", tmp_path_factory.mktemp("site")) as deployment:
        yield deployment.start()
