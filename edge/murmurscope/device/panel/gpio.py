"""Open GPIO pins through gpiozero, with errors that say what to do."""

import os
import warnings
from contextlib import ExitStack, chdir
from tempfile import TemporaryDirectory
from typing import Any

from murmurscope.errors import HardwareError

# The chip behind the 40-pin header on a Pi 5, on a Pi 4, and on every earlier board.
HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
# As many as lgpio can tell apart. Trying them all takes 2 ms.
CHIP_NUMBERS = range(256)


def open_pin(kind: str, pin: int, **options: object) -> Any:
    """The gpiozero device of class `kind` on a BCM pin."""
    try:
        import gpiozero
    except ImportError:
        raise HardwareError(
            "gpiozero is not installed. Run `pip install 'murmurscope[pi]'`."
        ) from None
    with warnings.catch_warnings(record=True) as fallbacks:
        # Only gpiozero's fallback warnings explain a failure; lgpio's import gives unrelated ones.
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", gpiozero.PinFactoryFallback)
        try:
            if gpiozero.Device.pin_factory is None:
                gpiozero.Device.pin_factory = _header_factory()
            return getattr(gpiozero, kind)(pin, **options)
        # Each pin library has exceptions of its own.
        except Exception as error:
            # gpiozero tries one library after another; the first complaint is the real one.
            cause = fallbacks[0].message if fallbacks else error
            raise HardwareError(
                f"GPIO {pin} cannot be opened ({cause}). On a Pi, install python3-lgpio, join "
                "the gpio group, and stop other programs that use it."
            ) from error


def _header_factory() -> Any:
    """lgpio on the header's chip; None leaves the choice of another library to gpiozero.

    gpiozero would open chip 0 or 4. On a Pi 5 the header has been 4, 0 and 15, by kernel.
    """
    if os.environ.get("GPIOZERO_PIN_FACTORY", "lgpio").lower() != "lgpio":
        return None
    try:
        # On import, lgpio makes a named pipe in the current folder, and never removes it.
        with TemporaryDirectory() as scratch, chdir(scratch):
            import lgpio
        from gpiozero.pins.lgpio import LGPIOFactory
    except ImportError:
        return None
    chip = _header_chip(lgpio)
    factory = LGPIOFactory(chip=chip)
    if factory.chip != chip:
        # gpiozero 2.0.1 ignores the number, and would drive the lines of some other chip.
        factory.close()
        raise HardwareError(f"this gpiozero will not use gpiochip{chip}; upgrade it")
    return factory


def _header_chip(lgpio: Any) -> int:
    labels = []
    with ExitStack() as opened:
        for number in CHIP_NUMBERS:
            try:
                handle = lgpio.gpiochip_open(number)
            except lgpio.error:
                continue
            opened.callback(lgpio.gpiochip_close, handle)
            *_, label = lgpio.gpio_get_chip_info(handle)
            if label in HEADER_LABELS:
                # lgpio sleeps for 0.1 s to close each. They hold no line, so they can stay open.
                opened.pop_all()
                return number
            labels.append(label)
    seen = f"the chips are {', '.join(labels)}" if labels else "no /dev/gpiochip can be opened"
    raise HardwareError(f"the header's chip was not found: {seen}")
