"""What config.txt switches on for this board, once its filters and includes are followed.

The installer's lines apply to every board, but one further down, or in another file, can undo them.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from murmurscope.device.settings.schema import Config

CONFIG_TXT = Path("/boot/firmware/config.txt")
MODEL = Path("/proc/device-tree/model")
# The firmware ignores the rest of a longer line.
LINE_LIMIT = 98
MICROPHONE_OVERLAY = "googlevoicehat-soundcard"
# The commoner overlays that put a sound card of their own on the one I2S port.
_I2S_OVERLAYS = re.compile(
    r"googlevoicehat|hifiberry|iqaudio|justboom|allo-|audioinjector|max98357a|i2s-|wm8960|seeed-"
    r"|respeaker|rpi-(dac|digi|codec)"
)
_MODEL_FILTER = re.compile(r"(pi|cm)\d\w*\+?")
# The filters that each supported board reads. The first pattern to fit its name counts.
_BOARDS = {
    "Zero 2": {"pi0", "pi0w", "pi02"},
    "Pi 3 .*Plus": {"pi3", "pi3+"},
    "Pi 3": {"pi3"},
    "Pi 400": {"pi4", "pi400"},
    "Pi 4": {"pi4"},
    "Module 4": {"pi4", "cm4"},
    "Pi 500": {"pi5", "pi500"},
    "Pi 5": {"pi5"},
    "Module 5": {"pi5", "cm5"},
}


class Line(NamedTuple):
    text: str
    place: str


def lines_in_force(path: Path, model: str) -> list[Line]:
    """Lines under a filter that cannot be judged here, such as [gpio4=1], are left out."""
    filters = next((each for name, each in _BOARDS.items() if re.search(name, model)), set())
    fits_model, unfiltered = True, True

    def read(file: Path, including: tuple[Path, ...]) -> Iterator[Line]:
        nonlocal fits_model, unfiltered
        try:
            texts = file.read_text(encoding="utf-8-sig", errors="replace").split("\n")
        except OSError:
            return
        for number, whole in enumerate(texts, 1):
            text = whole[:LINE_LIMIT].strip()
            if header := re.match(r"\[(.*?)\]", text.lower()):
                # One model filter replaces another. Other kinds add up, until [all].
                if header[1] == "all":
                    fits_model = unfiltered = True
                elif _MODEL_FILTER.fullmatch(header[1]):
                    fits_model = header[1] in filters
                else:
                    unfiltered = False
            elif text and not text.startswith("#") and fits_model and unfiltered:
                if not (include := re.fullmatch(r"include\s+(.+)", text)):
                    yield Line(text, f"{file.name} line {number}")
                elif (other := path.parent / include[1].lstrip("/")) not in including:
                    yield from read(other, (*including, other))

    return list(read(path, (path,)))


def boot_settings(config: Config) -> str | None:
    """A summary of I2C and I2S, with any conflict. None on a computer that is not a Pi."""
    try:
        model = MODEL.read_text(errors="replace").rstrip("\0")
    except OSError:
        return None
    i2c_on, i2c_place, overlays = False, "", []
    for text, place in lines_in_force(CONFIG_TXT, model):
        key, _, value = text.partition("=")
        if key == "dtoverlay" and _I2S_OVERLAYS.match(value):
            overlays.append(Line(re.split("[,:]", value)[0], place))
        elif key == "dtparam":
            for name, _, state in (each.partition("=") for each in value.split(",")):
                if name in ("i2c", "i2c_arm", "i2c1"):
                    i2c_on, i2c_place = state.lower() in ("", "on", "true", "yes", "1"), place
    listed = " and ".join(f"{name} ({place})" for name, place in overlays)
    report = [f"{model}: I2C {'on' if i2c_on else 'off'}; I2S {listed or 'off'}."]
    if config.oled.enabled and not i2c_on:
        remedy = f"Remove {i2c_place}." if i2c_place else "Run the installer again."
        report.append(f"The OLED needs I2C. {remedy}")
    if len(overlays) > 1:
        report.append(f"I2S serves one sound card. Keep only one {MICROPHONE_OVERLAY} line.")
    return "\n".join(report)
