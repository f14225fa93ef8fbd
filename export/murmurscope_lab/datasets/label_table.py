"""Read labels: from a CSV as spreadsheets save it, or from everything that a stick holds."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from murmurscope.common.spreadsheet import SheetRow, scan_sheet
from murmurscope.common.textfile import read_text
from murmurscope.errors import DataError
from murmurscope.records.stick.exams.copies import exam_key, find_copies
from murmurscope.records.stick.files.drive import Drive
from murmurscope.records.stick.follow_up import findings, register
from murmurscope.records.stick.follow_up.findings import Listening, heard_in, take_key
from murmurscope.records.stick.follow_up.register import CODE, child_key, child_of
from murmurscope.records.stick.follow_up.saved_files import SavedFiles
from murmurscope.records.stick.follow_up.steps import CONSENT, Kind, meaning_of
from murmurscope.records.stick.follow_up.typed_table import Layout
from murmurscope.report.referral import Heard

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Row:
    line: int
    file: str
    patient: str
    label: str


def read_rows(table: Path) -> list[Row]:
    """The rows under the header, less blank ones, comments and repeats of the header."""
    rows = _read(table, findings.LAYOUT)
    return [Row(row.line, row["file"], row["patient"], row["label"]) for row in rows]


def with_listeners(stick: Path, rows: Sequence[Row]) -> list[Row]:
    """Add the findings that were saved from label.html or in other tables to labels.csv's rows.

    An exam that one listener calls normal and another a murmur is left out.
    """
    with closing(Drive(stick)) as drive:
        saved, (copies, _) = SavedFiles(drive), find_copies(drive)
    for note in saved.notes:
        log.warning("%s: %s", stick, note)
    listed = {take_key(row.file) for row in rows}
    unlisted = [
        Row(0, take.file, copy.name, "")
        for copy in copies
        for take in copy.takes
        if take_key(take.file) not in listed
    ]
    disputed = {
        exam
        for exam in {exam_key(row.file) for row in (*rows, *unlisted)}
        if {Heard.MURMUR, Heard.NORMAL} <= {each.heard for each in saved.findings.standing(exam)}
    }
    if disputed:
        log.warning("%s: exams left out, their listeners disagreeing: %d.", stick, len(disputed))
    return [
        _relabelled(row, saved.findings.standing(exam_key(row.file)))
        for row in (*rows, *unlisted)
        if exam_key(row.file) not in disputed
    ]


def with_register(folder: Path, table: Path | None, rows: Sequence[Row]) -> list[Row]:
    """Name each patient by the child's code, from the register `table` and a stick's steps.

    Leave out those who are to be erased, or whose consent is anything but blank or yes.
    """
    typed = register.rows_by_exam(_read(table, register.LAYOUT)) if table else {}
    with closing(Drive(folder)) as drive:
        saved = SavedFiles(drive)
    exams = {*typed, *(exam_key(row.file) for row in rows)}
    details = {exam: child_of(typed.get(exam, ()), saved.steps(exam)) for exam in sorted(exams)}
    codes = {exam: child.get(CODE, "") for exam, child in details.items()}
    spelling = {child_key(code): code for code in codes.values()}
    children = {exam: spelling[key] for exam, code in codes.items() if (key := child_key(code))}
    refusing = {
        children.get(exam, exam)
        for exam, child in details.items()
        if meaning_of(CONSENT, child.get(CONSENT, "yes")) != "yes"
        or any(step.kind is Kind.ERASE for step in saved.steps(exam))
    }
    kept = [
        replace(row, patient=children.get(exam, row.patient))
        for row in rows
        if children.get(exam := exam_key(row.file), exam) not in refusing
    ]
    if refusing:
        log.warning(
            "%s: children left out, their consent not being yes: %d.", folder, len(refusing)
        )
    return kept


def _read(table: Path, layout: Layout) -> list[SheetRow]:
    # A wrong accent still names the same patient throughout, and in a file's name it finds no file.
    text = read_text(table, DataError, legacy_accents=True)
    sheet = scan_sheet(text, table, layout.headings, layout.required, layout.unique)
    rows = list(sheet.rows)
    for row in rows:
        if row.overflows:
            raise DataError(
                f"{table}, line {row.line}: there are more cells than the header has. "
                f"Put quotes around any text that holds {sheet.delimiter!r}."
            )
    return rows


def _relabelled(row: Row, listenings: Sequence[Listening]) -> Row:
    """A label that is not understood stays, so that it is reported with its line."""
    if row.label and not heard_in(row.label):
        return row
    heard = set(_labels_of(take_key(row.file), listenings))
    order = (Heard.MURMUR, Heard.NORMAL, Heard.UNKNOWN)
    return replace(row, label=next((label.value for label in order if label in heard), row.label))


def _labels_of(take: str, listenings: Sequence[Listening]) -> Iterator[Heard]:
    for listening in listenings:
        if take in listening.takes:
            yield listening.takes[take]
        elif listening.heard and not listening.takes:  # A murmur, with no site ticked.
            yield listening.heard
