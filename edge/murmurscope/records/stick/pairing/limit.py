"""Limit a stick to the exams from a date or a number onwards, so that it gets no other school's."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from murmurscope.errors import UsageError
from murmurscope.i18n.catalogue import Phrase
from murmurscope.i18n.markers import N_
from murmurscope.records.exam import UNREADABLE
from murmurscope.records.identity import DEVICE_ID
from murmurscope.records.stick.files.drive import PARTIAL, Drive, StickError

FORMAT_VERSION = 1
LIMIT_FILE = "murmurscope-limit.json"
ANY_DEVICE = "*"
_MOST_BYTES = 65_536
_NUMBER = re.compile(rf"(?:({DEVICE_ID.pattern}):)?#?([0-9]{{1,7}})")


class LimitError(StickError):
    reason = N_("Its limit cannot be read")


@dataclass(frozen=True)
class Limit:
    """An exam is copied only if it meets both the date and its device's number."""

    first_day: date | None = None
    # By device ID, or ANY_DEVICE for those that are not named.
    first_numbers: Mapping[str, int] = field(default_factory=dict)

    def admits(self, number: int, device: str, time: str) -> bool:
        """`time` is ISO 8601, by the device's own clock and time zone."""
        first = self.first_numbers.get(device, self.first_numbers.get(ANY_DEVICE, 0))
        return number >= first and (not self.first_day or time >= self.first_day.isoformat())

    def description(self) -> str:
        """In English that is translated when shown. Empty if there is no limit."""
        starts = [str(self.first_day)] if self.first_day else []
        for device, number in sorted(self.first_numbers.items()):
            starts.append(f"#{number}" if device == ANY_DEVICE else f"{device} #{number}")
        if not starts:
            return ""
        return Phrase("This stick takes exams from {start} onwards.", start=", ".join(starts))


def parse_limit(starts: Iterable[str]) -> Limit:
    """From words such as 2026-03-01, 41, or K7M3WX:41 for one device's exam 41."""
    day, numbers = None, {}
    for start in starts:
        if found := _NUMBER.fullmatch(start.upper()):
            numbers[found[1] or ANY_DEVICE] = int(found[2])
            continue
        try:
            day = date.fromisoformat(start)
        except ValueError:
            raise UsageError(
                f"{start!r} is no date or exam number. Write a date as 2026-03-01, a number as 41, "
                "or one device's number as K7M3WX:41."
            ) from None
    return Limit(day, numbers)


def write_limit(drive: Drive, limit: Limit) -> None:
    values = {
        "version": FORMAT_VERSION,
        "first_day": limit.first_day and limit.first_day.isoformat(),
        "first_numbers": limit.first_numbers,
    }
    drive.write(LIMIT_FILE, json.dumps(values, indent=1).encode() + b"\n")


def read_limit(drive: Drive) -> Limit:
    """Raises if the limit is damaged: copying everything would hand out other people's exams."""
    content = drive.read(LIMIT_FILE, _MOST_BYTES)
    if content is None and LIMIT_FILE + PARTIAL not in drive.files():
        return Limit()
    try:
        values = json.loads(content or b"")
        if values["version"] > FORMAT_VERSION:
            raise LimitError(f"A newer murmurscope wrote {LIMIT_FILE}. Upgrade this one.")
        day = date.fromisoformat(values["first_day"]) if values["first_day"] else None
        return Limit(day, {str(key): int(n) for key, n in values["first_numbers"].items()})
    except UNREADABLE:
        raise LimitError(
            f"{LIMIT_FILE} on the stick is damaged. Set it again with `murmurscope stick limit`."
        ) from None
