"""Find and read the exams on a stick. Each has its takes, its report, and a receipt.

A receipt is written last, and holds the findings and each file's size. So the next sync sees what
is unfinished, and any device can list another's exams, with no central file to lose.
"""

import json
import re
from collections.abc import Container, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, count
from pathlib import Path
from string import digits
from typing import Any, NamedTuple, TypeVar

from murmurscope.analysis.decision.finding import ADVICE, CAUSES, Cause, Strength, Verdict
from murmurscope.analysis.decision.patient import is_erased
from murmurscope.errors import RecordsError
from murmurscope.i18n.catalogue import Phrase
from murmurscope.records.database import DamagedError
from murmurscope.records.exam import UNREADABLE, StoredExam, exam_from_dict
from murmurscope.records.identity import DEVICE_ID
from murmurscope.records.stick.files.drive import Drive, OddFileError, StickError
from murmurscope.records.stick.pairing.secret import SECRET_FILE
from murmurscope.records.tables import csv_lines, exam_rows, report_order, take_names
from murmurscope.sites import take_numbers

FORMAT_VERSION = 1
# FAT searches a folder from its start for every name, and a folder holds only 65,536 entries.
_EXAMS_A_FOLDER = 100
# A receipt has about 2 kB a take.
_MOST_RECEIPT_BYTES = 2**20
# Ten minutes at 48 kHz, far more than any take.
_MOST_TAKE_BYTES = 64 * 2**20
_FOLDER = re.compile(r"[0-9]{4,}-[0-9]{4,}")
EXAM_NAME = re.compile(rf"exam-([0-9]+)[a-z]*-({DEVICE_ID.pattern})", re.IGNORECASE)
_RECEIPT = re.compile(rf"({EXAM_NAME.pattern})\.json")
# Only a report needs the beats' times, which are most of a finding.
_BEATS = ("s1_s", "s2_s", "murmur_spans_s")

T = TypeVar("T")


class TakeFile(NamedTuple):
    file: str  # its path from the top of the stick
    site: str
    number: int  # among its site's takes, as in the report; 0 if it is the only one


@dataclass(frozen=True, slots=True, kw_only=True)
class Copy:
    """What the pages need of an exam on the stick: 20,000 whole exams would not fit in memory."""

    folder: str
    name: str
    number: int
    device: str
    time: str
    clock_trusted: bool
    verdict: Verdict
    probability: float | None
    strength: Strength | None
    pulse: str | None
    heart_rate_bpm: int | None
    incomplete: bool
    # Why it gave no all-clear, or could not, in English that is translated when shown.
    cause: str | None
    # A listener who hears no murmur can clear it.
    clearable: bool
    # The takes whose audio is there at its full size, less the start of their paths.
    take_endings: tuple[TakeFile, ...]
    # Its lines of exams.csv.
    table_rows: bytes
    # The report's language, and a digest of the clinicians' findings that it shows.
    language: str
    findings_shown: str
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
    def takes(self) -> list[TakeFile]:
        """In the report's order."""
        start = f"{self.folder}/{self.name}"
        return [TakeFile(start + end, site, number) for end, site, number in self.take_endings]

    @property
    def series(self) -> str:
        """Exams of one series are numbered in order. A restored card starts another: 12b, 13b."""
        return self.name.removeprefix("exam-").lstrip(digits)


@dataclass(frozen=True)
class CopySource:
    """One exam on the stick at `folder`, as an `ExamSource`: a number alone may be two exams'."""

    folder: Path
    copy: Copy

    def numbers(self) -> list[int]:
        return [self.copy.number]

    def exam(self, number: int) -> StoredExam:
        if number != self.copy.number:
            raise self.no_such_exam(number)
        with closing(Drive(self.folder)) as drive:
            return exam_from_dict(read_receipt(drive, self.copy.folder, self.copy.name)["exam"])

    def flac(self, number: int, position: int) -> bytes | None:
        exam = self.exam(number)
        if not exam.takes[position].has_audio:
            return None
        file = f"{self.copy.folder}/{take_names(exam, self.copy.name)[position]}"
        if file not in (take.file for take in self.copy.takes):
            raise DamagedError(self.folder, f"{file} is missing or cut short")
        with closing(Drive(self.folder)) as drive:
            return read_take(drive, file)

    def no_such_exam(self, number: int | str) -> RecordsError:
        return RecordsError(f"There is no exam {number} in {self.folder / self.copy.folder}.")


def is_stick(folder: Path) -> bool:
    """A stick, or a copy of one from which the secret was left out."""
    with suppress(StickError), closing(Drive(folder)) as drive:
        return SECRET_FILE in drive.files() or bool(exam_folders(drive))
    return False


def exam_key(text: str) -> str:
    """The exam's name in a cell or a take's path, in lower case. Without one, the text itself."""
    found = EXAM_NAME.search(text)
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
    for folder in exam_folders(drive):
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
    files = take_names(exam, name)
    rows = csv_lines(exam_rows(exam, [f"{folder}/{file}" for file in files]))
    takes = _shared(tuple(_take_endings(exam, name, intact)))
    obstacle = _why_not_clearable(exam, {take.site for take in takes})
    return Copy(
        folder=folder,
        name=name,
        number=exam.number,
        device=_shared(exam.device or ""),
        time=exam.time,
        clock_trusted=exam.clock_trusted,
        verdict=exam.verdict,
        probability=exam.murmur_probability,
        strength=exam.strength,
        pulse=getattr(exam, "pulse", None),
        heart_rate_bpm=getattr(exam, "heart_rate_bpm", None),
        incomplete=lacks_a_site(exam),
        cause=_with_advice(exam.reason or obstacle, exam),
        clearable=not obstacle,
        take_endings=takes,
        table_rows="".join(rows).encode(errors="replace"),
        language=_shared(str(receipt["language"])),
        findings_shown=str(receipt.get("findings", "")),
        whole=len(intact) == len(receipt["files"]),
        has_report=f"{name}.html" in intact,
        has_sound_script=bool(sizes.get(f"{name}.sound.js")),
    )


@lru_cache
def _shared(value: T) -> T:
    """Intern the value, so that many exams share one object."""
    return value


def _take_endings(exam: StoredExam, name: str, intact: Container[str]) -> Iterator[TakeFile]:
    files, positions = take_names(exam, name), report_order(exam)
    sites = [exam.takes[position].site for position in positions]
    for position, site, number in zip(positions, sites, take_numbers(sites), strict=True):
        if files[position] in intact:
            yield TakeFile(files[position].removeprefix(name), site, number)


def _why_not_clearable(exam: StoredExam, sites_with_audio: Container[str]) -> str | None:
    """No listener can rule out a murmur in sound that is missing, erased or someone else's."""
    if exam.cause not in (None, Cause.TOO_CLOSE, Cause.POOR_SOUND):
        return exam.reason
    if lacks_a_site(exam) or not all(site.site in sites_with_audio for site in exam.sites):
        return CAUSES[Cause.MISSING_SITE]
    erased = any(site.finding and is_erased(site.finding) for site in exam.sites)
    return CAUSES[Cause.ERASED] if erased else None


def _with_advice(cause: str | None, exam: StoredExam) -> str | None:
    problems = (site.finding and site.finding.problem for site in exam.sites)
    advice = next((ADVICE[problem] for problem in problems if problem), None)
    if cause and advice:
        return Phrase("{reason} {outcome}", reason=Phrase(cause), outcome=Phrase(advice))
    return cause or advice


def exam_folders(drive: Drive) -> list[str]:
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
