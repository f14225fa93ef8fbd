"""Recognise a device's takes in an export or on a stick, so that they are judged as in the exam.

Audio files alone do not show that a site was skipped. On a stick, the exam's JSON file beside them
does; in an export, exams.csv does.
"""

import csv
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from murmurscope.analysis.decision.finding import Cause, Finding, PatientFinding
from murmurscope.records import tables
from murmurscope.records.exam import UNREADABLE, exam_from_dict
from murmurscope.screening.screener import Screener

# Every release names a take exam-NUMBER[-DEVICE]_SITE.
_PREFIX = "exam-"
# Causes of `unsure` that only the device could detect. Stored audio is resampled and normalised,
# which hides too low a gain or sample rate.
_NOT_IN_THE_AUDIO = (Cause.ERASED, Cause.PASSED_OVER, Cause.SEVERAL_PEOPLE)


@dataclass(frozen=True)
class ExportedExam:
    # The site of each take, by its file's name without the suffix. A skipped site has one too.
    sites: Mapping[str, str]
    operating_point: str | None = None
    cause: str | None = None

    def judge(
        self,
        screener: Screener,
        files: Sequence[str | Path],
        findings: Sequence[Finding | None],
        suspicion: Cause | None = None,
    ) -> PatientFinding:
        """Judge the files' findings. Any take of the exam that is not among them is missing."""
        stems = [Path(file).stem for file in files]
        absent = [site for stem, site in self.sites.items() if stem not in stems]
        if self.cause in _NOT_IN_THE_AUDIO:
            suspicion = suspicion or Cause(self.cause)
        is_as_stored = len(set(stems)) == len(stems) and set(stems) <= set(self.sites)
        return screener.judge_patient(
            [*findings, *[None] * len(absent)],
            [*map(self.sites.get, stems), *absent],
            suspicion=suspicion,
            # The device has already looked for copies, or recorded each take itself.
            known_distinct=is_as_stored and self.cause != Cause.COPIES,
        )


# A record that is there but damaged may have listed a skipped site: one take that no file supplies.
_DAMAGED = ExportedExam({"": ""})


class ExportedExams:
    """Finds the exam that a file belongs to. Each folder's exams.csv is read once."""

    def __init__(self) -> None:
        self._tables: dict[Path, dict[str, ExportedExam] | None] = {}

    def exam_of(self, file: str | Path) -> ExportedExam | None:
        """None for a file that no device wrote, or that was copied away from its exam's record."""
        folder, name = Path(file).parent, Path(file).stem.partition("_")[0]
        if not name.startswith(_PREFIX):
            return None
        if exam := _from_json(folder / f"{name}.json", name):
            return exam
        if folder not in self._tables:
            self._tables[folder] = _from_table(folder / tables.EXAMS)
        table = self._tables[folder]
        return _DAMAGED if table is None else table.get(name)


def _from_json(path: Path, name: str) -> ExportedExam | None:
    try:
        exam = exam_from_dict(json.loads(path.read_bytes())["exam"])
    except FileNotFoundError:
        return None
    except (OSError, *UNREADABLE):
        return _DAMAGED
    takes = zip(tables.take_names(exam, name), exam.takes, strict=True)
    sites = {Path(file).stem: take.site for file, take in takes}
    return ExportedExam(sites, exam.operating_point, exam.cause)


def _from_table(path: Path) -> dict[str, ExportedExam] | None:
    """The exams by name, or None if the table is damaged. A spreadsheet may have saved it again."""
    try:
        lines = path.read_bytes().decode("utf-8-sig", "replace").splitlines(keepends=True)
        delimiter = max(",;\t", key=lines[0].count)
        table = csv.DictReader(lines, delimiter=delimiter, restval="")
        if "file" not in (table.fieldnames or ()):
            return None
        by_exam = defaultdict(list)
        for row in table:
            by_exam[row["exam"], row.get("device"), row["time"]].append(row)
        exams: dict[str, ExportedExam] = {}
        for rows in by_exam.values():
            stems = [Path(row["file"]).stem for row in rows]
            sites = {
                stem or row["site"]: row["site"] for stem, row in zip(stems, rows, strict=True)
            }
            exam = ExportedExam(sites, rows[0]["operating_point"], rows[0].get("cause") or None)
            exams |= {stem.partition("_")[0]: exam for stem in stems if stem}
    except FileNotFoundError:
        return {}
    except (OSError, LookupError, csv.Error):
        return None
    return exams
