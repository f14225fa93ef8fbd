"""What each key of device.toml accepts. A rule returns the value or raises ValueError."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import TypeAlias

from murmurscope.analysis.decision.finding import OPERATING_POINTS
from murmurscope.analysis.rhythm.pulse import MEASURABLE_RANGE
from murmurscope.audio.live.devices import CHANNELS
from murmurscope.device.settings.schema import ADDRESSES
from murmurscope.i18n import catalogue
from murmurscope.playback.choices import BANDS_HZ, LEAST_VOLUME_DB
from murmurscope.sites import SITES

Rule: TypeAlias = Callable[[object], object]

# Named again here because the model package loads NumPy, which `run --clear` must not wait for.
BACKENDS = ("tflite", "onnx")
RESERVED_PINS = {
    **dict.fromkeys((0, 1), "the HAT EEPROM"),
    **dict.fromkeys((2, 3), "I2C"),
    16: "the I2S overlay",
    **dict.fromkeys((18, 19, 20, 21), "I2S"),
}
# Best first: the last ones are also SPI's and the serial port's.
USABLE_PINS = (5, 6, 12, 13, 17, 22, 23, 24, 25, 26, 27, 4, 7, 8, 9, 10, 11, 14, 15)


def suggest(word: str, known: Iterable[str]) -> str:
    options = list(known)
    close = get_close_matches(word, options, n=1)
    return f"Did you mean {close[0]}?" if close else f"Use one of: {', '.join(options)}."


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError("Write true or false, without quotes.")
    return value


def _text(value: object) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise ValueError("Write text in quotes.")
    return value.strip()


def _folder(value: object) -> Path:
    if not (text := _text(value)):
        raise ValueError("Name a folder, or leave the key out.")
    try:
        return Path(text).expanduser()
    except RuntimeError:
        raise ValueError("That home folder is unknown. Write the whole path.") from None


def _choice(options: Iterable[str]) -> Rule:
    def rule(value: object) -> str:
        if (word := _text(value).lower()) not in options:
            raise ValueError(suggest(word, options))
        return word

    return rule


def _number(least: int, most: int, unit: str) -> Callable[[object], float]:
    def rule(value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"Write a number of {unit}, without quotes.")
        if not least <= value <= most:
            raise ValueError(f"Use {least} to {most} {unit}.")
        return float(value)

    return rule


def _whole(allowed: Iterable[int], remedy: str) -> Rule:
    def rule(value: object) -> object:
        if type(value) is not int or value not in allowed:
            raise ValueError(remedy)
        return value

    return rule


def _sites(value: object) -> tuple[object, ...]:
    if not isinstance(value, list) or not value:
        raise ValueError('List at least one site, such as ["mitral"].')
    sites = tuple(map(_choice(SITES), value))
    if len(set(sites)) < len(sites):
        raise ValueError("List each site once.")
    return sites


def _pulse_range(value: object) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("Write a low and a high rate in brackets, such as [50, 180].")
    low, high = map(_number(*MEASURABLE_RANGE, "beats a minute"), value)
    if low >= high:
        raise ValueError("Write the lower rate first, such as [50, 180].")
    return low, high


def language(value: object) -> str:
    """A region without a catalogue of its own, as in pt-BR, is dropped."""
    known = {code.lower(): code for code in catalogue.available()}
    code = _text(value).lower().replace("-", "_")
    if found := known.get(code) or known.get(code.partition("_")[0]):
        return found
    raise ValueError(f"Use one of: {', '.join(known.values())}.")


pin = _whole(range(28), "Write a BCM GPIO number from 4 to 27, without quotes.")

RULES: dict[str, dict[str, Rule]] = {
    "exam": {
        "sites": _sites,
        "seconds": _number(5, 60, "seconds"),
        "result_seconds": _number(5, 600, "seconds"),
        "stop_early": _flag,
        "pulse_range": _pulse_range,
    },
    "microphone": {"name": _text, "channel": _choice(CHANNELS)},
    "headphones": {
        "enabled": _flag,
        "name": _text,
        "filter": _choice(BANDS_HZ),
        "volume_db": _number(LEAST_VOLUME_DB, 0, "decibels"),
    },
    "model": {
        "name": _text,
        "folder": _folder,
        "backend": _choice(BACKENDS),
        "operating_point": _choice(OPERATING_POINTS),
    },
    "leds": {"enabled": _flag, "refer": pin, "unsure": pin, "clear": pin},
    "button": {"enabled": _flag, "pin": pin},
    "buzzer": {"enabled": _flag, "pin": pin},
    "oled": {
        "enabled": _flag,
        "controller": _choice(("ssd1306", "sh1106")),
        "bus": _whole(range(256), "Write the N of /dev/i2c-N, usually 1."),
        "address": _whole(
            ADDRESSES, "Write 0x3C or 0x3D, without quotes (boards print them as 0x78, 0x7A)."
        ),
        "upside_down": _flag,
    },
    "records": {"enabled": _flag, "folder": _folder, "keep_audio": _flag},
}
