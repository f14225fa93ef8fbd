"""The system's Chromium, headless and offline, driven by Playwright."""

import shutil
from contextlib import contextmanager

import pytest

_FLAGS = ("--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server")
_PATIENCE_MS = 60_000


def needed(program):
    return shutil.which(program) or pytest.skip(f"{program} is not installed")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    program = needed("chromium")
    with sync_playwright() as playwright:
        yield Browser(playwright.chromium.launch(executable_path=program, args=_FLAGS))


class Browser:
    """One page at a time, with a record of what it asked for and complained of."""

    def __init__(self, launched):
        self._launched, self.page = launched, None

    def open(self, path, width=1200, **options):
        """A Playwright Page in a new profile, so with empty storage. Options are its context's."""
        if self.page:
            self.page.context.close()
        size = {"width": width, "height": 800}
        context = self._launched.new_context(viewport=size, is_mobile=width < 600, **options)
        context.set_default_timeout(_PATIENCE_MS)
        self.page, self._urls, self._complaints = context.new_page(), [], []
        self.page.on("request", lambda request: self._urls.append(request.url))
        self.page.on("console", lambda message: self._complaints.append(message.text))
        self.page.on("pageerror", lambda error: self._complaints.append(str(error)))
        self.page.goto(path.as_uri())
        return self.page

    def requests(self):
        """The addresses that the page asked for, other than its embedded data."""
        return [url for url in self._urls if not url.startswith("data:")]

    def complaints(self):
        """Script errors and console messages, which include what the page's policy blocked."""
        return list(self._complaints)

    def pdf(self):
        return self.page.pdf(prefer_css_page_size=True)
