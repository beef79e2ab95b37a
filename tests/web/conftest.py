from types import SimpleNamespace

import pytest
from playwright.sync_api import expect, sync_playwright

from sdr_pws.outputs.web import board
from tests.support import tool
from tests.web.scene import Scene

PATIENCE_MS = 30_000
OFFLINE = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"]


@pytest.fixture
def clock(monkeypatch):
    """Stands still, or the page would take a slow test for a stalled receiver."""
    clock = SimpleNamespace(now_s=0.0, monotonic=lambda: clock.now_s)
    monkeypatch.setattr(board, "time", clock)
    return clock


@pytest.fixture
def scene(clock):
    """Makes scenes, and closes their pages."""
    made = []

    def make(*arguments, **options):
        made.append(Scene(*arguments, **options))
        return made[-1]

    yield make
    for each in made:
        each.page.close()


# Not for the whole session: while Playwright is open, its event loop is running in this thread.
@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool("chromium"), args=OFFLINE)


@pytest.fixture
def visit(browser):
    """Opens an address in a new profile. The test fails if a script of the page did."""
    contexts, errors = [], []

    def open_page(url, script=None, **options):
        usual = {"locale": "en-CA", "timezone_id": "UTC", "viewport": {"width": 1280, "height": 900}}
        contexts.append(browser.new_context(**usual | options))
        contexts[-1].set_default_timeout(PATIENCE_MS)
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(error))
        if script:
            page.add_init_script(script)
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not errors
