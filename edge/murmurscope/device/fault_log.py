"""The last faults, kept beside the records: the journal may be in memory, and lost at power-off."""

import json
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from murmurscope.device.settings.schema import RecordsSettings
from murmurscope.records.folder import make_folder, replace_file

FILE = "faults.json"
VERSION = 1
# These two keep the file under about 25 kB.
MAX_FAULTS = 50
MAX_CHARACTERS = 400
# A fault that comes and goes must not wear the card out: its count is saved at most this often.
REPEAT_S = 600.0


@dataclass(frozen=True)
class Fault:
    """A message, and how often it came. `first` and `last` are times by the device's clock."""

    message: str
    count: int
    first: str
    last: str

    def __str__(self) -> str:
        repeats = f" ({self.count} times since {self.first})" if self.count > 1 else ""
        return f"{self.last}  {self.message}{repeats}"


class FaultLog:
    """Nothing here raises: a card that cannot take the log must not stop an exam."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE

    def faults(self) -> list[Fault]:
        """Each different fault once, with the latest last."""
        try:
            rows = json.loads(self._path.read_bytes())["faults"]
            return [
                Fault(str(row["message"]), int(row["count"]), str(row["first"]), str(row["last"]))
                for row in rows[-MAX_FAULTS:]
            ]
        except (OSError, ValueError, LookupError, TypeError):
            return []

    def add(self, message: str, count: int = 1) -> None:
        message = " ".join(message.split())[:MAX_CHARACTERS]
        now = datetime.now().strftime("%Y-%m-%d %H:%M")
        faults = {fault.message: fault for fault in self.faults()}
        before = faults.pop(message, Fault(message, 0, now, now))
        faults[message] = Fault(message, before.count + count, before.first, now)
        with suppress(OSError):
            self._replace(list(faults.values())[-MAX_FAULTS:])

    def _replace(self, faults: list[Fault]) -> None:
        content = json.dumps({"version": VERSION, "faults": list(map(asdict, faults))}, indent=1)
        make_folder(self._path.parent)
        replace_file(self._path, content.encode())


class _Handler(logging.Handler):
    def __init__(self, fault_log: FaultLog) -> None:
        super().__init__(logging.WARNING)
        self._log = fault_log
        # For each recent message: when it was saved, and how often it has come since.
        self._recent: dict[str, tuple[float, int]] = {}

    def emit(self, record: logging.LogRecord) -> None:
        message, now = record.getMessage(), time.monotonic()
        if record.exc_info and record.exc_info[1]:
            message += f" {record.exc_info[1]!r}"
        self._save_repeats(saved_before=now - REPEAT_S)
        if message in self._recent:
            saved_at, repeats = self._recent[message]
            self._recent[message] = saved_at, repeats + 1
        else:
            self._log.add(message)
            self._recent[message] = now, 0

    def _save_repeats(self, saved_before: float) -> None:
        for message, (saved_at, repeats) in list(self._recent.items()):
            if saved_at <= saved_before:
                del self._recent[message]
                if repeats:
                    self._log.add(message, repeats)

    def close(self) -> None:
        self._save_repeats(saved_before=time.monotonic())
        super().close()


@contextmanager
def keep_faults(records: RecordsSettings) -> Iterator[None]:
    """Copy the package's logged warnings to the fault log, unless records are disabled."""
    if not records.enabled:
        yield
        return
    logger, handler = logging.getLogger("murmurscope"), _Handler(FaultLog(records.folder))
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        handler.close()


def note_service_result(records: RecordsSettings) -> None:
    """A killed service cannot log its own end, but systemd tells `ExecStopPost` how it went."""
    result = os.environ.get("SERVICE_RESULT", "success")
    if records.enabled and result != "success":
        status = os.environ.get("EXIT_STATUS", "unknown")
        FaultLog(records.folder).add(f"The service ended badly: {result}, status {status}.")
