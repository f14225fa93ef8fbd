"""A table on the stick that people type in: register.csv or labels.csv.

A sync adds rows at the end, in the file's own encoding and delimiter, and fills in the cells that
were changed on the page. Each edited version is first copied to `earlier-NAME/`, and a table that
is found missing or empty is put back from there.
"""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from murmurscope.common.spreadsheet import Sheet, SheetRow, safe_cell, scan_sheet
from murmurscope.common.textfile import WINDOWS, code_page_of, decode_text, encoding_of
from murmurscope.errors import DataError
from murmurscope.i18n.catalogue import Phrase
from murmurscope.records.stick.files.drive import Drive, OddFileError
from murmurscope.records.stick.files.earlier import MOST_BYTES, earlier_copies, keep_copy
from murmurscope.records.tables import BYTE_ORDER_MARK, csv_file, csv_lines
from murmurscope.report.index import warning

_DOS_END_OF_FILE = b"\x1a"
_MOST_LISTED = 10


@dataclass(frozen=True)
class Layout:
    """A table's file name and columns. The first column identifies a row."""

    name: str
    columns: tuple[str, ...]
    # Each accepted heading, in plain lower-case letters, and the column that it names.
    headings: Mapping[str, str]
    required: tuple[str, ...]
    # The columns that may not be there twice.
    unique: tuple[str, ...]
    # The form of the first column's text in which two spellings of it are equal.
    key: Callable[[str], str]
    is_typed: Callable[[SheetRow], bool]

    def scan(self, content: bytes, source: str) -> Sheet:
        """Its rows are read one at a time, and can be gone through once."""
        return scan_sheet(_text(content, source), source, self.headings, self.required, self.unique)

    def parse(self, content: bytes, source: str) -> Sheet:
        """With only the rows in which someone has typed."""
        sheet = self.scan(content, source)
        return replace(sheet, rows=tuple(filter(self.is_typed, sheet.rows)))

    def key_of(self, row: SheetRow) -> str:
        return self.key(row[self.columns[0]])

    def new_file(self) -> bytes:
        return b"".join(csv_file(self.columns, ()))


class TypedTable:
    """The table as found. If that is missing or unreadable, `sheet` is its latest copy's."""

    def __init__(self, drive: Drive, layout: Layout) -> None:
        self._drive, self._layout = drive, layout
        self._copies = earlier_copies(drive, layout.name)
        # For the index, in English that is translated when shown.
        self.notes: list[str] = []
        # The bytes to add rows to. None if the file cannot be read, and must be left alone.
        self._content: bytes | None = None
        try:
            if found := drive.read(layout.name, MOST_BYTES):
                self._content, self.sheet = found, layout.parse(found, layout.name)
                if code_page_of(found) not in (None, WINDOWS):
                    self.notes.append(warning("code_page", file=layout.name))
                return
        except (OddFileError, DataError) as error:
            self._content = None
            self.notes.append(warning("last_copy", file=layout.name, cause=str(error)))
        blank = layout.new_file()
        path, content, self.sheet = self._latest_copy() or ("", blank, layout.parse(blank, ""))
        if not self.notes:
            self._content = content
            if path:
                self.notes.append(_put_back(layout.name, path))

    @cached_property
    def previous(self) -> tuple[str, Sheet] | None:
        """The path and rows of the copy from before the last edit, if there is one."""
        if self._content is None or not (copy := self._latest_copy(unlike=self._content)):
            return None
        return copy[0], copy[2]

    @property
    def newly_edited(self) -> bool:
        """Whether it has been edited since the last sync."""
        return self.previous is not None and self.previous[0] == self._copies[-1]

    def update(
        self,
        rows: Iterable[Mapping[str, object]],
        cells: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        """Add those of `rows` that the table lacks, and set `cells`, which are by row and column.

        Give every row that the table should have.
        """
        if self._content is None:
            return
        layout = self._layout
        listed = set(map(layout.key_of, layout.scan(self._content, "").rows))
        new, edited_lines = [], set(self._content.splitlines(keepends=True)) - {layout.new_file()}
        for row in rows:
            (line,) = self._lines([row])
            edited_lines.discard(line.encode())
            if layout.key(str(row[layout.columns[0]])) not in listed:
                new.append(line)
        content = _extended(self._content, new) if new else self._content
        if edited_lines:
            keep_copy(self._drive, layout.name, content)
        self._drive.write(layout.name, self._with_cells(content, cells) if cells else content)

    def _lines(self, rows: Iterable[Mapping[str, object]]) -> Iterator[str]:
        # A second column of one name, such as `date`, is someone's own, and stays blank.
        found = self.sheet.columns
        columns = [name if found.index(name) == at else None for at, name in enumerate(found)]
        cells = ([row.get(column or "") for column in columns] for row in rows)
        return csv_lines(cells, self.sheet.delimiter)

    def _with_cells(self, content: bytes, cells: Mapping[str, Mapping[str, str]]) -> bytes:
        """Other rows keep their text. A code page becomes UTF-8, which can hold any name."""
        layout = self._layout
        sheet = layout.scan(content, "")
        rows = [row for row in sheet.rows if row.overflows or layout.key_of(row) in cells]
        # Both have a warning. Writing would make a guess at the accents, or the columns, permanent.
        if code_page_of(content) not in (None, WINDOWS) or any(row.overflows for row in rows):
            return content
        added = [
            column
            for column in layout.columns
            if column not in sheet.columns and any(column in row for row in cells.values())
        ]
        columns, lines = [*sheet.columns, *added], _text(content, "").split("\n")
        lines[sheet.header_line - 1] += "".join(sheet.delimiter + column for column in added)
        for row in reversed(rows):
            rest = (lines[at] + "\n" for at in range(row.line - 1, len(lines)))
            reader = csv.reader(rest, delimiter=sheet.delimiter, skipinitialspace=True)
            record = next(reader)
            record += [""] * (len(columns) - len(record))
            for column, cell in cells[layout.key_of(row)].items():
                record[columns.index(column)] = safe_cell(cell)
            written = io.StringIO()
            csv.writer(written, delimiter=sheet.delimiter).writerow(record)
            lines[row.line - 1 : row.line - 1 + reader.line_num] = [written.getvalue()[:-2]]
        return (BYTE_ORDER_MARK + "\r\n".join(lines)).encode(encoding_of(content), "replace")

    def _latest_copy(self, unlike: bytes = b"") -> tuple[str, bytes, Sheet] | None:
        """The newest readable copy that `unlike` does not begin with."""
        for path in reversed(self._copies):
            with suppress(OddFileError, DataError):
                content = self._drive.read(path, MOST_BYTES) or b""
                if not unlike.startswith(content):
                    return path, content, self._layout.parse(content, path)
        return None


def line_numbers(rows: Iterable[SheetRow]) -> str:
    """The first few rows' lines, for a warning. Empty if there is no row."""
    lines = [str(line) for line in sorted(row.line for row in rows)]
    return ", ".join(lines if len(lines) <= _MOST_LISTED else [*lines[:_MOST_LISTED], "..."])


def _text(content: bytes, source: str) -> str:
    code_page = code_page_of(content)
    if code_page and code_page != WINDOWS:
        content = content.decode(code_page).encode()
    return decode_text(content, source, DataError, legacy_accents=True)


def _extended(content: bytes, lines: Iterable[str]) -> bytes:
    """The lines are ASCII, so they suit UTF-8 and every code page alike."""
    encoding = encoding_of(content)
    content = content.removesuffix(_DOS_END_OF_FILE)
    ends_a_line = content.endswith(("\n".encode(encoding), "\r".encode(encoding)))
    return content + (("" if ends_a_line else "\r\n") + "".join(lines)).encode(encoding)


def _put_back(name: str, path: str) -> str:
    return Phrase(
        "{file} was missing or empty, and was put back from {copy}.", file=name, copy=path
    )
