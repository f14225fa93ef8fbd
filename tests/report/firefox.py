"""The system's Firefox, headless and offline. Playwright cannot drive it, so Marionette does.

Marionette is Firefox's own protocol for WebDriver's commands: JSON with a length before it.
"""

import json
import socket
import subprocess
import time
from contextlib import contextmanager

from tests.report.browser import needed

_PATIENCE_S = 90
_PREFERENCES = {
    "marionette.port": 0,
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "browser.download.folderList": 2,
    "browser.download.alwaysOpenPanel": False,
    "dom.ipc.processPrelaunch.enabled": False,
}
# The folder dialog is the system's own, and a headless browser has none. This one stands in.
_FOLDER_DIALOG = """
const folder = Cc["@mozilla.org/file/local;1"].createInstance(Ci.nsIFile);
folder.initWithPath(arguments[0]);
const dialog = {
    QueryInterface: ChromeUtils.generateQI(["nsIFilePicker"]),
    init() {}, appendFilters() {}, appendFilter() {}, appendRawFilter() {},
    mode: Ci.nsIFilePicker.modeGetFolder,
    file: folder,
    open(callback) { callback.done(Ci.nsIFilePicker.returnOK); },
};
Components.manager.QueryInterface(Ci.nsIComponentRegistrar).registerFactory(
    Services.uuid.generateUUID(), "", "@mozilla.org/filepicker;1",
    { createInstance: () => dialog });
"""
# Firefox asks whether to "upload" the folder. Its button waits for a focus that never comes here.
_AGREE = """
Services.obs.addObserver(function agree(question, topic) {
    Services.obs.removeObserver(agree, topic);
    question.setTimeout(() => {
        const button = question.document.querySelector("dialog").getButton("accept");
        button.disabled = false;
        button.click();
    });
}, "common-dialog-loaded");
"""


def wait_for(condition):
    deadline = time.monotonic() + _PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "Firefox took too long"
        time.sleep(0.05)
    return result


@contextmanager
def firefox(profile):
    profile.mkdir()
    preferences = _PREFERENCES | {"browser.download.dir": str(profile / "downloads")}
    lines = (f"user_pref({json.dumps(pair)[1:-1]});\n" for pair in preferences.items())
    (profile / "user.js").write_text("".join(lines))
    flags = ("--headless", "--marionette", "--remote-allow-system-access", "--profile", profile)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([needed("firefox-esr"), *flags], **quiet) as process:
        try:
            announced = profile / "MarionetteActivePort"
            port = int(wait_for(lambda: announced.exists() and announced.read_text()))
            with socket.create_connection(("127.0.0.1", port), _PATIENCE_S) as connection:
                yield Firefox(connection.makefile("rwb"), profile / "downloads")
        finally:
            process.terminate()


class Firefox:
    """Its `click`, `fill`, `evaluate` and `reload` are those of a Playwright Page."""

    def __init__(self, stream, downloads):
        self._stream, self._downloads = stream, downloads
        self._receive()
        self._send("WebDriver:NewSession", unhandledPromptBehavior="ignore")

    def goto(self, address):
        self._send("WebDriver:Navigate", url=address)

    def reload(self):
        self._send("WebDriver:Refresh")

    def evaluate(self, function, argument=None):
        script = f"return ({function})(arguments[0])"
        return self._send("WebDriver:ExecuteScript", script=script, args=[argument], sandbox=None)

    def click(self, selector):
        self._send("WebDriver:ElementClick", id=self._find(selector))

    def fill(self, selector, text):
        element = self._find(selector)
        self._send("WebDriver:ElementClear", id=element)
        self._send("WebDriver:ElementSendKeys", id=element, text=text)

    def open_folder(self, folder):
        """Press the button, choose `folder` in the dialog, and agree to Firefox's question."""
        self._in_browser(_FOLDER_DIALOG + _AGREE, str(folder))
        self.evaluate("() => { document.getElementById('saving').ariaBusy = null; }")
        self.click("#open-folder")
        wait_for(self._has_read_folder)

    def download(self):
        """Press Save, and return the file."""
        self.click("#save")
        (file,) = wait_for(lambda: [f for f in self._downloads.glob("*.json") if f.stat().st_size])
        return file

    def _has_read_folder(self):
        try:
            return self.evaluate("() => !!document.querySelector('[aria-busy=false]')")
        except RuntimeError as error:
            if "unexpected alert open" not in str(error):
                raise
            return False

    def _in_browser(self, script, *arguments):
        self._send("Marionette:SetContext", value="chrome")
        result = self._send("WebDriver:ExecuteScript", script=script, args=arguments)
        self._send("Marionette:SetContext", value="content")
        return result

    def _find(self, selector):
        (element,) = self._send(
            "WebDriver:FindElement", using="css selector", value=selector
        ).values()
        return element

    def _send(self, command, /, **arguments):
        message = json.dumps([0, 0, command, arguments]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._receive()
        if error:
            raise RuntimeError(f"{command}: {error['error']}: {error['message']}")
        return (result or {}).get("value")

    def _receive(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))
