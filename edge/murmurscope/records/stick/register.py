"""register.csv: which child each exam was, and what became of them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from murmurscope.common.spreadsheet import SheetRow, is_placeholder, is_rounded
from murmurscope.i18n.catalogue import Phrase
from murmurscope.records.stick.copies import Copy, exam_key
from murmurscope.records.stick.drive import Drive
from murmurscope.records.stick.typed_table import Layout, TypedTable, line_numbers

REGISTER = "register.csv"
FORMAT_VERSION = 1
CODE = "child_code"
GROUP = "group"
CONSENT = "consent"
FOLLOW_UP = "follow_up"
ECHO = "echo_finding"
TYPED_COLUMNS = (CODE, GROUP, CONSENT, FOLLOW_UP, ECHO)
# Of the columns that a sync fills, only `exam` is read back: a spreadsheet may respell the others.
_COLUMNS = ("exam", "device", "number", "date", "result", *TYPED_COLUMNS, "version")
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
    read_back=("exam", *TYPED_COLUMNS),
    key=exam_key,
)
# Such as register.xlsx or "register (1).csv", but not a spreadsheet's hidden lock file.
_STRAY_FILE = re.compile(r"(?![.~]).*register.*\.(csv|txt|xlsx?|ods|numbers)", re.IGNORECASE)


class Register:
    """The register as found on the stick."""

    def __init__(self, drive: Drive) -> None:
        self._table = TypedTable(drive, LAYOUT)
        self._rows = rows_by_exam(self._table.sheet.rows)
        names = filter(_STRAY_FILE.fullmatch, drive.files())
        self._stray_files = sorted(name for name in names if name.casefold() != REGISTER)

    def rows(self, copy: Copy) -> Sequence[SheetRow]:
        """The exam's row, or its rows if someone has pasted it twice."""
        return self._rows.get(copy.key, ())

    def add_exams(self, copies: Iterable[Copy]) -> None:
        self._table.add_rows([_new_row(copy) for copy in copies])

    def notes(self, copies: Iterable[Copy]) -> Iterator[str]:
        """What the lead should put right. They name lines and files, and never a child."""
        yield from self._table.notes
        for name in self._stray_files:
            yield Phrase(
                "{file} is not read. Save the register as CSV, under the name register.csv.",
                file=name,
            )
        sheet, exams = self._table.sheet, {copy.key for copy in copies}
        if missing := [column for column in TYPED_COLUMNS if column not in sheet.columns]:
            yield Phrase(
                "register.csv has lost these headings: {columns}. Put them back.",
                columns=", ".join(missing),
            )
        unplaced = (
            row
            for row in sheet.rows
            if row.overflows or (_typed(row) and self._table.key(row) not in exams)
        )
        if lines := line_numbers(unplaced):
            yield Phrase(
                "These lines of register.csv name no exam on this stick, or have too many cells, "
                "and do not count: {lines}.",
                lines=lines,
            )
        if lines := line_numbers(_doubtful_codes(self._rows)):
            yield Phrase(
                "Check the codes on these lines of register.csv: {lines}. Each is rounded, or in "
                "two groups, or one of two for the same exam.",
                lines=lines,
            )
        if self._table.previous:
            path, before = self._table.previous
            if count := _emptied_cells(rows_by_exam(before.rows), self._rows):
                yield Phrase(
                    "The last edit of register.csv emptied cells: {count}. If that was a mistake, "
                    "they are in {copy}.",
                    count=count,
                    copy=path,
                )


def rows_by_exam(rows: Iterable[SheetRow]) -> dict[str, list[SheetRow]]:
    """By `exam_key`. A row whose cells may have shifted is left out."""
    found = defaultdict(list)
    for row in rows:
        if not row.overflows:
            found[exam_key(row["exam"])].append(row)
    return dict(found)


def child_code(cells: Iterable[str]) -> str:
    """The one code that an exam's cells give, or "": a wrong code would join two children."""
    codes = {
        child_key(cell): cell
        for cell in cells
        if cell and not (is_placeholder(cell) or is_rounded(cell))
    }
    return codes.popitem()[1] if len(codes) == 1 else ""


def child_key(code: str) -> str:
    """Equal for one code however it is spelled: a spreadsheet saves 007 as 7, and 1200 as 1 200."""
    text = "".join(unicodedata.normalize("NFKC", code).casefold().removeprefix("'").split())
    number = re.fullmatch(r"0*(\d+?)([.,]00?)?", text)
    return number[1] if number else text


def _new_row(copy: Copy) -> dict[str, object]:
    exam = copy.exam
    return {
        "exam": copy.name,
        "device": exam.device,
        "number": exam.number,
        "date": exam.local_time + ("" if exam.clock_trusted else " ?"),
        "result": exam.verdict,
        "version": FORMAT_VERSION,
    }


def _typed(row: SheetRow) -> set[str]:
    return {column for column in TYPED_COLUMNS if row[column]}


def _doubtful_codes(exams: Mapping[str, Sequence[SheetRow]]) -> Iterator[SheetRow]:
    children: defaultdict[str, list[SheetRow]] = defaultdict(list)
    for rows in exams.values():
        if code := child_code(row[CODE] for row in rows):
            children[child_key(code)] += rows
        else:
            yield from (row for row in rows if row[CODE] and not is_placeholder(row[CODE]))
    for rows in children.values():
        if len({child_key(row[GROUP]) for row in rows if row[GROUP]}) > 1:
            yield from rows


def _emptied_cells(
    before: Mapping[str, Sequence[SheetRow]], now: Mapping[str, Sequence[SheetRow]]
) -> int:
    def filled(rows: Iterable[SheetRow]) -> set[str]:
        return {column for row in rows for column in _typed(row)}

    return sum(len(filled(rows) - filled(now.get(exam, ()))) for exam, rows in before.items())
