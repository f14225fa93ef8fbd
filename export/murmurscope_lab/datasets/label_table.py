"""Read labels: from a CSV as spreadsheets save it, or from everything that a stick holds."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from murmurscope.common.spreadsheet import Sheet, read_sheet
from murmurscope.common.textfile import read_text
from murmurscope.errors import DataError
from murmurscope.records.stick import labels, register
from murmurscope.records.stick.answers import refuses_consent
from murmurscope.records.stick.copies import exam_key, find_copies
from murmurscope.records.stick.drive import Drive
from murmurscope.records.stick.labels import take_key
from murmurscope.records.stick.listeners import Listeners, Listening
from murmurscope.records.stick.register import CODE, CONSENT, child_code, child_key
from murmurscope.records.stick.typed_table import Layout
from murmurscope.report.worklist import Heard

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Row:
    line: int
    file: str
    patient: str
    label: str


def read_rows(table: Path) -> list[Row]:
    """The rows under the header, less blank ones, comments and repeats of the header."""
    sheet = _read(table, labels.LAYOUT)
    return [Row(row.line, row["file"], row["patient"], row["label"]) for row in sheet.rows]


def with_listeners(stick: Path, rows: Sequence[Row]) -> list[Row]:
    """Add the findings that were saved from label.html or in other tables to labels.csv's rows.

    An exam that one listener calls normal and another a murmur is left out.
    """
    with closing(Drive(stick)) as drive:
        listeners, (copies, _) = Listeners(drive), find_copies(drive)
    for note in listeners.notes:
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
        for exam, listenings in listeners.listenings.items()
        if {Heard.MURMUR, Heard.NORMAL} <= {each.opinion.heard for each in listenings}
    }
    if disputed:
        log.warning("%s: exams left out, their listeners disagreeing: %d.", stick, len(disputed))
    return [
        _relabelled(row, listeners.listenings.get(exam_key(row.file), ()))
        for row in (*rows, *unlisted)
        if exam_key(row.file) not in disputed
    ]


def with_register(table: Path, rows: Sequence[Row]) -> list[Row]:
    """Name each patient by the child's code in a register, and leave out those who refused."""
    exams = register.rows_by_exam(_read(table, register.LAYOUT).rows)
    codes = {exam: child_code(row[CODE] for row in typed) for exam, typed in exams.items()}
    spelling = {child_key(code): code for code in codes.values()}
    children = {exam: spelling[child_key(code)] for exam, code in codes.items() if code}
    refusing = {
        children.get(exam, exam)
        for exam, typed in exams.items()
        if any(refuses_consent(row[CONSENT]) for row in typed)
    }
    kept = [
        replace(row, patient=children.get(exam, row.patient))
        for row in rows
        if children.get(exam := exam_key(row.file), exam) not in refusing
    ]
    if refusing:
        log.warning("%s: children left out, their consent being no: %d.", table, len(refusing))
    return kept


def _read(table: Path, layout: Layout) -> Sheet:
    # A wrong accent still names the same patient throughout, and in a file's name it finds no file.
    text = read_text(table, DataError, legacy_accents=True)
    sheet = read_sheet(text, table, layout.headings, layout.required, layout.read_back)
    for row in sheet.rows:
        if row.overflows:
            raise DataError(
                f"{table}, line {row.line}: there are more cells than the header has. "
                f"Put quotes around any text that holds {sheet.delimiter!r}."
            )
    return sheet


def _relabelled(row: Row, listenings: Sequence[Listening]) -> Row:
    """A label that is not understood stays, so that it is reported with its line."""
    if row.label and not labels.heard_in(row.label):
        return row
    heard = set(_labels_of(take_key(row.file), listenings))
    order = (Heard.MURMUR, Heard.NORMAL, Heard.UNKNOWN)
    return replace(row, label=next((label.value for label in order if label in heard), row.label))


def _labels_of(take: str, listenings: Sequence[Listening]) -> Iterator[Heard]:
    for listening in listenings:
        if take in listening.takes:
            yield listening.takes[take]
        elif listening.whole_exam and not listening.takes:  # A murmur, with no site ticked.
            yield listening.opinion.heard
