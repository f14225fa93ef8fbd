"""The system's Chromium, headless and offline, driven by Playwright."""

import json
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

_FLAGS = ("--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server")
_PATIENCE_MS = 60_000
# The folder dialog is the system's own, and a headless browser has none. A folder that is dropped
# on the page gives the same real handle, and the profile answers "allow" for the user.
_PREFERENCES = {"profile": {"default_content_setting_values": {"file_system_write_guard": 1}}}
_FOLDER_DIALOG = """() => {
    // Nor can it ask whether to use the folder of an earlier visit again.
    FileSystemHandle.prototype.requestPermission = function () { window.offeredAgain = this.name; };
    ondragover = event => event.preventDefault();
    ondrop = event => {
        event.preventDefault();
        const handle = event.dataTransfer.items[0].getAsFileSystemHandle();
        window.showDirectoryPicker = () => handle;
    };
}"""
_FORGET = "() => { localStorage.clear(); indexedDB.deleteDatabase('murmurscope'); }"


def needed(program):
    return shutil.which(program) or pytest.skip(f"{program} is not installed")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as profile:
        browser = Browser(playwright.chromium, Path(profile))
        yield browser
        browser.close()


class Browser:
    """One page at a time, with a record of what it asked for and complained of."""

    def __init__(self, engine, profile):
        self._engine, self._profile = engine, profile
        self._how = {"executable_path": needed("chromium"), "args": _FLAGS}
        self._private = self._laptop = self.page = None

    def open(self, path, width=1200, **options):
        """A Playwright Page in a new profile, so with empty storage. Options are its context's."""
        self._private = self._private or self._engine.launch(**self._how)
        size = {"width": width, "height": 800}
        context = self._private.new_context(viewport=size, is_mobile=width < 600, **options)
        return self._show(path, context)

    def open_on_laptop(self, path):
        """The same, with empty storage, in a profile that may write to a folder."""
        if not self._laptop:
            (self._profile / "Default").mkdir()
            (self._profile / "Default/Preferences").write_text(json.dumps(_PREFERENCES))
            (self._profile / "blank.html").touch()
            self._laptop = self._engine.launch_persistent_context(self._profile, **self._how)
        self._close_page()
        blank = self._laptop.pages[0]
        blank.goto((self._profile / "blank.html").as_uri())
        blank.evaluate(_FORGET)
        return self._show(path, self._laptop)

    def open_folder(self, folder):
        """Press the button, and choose `folder` in the dialog."""
        self.page.evaluate(_FOLDER_DIALOG)
        session = self.page.context.new_cdp_session(self.page)
        dragged = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
        for event in ("dragEnter", "dragOver", "drop"):
            session.send(
                "Input.dispatchDragEvent", {"type": event, "x": 5, "y": 5, "data": dragged}
            )
        self.page.evaluate("document.getElementById('saving').ariaBusy = null")
        self.page.click("#open-folder")
        self.wait_until_saved()

    def wait_until_saved(self):
        self.page.wait_for_selector("#saving[aria-busy=false]", state="attached")

    def close(self):
        for started in filter(None, (self._private, self._laptop)):
            started.close()

    def _close_page(self):
        if self.page:
            (self.page if self.page.context is self._laptop else self.page.context).close()
            self.page = None

    def _show(self, path, context):
        self._close_page()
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
