"""Real Chromium at a laptop's size.

A script error, a request to another host or a change that arrives out of turn fails the test.
`tests/conftest.py` offers these fixtures to every test.
"""

import json
import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import Driver
from tests.servers import PATIENCE_S, Server

_NAMES = ("chromium", "chromium-browser", "google-chrome")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup():
    Server.forget_stopped()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Print the servers' logs under a failure."""
    report = yield
    if report.failed:
        report.sections += [(f"Log of the server on port {s.port}", s.log) for s in Server.in_use]
    return report


@pytest.fixture(scope="module")
def browser():
    found = os.environ.get("TELLURIX_CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), "")
    if not found:
        pytest.skip("needs Chromium on PATH, or its path in TELLURIX_CHROMIUM")
    expect.set_options(timeout=1000 * PATIENCE_S / 2)
    with sync_playwright() as playwright:
        flags = ["--disable-quic", "--enable-unsafe-swiftshader"]  # WebGL with no GPU.
        yield playwright.chromium.launch(executable_path=found, args=flags)


@pytest.fixture
def user(browser):
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(1000 * PATIENCE_S / 2)
    page, faults = context.new_page(), []

    def check_host(request):
        address = urlsplit(request.url)
        if address.scheme not in ("blob", "data") and address.hostname != "127.0.0.1":
            faults.append(f"requested {request.url}")

    def check_order(socket):
        latest = 0

        def received(frame):
            nonlocal latest
            if isinstance(frame, str) and '"PATCH-DOC"' in frame[:100]:
                made = int(json.loads(frame)["msgid"].lstrip("p"))  # Bokeh counts upwards.
                if made < latest:
                    faults.append(f"change {made} arrived after change {latest}")
                latest = made

        socket.on("framereceived", received)

    page.on("request", check_host)
    page.on("websocket", check_order)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda line: "Error rendering" in line.text and faults.append(line.text))
    yield Driver(page)
    context.close()
    assert faults == []
