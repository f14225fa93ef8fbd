"""Which sticks a device trusts: those listed beside its records, and those paired on its card.

There are two ways to pair with no terminal: the card's `pair = yes` invites the next stick, or a
stick's pairing file is copied to the boot partition. Both need access to the card, and whoever has
the card can read the records anyway.
"""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from murmurscope.errors import RecordsError
from murmurscope.records.database import explained
from murmurscope.records.exam import UNREADABLE
from murmurscope.records.folder import replace_file
from murmurscope.records.identity import ensure_device_id
from murmurscope.records.stick.files.drive import Drive
from murmurscope.records.stick.pairing.limit import parse_limit, read_limit, write_limit
from murmurscope.records.stick.pairing.secret import (
    PAIRING_FILE,
    StickKey,
    UntrustedError,
    is_prepared,
    prepare_drive,
    read_key,
)

FORMAT_VERSION = 1
TRUST_FILE = "trusted-sticks.json"
BOOT_PARTITION = Path("/boot/firmware")


@dataclass(frozen=True)
class KnownStick:
    key: StickKey
    revoked: bool = False
    # It is known only from a pairing file on the boot partition.
    on_boot_partition: bool = False


@dataclass(frozen=True)
class Invitation:
    """Permission to pair one more stick: the next that is plugged in."""

    # For a stick that has yet to be prepared.
    name: str = ""
    # A date, or one of this device's exam numbers, from which the stick takes exams.
    first_exam: str = ""


def known_sticks(folder: Path) -> list[KnownStick]:
    """Every known stick. The list beside the records overrules the boot partition's files."""
    sticks = {stick.key.fingerprint: stick for stick in (*_paired(), *_read(folder)[0])}
    return list(sticks.values())


def require_trust(folder: Path, key: StickKey) -> None:
    known = _known(folder, key)
    if known is None or known.revoked:
        raise UntrustedError(
            f"Stick {key.id} is not trusted{': it was revoked' if known else ''}. Nothing was "
            "copied or changed. If it is yours, run `murmurscope stick trust DIR` on the device."
        )


def trust(folder: Path, key: StickKey) -> None:
    _write(folder, invitation(folder), KnownStick(key))


def invitation(folder: Path) -> Invitation | None:
    return _read(folder)[1]


def set_invitation(folder: Path, invited: Invitation | None) -> None:
    if invited != invitation(folder):
        _write(folder, invited)


def is_invited(folder: Path, drive: Drive) -> bool:
    """Whether this stick would be paired now. A revoked one never is: it may have been lost."""
    if not invitation(folder):
        return False
    known = _known(folder, read_key(drive)) if is_prepared(drive) else None
    return not (known and known.revoked)


def pair_if_invited(folder: Path, drive: Drive) -> bool:
    """Prepare the stick if need be, and trust it. After a failure the invitation still stands."""
    invited = invitation(folder)
    if not (invited and is_invited(folder, drive)):
        return False
    key, _ = prepare_drive(drive, invited.name)
    if invited.first_exam:
        _limit(drive, ensure_device_id(folder), invited.first_exam)
    # One write both trusts this stick and ends the invitation, so no power cut lets in a second.
    _write(folder, None, KnownStick(key))
    return True


def _limit(drive: Drive, device: str, first_exam: str) -> None:
    """Add to the stick's limit, which keeps the numbers that other devices have set."""
    old = read_limit(drive)
    new = parse_limit([f"{device}:{first_exam}" if first_exam.isdigit() else first_exam])
    numbers = {**old.first_numbers, **new.first_numbers}
    write_limit(
        drive, replace(old, first_day=new.first_day or old.first_day, first_numbers=numbers)
    )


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
        _write(folder, invitation(folder), replace(stick, revoked=True))
    return [stick.key for stick in chosen]


def _known(folder: Path, key: StickKey) -> KnownStick | None:
    return next((s for s in known_sticks(folder) if s.key.fingerprint == key.fingerprint), None)


def _write(folder: Path, invited: Invitation | None, *changed: KnownStick) -> None:
    sticks = {each.key.fingerprint: each for each in (*_read(folder)[0], *changed)}
    rows = [
        {"fingerprint": fingerprint, "name": each.key.name, "revoked": each.revoked}
        for fingerprint, each in sticks.items()
    ]
    values = {"version": FORMAT_VERSION, "sticks": rows, "invitation": invited and asdict(invited)}
    content = json.dumps(values, indent=1) + "\n"
    with explained(folder):
        ensure_device_id(folder)
        replace_file(folder / TRUST_FILE, content.encode())


def _read(folder: Path) -> tuple[list[KnownStick], Invitation | None]:
    path = folder / TRUST_FILE
    with explained(folder):
        if not path.exists():
            return [], None
        content = path.read_bytes()
    try:
        values = json.loads(content)
        if values["version"] > FORMAT_VERSION:
            raise RecordsError(f"{path} is from a newer murmurscope. Upgrade murmurscope.")
        sticks = [
            KnownStick(StickKey(row["fingerprint"], row["name"]), bool(row["revoked"]))
            for row in values["sticks"]
        ]
        invited = values.get("invitation")
        return sticks, Invitation(**invited) if invited else None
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
