"""Exams as a folder that spreadsheets, `replay` and `murmurscope-lab train` take directly."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from murmurscope.errors import RecordsError
from murmurscope.records.database import DamagedError
from murmurscope.records.exam import StoredExam, StoredSite, exam_name
from murmurscope.records.folder import sync_folder
from murmurscope.records.store import ExamStore
from murmurscope.spreadsheet import safe_cell

EXPORT_VERSION = 1
_EXAM_FIELDS = ("time", "clock_trusted", "verdict", "murmur_probability")
_FINDING_FIELDS = (
    *("verdict", "murmur_probability", "quality", "heart_rate_bpm", "duration_s"),
    *("murmur_timing", "reason"),
)
_VERSION_FIELDS = ("model", "operating_point", "software")
_EXAM_COLUMNS = (
    *("exam", *_EXAM_FIELDS, "site", "file"),
    *(f"site_{name}" for name in _FINDING_FIELDS),
    *(*_VERSION_FIELDS, "export_version"),
)
# No verdicts here: whoever fills in the labels should not be led by the model's opinion.
_LABEL_COLUMNS = ("file", "patient", "label")


@dataclass
class Exported:
    exams: int = 0
    recordings: int = 0
    damaged: list[int] = field(default_factory=list)


def export_exams(store: ExamStore, numbers: Iterable[int], target: Path) -> Exported:
    """Write into a new or empty folder. On return all is on the drive; on failure nothing is."""
    written: list[Path] = []
    try:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise RecordsError(
                f"{target} already holds something, and export overwrites nothing. "
                "Name a new or empty folder."
            )
        target.mkdir(parents=True, exist_ok=True)
        return _export(store, numbers, target, written)
    except BaseException as error:
        # Half an export could pass for a backup.
        for path in written:
            path.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise RecordsError(
                f"Cannot export to {target} ({error.strerror}). "
                "Choose a folder that is writable and has room."
            ) from error
        raise


def _export(
    store: ExamStore, numbers: Iterable[int], target: Path, written: list[Path]
) -> Exported:
    def write(name: str, content: bytes) -> None:
        with (target / name).open("xb") as file:
            written.append(target / name)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # The originals may be deleted next.

    done = Exported()
    exam_rows, label_rows = [], []
    for number in numbers:
        try:
            exam = store.exam(number)
            takes = [store.flac(number, position) for position in range(len(exam.sites))]
        except DamagedError:
            done.damaged.append(number)
            continue
        for site, name, flac in zip(exam.sites, _file_names(exam), takes, strict=True):
            exam_rows.append(_exam_row(exam, site, name if flac else None))
            if flac:
                write(name, flac)
                done.recordings += 1
                if site.usable:
                    label_rows.append((name, exam_name(number), None))
        if not exam.sites:
            exam_rows.append(_exam_row(exam, StoredSite("", None, has_audio=False), None))
        done.exams += 1
    write("labels.csv", _csv(_LABEL_COLUMNS, label_rows))
    write("exams.csv", _csv(_EXAM_COLUMNS, exam_rows))
    sync_folder(target)
    return done


def _file_names(exam: StoredExam) -> list[str]:
    """`replay --by-patient` groups by what stands before the first underscore."""
    sites = [re.sub(r"[^a-z0-9]+", "-", site.site.lower())[:40] for site in exam.sites]
    return [
        f"{exam_name(exam.number)}_{site}{f'_{place}' if sites.count(site) > 1 else ''}.flac"
        for place, site in enumerate(sites, 1)
    ]


def _exam_row(exam: StoredExam, site: StoredSite, file: str | None) -> list[object]:
    return [
        exam.number,
        *(getattr(exam, name) for name in _EXAM_FIELDS),
        site.site,
        file,
        *(getattr(site.finding, name) if site.finding else None for name in _FINDING_FIELDS),
        *(getattr(exam, name) for name in _VERSION_FIELDS),
        EXPORT_VERSION,
    ]


def _csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(safe_cell, row) for row in (columns, *rows))
    return text.getvalue().encode("utf-8-sig")  # Without the mark, Excel guesses the encoding.
