"""The build guide's checklist for a new board: what the device has seen work, for status.txt."""

import json
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from murmurscope.device.checks.result import Check, Status
from murmurscope.device.settings.schema import RecordsSettings
from murmurscope.errors import MurmurscopeError
from murmurscope.records.folder import make_folder, replace_file

FILE = "checklist.json"
FORMAT_VERSION = 1
STEPS = ("start", "chest piece", "exam", "switch-off", "power cut")
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class Checklist:
    """Each step's latest result, kept beside the records. Failing to write it is no fault."""

    def __init__(self, records: RecordsSettings) -> None:
        self._records = records

    def note(self, check: Check) -> None:
        self._update({check.part: _entry(check.message, check.status)})

    def note_start(self) -> None:
        """Once a boot. A start proves that the last shutdown or power cut did no harm."""
        before, boot = self._read(), None
        with suppress(OSError):
            boot = BOOT_ID.read_text().strip()
        if boot == before.get("boot"):
            return
        steps = {"start": _entry(f"Self-test passed {time.monotonic():.0f} s after boot.")}
        if before.get("switched_off"):
            steps["switch-off"] = _entry("Started again after the button switched it off.")
        elif before.get("boot"):
            steps["power cut"] = _entry("Started again, though the button had not switched it off.")
        self._update({**steps, "boot": boot, "switched_off": False})

    def note_switch_off(self) -> None:
        self._update({"switched_off": True})

    def checks(self) -> Iterator[Check]:
        noted = {**self._read(), "exam": self._last_exam()}
        for step in STEPS:
            try:
                yield Check(step, Status(noted[step]["status"]), str(noted[step]["result"]))
            except (LookupError, TypeError, ValueError):
                yield Check(step, Status.NOTE, "Not done yet.")

    def _last_exam(self) -> dict[str, str] | None:
        """Whether the last exam was completed, without its result."""
        from murmurscope.records.store import ExamStore

        store = ExamStore(self._records.folder)
        try:
            exam = store.exam(numbers[-1]) if (numbers := store.numbers()) else None
        except MurmurscopeError as error:
            return {"status": Status.FAIL, "result": str(error)}
        if exam is None:
            return None
        lasted = f" in {exam.duration_s:.0f} s" if exam.duration_s else ""
        return {"status": Status.OK, "result": f"Exam {exam.number} was made{lasted}, and saved."}

    def _read(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self._records.folder / FILE).read_bytes()))
        except (OSError, TypeError, ValueError):
            return {}

    def _update(self, changes: dict[str, Any]) -> None:
        if self._records.enabled:
            values = {**self._read(), **changes, "version": FORMAT_VERSION}
            with suppress(OSError):
                make_folder(self._records.folder)
                replace_file(self._records.folder / FILE, json.dumps(values, indent=1).encode())


def _entry(result: str, status: Status = Status.OK) -> dict[str, str]:
    return {"status": status, "result": f"{datetime.now():%Y-%m-%d %H:%M}  {result}"}
