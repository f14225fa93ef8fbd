"""Bring a card's system into line with murmurscope.txt.

A value is applied once, when it changes. So the time is not set back at every start, `pair = yes`
pairs one stick, and a language that a stick has brought since is left alone.
"""

import fcntl
import json
import struct
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from murmurscope.common.atomic import replacing
from murmurscope.common.textfile import read_text
from murmurscope.device.card.boot_files import MISTAKES_FILE
from murmurscope.device.card.choices import Choices, zone_file
from murmurscope.device.card.notices import file_mistake, line_mistake
from murmurscope.device.exam.view import Notice
from murmurscope.device.settings.reading import DEFAULT_PATH, salvage_config
from murmurscope.errors import ConfigError, MurmurscopeError
from murmurscope.records.clock import clock_is_trusted
from murmurscope.records.stick.pairing.trust import (
    BOOT_PARTITION,
    Invitation,
    invitation,
    set_invitation,
)

APPLIED_VERSION = 1
# The clock's driver loads while the system starts, and may be later than this program.
CLOCK_WAIT_S = 10.0
_RTC_SET_TIME = 0x4024700A  # from linux/rtc.h


@dataclass(frozen=True)
class Card:
    """Where the image keeps things."""

    boot: Path = BOOT_PARTITION
    # On the data partition. /etc/localtime is a link to `localtime` in it.
    state: Path = Path("/data/card")
    settings: Path = DEFAULT_PATH
    hardware_clock: Path = Path("/dev/rtc0")

    @property
    def records(self) -> Path:
        return salvage_config(self.settings).records.folder

    @contextmanager
    def boot_writable(self) -> Iterator[None]:
        """The boot partition is otherwise read-only, since FAT does not survive power cuts."""
        _run("mount", "-o", "remount,rw", self.boot)
        try:
            yield
        finally:
            _run("mount", "-o", "remount,ro", self.boot)


def set_hardware(card: Card, choices: Choices) -> bool:
    """Put the microphone and the clock into config.txt. True if that needs a reboot."""
    config = card.boot / "config.txt"
    before = config.read_bytes()
    recorded = before.decode(errors="replace").splitlines()
    options = [
        word
        for name in ("microphone", "clock")
        if (value := choices.values.get(name)) and f"# {name}: {value}" not in recorded
        for word in (f"--{name}", value)
    ]
    if options:
        with card.boot_writable():
            _run("murmurscope-setup", *options)
    return config.read_bytes() != before


def carry_time_forward(card: Card, choices: Choices) -> None:
    """With no clock, a read-only system starts at the same time every day: go on from the records.

    A clock that works is left alone, or a wrong date in the records could never be corrected.
    """
    if choices.values.get("clock", "none") != "none" and clock_is_trusted():
        return
    with suppress(OSError):
        newest = max((path.stat().st_mtime for path in card.records.iterdir()), default=0)
        if time.time() < newest + 1:
            time.clock_settime(time.CLOCK_REALTIME, newest + 1)


def apply_changes(card: Card, choices: Choices) -> list[Notice]:
    """Set the language, time zone, time and pairing, where they are new. Gives what failed."""
    values = dict(choices.values)
    invited = None
    if values.get("pair") == "yes":
        invited = Invitation(values.get("stick name", ""), values.get("first exam", ""))
        # Changing the stick's name or first exam allows one more stick to be paired.
        values["pair"] = json.dumps(asdict(invited))
    elif _is_inviting(card):
        # If the line was deleted or is invalid, pairing is switched off.
        values["pair"] = "no"
    steps: dict[str, Callable[[str], None]] = {
        "language": lambda code: _set_language(card.settings, code),
        "time zone": lambda zone: _set_time_zone(card.state / "localtime", zone),
        "time": lambda local: _set_time(card.hardware_clock, local, values["time zone"]),
        "pair": lambda _: set_invitation(card.records, invited),
    }
    record = card.state / "applied.json"
    applied, failures = _read_applied(record), []
    for name, step in steps.items():
        if (value := values.get(name)) and value != applied.get(name):
            try:
                step(value)
                applied[name] = value
                with replacing(record, durable=True) as partial:
                    partial.write_text(json.dumps({"version": APPLIED_VERSION, "values": applied}))
            except (MurmurscopeError, OSError) as error:
                explanation = f"`{name}` could not be set. {error}"
                number = choices.line_numbers.get(name)
                failures.append(
                    line_mistake(number, explanation) if number else file_mistake(explanation)
                )
    return failures


def _is_inviting(card: Card) -> bool:
    try:
        return invitation(card.records) is not None
    except MurmurscopeError:  # The list of sticks is damaged, so all are refused anyway.
        return False


def report(card: Card, mistakes: list[Notice]) -> None:
    """Keep the list of mistakes beside the files, for whoever has the card in a laptop."""
    path = card.boot / MISTAKES_FILE
    wanted = "".join(f"{each.detail}\r\n" for each in mistakes).encode(errors="replace")
    if wanted != (path.read_bytes() if path.exists() else b""):
        with card.boot_writable():
            if wanted:
                path.write_bytes(wanted)
            else:
                path.unlink()


def _read_applied(record: Path) -> dict[str, str]:
    try:
        return dict(json.loads(record.read_bytes())["values"])
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        return {}


def _set_language(settings: Path, code: str) -> None:
    # Imported late, since it would slow every start.
    import tomlkit

    try:
        document = tomlkit.parse(read_text(settings, ConfigError))
    except ValueError as error:
        raise ConfigError(f"{settings}: {error}. Bring correct settings on a stick.") from None
    document[next((key for key in document if key.lower() == "language"), "language")] = code
    with replacing(settings, durable=True) as partial:
        partial.write_text(tomlkit.dumps(document), encoding="utf-8")


def _set_time_zone(localtime: Path, zone: str) -> None:
    source = zone_file(zone)
    assert source is not None
    with replacing(localtime, durable=True) as partial:
        partial.write_bytes(source.read_bytes())
    time.tzset()


def _set_time(hardware_clock: Path, local: str, zone: str) -> None:
    deadline = time.monotonic() + CLOCK_WAIT_S
    while not hardware_clock.exists():
        if time.monotonic() > deadline:
            raise ConfigError("No clock was found. Check its wires, and write the time afresh.")
        time.sleep(0.1)
    utc = datetime.fromisoformat(local).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    # struct rtc_time: months count from 0 and years from 1900. Its last three fields are unused.
    fields = (utc.second, utc.minute, utc.hour, utc.day, utc.month - 1, utc.year - 1900, 0, 0, 0)
    with hardware_clock.open("rb") as device:
        fcntl.ioctl(device, _RTC_SET_TIME, struct.pack("9i", *fields))
    time.clock_settime(time.CLOCK_REALTIME, utc.timestamp())


def _run(*command: str | Path) -> None:
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise ConfigError(result.stderr.strip())
