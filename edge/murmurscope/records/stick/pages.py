"""The files at the top of a stick, which cover every device's exams."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from murmurscope.i18n.catalogue import Language, Phrase
from murmurscope.records import tables
from murmurscope.records.identity import DEVICE_ID
from murmurscope.records.stick.copies import Copy
from murmurscope.records.stick.copying import with_sound_script
from murmurscope.records.stick.drive import Drive
from murmurscope.records.stick.earlier import (
    EDITED_PAGES,
    earlier_copies,
    keep_copy,
    read_if_plain,
    write_page,
)
from murmurscope.records.stick.limit import Limit
from murmurscope.records.stick.listeners import Listeners
from murmurscope.records.stick.register import REGISTER, Register
from murmurscope.records.stick.worklist import heard_overall, make_worklist
from murmurscope.report.index import index_page
from murmurscope.report.listening import listening_page
from murmurscope.report.worklist import Clip, ExamToHear, Worklist

INDEX = "index.html"
LISTENING = "label.html"
_BEHIND = "exams-missing.txt"
# Room for the pages and tables, and for a second copy of each while it is replaced.
_PAGES_BYTES = 400_000
_PAGES_BYTES_AN_EXAM = 4_000
_LANGUAGE = re.compile(rb'<html lang="([\w-]+)"')


def room_for_pages(exams: int) -> int:
    """Bytes to leave free, so that even a full stick's index lists every exam that it holds."""
    return _PAGES_BYTES + _PAGES_BYTES_AN_EXAM * exams


def mark_behind(drive: Drive, device: str, *, behind: bool) -> None:
    """Note that the stick lacks some of a device's exams, for whichever device writes the index."""
    if behind:
        drive.write(f"{device}/{_BEHIND}", b"Plug this stick into this device again.\r\n")
    elif _BEHIND in drive.files(device):
        drive.remove(f"{device}/{_BEHIND}")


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
    """Reads what people have typed on the stick once, and writes the pages and tables from it."""

    def __init__(self, drive: Drive, name: str, limit: Limit, language: Language) -> None:
        self._drive, self._name, self._limit, self._language = drive, name, limit, language
        self._register, self._listeners = Register(drive), Listeners(drive)

    def write_index(self, copies: Sequence[Copy], notes: Iterable[str] = ()) -> Worklist:
        worklist = make_worklist(copies, self._register, self._listeners)
        page = index_page(
            replace(worklist, name=self._name, limit=self._limit.description()),
            self._language,
            listening_link=LISTENING,
            register_link=REGISTER,
            notes=[*self._devices_behind(), *notes, *self.notes(copies)],
        )
        write_page(self._drive, INDEX, "".join(page))
        return worklist

    def write_all(self, copies: Sequence[Copy], notes: Sequence[str] = ()) -> Worklist:
        """The index comes first, since it has the referrals. `notes` are warnings for it."""
        kept = list(self._kept_copies())
        worklist = self.write_index(copies, notes)
        self._register.add_exams(copies)
        self._listeners.take_in(copies)
        self._write_exams_table(copies)
        spare = room_for_pages(len(copies))
        copies = [with_sound_script(self._drive, copy, spare) for copy in copies]
        page = listening_page(self._exams_to_hear(copies, worklist), self._language)
        write_page(self._drive, LISTENING, "".join(page))
        if list(self._kept_copies()) != kept:
            self.write_index(copies, notes)
        return worklist

    def notes(self, copies: Sequence[Copy]) -> list[str]:
        """What the lead should know about the files that people have typed in."""
        return [*self._register.notes(copies), *self._listeners.notes, *self._kept_copies()]

    def _devices_behind(self) -> Iterator[str]:
        """A list of referrals that is short must not pass for a whole one."""
        for device in filter(DEVICE_ID.fullmatch, self._drive.folders()):
            if _BEHIND in self._drive.files(device):
                yield Phrase(
                    "Some exams of device {device} are not on this stick. "
                    "Plug it into that device again.",
                    device=device,
                )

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

    def _exams_to_hear(self, copies: Iterable[Copy], worklist: Worklist) -> Iterator[ExamToHear]:
        queued = {entry.link for entry in worklist.listen}
        for copy in copies:
            heard = heard_overall(copy, self._listeners.listenings.get(copy.key, ()))
            yield ExamToHear(
                name=copy.name,
                sound=copy.sound_script if copy.has_sound_script else None,
                clips=tuple(Clip(take.file, take.site) for take in copy.takes),
                queued=copy.report in queued,
                heard=(heard,) if heard else (),
                finding_ids=tuple(self._listeners.saved_ids.get(copy.key, ())),
            )

    def _write_exams_table(self, copies: Iterable[Copy]) -> None:
        rows = (row for copy in copies for row in tables.exam_rows(copy.exam, copy.files))
        content = b"".join(tables.csv_file(tables.EXAM_COLUMNS, rows))
        found = read_if_plain(self._drive, tables.EXAMS)
        if found and _is_edited(found, content):
            keep_copy(self._drive, tables.EXAMS, found)
        self._drive.write(tables.EXAMS, content)


def _is_edited(found: bytes, fresh: bytes) -> bool:
    """Whether exams.csv holds anything that a sync would not write, of this or an older release."""
    if set(found.splitlines()) <= set(fresh.splitlines()):
        return False
    with suppress(UnicodeDecodeError, csv.Error):
        old, new = (list(csv.reader(io.StringIO(text.decode()))) for text in (found, fresh))
        # Each release adds columns at the end, and raises `export_version`.
        width, version = len(old[0]), tables.EXAM_COLUMNS.index("export_version")
        expected = {(*row[:version], *row[version + 1 : width]) for row in new}
        return any((*row[:version], *row[version + 1 :]) not in expected for row in old)
    return True
