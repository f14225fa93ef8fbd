"""The exams on a stick. Each has its takes, its report, and a receipt that is written last.

A receipt holds the findings and each file's size. So the next sync sees what is unfinished, and any
device can list another's exams, with no central file that a pulled stick could lose.
"""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.i18n.catalogue import Language
from murmurscope.records.exam import UNREADABLE, StoredExam, exam_from_dict
from murmurscope.records.identity import DEVICE_ID
from murmurscope.records.referral import referral_for_exam
from murmurscope.records.stick.drive import Drive, OddFileError, StickError, StickFullError
from murmurscope.records.store import ExamStore
from murmurscope.records.tables import take_names
from murmurscope.report.page import render_page
from murmurscope.report.worklist import Entry, entry_for

FORMAT_VERSION = 1
# FAT searches a folder from its start for every name, and holds only some 2,700 exams in one.
_EXAMS_A_FOLDER = 100
_MOST_RECEIPT_BYTES = 100_000
_RECEIPT = re.compile(rf"(exam-[0-9]+[a-z]*-{DEVICE_ID.pattern})\.json")
# The report draws these, and they would make a receipt several times slower to read.
_BULKY = ("s1_s", "s2_s", "murmur_spans_s")


@dataclass(frozen=True, slots=True)
class Copy:
    """The little that is kept in memory of each exam on the stick."""

    folder: str
    name: str
    entry: Entry
    # The site and file name of each take that is there.
    takes: tuple[tuple[str, str], ...]
    language: str
    whole: bool


def find_copies(drive: Drive) -> tuple[list[Copy], list[str]]:
    """Every device's exams, in order of device and number; and the receipts that are damaged."""
    copies, damaged = [], []
    for device in filter(DEVICE_ID.fullmatch, drive.folders()):
        for folder in (f"{device}/{hundred}" for hundred in drive.folders(device)):
            sizes = drive.files(folder)
            for name in sorted(found[1] for found in map(_RECEIPT.fullmatch, sizes) if found):
                try:
                    copies.append(_copy(folder, name, _receipt(drive, folder, name), sizes))
                except (OddFileError, *UNREADABLE):
                    damaged.append(f"{folder}/{name}.json")
    return copies, damaged


def exam_of(drive: Drive, copy: Copy) -> StoredExam:
    return exam_from_dict(_receipt(drive, copy.folder, copy.name)["exam"])


def free_name(exam: StoredExam, taken: set[str]) -> str:
    """A card restored from a backup gives numbers out again: the later exam 12 becomes 12b."""
    return next(name for name in _names(exam) if name not in taken)


def write_copy(
    drive: Drive, store: ExamStore, exam: StoredExam, name: str, language: Language, spare: int
) -> Copy:
    """Write what the stick lacks of an exam, but only if `spare` bytes would be left."""
    folder = _folder(exam)
    takes = (store.flac(exam.number, position) for position in range(len(exam.takes)))
    files = {file: flac for file, flac in zip(take_names(exam, name), takes, strict=True) if flac}
    referral = referral_for_exam(store, exam)
    files[f"{name}.html"] = render_page(referral, language).encode()
    missing = {
        file: content
        for file, content in files.items()
        if not _holds(drive, f"{folder}/{file}", content)
    }
    if not drive.has_room(sum(map(len, missing.values())) + spare):
        raise StickFullError
    for file, content in missing.items():
        drive.write(f"{folder}/{file}", content)
    entry, sizes = entry_for(referral, ""), {file: len(content) for file, content in files.items()}
    receipt = {
        "version": FORMAT_VERSION,
        "language": language.code,
        "headline": {"verdict": entry.verdict, "incomplete": entry.incomplete},
        "files": sizes,
        "exam": _without_beats(exam.as_dict()),
    }
    drive.write(f"{folder}/{name}.json", json.dumps(receipt).encode())
    return _copy(folder, name, receipt, sizes)


def _holds(drive: Drive, path: str, content: bytes) -> bool:
    try:
        return drive.read(path, len(content)) == content
    except OddFileError:
        return False


def _folder(exam: StoredExam) -> str:
    before = (exam.number - 1) // _EXAMS_A_FOLDER * _EXAMS_A_FOLDER
    return f"{exam.device}/{before + 1:04d}-{before + _EXAMS_A_FOLDER:04d}"


def _names(exam: StoredExam) -> Iterator[str]:
    yield exam.name
    prefix = ""
    while True:
        for letter in "bcdefghijklmnopqrstuvwxy":
            yield f"exam-{exam.number:05d}{prefix}{letter}-{exam.device}"
        prefix += "z"


def _receipt(drive: Drive, folder: str, name: str) -> dict[str, Any]:
    path = f"{folder}/{name}.json"
    receipt: dict[str, Any] = json.loads(drive.read(path, _MOST_RECEIPT_BYTES) or b"")
    if receipt["version"] > FORMAT_VERSION:
        # Writing the pages without that device's exams would hide its referrals.
        raise StickError(f"A newer murmurscope wrote {path}. Upgrade this device.")
    return receipt


def _copy(folder: str, name: str, receipt: Mapping[str, Any], sizes: Mapping[str, int]) -> Copy:
    """No path is taken from a receipt: each is made again from what the folder really holds."""
    exam = exam_from_dict(receipt["exam"])
    if folder != _folder(exam):
        raise ValueError("the receipt is another folder's")
    entry = Entry(
        link=f"{folder}/{name}.html",
        verdict=Verdict(receipt["headline"]["verdict"]),
        incomplete=bool(receipt["headline"]["incomplete"]),
        device=exam.device,
        number=exam.number,
        time=exam.time,
        clock_trusted=exam.clock_trusted,
    )
    takes = zip((site.site for site in exam.takes), take_names(exam, name), strict=True)
    return Copy(
        folder=folder,
        name=name,
        entry=entry,
        takes=tuple((site, file) for site, file in takes if file in sizes),
        language=str(receipt["language"]),
        whole=all(sizes.get(file) == size for file, size in receipt["files"].items()),
    )


def _without_beats(exam: dict[str, Any]) -> dict[str, Any]:
    for site in (*exam["sites"], *exam["other_takes"]):
        if site["finding"]:
            site["finding"] = {k: v for k, v in site["finding"].items() if k not in _BULKY}
    return exam
