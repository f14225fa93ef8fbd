"""Read the settings and the bundle that a stick brings. Only copies of them are ever used."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass

from murmurscope.errors import BundleError, ConfigError
from murmurscope.records.exam import UNREADABLE
from murmurscope.records.stick.files.drive import Drive, OddFileError, ReadOnlyError

SETTINGS, MANIFEST = "device.toml", "manifest.json"
MOST_SETTINGS_BYTES = 64 * 2**10
MOST_MANIFEST_BYTES = 2**20
# Several times a shipped bundle, and still within the smallest board's free memory.
MOST_BUNDLE_BYTES = 48 * 2**20
_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")


@dataclass(frozen=True)
class Offer:
    """A stick's device.toml, and its bundle's files by name. Either may be missing."""

    settings: bytes | None
    bundle: Mapping[str, bytes]

    @property
    def bundle_digest(self) -> str:
        return _digest(self.bundle)

    @property
    def digest(self) -> str:
        return _digest({**self.bundle, f"/{SETTINGS}": self.settings or b""})


def read_offer(drive: Drive, device: str) -> Offer | None:
    """A device.toml in the device's own folder wins over one at the top: wiring may differ."""
    settings = drive.read(f"{device}/{SETTINGS}", MOST_SETTINGS_BYTES)
    if settings is None:
        settings = drive.read(SETTINGS, MOST_SETTINGS_BYTES)
    if settings is None and f"{SETTINGS}.txt" in drive.files():
        raise ConfigError(f"The stick has {SETTINGS}.txt. Rename it to {SETTINGS}.")
    bundle = _read_bundle(drive)
    return Offer(settings, bundle) if settings is not None or bundle else None


def _read_bundle(drive: Drive) -> dict[str, bytes]:
    found = [name for name in drive.folders() if _is_bundle(drive, name)]
    if not found:
        return {}
    if len(found) > 1:
        raise BundleError(f"The stick has several models ({', '.join(found)}). Leave only one.")
    (folder,) = found
    files = {MANIFEST: drive.read(f"{folder}/{MANIFEST}", MOST_MANIFEST_BYTES) or b""}
    for name in _listed_files(folder, files[MANIFEST]):
        content = drive.read(f"{folder}/{name}", MOST_BUNDLE_BYTES - sum(map(len, files.values())))
        if content is None:
            raise BundleError(f"The model {folder} lacks {name}. Copy its whole folder again.")
        files[name] = content
    return files


def _is_bundle(drive: Drive, folder: str) -> bool:
    try:
        return not folder.startswith(".") and drive.read(f"{folder}/{MANIFEST}", 0) is not None
    except OddFileError:  # The manifest exists: it is over the limit of 0 bytes, or a link.
        return True
    except ReadOnlyError:  # A folder that cannot be opened, such as lost+found.
        return False


def _listed_files(folder: str, manifest: bytes) -> list[str]:
    try:
        names = list(json.loads(manifest)["checksums"].keys())
        if all(map(_PLAIN_NAME.fullmatch, names)):
            return names
    except UNREADABLE:
        pass
    raise BundleError(f"{folder}/{MANIFEST} on the stick is damaged. Export the model again.")


def _digest(files: Mapping[str, bytes]) -> str:
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    return hashlib.sha256(json.dumps(digests, sort_keys=True).encode()).hexdigest()[:16]
