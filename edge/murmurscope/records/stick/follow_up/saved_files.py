"""The files of steps and findings that the pages save, and clinicians' own tables of labels.

A page saves into `steps/` or `findings/`, or makes a download that someone puts at the top of the
stick. A sync copies each such download into its folder, so that it counts even once it is deleted.
"""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

from murmurscope.errors import DataError
from murmurscope.records.exam import UNREADABLE
from murmurscope.records.stick.exams.copies import EXAM_NAME, exam_key
from murmurscope.records.stick.files.drive import Drive
from murmurscope.records.stick.files.earlier import read_if_plain
from murmurscope.records.stick.follow_up.findings import Findings
from murmurscope.records.stick.follow_up.register import REGISTER
from murmurscope.records.stick.follow_up.steps import Kind, Step, in_order, step_from_dict
from murmurscope.records.tables import EXAMS, LABELS
from murmurscope.report.index import warning

STEPS = "steps"
FINDINGS = "findings"
FORMAT_VERSION = 1
# A browser or a file manager adds to a name: "labels (1).csv", "Copy of labels.csv".
LABELS_COPY = re.compile(r".*label.*\.csv", re.IGNORECASE)
SAVED_NAME = re.compile(r".*(steps|findings).*\.json", re.IGNORECASE)
WORKBOOK = re.compile(r".*\.(xls[xmb]?|ods|numbers)", re.IGNORECASE)
TABLE = re.compile(r".*\.(csv|tsv|txt)", re.IGNORECASE)
# macOS's and Excel's own files, and the stick's secret, pairing file and limit.
NOT_PEOPLES = re.compile(r"[.~].*|murmurscope-(stick|trust|limit).*")


class SavedFiles:
    """Everything that is saved on the stick. Exams are looked up by `exam_key`."""

    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self.findings = Findings(drive)
        self.notes: list[str] = []
        self._steps: defaultdict[str, dict[str, Step]] = defaultdict(dict)
        self._tables_seen: set[str] = set()
        self._to_copy: dict[str, bytes] = {}
        for path, content in chain(self._downloads(), self.findings.dropped_labels()):
            if copy := self._read(path, content):
                self._to_copy[copy] = content
        for path in filed_paths(drive):
            self._read(path, read_if_plain(drive, path) or b"")
        self.notes += self.findings.notes

    def steps(self, exam: str) -> list[Step]:
        return in_order(self._steps.get(exam, {}).values())

    def erasures(self) -> list[Step]:
        steps = (step for by_id in self._steps.values() for step in by_id.values())
        return [step for step in steps if step.kind is Kind.ERASE]

    def take_in(self) -> None:
        for path, content in self._to_copy.items():
            self._drive.write(path, content)

    def _downloads(self) -> Iterator[tuple[str, bytes]]:
        """The files at the top that may count. A table that does not is pointed out."""
        for name in sorted(self._drive.files()):
            if NOT_PEOPLES.fullmatch(name) or name.lower() in (REGISTER, LABELS, EXAMS):
                continue
            if LABELS_COPY.fullmatch(name) or name.lower().endswith(".json"):
                yield name, read_if_plain(self._drive, name) or b""
            elif WORKBOOK.fullmatch(name) or (TABLE.fullmatch(name) and self._names_an_exam(name)):
                self.notes.append(warning("not_read", file=name))

    def _names_an_exam(self, name: str) -> bool:
        content = (read_if_plain(self._drive, name) or b"").replace(b"\0", b"")  # UTF-16 as ASCII
        return bool(EXAM_NAME.search(content.decode("latin-1")))

    def _read(self, path: str, content: bytes) -> str | None:
        """Add a file's steps or findings. Returns the path for its copy, if it could be read."""
        digest = hashlib.sha256(content).hexdigest()[:16]
        try:
            if path.lower().endswith(".csv"):
                if digest not in self._tables_seen:
                    self.findings.add_table(content, path)
                    self._tables_seen.add(digest)
                return f"{FINDINGS}/{digest}.csv"
            values = json.loads(content)
            folder = values["format"].removeprefix("murmurscope-")
            if folder not in (STEPS, FINDINGS) or values["version"] > FORMAT_VERSION:
                raise ValueError("not a file that this release can read")
            if folder == FINDINGS:
                self.findings.add_saved(values[FINDINGS])
            else:
                for step in list(map(step_from_dict, values[STEPS])):
                    self._steps[exam_key(step.exam)][step.id] = step
            return f"{folder}/{digest}.json"
        except (DataError, *UNREADABLE):
            # Any other JSON file at the top is someone's own.
            if "/" in path or LABELS_COPY.fullmatch(path) or SAVED_NAME.fullmatch(path):
                self.notes.append(warning("unreadable", file=path))
            return None


def filed_paths(drive: Drive) -> Iterator[str]:
    """`steps/` has a folder for each month, since FAT's folders are limited."""
    for folder in (FINDINGS, STEPS, *(f"{STEPS}/{month}" for month in drive.folders(STEPS))):
        for name, size in sorted(drive.files(folder).items()):
            # An empty file is a save that was cut short, which its page makes again.
            if size and name.lower().endswith((".csv", ".json")) and name[0] not in ".~":
                yield f"{folder}/{name}"


def saved_file(folder: str, entries: Sequence[object]) -> bytes:
    """A file of steps or of findings, as a page saves it."""
    values = {"format": f"murmurscope-{folder}", "version": FORMAT_VERSION, folder: entries}
    return json.dumps(values, indent=1).encode()
