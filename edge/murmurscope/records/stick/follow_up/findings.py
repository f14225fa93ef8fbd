"""What clinicians heard: findings saved from label.html, and labels typed for each take."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from murmurscope.common.spreadsheet import SheetRow, bare
from murmurscope.records.stick.exams.copies import Copy, exam_key
from murmurscope.records.stick.files.drive import Drive
from murmurscope.records.stick.follow_up.typed_table import Layout, TypedTable, line_numbers
from murmurscope.records.tables import LABEL_COLUMNS, LABELS, csv_file
from murmurscope.report.index import warning
from murmurscope.report.referral import Heard, Opinion

# Not `abnormal`, `yes` or `1`: other data sets use them for things that are not murmurs.
_WORDS = {
    Heard.MURMUR: "murmur present souffle soplo sopro",
    Heard.NORMAL: "normal absent nomurmur",
    Heard.UNKNOWN: "unknown unsure",
}
LABEL_WORDS = {word: heard for heard, words in _WORDS.items() for word in words.split()}
_WITHDRAWN = "withdrawn"
_WEIGHT = (Heard.NORMAL, Heard.UNKNOWN, Heard.MURMUR)


def heard_in(label: str) -> Heard | None:
    """None if the label is blank, or is not one of the accepted words."""
    return LABEL_WORDS.get(bare(label))


def take_key(file: str) -> str:
    """A take's file name in lower case. It is unique on a stick, whatever path precedes it."""
    return re.split(r"[/\\]", file)[-1].casefold()


def _names_a_patient(row: SheetRow) -> bool:
    return bool(row["patient"]) and exam_key(row["patient"]) != exam_key(row["file"])


LAYOUT = Layout(
    name=LABELS,
    columns=LABEL_COLUMNS,
    headings={name: name for name in LABEL_COLUMNS} | {"filename": "file", "patientid": "patient"},
    required=LABEL_COLUMNS,
    unique=LABEL_COLUMNS,
    key=take_key,
    is_typed=lambda row: bool(row["label"]) or _names_a_patient(row),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Listening:
    """One listener's finding on one exam. One from a table of labels has no `id`."""

    heard: Heard | None  # None withdraws those that it replaces
    # The label of each take that has one, by `take_key`. A table may cover only some takes.
    takes: Mapping[str, Heard]
    listener: str  # a name, or the table's
    note: str = ""
    id: str = ""
    replaces: tuple[str, ...] = ()
    time: str = ""

    def as_dict(self) -> dict[str, object]:
        """Under the keys of a saved file."""
        texts = {"id": self.id, "listener": self.listener, "note": self.note, "time": self.time}
        finding = self.heard or _WITHDRAWN
        return texts | {"finding": finding, "takes": self.takes, "replaces": self.replaces}


class Findings:
    """Every finding on the stick, beginning with labels.csv. Exams are looked up by `exam_key`."""

    def __init__(self, drive: Drive) -> None:
        self._table = TypedTable(drive, LAYOUT)
        self.notes = list(self._table.notes)
        self._listenings: defaultdict[str, list[Listening]] = defaultdict(list)
        self._add_labels(self._table.sheet.rows, LABELS)
        # What people typed in the `patient` column of labels.csv.
        rows = filter(_names_a_patient, self._table.sheet.rows)
        self.patients = {exam_key(row["file"]): row["patient"] for row in rows}

    def history(self, exam: str) -> Sequence[Listening]:
        return self._listenings.get(exam, ())

    def standing(self, exam: str) -> list[Listening]:
        """The findings that have been neither changed nor withdrawn."""
        replaced = {target for each in self.history(exam) for target in each.replaces}
        return [each for each in self.history(exam) if each.heard and each.id not in replaced]

    def add_saved(self, findings: Iterable[Mapping[str, Any]]) -> None:
        """Raises one of UNREADABLE, and adds none, if any is no finding."""
        for exam, new in [(exam_key(each["exam"]), _from_dict(each)) for each in findings]:
            if all(known.id != new.id for known in self._listenings[exam]):
                self._listenings[exam].append(new)

    def add_table(self, content: bytes, source: str) -> None:
        self._add_labels(LAYOUT.parse(content, source).rows, source)

    def dropped_labels(self) -> Iterator[tuple[str, bytes]]:
        """A table of the labels that labels.csv had at the last sync, if it was saved over."""
        if not (self._table.newly_edited and self._table.previous):
            return
        labelled = {take_key(row["file"]) for row in self._table.sheet.rows if row["label"]}
        dropped = [
            [row["file"], "", row["label"], _note([row])]
            for row in self._table.previous[1].rows
            if row["label"] and take_key(row["file"]) not in labelled
        ]
        if dropped:
            yield f"earlier {LABELS}", b"".join(csv_file((*LABEL_COLUMNS, "note"), dropped))

    def add_takes(self, copies: Iterable[Copy]) -> None:
        """Give labels.csv a blank row for each new take."""
        self._table.update(
            {"file": take.file, "patient": copy.name} for copy in copies for take in copy.takes
        )

    def _add_labels(self, rows: Iterable[SheetRow], source: str) -> None:
        unclear = (row for row in rows if row["label"] and not heard_in(row["label"]))
        if "/" not in source and (lines := line_numbers(unclear)):
            self.notes.append(warning("labels", file=source, lines=lines))
        exams = defaultdict(list)
        for row in rows:
            if row["label"]:
                exams[exam_key(row["file"])].append(row)
        for exam, labelled in exams.items():
            new, known = _from_rows(labelled, source), self._listenings[exam]
            # Two downloads of one listener's findings must not count as two opinions.
            if not any(_repeats(new, other) for other in known):
                known[:] = [*(other for other in known if not _repeats(other, new)), new]


def heard_overall(copy: Copy, listenings: Sequence[Listening]) -> Heard | None:
    """Any listener's murmur stands. Otherwise every take must have been heard, and all agree."""
    heard = {each.heard for each in listenings}
    if Heard.MURMUR in heard:
        return Heard.MURMUR
    labelled = {take for each in listenings for take in each.takes}
    is_whole = any(each.id for each in listenings) or (
        labelled and copy.takes and all(take_key(take.file) in labelled for take in copy.takes)
    )
    if not is_whole:
        return None
    return Heard.UNKNOWN if Heard.UNKNOWN in heard else Heard.NORMAL


def opinions(listenings: Iterable[Listening], *, for_report: bool = False) -> tuple[Opinion, ...]:
    """A report is handed out, so it gets no cell of a table: that may hold a child's name."""
    return tuple(
        Opinion(
            heard=each.heard,
            note="" if for_report and not each.id else each.note,
            listener=each.listener,
        )
        for each in listenings
        if each.heard
    )


def _from_dict(saved: Mapping[str, Any]) -> Listening:
    if not saved["id"]:
        raise ValueError("a saved finding needs an id")
    return Listening(
        heard=None if saved["finding"] == _WITHDRAWN else Heard(saved["finding"]),
        takes={take_key(file): Heard(label) for file, label in saved["takes"].items()},
        listener=str(saved.get("listener", "")),
        note=str(saved.get("note", "")),
        id=str(saved["id"]),
        replaces=tuple(filter(None, map(str, saved.get("replaces", ())))),
        time=str(saved.get("time", "")),
    )


def _from_rows(rows: Sequence[SheetRow], source: str) -> Listening:
    """A murmur in any take is a murmur. The exam is normal only if each labelled take is."""
    heard = [(take_key(row["file"]), heard_in(row["label"]) or Heard.UNKNOWN) for row in rows]
    takes = dict(sorted(heard, key=lambda take: _WEIGHT.index(take[1])))
    overall = max(takes.values(), key=_WEIGHT.index)
    return Listening(heard=overall, takes=takes, listener=source, note=_note(rows))


def _note(rows: Iterable[SheetRow]) -> str:
    """The cells of added columns, and any label that is not understood."""
    cells = []
    for row in rows:
        cells += [] if heard_in(row["label"]) else [row["label"]]
        cells += [cell for _, cell in row.others]
    return "; ".join(dict.fromkeys(cells))


def _repeats(listening: Listening, other: Listening) -> bool:
    same_labels = listening.takes.items() <= other.takes.items()
    return not (listening.id or other.id) and same_labels and listening.note in other.note
