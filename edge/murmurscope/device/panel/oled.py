"""The OLED. A thread does the drawing, so a slow or hung I2C bus holds up nothing else."""

import threading
import time
from contextlib import suppress
from typing import Any

from murmurscope.device.exam.view import View
from murmurscope.device.settings.schema import OledSettings
from murmurscope.errors import HardwareError
from murmurscope.i18n.catalogue import ENGLISH, Language

# Between attempts to reach a panel that has failed.
RETRY_S = 1.0
# An unchanged picture is sent again, or an unplugged panel would go unnoticed.
REFRESH_S = 5.0
# A frame that takes longer than this means that the bus hangs.
HUNG_S = 3.0
# The command is the same on the SSD1306 and the SH1106.
DISPLAY_OFF = 0xAE


class Display:
    """A luma driver that can reconnect. It is built once, as each one registers an exit hook."""

    def __init__(self, settings: OledSettings, language: Language = ENGLISH) -> None:
        try:
            from luma.oled import device
        except ImportError:
            raise HardwareError(
                "luma.oled is not installed. Run `pip install 'murmurscope[pi]'`."
            ) from None
        self._settings = settings
        self._language = language
        self._bus: Any = None
        self._setup: list[tuple[str, tuple[Any, ...]]] = []
        # Whatever the driver sends as it is built is kept, and sent on each connection.
        rotate = 2 if settings.upside_down else 0
        self._driver = getattr(device, settings.controller)(self, rotate=rotate)
        self._driver.persist = True  # `close` blanks the panel; luma's exit hook need not

    def command(self, *codes: int) -> None:
        self._send("command", *codes)

    def data(self, values: list[int]) -> None:
        self._send("data", values)

    def _send(self, method: str, *arguments: Any) -> None:
        if self._bus is None:
            self._setup.append((method, arguments))
        else:
            getattr(self._bus, method)(*arguments)

    def cleanup(self) -> None:
        """luma's exit hook calls this, perhaps in mid-draw; the system closes the bus anyway."""

    def _disconnect(self) -> None:
        bus, self._bus = self._bus, None
        if bus is not None:
            with suppress(OSError):
                bus.cleanup()

    def draw(self, view: View | None) -> None:
        """Show a view, or with None, blank the panel and switch it off."""
        from luma.core.error import Error
        from luma.core.interface.serial import i2c

        from murmurscope.device.panel.screens import render

        try:
            if self._bus is None:
                self._bus = i2c(port=self._settings.bus, address=self._settings.address)
                for method, arguments in self._setup:
                    self._send(method, *arguments)
            if view is None:
                self._driver.hide()
                self._driver.clear()
                self._disconnect()  # the next picture sets the panel up, which switches it on
            else:
                self._driver.display(render(view, self._language))
        except (Error, OSError) as error:
            # A panel keeps its last picture. One byte may get through where a frame did not.
            if self._bus is not None:
                with suppress(Error, OSError):
                    self._bus.command(DISPLAY_OFF)
            self._disconnect()
            raise HardwareError(
                f"{error}. Check its four wires, that I2C is switched on, and [oled] address."
            ) from error


class Oled:
    name = "OLED"

    def __init__(self, settings: OledSettings, language: Language = ENGLISH) -> None:
        self._view: View | None = None
        self._closing = False
        self._wake = threading.Event()
        self._tried = threading.Event()
        self._error: str | None = None
        self._drawing_since: float | None = None
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)
        try:
            self._display = Display(settings, language)
        except HardwareError as error:
            self._error = str(error)
        else:
            self._thread.start()

    @property
    def error(self) -> str | None:
        since = self._drawing_since
        if since is not None and time.monotonic() - since > HUNG_S:
            return "The I2C bus hangs. Check the display's wires."
        return self._error

    def update(self, view: View | None) -> None:
        if view == self._view:
            return
        first, self._view = self._view is None, view
        self._wake.set()
        if first and self._thread.is_alive():
            self._tried.wait(HUNG_S)  # so that `error` tells whether there is a panel at all

    def _keep_drawing(self) -> None:
        while not self._closing:
            self._wake.wait(RETRY_S if self._error else REFRESH_S)
            self._wake.clear()
            if not self._closing:
                self._draw(self._view)
        self._draw(None)

    def _draw(self, view: View | None) -> None:
        self._drawing_since = time.monotonic()
        try:
            self._display.draw(view)
        except HardwareError as error:
            self._error = str(error)
        except Exception as error:
            self._error = repr(error)
            # The last picture may be the last patient's.
            with suppress(Exception):
                self._display.draw(None)
        else:
            self._error = None
        self._drawing_since = None
        self._tried.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(HUNG_S)
