"""Copies of what people typed, kept on the stick before a sync replaces a file.

`register.csv` is copied to `earlier-register/register-00001.csv`, and so on. No copy is changed.
"""

import hashlib
import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from murmurscope.records.stick.files.drive import Drive, OddFileError

# Tens of thousands of exams' rows, and what the smallest board can parse beside the service.
MOST_BYTES = 16 * 2**20
# Holds the copies of edited pages and status files.
EDITED_PAGES = "earlier-pages"
_CHECK_DIGITS = 16
# Stands in a page or in status.txt until `write_sealed` fills it in.
UNSEALED = "murmurscope-check-" + "0" * _CHECK_DIGITS
_SEAL = re.compile(rb"murmurscope-check-[0-9a-f]{%d}" % _CHECK_DIGITS)
# How release 0.2.0 began its pages and status.txt, which had no seal.
_OLD_START = re.compile(
    rb'<!doctype html>\n<html lang="[\w-]+" data-generator="murmurscope"|murmurscope 0\.2\.0, '
)


def earlier_copies(drive: Drive, path: str) -> list[str]:
    """The paths of a file's copies, oldest first."""
    folder, stem, suffix = _place(path)
    # The first form is release 0.2.0's, in which the number counts the labels.
    name = re.compile(rf"(\d+-{stem}-[0-9a-f]{{8}}|{stem}-\d{{5}})\{suffix}")
    sizes = drive.files(folder)
    return [f"{folder}/{file}" for file in sorted(filter(name.fullmatch, sizes)) if sizes[file]]


def keep_copy(drive: Drive, path: str, content: bytes) -> None:
    """Add a copy, unless the latest is the same. It replaces one that it only adds rows to."""
    folder, stem, suffix = _place(path)
    copies = [copy for copy in earlier_copies(drive, path) if copy.startswith(f"{folder}/{stem}-")]
    latest = drive.read(copies[-1], MOST_BYTES) if copies else None
    if latest == content:
        return
    number = int(copies[-1].removesuffix(suffix).rpartition("-")[2]) + 1 if copies else 1
    drive.write(f"{folder}/{stem}-{number:05d}{suffix}", content)
    if latest and content.startswith(latest):
        drive.remove(copies[-1])


def write_page(drive: Drive, path: str, pieces: Iterable[str]) -> int:
    """Write a generated page with `write_sealed`. Returns its size in bytes."""
    page = bytearray()
    for piece in pieces:
        page += piece.encode(errors="replace")
    end = page.rindex(b"</html>")
    page[end:end] = f"<!-- {UNSEALED} -->\n".encode()
    return write_sealed(drive, path, page)


def write_sealed(drive: Drive, path: str, content: bytearray) -> int:
    """Write a generated file with its own checksum in place of UNSEALED. Returns its size.

    A file that is there and fails its checksum has been edited, so a copy of it is kept.
    """
    if (at := content.rfind(UNSEALED.encode())) >= 0:
        content[at : at + len(UNSEALED)] = _seal(content, at)
    found = read_if_plain(drive, path)
    if found and not content.startswith(found) and _is_edited(found):
        keep_copy(drive, path, found)
    del found  # A page of many exams is large.
    drive.write(path, content)
    return len(content)


def read_if_plain(drive: Drive, path: str) -> bytes | None:
    """A generated file's content. None for a link or a huge file, which nobody typed."""
    try:
        return drive.read(path, MOST_BYTES)
    except OddFileError:
        return None


def _is_edited(content: bytes) -> bool:
    if seals := list(_SEAL.finditer(content)):
        # When the browser erases a child from a page, it resets the checksum to UNSEALED.
        return seals[-1][0] not in (_seal(content, seals[-1].start()), UNSEALED.encode())
    return not _OLD_START.match(content)


def _seal(content: bytes | bytearray, at: int) -> bytes:
    """The checksum of everything but the seal, which starts at `at`."""
    with memoryview(content) as view:
        digest = hashlib.sha256(view[:at])
        digest.update(view[at + len(UNSEALED) :])
    return f"murmurscope-check-{digest.hexdigest()[:_CHECK_DIGITS]}".encode()


def _place(path: str) -> tuple[str, str, str]:
    """The folder of a file's copies, and their names' stem and suffix."""
    file = PurePosixPath(path)
    if file.suffix == ".csv":
        return f"earlier-{file.stem}", file.stem, file.suffix
    device = f"-{file.parts[0]}" if file.suffix == ".txt" else ""
    return EDITED_PAGES, file.stem + device, file.suffix
