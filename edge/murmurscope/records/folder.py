"""The files beside the database, and who may read them."""

import os
import re
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from murmurscope.common.atomic import replacing, sync_folder

DATABASE = "exams.sqlite3"
JOURNAL = f"{DATABASE}-journal"
_RESERVE = "room-to-delete"
_MARKER = re.compile(r"last-number-([0-9]+)")
_IN_PROGRESS = "in-progress-"


def make_folder(folder: Path) -> None:
    """Create the folder and its parents, closed to other users."""
    if folder.is_dir():
        return
    make_folder(folder.parent)
    folder.mkdir(0o770, exist_ok=True)
    _hand_over(folder, 0o770)
    sync_folder(folder.parent)


def make_file(path: Path) -> None:
    """Create an empty file, closed to other users, unless there is one."""
    with suppress(FileExistsError):
        path.touch(0o660, exist_ok=False)
        _hand_over(path, 0o660)


def _hand_over(path: Path, mode: int) -> None:
    """Give a new entry its folder's owner and group, so the service can write what others made."""
    parent, made = path.parent.stat(), path.stat()
    if made.st_mode & 0o777 != mode:
        with suppress(PermissionError):  # FAT has no modes.
            path.chmod(mode)
    if os.name != "posix":
        return
    owner = parent.st_uid if os.geteuid() == 0 else made.st_uid
    may_regroup = os.geteuid() == 0 or parent.st_gid in os.getgroups()
    group = parent.st_gid if may_regroup else made.st_gid
    if (owner, group) != (made.st_uid, made.st_gid):
        with suppress(OSError):  # FAT has no owners either.
            os.chown(path, owner, group, follow_symlinks=False)


def last_number(folder: Path) -> int:
    """The highest exam number given out, even if the database has since been lost."""
    return max(_markers(folder), default=0)


def remember_number(folder: Path, number: int) -> None:
    # The number is an empty file's name, which a power cut cannot leave half written.
    markers = _markers(folder)
    if number <= max(markers, default=0):
        return
    make_file(folder / f"last-number-{number}")
    sync_folder(folder)
    for marker in markers.values():
        marker.unlink(missing_ok=True)


def _markers(folder: Path) -> dict[int, Path]:
    return {int(m[1]): path for path in folder.iterdir() if (m := _MARKER.fullmatch(path.name))}


def hold_reserve(folder: Path, size: int) -> None:
    """Keep at least `size` bytes back: deleting needs room for a journal, even on a full card."""
    reserve = folder / _RESERVE
    make_file(reserve)
    missing = size - reserve.stat().st_size
    if missing > 0:
        with reserve.open("ab") as file:
            file.write(bytes(missing))


def release_reserve(folder: Path) -> None:
    (folder / _RESERVE).unlink(missing_ok=True)


def set_aside(folder: Path) -> Path:
    """Move the database into a new subfolder, and return that."""
    target = next(path for n in count(1) if not (path := folder / f"damaged-{n}").exists())
    make_folder(target)
    for name in (JOURNAL, DATABASE):
        with suppress(FileNotFoundError):
            (folder / name).rename(target / name)
    sync_folder(target)
    sync_folder(folder)
    return target


def damaged_stores(folder: Path) -> list[Path]:
    """The subfolders that `set_aside` made."""
    return sorted(path.parent for path in folder.glob(f"damaged-*/{DATABASE}"))


def replace_file(path: Path, content: bytes, mode: int = 0o660) -> None:
    """Write a file whole or not at all, even through a power cut."""
    with replacing(path, durable=True) as partial:
        partial.touch(mode, exist_ok=False)
        _hand_over(partial, mode)
        partial.write_bytes(content)


class InProgress:
    """Marks a stored exam as unfinished, for as long as the process that makes it lives.

    The mark is a lock on an empty file, so a kill or a power cut removes it, and the exam is final.
    """

    def __init__(self, folder: Path, number: int) -> None:
        for stale in folder.glob(f"{_IN_PROGRESS}*"):
            stale.unlink(missing_ok=True)
        self._path = folder / f"{_IN_PROGRESS}{number}"
        make_file(self._path)
        self._file = self._path.open("rb")
        _lock(self._file, wait=True)

    def release(self) -> None:
        self._file.close()
        with suppress(OSError):
            self._path.unlink()


def is_in_progress(folder: Path, number: int) -> bool:
    try:
        with (folder / f"{_IN_PROGRESS}{number}").open("rb") as file:
            _lock(file, wait=False)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _lock(file: BinaryIO, *, wait: bool) -> None:
    if sys.platform != "win32":  # Only a stick's sync asks, and it does not run on Windows.
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_SH | fcntl.LOCK_NB)
