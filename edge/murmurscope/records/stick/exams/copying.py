"""Write one exam's files to a stick: its takes, its report, and last its receipt."""

import hashlib
import json
from dataclasses import astuple, replace

from murmurscope.i18n.catalogue import Language
from murmurscope.records.exam import StoredExam
from murmurscope.records.referral import referral_for_exam
from murmurscope.records.stick.exams.copies import (
    FORMAT_VERSION,
    Copy,
    copy_from,
    folder_of,
    lacks_a_site,
    read_receipt,
    read_take,
)
from murmurscope.records.stick.files.drive import Drive, StickFullError
from murmurscope.records.stick.files.earlier import write_page
from murmurscope.records.store import ExamSource
from murmurscope.records.tables import take_names
from murmurscope.report.listening import sound_script
from murmurscope.report.page import render_page
from murmurscope.report.referral import Opinion

# Room for a minute's sound, the longest take; one of 15 s needs about 0.2 MB.
_SCRIPT_BYTES_A_TAKE = 1_000_000


def write_copy(
    drive: Drive, store: ExamSource, exam: StoredExam, name: str, language: Language, spare: int
) -> Copy:
    """Write what the stick lacks of an exam, but only if `spare` bytes would be left free."""
    folder = folder_of(exam)
    flacs = (store.flac(exam.number, position) for position in range(len(exam.takes)))
    takes = {file: flac for file, flac in zip(take_names(exam, name), flacs, strict=True) if flac}
    page = render_page(referral_for_exam(store, exam), language)
    missing = {f: flac for f, flac in takes.items() if not drive.holds(f"{folder}/{f}", flac)}
    if not drive.has_room(sum(map(len, missing.values())) + len(page) + spare):
        raise StickFullError
    for file, flac in missing.items():
        drive.write(f"{folder}/{file}", flac)
    sizes = {file: len(flac) for file, flac in takes.items()}
    sizes[f"{name}.html"] = write_page(drive, f"{folder}/{name}.html", [page])
    receipt = {
        "version": FORMAT_VERSION,
        "language": language.code,
        # For devices that still run release 0.2.0, and share the stick.
        "headline": {"verdict": exam.verdict, "incomplete": lacks_a_site(exam)},
        "files": sizes,
        "exam": exam.as_dict(),
        "findings": digest_of(()),
    }
    drive.write(f"{folder}/{name}.json", json.dumps(receipt).encode())
    return copy_from(folder, name, receipt, sizes)


def with_report(
    drive: Drive, source: ExamSource, copy: Copy, language: Language, opinions: tuple[Opinion, ...]
) -> Copy:
    """Render the report again from what the stick holds, with the clinicians' findings."""
    referral = referral_for_exam(source, source.exam(copy.number))
    page = render_page(replace(referral, opinions=opinions), language)
    receipt = read_receipt(drive, copy.folder, copy.name)
    receipt["files"][f"{copy.name}.html"] = write_page(drive, copy.report, [page])
    receipt |= {"language": language.code, "findings": digest_of(opinions)}
    drive.write(f"{copy.folder}/{copy.name}.json", json.dumps(receipt).encode())
    return copy_from(copy.folder, copy.name, receipt, drive.files(copy.folder))


def digest_of(opinions: tuple[Opinion, ...]) -> str:
    """For `Copy.findings_shown`."""
    shown = json.dumps(sorted(map(astuple, opinions)))
    return hashlib.sha256(shown.encode()).hexdigest()[:16] if opinions else ""


def with_sound_script(drive: Drive, copy: Copy, spare: int) -> Copy:
    """Write the sound for label.html's player, if it is missing and `spare` bytes would be left.

    Without it the page still plays the takes, in the browser's own player.
    """
    wanted = not copy.has_sound_script and copy.whole and copy.takes
    if not wanted or not drive.has_room(spare + len(copy.takes) * _SCRIPT_BYTES_A_TAKE):
        return copy
    takes = ((take.file.rpartition("/")[2], read_take(drive, take.file)) for take in copy.takes)
    drive.write(copy.sound_script, sound_script(copy.name, takes))
    return replace(copy, has_sound_script=True)
