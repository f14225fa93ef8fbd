"""The exam store. Imports stay light: NumPy loads only when there is audio to encode."""

import json
import logging
import shutil
import sqlite3
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from murmurscope import __version__
from murmurscope.errors import RecordsError
from murmurscope.records import database, folder
from murmurscope.records.clock import clock_is_trusted
from murmurscope.records.exam import UNREADABLE, Exam, SiteRecord, StoredExam, exam_from_dict
from murmurscope.records.folder import InProgress, is_in_progress
from murmurscope.records.identity import ensure_device_id

__all__ = ["DEFAULT_FOLDER", "Exam", "ExamSource", "ExamStore", "SiteRecord"]

DEFAULT_FOLDER = Path("/var/lib/murmurscope/records")
_SAVE_WAIT_S = 1.5  # Short, because a patient's result waits while the database is locked.
# Four takes of 15 s, with a margin. With less room than this, the card counts as full.
_TYPICAL_EXAM_BYTES = 1_500_000
# What a delete adds to SQLite's journal besides the exam's own pages.
_JOURNAL_OVERHEAD_BYTES = 100_000
_EXAM = "SELECT * FROM exams WHERE number = ?"
_TAKES = "SELECT {}, length(flac) AS has_audio FROM sites WHERE exam = ? ORDER BY position"
# By format version. Reading never migrates, so that a read-only card or an old copy opens as it is.
_TAKE_COLUMNS = {
    1: "site, finding",
    2: "site, finding, skipped",
    3: "site, finding, skipped, take_order, is_other_take",
    4: "site, finding, skipped, take_order, is_other_take",
}
_DELETE = "DELETE FROM exams WHERE number = ?"
_INSERT_TAKE = (
    "INSERT INTO sites (exam, position, is_other_take, site, skipped, take_order, finding, flac)"
    " VALUES (?,?,?,?,?,?,?,?)"
)

_log = logging.getLogger(__name__)


class ExamSource(Protocol):
    """Stored exams to read: an `ExamStore`, or one device's exams on a stick."""

    @property
    def folder(self) -> Path: ...

    def numbers(self) -> list[int]: ...

    def exam(self, number: int) -> StoredExam: ...

    def flac(self, number: int, position: int) -> bytes | None: ...

    def no_such_exam(self, number: int | str) -> RecordsError: ...


class _Unfinished(NamedTuple):
    key: object
    number: int
    time: str
    mark: InProgress


class ExamStore:
    """The exams in one folder. The database is opened for each call, so it recovers from faults."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._unfinished: _Unfinished | None = None

    def save(self, exam: Exam) -> int:
        """Store the exam whole or not at all, and return its number once it is durable."""
        try:
            return self._save(exam, is_finished=True)
        finally:
            self._end_unfinished()

    def save_unfinished(self, exam: Exam) -> int:
        """Store an exam that goes on. The next save with its `key` replaces it, in one transaction.

        It keeps its number and time. If this process dies first, it stands as it is.
        """
        return self._save(exam, is_finished=False)

    def _save(self, exam: Exam, *, is_finished: bool) -> int:
        if self._unfinished and self._unfinished.key is not exam.key:
            self._end_unfinished()
        takes = [
            (position, position >= len(exam.sites), *_take_row(take))
            for position, take in enumerate(exam.takes)
        ]
        size = sum(len(finding or "") + len(flac or b"") for *_, finding, flac in takes)
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        earlier, row = self._unfinished, _exam_row(exam)

        def insert(connection: sqlite3.Connection) -> int:
            # A delete journals the exam's pages, and as many again that auto-vacuum moves.
            folder.hold_reserve(self.folder, size * 9 // 4 + _JOURNAL_OVERHEAD_BYTES)
            number = earlier.number if earlier else self._last_number(connection) + 1
            time = earlier.time if earlier else now
            if earlier:
                connection.execute(_DELETE, (number,))
            elif not is_finished:
                self._end_unfinished()  # of a first try, on a damaged database
                self._unfinished = _Unfinished(
                    exam.key, number, time, InProgress(self.folder, number)
                )
            row.update(number=number, device=ensure_device_id(self.folder), time=time)
            connection.execute(
                f"INSERT INTO exams ({', '.join(row)}) VALUES (:{', :'.join(row)})", row
            )
            connection.executemany(_INSERT_TAKE, [(number, *take) for take in takes])
            return number

        try:
            return self._write(insert)
        except BaseException:
            if not earlier:  # its number was never taken, and may go to another exam
                self._end_unfinished()
            raise

    def _end_unfinished(self) -> None:
        if self._unfinished:
            self._unfinished.mark.release()
        self._unfinished = None

    def check(self) -> None:
        """Raise RecordsError if saving would fail now. Creates or migrates the store."""

        def check_free_space(connection: sqlite3.Connection) -> int:
            if shutil.disk_usage(self.folder).free < _TYPICAL_EXAM_BYTES:
                raise database.FullError(self.folder)
            return self._last_number(connection)

        self._write(check_free_space)

    def numbers(self) -> list[int]:
        """The stored exams' numbers, oldest first whatever the clock said."""
        return [number for (number,) in self._read("SELECT number FROM exams ORDER BY number")]

    def stamps(self) -> list[tuple[int, str | None, str]]:
        """Each final exam's number, device and time: enough to recognise a copy of it.

        An exam in progress is left out, since a copy is made only once.
        """
        with database.reading(self.folder) as connection:
            rows = connection.execute("SELECT * FROM exams ORDER BY number") if connection else ()
            stamps = [(row["number"], row.get("device"), row["time"]) for row in map(dict, rows)]
        return stamps[:-1] if stamps and is_in_progress(self.folder, stamps[-1][0]) else stamps

    def exam(self, number: int) -> StoredExam:
        with database.reading(self.folder) as connection:
            row = connection and connection.execute(_EXAM, (number,)).fetchone()
            if not connection or not row:
                raise self.no_such_exam(number)
            columns = _TAKE_COLUMNS[database.version(connection, self.folder)]
            takes = connection.execute(_TAKES.format(columns), (number,)).fetchall()
        try:
            return exam_from_dict(_exam_values(row, takes))
        except UNREADABLE as error:
            raise database.DamagedError(self.folder, f"exam {number} is unreadable") from error

    def flac(self, number: int, position: int) -> bytes | None:
        """The audio of `exam(number).takes[position]`, if it was kept."""
        rows = self._read(
            "SELECT flac FROM sites WHERE exam = ? AND position = ?", number, position
        )
        return rows[0][0] if rows else None

    def delete(self, number: int) -> None:
        """Remove an exam, overwriting its findings and audio. Its number is never used again."""
        if not self._read("SELECT 1 FROM exams WHERE number = ?", number):
            raise self.no_such_exam(number)
        try:
            self._delete(number)
        except database.FullError:
            with database.explained(self.folder):
                folder.release_reserve(self.folder)
            self._delete(number)

    def no_such_exam(self, number: int | str) -> RecordsError:
        return RecordsError(
            f"There is no exam {number} in {self.folder}. See `murmurscope records list`."
        )

    def _delete(self, number: int) -> None:
        with database.writing(self.folder, database.COMMAND_WAIT_S) as connection:
            connection.execute(_DELETE, (number,))

    def _read(self, query: str, *values: int) -> list[Any]:
        # One short transaction a query, so that a long export never holds up a save.
        with database.reading(self.folder) as connection:
            return connection.execute(query, values).fetchall() if connection else []

    def _write(self, change: Callable[[sqlite3.Connection], int]) -> int:
        """Commit a change that returns the last exam number, starting afresh after damage."""
        with database.explained(self.folder):
            try:
                number = self._commit(change)
            except database.DamagedError as damage:
                _log.warning("%s They are now in %s.", damage, folder.set_aside(self.folder))
                number = self._commit(change)
            folder.remember_number(self.folder, number)
        return number

    def _commit(self, change: Callable[[sqlite3.Connection], int]) -> int:
        folder.make_folder(self.folder)
        folder.make_file(self.folder / folder.DATABASE)
        with database.writing(self.folder, _SAVE_WAIT_S) as connection:
            database.migrate(connection, self.folder, ensure_device_id(self.folder))
            return change(connection)

    def _last_number(self, connection: sqlite3.Connection) -> int:
        (stored,) = connection.execute(
            "SELECT max(CAST(seq AS INTEGER)) FROM sqlite_sequence WHERE name = 'exams'"
        ).fetchone()
        return max(stored or 0, folder.last_number(self.folder))


def _exam_row(exam: Exam) -> dict[str, object]:
    probability = exam.murmur_probability
    return {
        "clock_trusted": clock_is_trusted(),
        "verdict": exam.verdict.value,
        "reported_verdict": exam.verdict.value,
        "murmur_probability": None if probability is None else float(probability),
        "model": exam.model,
        "operating_point": exam.operating_point,
        "software": __version__,
        "retakes": exam.retakes,
        "duration_s": None if exam.duration_s is None else round(float(exam.duration_s), 1),
        "undervoltage": exam.undervoltage,
        "incomplete": exam.incomplete,
        "strength": exam.strength and exam.strength.value,
        "cause": exam.cause and exam.cause.value,
        "pulse": exam.pulse and exam.pulse.value,
        "heart_rate_bpm": exam.heart_rate_bpm,
        "early_beats": exam.early_beats,
        "longest_pause_s": exam.longest_pause_s,
    }


def _take_row(take: SiteRecord) -> tuple[str, bool, int | None, str | None, bytes | None]:
    finding = json.dumps(take.finding.as_dict(), default=float) if take.finding else None
    if take.audio is None:
        return take.site, take.skipped, take.order, finding, None
    from murmurscope.records.flac import encode_flac

    return take.site, take.skipped, take.order, finding, encode_flac(take.audio)


def _exam_values(exam: sqlite3.Row, takes: list[sqlite3.Row]) -> dict[str, Any]:
    """The rows under the keys of `StoredExam.as_dict`."""
    values = {**exam, "sites": [], "other_takes": []}
    for take in map(dict, takes):
        take["finding"] = json.loads(take["finding"]) if take["finding"] else None
        take["order"] = take.get("take_order")
        values["other_takes" if take.get("is_other_take") else "sites"].append(take)
    return values
