"""Export exams to a folder that spreadsheets, `replay` and `murmurscope-lab train` can read."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from murmurscope.common.atomic import sync_folder
from murmurscope.errors import RecordsError
from murmurscope.records import tables
from murmurscope.records.database import DamagedError
from murmurscope.records.fhir import BundleType, fhir_bundle
from murmurscope.records.stick.exams.copies import free_name
from murmurscope.records.store import ExamSource


@dataclass
class Exported:
    exams: int = 0
    recordings: int = 0
    damaged: list[int] = field(default_factory=list)


def export_exams(
    exams: Iterable[tuple[ExamSource, int]], target: Path, fhir: BundleType | None = None
) -> Exported:
    """Write each (source, number) into a new or empty folder: durably, and all or nothing."""
    written: list[Path] = []
    try:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise RecordsError(
                f"{target} already holds something, and export overwrites nothing. "
                "Name a new or empty folder."
            )
        target.mkdir(parents=True, exist_ok=True)
        return _export(exams, target, written, fhir)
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
    exams: Iterable[tuple[ExamSource, int]],
    target: Path,
    written: list[Path],
    fhir: BundleType | None,
) -> Exported:
    def write(name: str, content: bytes) -> None:
        with (target / name).open("xb") as file:
            written.append(target / name)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())  # The originals may be deleted next.

    done = Exported()
    exam_rows, label_rows = [], []
    taken: set[str] = set()
    for store, number in exams:
        try:
            exam = store.exam(number)
            takes = [store.flac(number, position) for position in range(len(exam.takes))]
        except DamagedError:
            done.damaged.append(number)
            continue
        taken.add(patient := free_name(exam, taken))
        names = tables.take_names(exam, patient)
        exam_rows += tables.exam_rows(exam, names)
        for name, flac in zip(names, takes, strict=True):
            if flac:
                write(name, flac)
                done.recordings += 1
                # Refused takes too: they are the ones that the model most needs to be taught.
                label_rows.append((name, patient, None))
        if fhir:
            write(f"{patient}.fhir.json", fhir_bundle(exam, names, takes, fhir))
        done.exams += 1
    write(tables.LABELS, b"".join(tables.csv_file(tables.LABEL_COLUMNS, label_rows)))
    write(tables.EXAMS, b"".join(tables.csv_file(tables.EXAM_COLUMNS, exam_rows)))
    sync_folder(target)
    return done
