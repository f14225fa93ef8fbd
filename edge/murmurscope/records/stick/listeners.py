"""What clinicians heard: the files saved from label.html, and every table of labels, merged.

Each such file at the top of the stick is copied to `findings/`, and counts from then on, so that
nothing is lost when one download is saved over another. People's own files are never changed.
"""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from murmurscope.common.spreadsheet import SheetRow
from murmurscope.errors import DataError
from murmurscope.i18n.catalogue import Phrase
from murmurscope.records.exam import UNREADABLE
from murmurscope.records.stick import labels
from murmurscope.records.stick.copies import Copy, exam_key
from murmurscope.records.stick.drive import Drive, OddFileError
from murmurscope.records.stick.earlier import MOST_BYTES
from murmurscope.records.stick.labels import heard_in, take_key
from murmurscope.records.stick.typed_table import TypedTable, line_numbers
from murmurscope.records.tables import LABEL_COLUMNS, LABELS, csv_file
from murmurscope.report.worklist import Heard, Opinion

FOLDER = "findings"
SAVED_FORMAT = "murmurscope-findings"
SAVED_VERSION = 1
# A browser or a file manager adds to a name: "labels (1).csv", "Copy of labels.csv". Names that
# begin with a dot or a tilde are macOS's and Excel's own.
_EXPECTED = re.compile(r"(?![.~]).*(label.*\.csv|findings.*\.json)", re.IGNORECASE)
# A saved file that has been renamed is known by its content.
_POSSIBLE = re.compile(r"(?![.~]|murmurscope-).*\.json", re.IGNORECASE)


@dataclass(frozen=True)
class Listening:
    """One listener's finding on one exam."""

    opinion: Opinion
    # The label of each take that has one, by `take_key`.
    takes: Mapping[str, Heard] = field(default_factory=dict)
    # It was given for the exam as a whole. A table of labels may cover only some takes.
    whole_exam: bool = False


class Listeners:
    """Every finding on the stick. Exams are looked up by `exam_key`."""

    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self._table = TypedTable(drive, labels.LAYOUT)
        # For the index, in English that is translated when shown.
        self.notes = list(self._table.notes)
        self.listenings: defaultdict[str, list[Listening]] = defaultdict(list)
        # The id of each saved finding, including those that a later one replaced.
        self.saved_ids: defaultdict[str, list[str]] = defaultdict(list)
        # What people typed in the `patient` column of labels.csv.
        self.patients: defaultdict[str, list[str]] = defaultdict(list)
        self._saved: dict[str, tuple[str, Listening]] = {}
        self._replaced: set[str] = set()
        self._to_copy: dict[str, bytes] = {}
        self._read_all()

    def take_in(self, copies: Iterable[Copy]) -> None:
        """Copy new files to `findings/`, and give labels.csv a blank row for each new take."""
        for path, content in self._to_copy.items():
            self._drive.write(path, content)
        self._table.add_rows(labels.blank_rows(copies))

    def _read_all(self) -> None:
        self._add_labels(self._table.sheet.rows, LABELS)
        for row in self._table.sheet.rows:
            if row["patient"] and exam_key(row["patient"]) != exam_key(row["file"]):
                self.patients[exam_key(row["file"])].append(row["patient"])
        seen = set()
        for path, content in self._files():
            suffix = path.rpartition(".")[2].lower()
            copy = f"{FOLDER}/{hashlib.sha256(content).hexdigest()[:16]}.{suffix}"
            if copy in seen:
                continue
            seen.add(copy)
            try:
                if suffix == "csv":
                    self._add_labels(labels.LAYOUT.parse(content, path).rows, path)
                else:
                    self._add_saved(content)
            except (DataError, *UNREADABLE):
                if _EXPECTED.fullmatch(path):
                    self.notes.append(_left_out(path))
                continue
            if not path.startswith(f"{FOLDER}/"):
                self._to_copy[copy] = content
        for identity, (exam, listening) in sorted(self._saved.items()):
            self.saved_ids[exam].append(identity)
            if identity not in self._replaced:
                self.listenings[exam].append(listening)

    def _files(self) -> Iterator[tuple[str, bytes]]:
        top = [
            name
            for name in sorted(self._drive.files())
            if name != LABELS and (_EXPECTED.fullmatch(name) or _POSSIBLE.fullmatch(name))
        ]
        taken_in = [
            f"{FOLDER}/{name}"
            for name, size in sorted(self._drive.files(FOLDER).items())
            if size and name.lower().endswith((".csv", ".json")) and name[0] not in ".~"
        ]
        for path in top + taken_in:
            try:
                yield path, self._drive.read(path, MOST_BYTES) or b""
            except OddFileError:
                yield path, b""  # Reported as unreadable, like an empty file.
        if dropped := self._dropped_labels():
            yield f"earlier {LABELS}", b"".join(csv_file((*LABEL_COLUMNS, "note"), dropped))

    def _dropped_labels(self) -> list[list[str]]:
        """Labels that labels.csv had at the last sync and lacks now, as when it is saved over."""
        if not (self._table.newly_edited and self._table.previous):
            return []
        labelled = {take_key(row["file"]) for row in self._table.sheet.rows if row["label"]}
        return [
            [row["file"], "", row["label"], _note([row])]
            for row in self._table.previous[1].rows
            if row["label"] and take_key(row["file"]) not in labelled
        ]

    def _add_labels(self, rows: Sequence[SheetRow], source: str) -> None:
        unclear = (row for row in rows if row["label"] and not heard_in(row["label"]))
        if not source.startswith(f"{FOLDER}/") and (lines := line_numbers(unclear)):
            self.notes.append(_not_understood(source, lines))
        exams = defaultdict(list)
        for row in rows:
            if row["label"]:
                exams[exam_key(row["file"])].append(row)
        for exam, labelled in exams.items():
            new = _listening_from(labelled, source)
            known = self.listenings[exam]
            # An earlier download of the same work is no second opinion.
            if not any(_repeats(new, other) for other in known):
                known[:] = [*(other for other in known if not _repeats(other, new)), new]

    def _add_saved(self, content: bytes) -> None:
        values = json.loads(content)
        if values["format"] != SAVED_FORMAT or values["version"] > SAVED_VERSION:
            raise ValueError("not a saved file that this release can read")
        saved, replaced = {}, set[str]()
        for each in values["findings"]:
            opinion = Opinion(
                heard=Heard(each["finding"]),
                note=str(each.get("note", "")),
                listener=str(each.get("listener", "")),
            )
            takes = {take_key(file): Heard(label) for file, label in each["takes"].items()}
            listening = Listening(opinion, takes, whole_exam=True)
            saved[str(each["id"])] = exam_key(each["exam"]), listening
            replaced.update(map(str, each.get("replaces", ())))
        self._saved |= saved
        self._replaced |= replaced


def _listening_from(rows: Sequence[SheetRow], source: str) -> Listening:
    """A murmur in any take is a murmur. The exam is normal only if each labelled take is."""
    heard = [(take_key(row["file"]), heard_in(row["label"]) or Heard.UNKNOWN) for row in rows]
    order = (Heard.NORMAL, Heard.UNKNOWN, Heard.MURMUR)
    takes = dict(sorted(heard, key=lambda take: order.index(take[1])))
    overall = max(takes.values(), key=order.index)
    return Listening(Opinion(heard=overall, note=_note(rows), listener=source), takes)


def _note(rows: Iterable[SheetRow]) -> str:
    """The cells of added columns, and any label that is not understood."""
    cells = []
    for row in rows:
        cells += [] if heard_in(row["label"]) else [row["label"]]
        cells += [cell for _, cell in row.others]
    return "; ".join(dict.fromkeys(cells))


def _repeats(listening: Listening, other: Listening) -> bool:
    same_labels = listening.takes.items() <= other.takes.items()
    return same_labels and listening.opinion.note in other.opinion.note


def _not_understood(path: str, lines: str) -> str:
    return Phrase(
        "The labels on these lines of {file} are not understood: {lines}. "
        "Write murmur, normal or unknown.",
        file=path,
        lines=lines,
    )


def _left_out(path: str) -> str:
    return Phrase("{file} cannot be read, so its findings do not count. Save it again.", file=path)
