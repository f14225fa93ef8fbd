"""The short ID that tells one device's exams from another's.

It is a hash of the board's serial number and of a random seed beside the records. The serial
number sets cloned cards apart; the seed sets apart a fresh card, whose exams start again at 1.
"""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path

from murmurscope.common.atomic import sync_folder
from murmurscope.records.folder import make_file, make_folder

# No two look alike on a small display, and with no vowel or V they spell no word and no site.
_LETTERS, _DIGITS = "CDFHJKMNPRTWX", "3479"
_LENGTH = 6
DEVICE_ID = re.compile(f"[{_LETTERS}][{_LETTERS}{_DIGITS}]{{{_LENGTH - 1}}}")
BOARD_SERIAL = Path("/sys/firmware/devicetree/base/serial-number")
_MACHINE_ID = Path("/etc/machine-id")
# The seed is an empty file's name, which a power cut cannot leave half written.
_SEED_PREFIX = "device-seed-"


def device_id(folder: Path) -> str | None:
    """The ID of the device whose records are in `folder`, or None if it has none yet."""
    with suppress(OSError):
        if seed := _seed(folder):
            return _derive(seed, folder)
    return None


def ensure_device_id(folder: Path) -> str:
    """The ID, which is made now if need be."""
    make_folder(folder)
    if not (seed := _seed(folder)):
        seed = _SEED_PREFIX + os.urandom(8).hex()
        make_file(folder / seed)
        sync_folder(folder)
    return _derive(seed, folder)


def _seed(folder: Path) -> str | None:
    return min((p.name for p in folder.iterdir() if p.name.startswith(_SEED_PREFIX)), default=None)


def _derive(seed: str, folder: Path) -> str:
    number = int.from_bytes(hashlib.sha256(os.fsencode(seed) + _hardware(folder)).digest())
    characters = []
    # A letter first, so that no spreadsheet takes it for a number.
    for alphabet in (_LETTERS, *[_LETTERS + _DIGITS] * (_LENGTH - 1)):
        number, index = divmod(number, len(alphabet))
        characters.append(alphabet[index])
    return "".join(characters)


def _hardware(folder: Path) -> bytes:
    with suppress(OSError):
        return BOARD_SERIAL.read_bytes()
    # On a computer that is no Pi, each records folder is a device of its own.
    place = os.fsencode(folder.resolve())
    with suppress(OSError):
        return _MACHINE_ID.read_bytes() + place
    return place
