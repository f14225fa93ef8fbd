"""Which sticks a device trusts: those listed beside its records, and those paired on its card.

To pair with no terminal, a stick's pairing file is copied to the card's boot partition. That needs
access to the card, and whoever has the card can read the records anyway.
"""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from murmurscope.errors import RecordsError
from murmurscope.records.database import explained
from murmurscope.records.exam import UNREADABLE
from murmurscope.records.folder import replace_file
from murmurscope.records.identity import ensure_device_id
from murmurscope.records.stick.secret import PAIRING_FILE, StickKey, UntrustedError

FORMAT_VERSION = 1
TRUST_FILE = "trusted-sticks.json"
BOOT_PARTITION = Path("/boot/firmware")


@dataclass(frozen=True)
class KnownStick:
    key: StickKey
    revoked: bool = False
    # It is known only from a pairing file on the boot partition.
    on_boot_partition: bool = False


def known_sticks(folder: Path) -> list[KnownStick]:
    """Every known stick. The list beside the records overrules the boot partition's files."""
    sticks = {stick.key.fingerprint: stick for stick in (*_paired(), *_listed(folder))}
    return list(sticks.values())


def require_trust(folder: Path, key: StickKey) -> None:
    known = next((s for s in known_sticks(folder) if s.key.fingerprint == key.fingerprint), None)
    if known is None or known.revoked:
        raise UntrustedError(
            f"Stick {key.id} is not trusted{': it was revoked' if known else ''}. Nothing was "
            "copied or changed. If it is yours, run `murmurscope stick trust DIR` on the device."
        )


def trust(folder: Path, key: StickKey) -> None:
    _note(folder, KnownStick(key))


def sticks_called(folder: Path, stick_id: str) -> list[KnownStick]:
    """The stick with this ID or, failing that, every stick with this name."""
    known = known_sticks(folder)
    by_id = [stick for stick in known if stick.key.id == stick_id.lower()]
    return by_id or [stick for stick in known if stick_id and stick.key.name == stick_id]


def revoke(folder: Path, stick_id: str) -> list[StickKey]:
    chosen = sticks_called(folder, stick_id)
    if not chosen:
        raise RecordsError(f"This device knows no stick {stick_id}. See `murmurscope stick list`.")
    for stick in chosen:
        _note(folder, replace(stick, revoked=True))
    return [stick.key for stick in chosen]


def _note(folder: Path, stick: KnownStick) -> None:
    sticks = {each.key.fingerprint: each for each in (*_listed(folder), stick)}
    rows = [
        {"fingerprint": fingerprint, "name": each.key.name, "revoked": each.revoked}
        for fingerprint, each in sticks.items()
    ]
    content = json.dumps({"version": FORMAT_VERSION, "sticks": rows}, indent=1) + "\n"
    with explained(folder):
        ensure_device_id(folder)
        replace_file(folder / TRUST_FILE, content.encode())


def _listed(folder: Path) -> list[KnownStick]:
    path = folder / TRUST_FILE
    with explained(folder):
        if not path.exists():
            return []
        content = path.read_bytes()
    try:
        values = json.loads(content)
        if values["version"] > FORMAT_VERSION:
            raise RecordsError(f"{path} is from a newer murmurscope. Upgrade murmurscope.")
        return [
            KnownStick(StickKey(row["fingerprint"], row["name"]), bool(row["revoked"]))
            for row in values["sticks"]
        ]
    except UNREADABLE:
        # The boot partition's sticks are refused too, since this file may have revoked them.
        raise RecordsError(
            f"{path} is damaged, so no stick is trusted. Delete it, and trust each stick again."
        ) from None


def _paired() -> list[KnownStick]:
    sticks = []
    for path in sorted(BOOT_PARTITION.glob(PAIRING_FILE.format("*"))):
        with suppress(OSError, *UNREADABLE):
            sticks.append(KnownStick(read_pairing_file(path), on_boot_partition=True))
    return sticks


def read_pairing_file(path: Path) -> StickKey:
    """Raises OSError, or one of UNREADABLE."""
    values = json.loads(path.read_bytes())
    return StickKey(values["fingerprint"], values["name"])
