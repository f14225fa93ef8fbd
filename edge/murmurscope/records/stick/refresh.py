"""Rebuild a stick's pages on a laptop, with no device."""

from contextlib import closing, suppress
from pathlib import Path

from murmurscope.errors import RecordsError
from murmurscope.i18n import catalogue
from murmurscope.records.stick.copies import CopySource, find_copies, is_stick
from murmurscope.records.stick.copying import rewrite_report
from murmurscope.records.stick.drive import Drive
from murmurscope.records.stick.limit import read_limit
from murmurscope.records.stick.pages import Pages, damage_notes, index_language
from murmurscope.records.stick.secret import UntrustedError, read_key
from murmurscope.report.worklist import Worklist

_NO_EXAMS = "This stick holds no exam yet. Plug it into a paired device, or run `stick sync`."


def refresh(folder: Path, language_code: str | None = None) -> tuple[Worklist, list[str]]:
    """The new worklist, and its warnings. The language stays as it is, unless one is given."""
    with closing(Drive(folder)) as drive:
        if not is_stick(folder):
            raise RecordsError(
                f"{folder} has no murmurscope-stick.json and no device's exams. "
                "Name the top folder of the stick."
            )
        copies, damaged = find_copies(drive)
        known = (index_language(drive), *(copy.language for copy in copies), "en")
        present = next(code for code in known if code in catalogue.available())
        language = catalogue.load(language_code or present)
        for position, copy in enumerate(copies):
            if not copy.has_report or (language_code and copy.language != language.code):
                copies[position] = rewrite_report(drive, CopySource(folder, copy), copy, language)
        name = ""
        with suppress(UntrustedError):  # A copy that is passed on leaves the secret out.
            name = read_key(drive).name
        pages, notes = Pages(drive, name, read_limit(drive), language), damage_notes(damaged)
        worklist = pages.write_all(copies, notes)
        return worklist, notes + pages.notes(copies) + ([] if copies or damaged else [_NO_EXAMS])
