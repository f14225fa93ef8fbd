"""Find and read the exams on a stick. Each has its takes, its report, and a receipt.

A receipt is written last, and holds the findings and each file's size. So the next sync sees what
is unfinished, and any device can list another's exams, with no central file to lose.
"""

import json
import re
from collections.abc import Container, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path
from typing import Any

from murmurscope.errors import RecordsError
from murmurscope.records.database import DamagedError
from murmurscope.records.exam import UNREADABLE, StoredExam, exam_from_dict
from murmurscope.records.identity import DEVICE_ID
from murmurscope.records.stick.drive import Drive, OddFileError, StickError
from murmurscope.records.stick.secret import SECRET_FILE
from murmurscope.records.tables import take_names

FORMAT_VERSION = 1
# FAT searches a folder from its start for every name, and a folder holds only 65,536 entries.
_EXAMS_A_FOLDER = 100
# A receipt has about 2 kB a take.
_MOST_RECEIPT_BYTES = 2**20
# Ten minutes at 48 kHz, far more than any take.
_MOST_TAKE_BYTES = 64 * 2**20
_FOLDER = re.compile(r"[0-9]{4,}-[0-9]{4,}")
_EXAM_NAME = rf"exam-[0-9]+[a-z]*-{DEVICE_ID.pattern}"
_RECEIPT = re.compile(rf"({_EXAM_NAME})\.json")
_NAME_IN_TEXT = re.compile(_EXAM_NAME, re.IGNORECASE)
# Only a report needs the beats' times, which are most of a finding.
_BEATS = ("s1_s", "s2_s", "murmur_spans_s")


@dataclass(frozen=True, slots=True)
class Take:
    file: str  # its path from the top of the stick
    site: str


@dataclass(frozen=True, slots=True)
class Copy:
    """An exam on the stick. To save memory, `exam` lacks the beats' times."""

    folder: str
    name: str
    exam: StoredExam
    # The takes whose audio is there, at its full size.
    takes: tuple[Take, ...]
    # The report's language.
    language: str
    # Every file in the receipt is there, at its full size.
    whole: bool
    has_report: bool
    has_sound_script: bool

    @property
    def key(self) -> str:
        """Its `exam_key`."""
        return self.name.casefold()

    @property
    def report(self) -> str:
        return f"{self.folder}/{self.name}.html"

    @property
    def sound_script(self) -> str:
        return f"{self.folder}/{self.name}.sound.js"

    @property
    def files(self) -> list[str]:
        """A path for each of `exam.takes`, whether or not it has audio."""
        return [f"{self.folder}/{file}" for file in take_names(self.exam, self.name)]


@dataclass(frozen=True)
class CopySource:
    """One exam on the stick at `folder`, as an `ExamSource`: a number alone may be two exams'."""

    folder: Path
    copy: Copy

    def numbers(self) -> list[int]:
        return [self.copy.exam.number]

    def exam(self, number: int) -> StoredExam:
        if number != self.copy.exam.number:
            raise self.no_such_exam(number)
        with closing(Drive(self.folder)) as drive:
            return exam_from_dict(read_receipt(drive, self.copy.folder, self.copy.name)["exam"])

    def flac(self, number: int, position: int) -> bytes | None:
        if not self.copy.exam.takes[position].has_audio:
            return None
        file = self.copy.files[position]
        if file not in (take.file for take in self.copy.takes):
            raise DamagedError(self.folder, f"{file} is missing or cut short")
        with closing(Drive(self.folder)) as drive:
            return read_take(drive, file)

    def no_such_exam(self, number: int | str) -> RecordsError:
        return RecordsError(f"There is no exam {number} in {self.folder / self.copy.folder}.")


def is_stick(folder: Path) -> bool:
    """A stick, or a copy of one from which the secret was left out."""
    with suppress(StickError), closing(Drive(folder)) as drive:
        return SECRET_FILE in drive.files() or bool(_exam_folders(drive))
    return False


def exam_key(text: str) -> str:
    """The exam's name in a cell or a take's path, in lower case. Without one, the text itself."""
    found = _NAME_IN_TEXT.search(text)
    return (found[0] if found else text).casefold()


def folder_of(exam: StoredExam) -> str:
    before = (exam.number - 1) // _EXAMS_A_FOLDER * _EXAMS_A_FOLDER
    return f"{exam.device}/{before + 1:04d}-{before + _EXAMS_A_FOLDER:04d}"


def free_name(exam: StoredExam, taken: Container[str]) -> str:
    """A card restored from a backup gives numbers out again: the later exam 12 becomes 12b."""
    letters = ("z" * turn + letter for turn in count() for letter in "bcdefghijklmnopqrstuvwxy")
    names = (f"exam-{exam.number:05d}{letter}-{exam.device}" for letter in letters)
    return next(name for name in chain([exam.name], names) if name not in taken)


def lacks_a_site(exam: StoredExam) -> bool:
    return exam.incomplete or not all(site.usable for site in exam.sites)


def find_copies(drive: Drive) -> tuple[list[Copy], list[str]]:
    """Every device's exams, in order of device and number; and the names of damaged ones."""
    copies, damaged = [], []
    for folder in _exam_folders(drive):
        sizes = drive.files(folder)
        for name in sorted(found[1] for found in map(_RECEIPT.fullmatch, sizes) if found):
            try:
                copies.append(copy_from(folder, name, read_receipt(drive, folder, name), sizes))
            except (OddFileError, *UNREADABLE):
                damaged.append(name)
    return copies, damaged


def read_receipt(drive: Drive, folder: str, name: str) -> dict[str, Any]:
    path = f"{folder}/{name}.json"
    receipt: dict[str, Any] = json.loads(drive.read(path, _MOST_RECEIPT_BYTES) or b"")
    if receipt["version"] > FORMAT_VERSION:
        # Writing the pages without that device's exams would hide its referrals.
        raise StickError(f"A newer murmurscope wrote {path}. Upgrade this one.")
    return receipt


def read_take(drive: Drive, file: str) -> bytes:
    return drive.read(file, _MOST_TAKE_BYTES) or b""


def copy_from(folder: str, name: str, receipt: Mapping[str, Any], sizes: Mapping[str, int]) -> Copy:
    """`sizes` are those of the folder's files. No path is taken from the receipt on trust."""
    exam = exam_from_dict(_without_beats(receipt["exam"]))
    if folder != folder_of(exam):
        raise ValueError("the receipt is another folder's")
    intact = {file for file, size in receipt["files"].items() if sizes.get(file) == size}
    takes = zip(exam.takes, take_names(exam, name), strict=True)
    return Copy(
        folder=folder,
        name=name,
        exam=exam,
        takes=tuple(Take(f"{folder}/{file}", take.site) for take, file in takes if file in intact),
        language=str(receipt["language"]),
        whole=len(intact) == len(receipt["files"]),
        has_report=f"{name}.html" in intact,
        has_sound_script=bool(sizes.get(f"{name}.sound.js")),
    )


def _exam_folders(drive: Drive) -> list[str]:
    return [
        f"{device}/{folder}"
        for device in filter(DEVICE_ID.fullmatch, drive.folders())
        for folder in filter(_FOLDER.fullmatch, drive.folders(device))
    ]


def _without_beats(exam: Mapping[str, Any]) -> dict[str, Any]:
    def lighter(take: Mapping[str, Any]) -> dict[str, Any]:
        finding = take["finding"] and {**take["finding"], **dict.fromkeys(_BEATS)}
        return {**take, "finding": finding}

    takes = {key: list(map(lighter, exam.get(key, ()))) for key in ("sites", "other_takes")}
    return {**exam, **takes}
