"""The system's Chromium, driven by Playwright, in a tab that notes whatever goes wrong."""

import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

REQUIRED_VARIABLE = "TEST_CHROMIUM_REQUIRED"
DESKTOP, PHONE = {"width": 1200, "height": 800}, {"width": 360, "height": 740}
# No name resolves, so neither a page nor Chromium itself can leave this machine.
LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


class Tab:
    def __init__(self, page):
        self.page, self.faults = page, []
        page.on("console", lambda message: self.faults.append(message.text))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        page.on("request", self._note_request)

    def open(self, url, status=200):
        assert self.page.goto(url).status == status
        assert not self.scrolls_sideways()
        # Chromium logs a refusal as an error, though this one was expected.
        self.faults = [each for each in self.faults if f"a status of {status} " not in each]

    def follow(self, link):
        with self.page.expect_event("load"):
            link.click()
        assert not self.scrolls_sideways(), self.page.url

    def pictures(self):
        """How many there are. Each must have loaded."""
        widths = self.page.evaluate("[...document.images].map((each) => each.naturalWidth)")
        assert all(widths)
        return len(widths)

    def scrolls_sideways(self):
        return self.page.evaluate(
            "document.documentElement.scrollWidth > document.documentElement.clientWidth"
        )

    def _note_request(self, request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            self.faults.append(f"a request to {request.url}")


@pytest.fixture(scope="module")
def browser():
    """For one module only, since Playwright keeps an event loop running in this thread."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        (pytest.fail if os.environ.get(REQUIRED_VARIABLE) else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[LOOPBACK_ONLY])


@pytest.fixture
def tab(browser):
    with browser.new_context(viewport=DESKTOP) as context:
        opened = Tab(context.new_page())
        yield opened
        assert opened.faults == []
