"""What the main loop does on every tick, in any state: outputs, button, supply and watchdog."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from murmurscope.device.exam.ports import Gesture
from murmurscope.device.exam.view import State, View
from murmurscope.device.panel.button import Button
from murmurscope.device.panel.console import Console
from murmurscope.device.panel.outputs import Panel, wired_outputs
from murmurscope.device.panel.signals import BEAT_S, REOPEN_S
from murmurscope.device.power import PowerWatch
from murmurscope.device.settings.schema import Config
from murmurscope.device.systemd import Notifier, stdout_is_journal
from murmurscope.errors import HardwareError, MurmurscopeError
from murmurscope.i18n import catalogue
from murmurscope.records.identity import device_id

log = logging.getLogger(__name__)


class Stop(BaseException):
    """The process was told to stop. Like KeyboardInterrupt, this is no error."""


class PowerOff(BaseException):
    """The operator held the button to switch off."""


class Upkeep(Protocol):
    """What may happen only between exams."""

    def poll(self) -> View | None:
        """A view to show instead of the waiting one."""

    def dismiss(self) -> None: ...


class Controls:
    """The outputs, the button, the supply and the watchdog."""

    def __init__(
        self, config: Config, notifier: Notifier, stopping: Callable[[], bool], upkeep: Upkeep
    ) -> None:
        try:
            language = catalogue.load(config.language)
        except MurmurscopeError as error:  # an exam in English is better than none
            log.warning("%s", error)
            language = catalogue.ENGLISH
        self._console_language = catalogue.ENGLISH if stdout_is_journal() else language
        self.device_id = device_id(config.records.folder) if config.records.enabled else None
        # Told how long the buzzer is about to sound.
        self.before_beeps: Callable[[float], None] = lambda _: None
        outputs = wired_outputs(config, language, lambda seconds: self.before_beeps(seconds))
        self.panel = Panel([*outputs, Console(self._console_language)])
        self._notifier = notifier
        self._stopping = stopping
        self._upkeep = upkeep
        self._power = PowerWatch()
        self._view: View | None = None
        self._button: Button | None = None
        self._button_pin = config.button.pin if config.button.enabled else None
        self._reopen_at = 0.0
        self._open_button()

    def _open_button(self) -> None:
        """Tried until it works: at boot, udev may not yet have given the pins to the gpio group."""
        if self._button or self._button_pin is None or time.monotonic() < self._reopen_at:
            return
        try:
            self._button = Button(self._button_pin)
        except HardwareError as error:
            self._reopen_at = time.monotonic() + REOPEN_S
            self.panel.report("button", f"{error} Recordings start when a heart is heard.")
        else:
            self.panel.report("button", None)

    @property
    def has_button(self) -> bool:
        return self._button is not None

    @property
    def button_is_down(self) -> bool:
        return bool(self._button and self._button.is_down)

    @property
    def button_was_down_at_start(self) -> bool:
        return bool(self._button and self._button.was_down_at_start)

    @property
    def has_display(self) -> bool:
        return self.panel.works("LEDs") or self.panel.works("OLED")

    def power_dipped_since(self, moment: float) -> bool:
        return self._power.dipped_since(moment)

    def show(self, view: View) -> None:
        before, self._view = self._view, view
        if (
            view.state is State.FAULT
            and view.notice
            and (not before or view.notice != before.notice)
        ):
            repeated = self._console_language is catalogue.ENGLISH
            log.warning("%s", view.notice.detail, extra={"repeats_console": repeated})
        self._refresh()

    def _refresh(self) -> None:
        if view := self._view:
            if view.between_exams:
                view = self._upkeep.poll() or view
            view = replace(
                view,
                device_id=self.device_id,
                has_button=self.has_button,
                low_power=self._power.low,
            )
            self.panel.show(view)

    def poll(self) -> Gesture | None:
        """One tick's work. Raises Stop or PowerOff, which end any state."""
        if self._stopping():
            raise Stop
        self._notifier.alive()
        self._power.poll()
        self._open_button()
        self._refresh()
        gesture = self._button.poll() if self._button else None
        if gesture is Gesture.POWER_OFF:
            raise PowerOff
        if gesture is Gesture.PRESS:
            self._upkeep.dismiss()
        return gesture

    def until_next_tick(self) -> float:
        return BEAT_S - time.monotonic() % BEAT_S

    def pause(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.poll()
            time.sleep(self.until_next_tick())

    def close(self) -> None:
        self.panel.close()
        if self._button:
            self._button.close()
