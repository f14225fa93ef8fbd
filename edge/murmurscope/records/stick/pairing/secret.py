"""A stick's secret, and the fingerprint by which a device knows it without holding it."""

import hashlib
import json
import re
import secrets
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from murmurscope.errors import RecordsError
from murmurscope.records.exam import UNREADABLE
from murmurscope.records.stick.files.drive import Drive, OddFileError

FORMAT_VERSION = 1
SECRET_FILE = "murmurscope-stick.json"
PAIRING_FILE = "murmurscope-trust-{}.json"
# Far more than a secret's file needs.
MOST_BYTES = 4096
_HEX_256 = re.compile("[0-9a-f]{64}")
MOST_NAME_CHARACTERS = 60


class UntrustedError(RecordsError):
    """The stick is not paired with this device, so nothing is copied in either direction."""


@dataclass(frozen=True)
class StickKey:
    """A stick's name and its secret's SHA-256, from which no one can make a copy of the stick."""

    fingerprint: str
    name: str = ""

    def __post_init__(self) -> None:
        if not _HEX_256.fullmatch(self.fingerprint) or not isinstance(self.name, str):
            raise ValueError("not a stick's key")

    @property
    def id(self) -> str:
        return self.fingerprint[:8]


def prepare_stick(folder: Path, name: str = "") -> tuple[StickKey, bool]:
    """Write a secret, unless there is one, and a pairing file. Returns (key, secret is new)."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise RecordsError(
            f"Cannot prepare {folder} ({error.strerror}). Name the folder where the stick is."
        ) from error
    with closing(Drive(folder)) as drive:
        return prepare_drive(drive, name)


def prepare_drive(drive: Drive, name: str) -> tuple[StickKey, bool]:
    """`prepare_stick`, for a stick that is already open."""
    if is_new := not is_prepared(drive):
        secret = _as_json(name=name[:MOST_NAME_CHARACTERS], secret=secrets.token_hex(32))
        drive.write(SECRET_FILE, secret, mode=0o600)
    key = read_key(drive)
    drive.write(PAIRING_FILE.format(key.id), _as_json(name=key.name, fingerprint=key.fingerprint))
    return key, is_new


def is_prepared(drive: Drive) -> bool:
    """An empty secret counts as none: FAT32 leaves one if the stick is pulled out in mid-write."""
    try:
        return bool(drive.read(SECRET_FILE, MOST_BYTES))
    except OddFileError:
        return True


def read_key(drive: Drive) -> StickKey:
    try:
        content = drive.read(SECRET_FILE, MOST_BYTES)
    except OddFileError as error:
        raise UntrustedError(f"This stick is not trusted. {error}") from error
    if content is None:
        raise UntrustedError(
            f"This stick is not trusted: it has no {SECRET_FILE}. "
            "Write `pair = yes` in the card's murmurscope.txt, or use `murmurscope stick new`."
        )
    return _key_from(content)


def _key_from(content: bytes) -> StickKey:
    try:
        values = json.loads(content)
        if values["version"] > FORMAT_VERSION:
            raise UntrustedError("A newer murmurscope prepared this stick. Upgrade murmurscope.")
        if not _HEX_256.fullmatch(values["secret"]):
            raise ValueError("not a secret")
        fingerprint = hashlib.sha256(values["secret"].encode()).hexdigest()
        return StickKey(fingerprint, values["name"][:MOST_NAME_CHARACTERS])
    except UNREADABLE:
        raise UntrustedError(
            f"This stick is not trusted: its {SECRET_FILE} is damaged. "
            "Delete that file, run `murmurscope stick new`, and pair the stick again."
        ) from None


def _as_json(**values: str) -> bytes:
    return json.dumps({"version": FORMAT_VERSION, **values}, indent=1).encode() + b"\n"
