"""The names of an exam's files, and its rows in exams.csv: the same in an export and on a stick."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from murmurscope.common.spreadsheet import safe_cell
from murmurscope.records.exam import StoredExam, StoredSite
from murmurscope.sites import SITES

EXPORT_VERSION = 3
EXAMS = "exams.csv"
LABELS = "labels.csv"
# A damaged record could hold a site of any length, and file names are limited.
_MOST_SITE_LETTERS = 40
# Without the mark, Excel guesses the encoding.
BYTE_ORDER_MARK = "\ufeff"
_FINDING_FIELDS = (
    *("verdict", "murmur_probability", "quality", "heart_rate_bpm", "duration_s"),
    *("murmur_timing", "reason"),
)
_VERSION_FIELDS = ("model", "operating_point", "software")
# These were added later, and stand last so that every earlier column keeps its place.
_LATER_EXAM_FIELDS = ("device", "retakes", "duration_s", "undervoltage", "incomplete")
_LATER_FINDING_FIELDS = ("audibility", "doubt")
_PULSE_FIELDS = ("pulse", "heart_rate_bpm", "early_beats", "longest_pause_s")
EXAM_COLUMNS = (
    *("exam", "time", "clock_trusted", "verdict", "murmur_probability", "site", "file"),
    *(f"site_{name}" for name in _FINDING_FIELDS),
    *(*_VERSION_FIELDS, "export_version", *_LATER_EXAM_FIELDS, "site_skipped"),
    *(f"site_{name}" for name in _LATER_FINDING_FIELDS),
    *("strength", "cause", "take", "reported_verdict"),
    *(*_PULSE_FIELDS, "site_pulse"),
)
# No verdicts here: whoever fills in the labels should not be led by the model's opinion.
LABEL_COLUMNS = ("file", "patient", "label")


def take_names(exam: StoredExam, patient: str) -> list[str]:
    """A file name for each of `exam.takes`: PATIENT_SITE.flac, then PATIENT_SITE_2.flac and on.

    `replay --by-patient` groups files by what precedes the first underscore.
    """
    names, so_far = [], Counter[str]()
    for take in exam.takes:
        site = re.sub(r"[^a-z0-9]+", "-", take.site.lower())[:_MOST_SITE_LETTERS]
        so_far[site] += 1
        names.append(f"{patient}_{site}{f'_{so_far[site]}' if so_far[site] > 1 else ''}.flac")
    return names


def report_order(exam: StoredExam) -> list[int]:
    """The positions of `exam.takes` as pages show them: by site, then in the order recorded."""
    sites = [*SITES, *(take.site for take in exam.takes)]
    places = [(sites.index(take.site), take.order or 0) for take in exam.takes]
    return sorted(range(len(places)), key=places.__getitem__)


def exam_rows(exam: StoredExam, files: Sequence[str]) -> list[list[object]]:
    """A row for each take, whose audio is in `files` if it has any; one row if there is no take."""
    rows = [_row(exam, take, file) for take, file in zip(exam.takes, files, strict=True)]
    return rows or [_row(exam, StoredSite("", None, has_audio=False), "")]


def csv_lines(rows: Iterable[Sequence[object]], delimiter: str = ",") -> Iterator[str]:
    for row in rows:
        line = io.StringIO()
        csv.writer(line, delimiter=delimiter).writerow(map(safe_cell, row))
        yield line.getvalue()


def csv_file(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    yield (BYTE_ORDER_MARK + next(csv_lines([columns]))).encode()
    yield from (line.encode(errors="replace") for line in csv_lines(rows))


def _row(exam: StoredExam, site: StoredSite, file: str) -> list[object]:
    def values(source: object, names: Sequence[str]) -> list[object]:
        return [getattr(source, name) if source else None for name in names]

    return [
        exam.number,
        exam.time,
        exam.clock_trusted,
        exam.shown_verdict or exam.verdict,
        exam.murmur_probability,
        site.site,
        file if site.has_audio else None,
        *values(site.finding, _FINDING_FIELDS),
        *values(exam, _VERSION_FIELDS),
        EXPORT_VERSION,
        *values(exam, _LATER_EXAM_FIELDS),
        site.skipped,
        *values(site.finding, _LATER_FINDING_FIELDS),
        exam.strength,
        exam.cause,
        site.order,
        exam.verdict,
        *values(exam, _PULSE_FIELDS),
        *values(site.finding, ["pulse"]),
    ]
