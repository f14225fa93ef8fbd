"""register.csv: which child each exam was, and what became of them, for use in a spreadsheet.

What is typed there counts, and a sync fills in what was recorded on the page.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from murmurscope.common.spreadsheet import SheetRow, is_placeholder, is_rounded
from murmurscope.i18n.catalogue import Phrase
from murmurscope.records.stick.exams.copies import Copy, exam_key
from murmurscope.records.stick.files.drive import Drive
from murmurscope.records.stick.follow_up.steps import (
    CONSENT,
    ECHO,
    ECHO_RESULTS,
    FOLLOW_UP,
    WORDS,
    Step,
    standing,
    typed_step,
)
from murmurscope.records.stick.follow_up.typed_table import Layout, TypedTable, line_numbers
from murmurscope.report.index import warning

REGISTER = "register.csv"
FORMAT_VERSION = 1
CODE, NAME, GROUP, CONTACT = "child_code", "name", "group", "contact"
CHILD_COLUMNS = (CODE, NAME, GROUP, CONSENT, CONTACT, "language")
# The ids of the page's corrections that the row already has.
_STEP_IDS = "step_ids"
# Every release's register has these.
EXPECTED_COLUMNS = (CODE, GROUP, CONSENT, FOLLOW_UP, ECHO)
_READ = (*CHILD_COLUMNS, FOLLOW_UP, ECHO, _STEP_IDS)
# Of the columns that a sync fills, only `exam` is read back: a spreadsheet may respell the others.
_COLUMNS = (
    *("exam", "device", "number", "date", "result", *EXPECTED_COLUMNS, "version"),
    *(NAME, CONTACT, "language", _STEP_IDS),
)
_OTHER_HEADINGS = {
    "exam": "examen exame",
    CODE: "code codigo childscode",
    GROUP: "groupe grupo",
    CONSENT: "consentement consentimiento consentimento",
    FOLLOW_UP: "suivi seguimiento seguimento acompanhamento",
    ECHO: "echo eco echoresult",
}
LAYOUT = Layout(
    name=REGISTER,
    columns=_COLUMNS,
    headings={
        heading: column
        for column in _COLUMNS
        for heading in (column.replace("_", ""), *_OTHER_HEADINGS.get(column, "").split())
    },
    required=("exam",),
    unique=("exam", *EXPECTED_COLUMNS),
    key=exam_key,
    is_typed=lambda row: row.overflows or bool(row.others) or any(row[name] for name in _READ),
)


class Register:
    """The register as found on the stick."""

    def __init__(self, drive: Drive) -> None:
        self._table = TypedTable(drive, LAYOUT)
        self._rows = rows_by_exam(self._table.sheet.rows)

    def rows(self, exam: str) -> Sequence[SheetRow]:
        """By `exam_key`: the exam's row if it has been typed in, or two if it was pasted twice."""
        return self._rows.get(exam, ())

    def update(self, copies: Sequence[Copy], steps_of: Callable[[str], Sequence[Step]]) -> None:
        """Add a row for each new exam, and fill in what was recorded on the page."""
        cells = {
            copy.key: changed
            for copy in copies
            if (changed := _cells_to_fill(self.rows(copy.key), steps_of(copy.key)))
        }
        self._table.update(map(_new_row, copies), cells)

    def notes(self, copies: Iterable[Copy]) -> Iterator[str]:
        """What the lead should put right. They name lines and files, and never a child."""
        yield from self._table.notes
        sheet, exams = self._table.sheet, {copy.key for copy in copies}
        if missing := [column for column in EXPECTED_COLUMNS if column not in sheet.columns]:
            yield warning("headings", columns=", ".join(missing))
        unplaced = (
            row
            for row in sheet.rows
            if row.overflows or (_filled([row]) and LAYOUT.key_of(row) not in exams)
        )
        if lines := line_numbers(unplaced):
            yield warning("unplaced", lines=lines)
        if self._table.previous:
            path, before = self._table.previous
            emptied = sum(
                len(_filled(rows) - _filled(self.rows(exam)))
                for exam, rows in rows_by_exam(before.rows).items()
                if not _cell(self.rows(exam), _STEP_IDS)  # An undo on the page empties cells too.
            )
            if emptied:
                yield Phrase(
                    "The last edit of register.csv emptied cells: {count}. If that was a mistake, "
                    "they are in {copy}.",
                    count=emptied,
                    copy=path,
                )


def rows_by_exam(rows: Iterable[SheetRow]) -> dict[str, list[SheetRow]]:
    """By `exam_key`. A row whose cells may have shifted is left out."""
    found = defaultdict(list)
    for row in rows:
        if not row.overflows:
            found[exam_key(row["exam"])].append(row)
    return dict(found)


def read_cells(row: SheetRow) -> dict[str, str]:
    return {column: row[column] for column in _READ if row[column]}


def child_of(rows: Sequence[SheetRow], steps: Sequence[Step]) -> dict[str, str]:
    """An exam's CHILD_COLUMNS, less blank ones: the page's, unless the cell was typed in since."""
    cells = {column: _cell(rows, column) for column in CHILD_COLUMNS}
    child, in_row = dict(cells), _cell(rows, _STEP_IDS).split()
    for step in steps:
        for column in cells.keys() & (step.values or {}).keys():
            cell, value = cells[column], (step.values or {})[column]
            is_newer = step.id not in in_row and cell in ("", *(step.was or {}).get(column, ()))
            # A spreadsheet takes a telephone number for a number, and spoils it.
            if is_newer or is_rounded(cell) or (cell and cell == value.lstrip("+0")):
                child[column] = value
    return {column: value for column, value in child.items() if value}


def typed_steps(exam: str, rows: Iterable[SheetRow], steps: Iterable[Step]) -> list[Step]:
    """The steps that people typed. Cells that a sync filled from the page's `steps` are skipped."""
    written = {"", *(step.cell for step in steps)}
    cells = ((column, row[column]) for row in rows for column in (FOLLOW_UP, ECHO))
    return [typed_step(exam, column, cell) for column, cell in cells if cell not in written]


def child_key(code: str) -> str:
    """Equal for one code however it is spelled, as SJ-006 and sj-6 are. Empty for no code."""
    if is_placeholder(code) or is_rounded(code):
        return ""
    text = "".join(unicodedata.normalize("NFKC", code).lower().removeprefix("'").split())
    text = re.sub(r"^([0-9]+)[.,]00?$", r"\1", text)
    return re.sub(r"(?<![0-9])0+(?=[0-9])", "", text)


def _cell(rows: Iterable[SheetRow], column: str) -> str:
    return " / ".join(dict.fromkeys(row[column] for row in rows if row[column]))


def _cells_to_fill(rows: Sequence[SheetRow], steps: Sequence[Step]) -> Mapping[str, str]:
    if not steps:
        return {}
    child = child_of(rows, steps)
    cells = {column: child.get(column, "") for column in CHILD_COLUMNS}
    cells[_STEP_IDS] = " ".join(step.id for step in steps if step.values or step.targets)
    written = {"", *(step.cell for step in steps)}
    for column, kinds in ((FOLLOW_UP, WORDS[FOLLOW_UP].values()), (ECHO, ECHO_RESULTS)):
        if _cell(rows, column) in written:  # What a person typed there is never replaced.
            latest = [step.cell for step in standing(steps) if step.kind in kinds][-1:]
            cells[column] = "".join(latest)
    return {column: cell for column, cell in cells.items() if cell != _cell(rows, column)}


def _new_row(copy: Copy) -> dict[str, object]:
    return {
        "exam": copy.name,
        "device": copy.device,
        "number": copy.number,
        "date": copy.time[:16].replace("T", " ") + ("" if copy.clock_trusted else " ?"),
        "result": copy.verdict,
        "version": FORMAT_VERSION,
    }


def _filled(rows: Iterable[SheetRow]) -> set[str]:
    return {column for row in rows for column in read_cells(row)}
