"""Show a message on the LEDs and the OLED before the screening service has started."""

import math
import time
from contextlib import ExitStack, closing, suppress

from murmurscope.device.card.notices import UPGRADING
from murmurscope.device.exam.view import Notice, State, View
from murmurscope.device.panel.button import Button
from murmurscope.device.panel.outputs import Panel, wired_outputs
from murmurscope.device.panel.signals import BEAT_S
from murmurscope.device.settings.schema import Config
from murmurscope.errors import HardwareError, MurmurscopeError
from murmurscope.i18n import catalogue

# Long enough to be read by someone who looked away while the device started.
MISTAKE_S = 60.0


def show_mistake(config: Config, mistake: Notice) -> None:
    """Show it as a fault, for a minute or until the button is pressed."""
    with ExitStack() as stack:
        button = None
        if config.button.enabled and config.button.pin is not None:
            with suppress(HardwareError):
                button = stack.enter_context(closing(Button(config.button.pin)))
        _show(config, View(State.FAULT, mistake), MISTAKE_S, button)


def show_upgrading(config: Config) -> None:
    """Show it until this process is stopped."""
    _show(config, View(State.UPGRADE, UPGRADING), math.inf, None)


def _show(config: Config, view: View, seconds: float, button: Button | None) -> None:
    language = catalogue.ENGLISH
    with suppress(MurmurscopeError):
        language = catalogue.load(config.language)
    with closing(Panel(list(wired_outputs(config, language)))) as panel:
        end = time.monotonic() + seconds
        while time.monotonic() < end and not (button and button.poll()):
            panel.show(view)
            time.sleep(BEAT_S)
