"""Mark a stored exam as still in progress, for as long as the process that makes it lives.

The mark is a lock on an empty file, so a kill or a power cut removes it, and the exam is final.
"""

import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from murmurscope.records.folder import make_file

_PREFIX = "in-progress-"


class InProgress:
    def __init__(self, folder: Path, number: int) -> None:
        for stale in folder.glob(f"{_PREFIX}*"):
            stale.unlink(missing_ok=True)
        self._path = folder / f"{_PREFIX}{number}"
        make_file(self._path)
        self._file = self._path.open("rb")
        _lock(self._file, wait=True)

    def release(self) -> None:
        self._file.close()
        with suppress(OSError):
            self._path.unlink()


def is_in_progress(folder: Path, number: int) -> bool:
    try:
        with (folder / f"{_PREFIX}{number}").open("rb") as file:
            _lock(file, wait=False)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _lock(file: BinaryIO, *, wait: bool) -> None:
    if sys.platform != "win32":  # Only a stick's sync asks, and it does not run on Windows.
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_SH | fcntl.LOCK_NB)
