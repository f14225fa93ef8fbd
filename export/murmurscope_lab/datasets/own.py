"""A user's own recordings: a folder with a `labels.csv` of file, patient and label, or a stick.

A patient with a murmur in any recording is PRESENT, and their other recordings are not `audible`.
"""

import logging
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from murmurscope.common.spreadsheet import is_placeholder, is_rounded
from murmurscope.errors import DataError
from murmurscope.records.stick.exams.copies import is_stick
from murmurscope.records.stick.follow_up.findings import heard_in
from murmurscope.records.stick.follow_up.register import REGISTER
from murmurscope.report.referral import Heard
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN, Item, assign_folds
from murmurscope_lab.datasets.label_table import Row, read_rows, with_listeners, with_register

TABLE = "labels.csv"
_CLASSES = {Heard.MURMUR: PRESENT, Heard.NORMAL: ABSENT, Heard.UNKNOWN: UNKNOWN}
# A device lists every take that it exports, whether or not anyone will label it.
_TAKE = re.compile(r"(^|[/\\])exam-\d+[^/\\]*$", re.IGNORECASE)
_MOST_PROBLEMS_SHOWN = 10

log = logging.getLogger(__name__)


def load_own(path: Path) -> list[Item]:
    """Load a folder, or its CSV under any name. Every faulty row is named at once."""
    table = (_entry(path, TABLE) or path / TABLE) if path.is_dir() else path
    listed = read_rows(table)
    if path.is_dir() and is_stick(path):
        listed = with_listeners(path, listed)
    if any(_TAKE.search(row.file) for row in listed):
        listed = with_register(table.parent, _entry(table.parent, REGISTER), listed)
    rows: dict[Path, Row] = {}
    problems = []
    for row in _labelled(table, listed):
        file = _locate(table.parent, row.file)
        if problem := _problem(row, file, rows):
            problems.append((row.line, problem))
        elif file:
            rows.setdefault(file, row)
    rows = _without_unclear_takes(table, rows)
    patients: dict[str, list[Row]] = {}
    for row in rows.values():
        patients.setdefault(_folded(row.patient), []).append(row)
    problems += [conflict for group in patients.values() for conflict in _conflicts(group)]
    if problems:
        lines = [f"{table}, line {line}: {problem}" for line, problem in sorted(problems)]
        if (more := len(lines) - _MOST_PROBLEMS_SHOWN) > 0:
            lines[_MOST_PROBLEMS_SHOWN:] = [f"... and {more} more."]
        raise DataError("\n".join(lines))
    if not rows:
        raise DataError(f"{table} lists no recording. Add a row for each file.")
    label_of = {
        key: PRESENT if PRESENT in map(_label, group) else _label(group[0])
        for key, group in patients.items()
    }
    folds = assign_folds(label_of.items())
    return [
        Item(
            path=file,
            patient=patients[key][0].patient,
            person=patients[key][0].patient,
            fold=folds[key],
            label=label_of[key],
            audible=_label(row) == label_of[key],
        )
        for file, row in sorted(rows.items())
        for key in [_folded(row.patient)]
    ]


def _labelled(table: Path, rows: list[Row]) -> list[Row]:
    """Leave out a device's takes that nobody has labelled, unless nothing else is listed."""
    kept = [row for row in rows if row.label or not _TAKE.search(row.file)]
    if 0 < len(kept) < len(rows):
        log.warning("%s: takes left out, having no label: %d.", table, len(rows) - len(kept))
    return kept or rows


def _without_unclear_takes(table: Path, rows: dict[Path, Row]) -> dict[Path, Row]:
    """Leave out a normal patient's `unknown` takes: a device's takes are labelled one by one."""
    labels = {(_folded(row.patient), _label(row)) for row in rows.values()}
    kept = {
        file: row
        for file, row in rows.items()
        if not (
            _TAKE.search(row.file)
            and _label(row) == UNKNOWN
            and (_folded(row.patient), ABSENT) in labels
        )
    }
    if count := len(rows) - len(kept):
        log.warning(
            "%s: unknown takes left out, their patient having normal ones: %d.", table, count
        )
    return kept


def _label(row: Row) -> str:
    return _CLASSES[heard_in(row.label) or Heard.UNKNOWN]


def _problem(row: Row, file: Path | None, earlier_rows: Mapping[Path, Row]) -> str | None:
    if not row.file:
        return "the file is blank. Fill it in, or delete the row."
    if not row.patient:
        return "the patient is blank. Give every row its patient."
    if is_rounded(row.patient):
        return f"a spreadsheet has rounded patient {row.patient!r}. Format the column as text."
    if is_placeholder(row.patient):
        return f"{row.patient!r} stands for a missing value, not a patient. Give them a number."
    if not heard_in(row.label):
        cause = f"the label {row.label!r} is not clear" if row.label else "the label is blank"
        return f"{cause}. Write murmur, normal or unknown."
    if file is None:
        return f"there is no file {row.file!r}. Give its path from the folder of the CSV."
    earlier = earlier_rows.get(file, row)
    if (_folded(earlier.patient), _label(earlier)) != (_folded(row.patient), _label(row)):
        return f"{row.file!r} has another patient or label on line {earlier.line}. Delete one row."
    return None


def _conflicts(rows: Sequence[Row]) -> Iterator[tuple[int, str]]:
    """A murmur may be heard at one site only, but a patient without one has a single label."""
    first = rows[0]
    if PRESENT in map(_label, rows):
        return
    for row in rows:
        if _label(row) != _label(first):
            yield (
                row.line,
                f"patient {row.patient!r} is {row.label} here but {first.label} on line "
                f"{first.line}. Give them one label, or delete the unclear recording's row.",
            )


def _locate(folder: Path, name: str) -> Path | None:
    """Find a file, even if it was named with backslashes or in another letter case."""
    try:
        found: Path | None = folder / name
        if not (folder / name).is_file():
            found = folder
            for part in Path(name.replace("\\", "/")).parts:
                found = found and _entry(found, part)
        return found.resolve() if found and found.is_file() else None
    except OSError:
        return None


def _entry(folder: Path, name: str) -> Path | None:
    if (folder / name).exists():
        return folder / name
    matches = [path for path in folder.iterdir() if _folded(path.name) == _folded(name)]
    return matches[0] if len(matches) == 1 else None


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()
