"""Read the rows of a label CSV as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from murmurscope.common.spreadsheet import plain_cell
from murmurscope.common.textfile import read_text
from murmurscope.errors import DataError

COLUMNS = ("file", "patient", "label")
_SYNONYMS = {"filename": "file", "patientid": "patient"}
_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 1000
_MOST_HEADER_LINES = 50
# Pasted text brings invisible marks along.
_EDGES = re.compile(r"^[\s\u200b\u200e\u200f\ufeff]+|[\s\u200b\u200e\u200f\ufeff]+$")


@dataclass(frozen=True)
class Row:
    line: int
    file: str
    patient: str
    label: str


def read_rows(table: Path) -> list[Row]:
    """The rows under the header, less blank ones, comments and repeats of the header."""
    # A wrong accent still names the same patient throughout, and in a file's name it finds no file.
    text = read_text(table, DataError, legacy_accents=True)
    start, delimiter, header = _find_header(table, text)
    for column in COLUMNS:
        if header.count(column) > 1:
            raise DataError(f"{table}, line {start}: two columns are named {column}. Rename one.")
    rows = []
    for line, cells in _records(table, text, delimiter, start):
        is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
        if not any(cells) or is_comment or _names(cells) == header:
            continue
        if any(cells[len(header) :]):
            raise DataError(
                f"{table}, line {line}: there are more cells than the header has. "
                f"Put quotes around any text that holds {delimiter!r}."
            )
        named = dict(zip(header, cells, strict=False))
        rows.append(Row(line, *(plain_cell(named.get(column, "")) for column in COLUMNS)))
    return rows


def bare(text: str) -> str:
    """`text` without case, spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]", "", text.casefold())


def _names(cells: list[str]) -> list[str]:
    words = (bare(cell).strip("#:\"'") for cell in cells)
    return [_SYNONYMS.get(word, word) for word in words]


def _find_header(table: Path, text: str) -> tuple[int, str, list[str]]:
    """The header's last line, delimiter and names. Whatever stands above it is a title."""
    missing = list(COLUMNS)
    lines = text.split("\n")
    for index in range(min(len(lines), _MOST_TITLE_LINES)):
        # A heading may be wrapped over several lines within its cell.
        content = "\n".join(lines[index : index + _MOST_HEADER_LINES])
        for delimiter in _DELIMITERS:
            cells = next(_reader(content[: csv.field_size_limit()], delimiter, strict=False), [])
            names = _names([_EDGES.sub("", cell) for cell in cells])
            missing = min(missing, [name for name in COLUMNS if name not in names], key=len)
            if not missing:
                return index + 1 + "".join(cells).count("\n"), delimiter, names
    raise DataError(
        f"{table} has no column named {' or '.join(missing)}. "
        f"Give it the header row `{','.join(COLUMNS)}`."
    )


def _reader(text: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _records(table: Path, text: str, delimiter: str, skip: int) -> Iterator[tuple[int, list[str]]]:
    """Each record after the first `skip` lines, with the line on which it starts."""
    line = skip + 1
    # Strict, since an unclosed quote would otherwise swallow every row below it.
    body = re.sub(rf'" +(?=[{delimiter}\n]|$)', '"', "\n".join(text.split("\n")[skip:]))
    try:
        for cells in _reader(body, delimiter, strict=True):
            yield line, [_EDGES.sub("", cell) for cell in cells]
            line += 1 + sum(cell.count("\n") for cell in cells)
    except csv.Error as error:
        raise DataError(f"{table}, line {line}: {error}. Check the row's quotes.") from None
