"""Light the LEDs, sound the buzzer, draw on the OLED and wait for the button."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from murmurscope.device.exam.view import State, View
from murmurscope.device.panel.button import ButtonPin
from murmurscope.device.panel.gpio import open_pin
from murmurscope.device.panel.oled import Display
from murmurscope.device.settings.schema import ADDRESSES, Config
from murmurscope.errors import HardwareError

# How long each LED and the buzzer stay on.
SHOW_S = 0.7
# How long to wait for the button to be pressed.
BUTTON_PATIENCE_S = 10.0


def _usable(pin: int | None) -> int:
    if pin is None:
        raise HardwareError("Not tried: put its pin right in the settings first.")
    return pin


def _pulse(pin: int | None) -> None:
    with open_pin("DigitalOutputDevice", _usable(pin)) as output:
        output.on()
        try:
            time.sleep(SHOW_S)
        finally:
            output.off()


def leds(config: Config) -> str:
    leds = config.leds
    for pin in (leds.refer, leds.unsure, leds.clear):
        _pulse(pin)
    return (
        f"Drove refer (GPIO {leds.refer}), unsure ({leds.unsure}) and clear ({leds.clear}) in turn."
        "\nIf one stayed dark, turn it round. If the order was wrong, correct [leds] before use."
    )


def buzzer(config: Config) -> str:
    _pulse(config.buzzer.pin)
    return f"Drove GPIO {config.buzzer.pin}. If it only clicked, fit an active buzzer."


def oled(config: Config) -> str:
    settings = config.oled
    try:
        _show_test_picture(Display(settings))
    except HardwareError as error:
        other = next(address for address in ADDRESSES if address != settings.address)
        try:
            _show_test_picture(Display(replace(settings, address=other)))
        except HardwareError:
            raise error from None
        raise HardwareError(f"It answers elsewhere. Set [oled] address = 0x{other:X}.") from None
    return (
        f"Drew a framed picture on the {settings.controller} at 0x{settings.address:X}."
        "\nIf it was scrambled or shifted, try the other [oled] controller."
    )


def _show_test_picture(display: Display) -> None:
    display.draw(View(State.SELF_TEST))
    try:
        time.sleep(3 * SHOW_S)
    finally:
        display.draw(None)


def button(config: Config, ask: Callable[[str], None] | None) -> str:
    pin = _usable(config.button.pin)
    with closing(ButtonPin(pin)) as switch:
        if switch.is_down:
            raise HardwareError(
                f"GPIO {pin} reads as pressed. Free the button, or use its other pair of legs."
            )
        if ask is None:
            return f"GPIO {pin} reads as released. Run this in a terminal to try a press."
        ask("Press the button now.")
        deadline = time.monotonic() + BUTTON_PATIENCE_S
        while not switch.edges():
            if time.monotonic() > deadline:
                raise HardwareError(
                    f"No press came. Wire the button between GPIO {pin} and ground, or set "
                    "[button] enabled = false."
                )
            time.sleep(0.05)
    return f"A press arrived on GPIO {pin}."
