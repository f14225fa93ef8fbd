"""Erase exams from a stick, with everything that was typed or saved about them.

The step that asks for it stays, with only the exam's name and time. So no device copies the exam
again, and each sync erases whatever an old file has brought back. Where the browser can write to
the stick, `report/static/erasing.js` does the same at once.
"""

import json
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from murmurscope.common.textfile import encoding_of
from murmurscope.records.exam import UNREADABLE
from murmurscope.records.stick.exams.copies import EXAM_NAME, Copy, exam_folders
from murmurscope.records.stick.files.drive import PARTIAL, Drive
from murmurscope.records.stick.files.earlier import EDITED_PAGES, keep_copy, read_if_plain
from murmurscope.records.stick.follow_up.register import REGISTER
from murmurscope.records.stick.follow_up.saved_files import (
    FINDINGS,
    STEPS,
    TABLE,
    saved_file,
)
from murmurscope.records.stick.follow_up.steps import Kind, Step
from murmurscope.records.tables import LABELS

# A row of a CSV file with any delimiter: a quoted cell may hold line ends.
ROW = re.compile(r'(?:(?<![^,;|\t\r\n])"(?:[^"]|"")*"|[^\r\n])*(?:\r\n|\r|\n|$)')
# What a write that was cut short leaves, on the device and in Chromium.
_LEFTOVERS = (PARTIAL, ".crswap")
_REWRITTEN = {"index.html", "label.html"}  # By every sync.


def ask_to_erase(drive: Drive, copies: Iterable[Copy]) -> None:
    steps = [
        Step(id=f"s{secrets.token_hex(6)}", exam=copy.name, kind=Kind.ERASE, targets=(copy.time,))
        for copy in copies
    ]
    drive.write(f"{STEPS}/{steps[0].id}.json", saved_file(STEPS, [s.as_dict() for s in steps]))


def erased_stamps(erasures: Iterable[Step]) -> dict[tuple[int, str, str], str]:
    """The erased exams' names, by number, device and time."""
    return {
        (int(name[1]), name[2], time): step.exam
        for step in erasures
        if (name := EXAM_NAME.fullmatch(step.exam))
        for time in step.targets
    }


def erase(drive: Drive, stamps: Mapping[tuple[int, str, str], str]) -> bool:
    """Erase the exams of `erased_stamps`. Returns whether a table or saved file changed."""
    if not stamps:
        return False
    # In exams.csv, a row with no audio has the exam's number, time and device, but not its name.
    rows = (rf'^"?{n}\W+{re.escape(time)}.*{device}' for n, device, time in stamps)
    mention = re.compile("|".join((*stamps.values(), *rows)), re.IGNORECASE | re.MULTILINE)
    for folder in exam_folders(drive):
        for name in filter(mention.search, drive.files(folder)):
            drive.remove(f"{folder}/{name}")
    changed = False
    for path in _files_to_search(drive):
        content = read_if_plain(drive, path) or b""
        if not mention.search(content.replace(b"\0", b"").decode("latin-1")):  # UTF-16 as ASCII
            continue
        if path.endswith(_LEFTOVERS) or path.startswith(EDITED_PAGES):
            drive.remove(path)
        elif (kept := _without(mention, path, content)) != content:
            if path in (REGISTER, LABELS):
                keep_copy(drive, path, kept)  # On exFAT the file is missing for a moment.
            drive.write(path, kept)
            changed = True
    return changed


def _files_to_search(drive: Drive) -> Iterator[str]:
    """The earlier copies come first, so that no table is put back from one that is not erased."""
    earlier = [folder for folder in drive.folders() if folder.startswith("earlier-")]
    months = [f"{STEPS}/{month}" for month in drive.folders(STEPS)]
    for folder in (*earlier, FINDINGS, STEPS, *months, ""):
        for name in sorted(drive.files(folder).keys() - _REWRITTEN):
            if TABLE.fullmatch(name) or name.lower().endswith((".json", ".html", *_LEFTOVERS)):
                yield f"{folder}/{name}".lstrip("/")


def _without(mention: re.Pattern[str], path: str, content: bytes) -> bytes:
    if path.lower().endswith(".json"):
        with suppress(*UNREADABLE):
            values = json.loads(content)
            folder = values["format"].removeprefix("murmurscope-")
            kept = [
                entry
                for entry in values[folder]
                if entry.get("kind") == Kind.ERASE or not mention.search(entry["exam"])
            ]
            return content if kept == values[folder] else saved_file(folder, kept)
        return content
    # Latin-1 keeps every byte, whichever code page the file is in.
    encoding = encoding_of(content).replace("utf-8", "latin-1")
    text = content.decode(encoding, "replace")
    is_page = path.lower().endswith(".html")  # A page has each exam on lines of its own.
    parts = [part[0] for part in re.finditer(r".*\n?" if is_page else ROW, text)]
    kept_parts = [part for part in parts if not mention.search(part)]
    if len(kept_parts) == len(parts):
        return content
    return "".join(kept_parts).encode(encoding)
