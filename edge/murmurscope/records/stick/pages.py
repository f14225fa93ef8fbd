"""The files at the top of a stick, which cover every device's exams."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from murmurscope.i18n import catalogue
from murmurscope.i18n.catalogue import Language, Phrase
from murmurscope.records import tables
from murmurscope.records.identity import DEVICE_ID
from murmurscope.records.stick.exams.copies import Copy, CopySource
from murmurscope.records.stick.exams.copying import digest_of, with_report, with_sound_script
from murmurscope.records.stick.exams.erasing import erase, erased_stamps
from murmurscope.records.stick.files.drive import Drive
from murmurscope.records.stick.files.earlier import (
    EDITED_PAGES,
    earlier_copies,
    keep_copy,
    read_if_plain,
    write_page,
)
from murmurscope.records.stick.follow_up.findings import opinions
from murmurscope.records.stick.follow_up.page_data import exam_to_hear, page_data
from murmurscope.records.stick.follow_up.register import Register
from murmurscope.records.stick.follow_up.saved_files import SavedFiles
from murmurscope.records.stick.follow_up.worklist import make_worklist, read_cases
from murmurscope.records.stick.pairing.limit import Limit
from murmurscope.records.stick.pairing.secret import StickKey
from murmurscope.report.index import DEVICE_WARNINGS, index_page, warning
from murmurscope.report.listening import listening_page
from murmurscope.report.worklist import Worklist

INDEX = "index.html"
LISTENING = "label.html"
# Room for the pages and tables, and for a second copy of each while it is replaced.
_PAGES_BYTES = 600_000
_PAGES_BYTES_AN_EXAM = 6_000
_LANGUAGE = re.compile(rb'<html lang="([\w-]+)"')


def room_for_pages(exams: int) -> int:
    """Bytes to leave free, so that even a full stick's index lists every exam that it holds."""
    return _PAGES_BYTES + _PAGES_BYTES_AN_EXAM * exams


def mark(drive: Drive, device: str, cause: str, *, holds: bool) -> None:
    """Keep one of DEVICE_WARNINGS on the stick while its cause holds, whoever writes the index.

    It is an empty file, for which even a full stick has room.
    """
    if holds:
        drive.write(f"{device}/{cause}.txt", b"")
    elif f"{cause}.txt" in drive.files(device):
        drive.remove(f"{device}/{cause}.txt")


def damage_notes(damaged: Sequence[str]) -> list[str]:
    """The index's warning about exams whose receipts cannot be read."""
    note = Phrase(
        "Exams that are damaged on this stick, and not listed: {count}. "
        "Plug it into each device again.",
        count=len(damaged),
    )
    return [note] if damaged else []


def index_language(drive: Drive) -> str | None:
    found = _LANGUAGE.search(read_if_plain(drive, INDEX) or b"")
    return found[1].decode() if found else None


class Pages:
    """Reads what people have added to the stick once, and writes the pages and tables from it.

    It first erases the exams that they have asked to have erased.
    """

    def __init__(
        self, folder: Path, drive: Drive, key: StickKey | None, limit: Limit, language: Language
    ) -> None:
        self._folder, self._drive, self._language = folder, drive, language
        self._name, self._id = (key.name, key.id) if key else ("", "")
        self._limit, self._languages = limit, catalogue.available()
        self._saved = SavedFiles(drive)
        self.erased = erased_stamps(self._saved.erasures())
        if erase(drive, self.erased):
            self._saved = SavedFiles(drive)
        self._register = Register(drive)

    def write_index(self, copies: Sequence[Copy], notes: Iterable[str] = ()) -> Worklist:
        worklist = make_worklist(read_cases(copies, self._register, self._saved))
        page = index_page(
            replace(worklist, name=self._name, limit=self._limit.description()),
            self._language,
            notes=[*notes, *self.notes(copies)],
            stick=page_data(self._id, copies, self._register, self._saved, self._language),
        )
        write_page(self._drive, INDEX, page)
        return worklist

    def write_all(
        self, copies: Sequence[Copy], notes: Sequence[str] = (), *, translate_reports: bool = False
    ) -> Worklist:
        """The index comes first, since it has the referrals. `notes` are warnings for it."""
        kept = list(self._kept_copies())
        worklist = self.write_index(copies, notes)
        self._saved.take_in()
        self._register.update(copies, self._saved.steps)
        self._saved.findings.add_takes(copies)
        self._write_exams_table(copies)
        spare = room_for_pages(len(copies))
        copies = [self._with_report(copy, translate_reports) for copy in copies]
        copies = [with_sound_script(self._drive, copy, spare) for copy in copies]
        self._write_listening_page(copies)
        if list(self._kept_copies()) != kept:
            self.write_index(copies, notes)
        return worklist

    def notes(self, copies: Sequence[Copy]) -> list[str]:
        """What the lead should know about the devices, and the files that people have typed in."""
        devices = [
            warning(cause, device=device)
            for device in filter(DEVICE_ID.fullmatch, self._drive.folders())
            for cause in DEVICE_WARNINGS
            if f"{cause}.txt" in self._drive.files(device)
        ]
        return [*devices, *self._register.notes(copies), *self._saved.notes, *self._kept_copies()]

    def _kept_copies(self) -> Iterator[str]:
        """Shown until the copies are deleted, so that a later sync cannot hide the news."""
        pages = sorted(self._drive.files(EDITED_PAGES).items())
        paths = [f"{EDITED_PAGES}/{name}" for name, size in pages if size]
        for path in (*earlier_copies(self._drive, tables.EXAMS), *paths):
            yield Phrase(
                "A file that every sync writes afresh had been edited, and was kept as {copy}. "
                "Type in register.csv instead, then delete that copy.",
                copy=path,
            )

    def _with_report(self, copy: Copy, translate: bool) -> Copy:
        heard = opinions(self._saved.findings.standing(copy.key), for_report=True)
        keeps_language = copy.language in self._languages and not translate
        language = catalogue.load(copy.language) if keeps_language else self._language
        shown = (copy.language, copy.findings_shown)
        if copy.has_report and shown == (language.code, digest_of(heard)):
            return copy
        return with_report(self._drive, CopySource(self._folder, copy), copy, language, heard)

    def _write_listening_page(self, copies: Sequence[Copy]) -> None:
        # One listener's findings change no other's queue.
        cases = read_cases(copies, self._register, self._saved)
        unheard = make_worklist(replace(case, listenings=()) for case in cases).listen
        queued = {entry.link for entry in unheard}
        exams = (exam_to_hear(copy, self._saved, copy.report in queued) for copy in copies)
        write_page(self._drive, LISTENING, listening_page(exams, self._language, self._id))

    def _write_exams_table(self, copies: Iterable[Copy]) -> None:
        header = tables.csv_file(tables.EXAM_COLUMNS, ())
        content = b"".join((*header, *(copy.table_rows for copy in copies)))
        found = read_if_plain(self._drive, tables.EXAMS)
        if found and _is_edited(found, content):
            keep_copy(self._drive, tables.EXAMS, found)
        del found  # The table of many exams is large.
        self._drive.write(tables.EXAMS, content)


def _is_edited(found: bytes, fresh: bytes) -> bool:
    """Whether exams.csv holds anything that a sync would not write, of this or an older release."""
    if fresh.startswith(found):
        return False
    with suppress(UnicodeDecodeError, csv.Error):
        # Each release adds columns at the end, and raises `export_version`.
        width, version = len(next(_rows(found))), tables.EXAM_COLUMNS.index("export_version")
        expected = {hash((*row[:version], *row[version + 1 : width])) for row in _rows(fresh)}
        return any(hash((*r[:version], *r[version + 1 :])) not in expected for r in _rows(found))
    return True


def _rows(table: bytes) -> Iterator[list[str]]:
    return csv.reader(line.decode() for line in io.BytesIO(table))
