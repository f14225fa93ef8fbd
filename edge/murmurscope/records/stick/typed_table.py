"""A table on the stick that people type in: register.csv or labels.csv.

A sync only adds rows at the end, in the file's own encoding and delimiter, so every byte that was
typed stays. Each edited version is first copied to `earlier-NAME/`, and a table that is found
missing or empty is put back from there.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from murmurscope.common.spreadsheet import Sheet, SheetRow, read_sheet
from murmurscope.common.textfile import decode_text, encoding_of
from murmurscope.errors import DataError
from murmurscope.i18n.catalogue import Phrase
from murmurscope.records.stick.drive import Drive, OddFileError
from murmurscope.records.stick.earlier import MOST_BYTES, earlier_copies, keep_copy
from murmurscope.records.tables import csv_file, csv_lines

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
    # The columns that are read, and so may not be there twice.
    read_back: tuple[str, ...]
    # The form of the first column's text in which two spellings of it are equal.
    key: Callable[[str], str]

    def parse(self, content: bytes, source: str) -> Sheet:
        text = decode_text(content, source, DataError, legacy_accents=True)
        return read_sheet(text, source, self.headings, self.required, self.read_back)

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
                return
        except (OddFileError, DataError) as error:
            self._content = None
            self.notes.append(_unreadable(layout.name, error))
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

    def key(self, row: SheetRow) -> str:
        return self._layout.key(row[self._layout.columns[0]])

    def add_rows(self, rows: Sequence[Mapping[str, object]]) -> None:
        """Add those of `rows` that the table lacks. Give every row that it should have."""
        if self._content is None:
            return
        layout, listed = self._layout, set(map(self.key, self.sheet.rows))
        new = [row for row in rows if layout.key(str(row[layout.columns[0]])) not in listed]
        content = _extended(self._content, self._lines(new)) if new else self._content
        untouched = {layout.new_file(), *(line.encode() for line in self._lines(rows))}
        if not untouched.issuperset(content.splitlines(keepends=True)):
            keep_copy(self._drive, layout.name, content)
        self._drive.write(layout.name, content)

    def _lines(self, rows: Iterable[Mapping[str, object]]) -> Iterable[str]:
        # A second column of one name, such as `date`, is someone's own, and stays blank.
        found = self.sheet.columns
        columns = [name if found.index(name) == at else None for at, name in enumerate(found)]
        cells = ([row.get(column or "") for column in columns] for row in rows)
        return csv_lines(cells, self.sheet.delimiter)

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


def _extended(content: bytes, lines: Iterable[str]) -> bytes:
    """The lines are ASCII, so they suit UTF-8 and every code page alike."""
    encoding = encoding_of(content)
    content = content.removesuffix(_DOS_END_OF_FILE)
    ends_a_line = content.endswith(("\n".encode(encoding), "\r".encode(encoding)))
    return content + (("" if ends_a_line else "\r\n") + "".join(lines)).encode(encoding)


def _unreadable(name: str, error: Exception) -> str:
    return Phrase(
        "{file} cannot be read, so it was left as it is, and its last good copy is used. {cause}",
        file=name,
        cause=str(error),
    )


def _put_back(name: str, path: str) -> str:
    return Phrase(
        "{file} was missing or empty, and was put back from {copy}.", file=name, copy=path
    )
