"""What a laptop does to a stick with no device: rebuild its pages, and find a child's exams."""

from contextlib import closing, suppress
from pathlib import Path

from murmurscope.errors import RecordsError, UsageError
from murmurscope.i18n import catalogue
from murmurscope.records.stick.exams.copies import Copy, find_copies, is_stick
from murmurscope.records.stick.files.drive import Drive
from murmurscope.records.stick.follow_up.register import CODE, Register, child_key
from murmurscope.records.stick.follow_up.saved_files import SavedFiles
from murmurscope.records.stick.follow_up.worklist import Case, children, read_cases
from murmurscope.records.stick.pages import Pages, damage_notes, index_language
from murmurscope.records.stick.pairing.limit import read_limit
from murmurscope.records.stick.pairing.secret import UntrustedError, read_key
from murmurscope.report.worklist import Worklist

_NO_EXAMS = "This stick holds no exam yet. Plug it into a paired device, or run `stick sync`."


def refresh(folder: Path, language_code: str | None = None) -> tuple[Worklist, list[str]]:
    """The new worklist, and its warnings. The language stays as it is, unless one is given."""
    with closing(_open(folder)) as drive:
        present = index_language(drive) or next((c.language for c in find_copies(drive)[0]), "en")
        present = present if present in catalogue.available() else "en"
        key = None
        with suppress(UntrustedError):  # A copy that is passed on leaves the secret out.
            key = read_key(drive)
        language = catalogue.load(language_code or present)
        pages = Pages(folder, drive, key, read_limit(drive), language)
        copies, damaged = find_copies(drive)
        notes = damage_notes(damaged)
        worklist = pages.write_all(copies, notes, translate_reports=bool(language_code))
        return worklist, notes + pages.notes(copies) + ([] if copies or damaged else [_NO_EXAMS])


def exams_of(folder: Path, child: str) -> list[Copy]:
    """The exams of the child with this code, or of the child who had the exam of this name."""
    with closing(_open(folder)) as drive:
        cases = read_cases(find_copies(drive)[0], Register(drive), SavedFiles(drive))
        found = [
            [case.copy for case in exams]
            for exams, _ in children(cases)
            if any(_is_called(case, child) for case in exams)
        ]
    if not found:
        raise UsageError(f"No exam on {folder} has the code or the name {child!r}. Check it.")
    if len(found) > 1:
        names = ", ".join(copies[0].name for copies in found)
        raise UsageError(f"These exams may be different children: {names}. Name one of them.")
    return found[0]


def _is_called(case: Case, child: str) -> bool:
    code = child_key(case.child.get(CODE, ""))
    return case.copy.key == child.casefold() or (bool(code) and code == child_key(child))


def _open(folder: Path) -> Drive:
    drive = Drive(folder)
    if not is_stick(folder):
        drive.close()
        raise RecordsError(
            f"{folder} has no murmurscope-stick.json and no device's exams. "
            "Name the top folder of the stick."
        )
    return drive
