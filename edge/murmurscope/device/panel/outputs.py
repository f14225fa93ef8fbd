"""All the outputs together. One that fails is reported on the others, which carry on."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Protocol

from murmurscope.device.exam.view import View
from murmurscope.device.panel.oled import Oled
from murmurscope.device.panel.signals import Buzzer, Leds
from murmurscope.device.settings.schema import Config
from murmurscope.i18n.catalogue import ENGLISH, Language

log = logging.getLogger(__name__)


class Output(Protocol):
    """No method raises: a failure shows in `error` for as long as it lasts."""

    name: str

    @property
    def error(self) -> str | None: ...

    def update(self, view: View | None) -> None:
        """Show a view; with None, only open the hardware. Called on every tick."""

    def close(self) -> None:
        """Switch the output off, and release its hardware."""


def wired_outputs(
    config: Config,
    language: Language = ENGLISH,
    before_beeps: Callable[[float], None] | None = None,
) -> Iterator[Output]:
    """The LEDs come first: they can be switched off before the OLED's libraries have loaded."""
    if config.leds.enabled:
        yield Leds(config.leds)
    if config.buzzer.enabled:
        yield Buzzer(config.buzzer, before_beeps)
    if config.oled.enabled:
        yield Oled(config.oled, language)


class Panel:
    def __init__(self, outputs: list[Output]) -> None:
        self._outputs = outputs
        self._view: View | None = None
        self._broken: list[str] = []

    def works(self, name: str) -> bool:
        return any(output.name == name and not output.error for output in self._outputs)

    def show(self, view: View) -> None:
        self._view = view
        self.refresh()

    def refresh(self) -> None:
        if self._view is None:
            return
        view = replace(self._view, broken=tuple(self._broken))
        for output in self._outputs:
            output.update(view)
            self.report(output.name, output.error)

    def report(self, part: str, error: str | None) -> None:
        """Note that a part has failed or, with None, that it works."""
        if error and part not in self._broken:
            self._broken.append(part)
            log.warning("FAULT in the %s: %s", part, error)
        elif not error and part in self._broken:
            self._broken.remove(part)
            log.warning("The fault in the %s has cleared.", part)

    def close(self) -> None:
        for output in self._outputs:
            output.close()
