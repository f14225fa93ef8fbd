"""CSV for spreadsheets: write cells that cannot run as formulas, and read what they save."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from murmurscope.errors import DataError

_FORMULA_SIGNS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # Some locales accept the full-width forms.
_DELIMITERS = ",;\t|"
# How far down to look for the header, and over how many lines its cells may be wrapped.
_MOST_TITLE_LINES = 1000
_MOST_HEADER_LINES = 50
# Zero-width marks, which pasted text brings along.
_INVISIBLE = "\u200b\u200e\u200f\ufeff"
ROUNDED_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)
# What spreadsheets and statistics programs write for a missing value or a failed formula, in any
# language (#N/A, #DIV/0!, #NOME?, Err:502), and what people do.
PLACEHOLDER = re.compile(
    r"#[^\W\d]*/\w+!?|#[¡¿]?[^\W\d][\w.]*[!?]|#(nv|nb|error)|err:\d+|[\W_]+"
    r"|n[./\\]? ?a\.?|nan|nat|<na>|\\n|null|none|nil|unknown|missing|undefined|tbd",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class SheetRow:
    line: int
    # By column name, for the columns that the reader was asked for. Blank cells are left out.
    cells: Mapping[str, str]
    # (heading, cell) of each other cell that is not blank.
    others: tuple[tuple[str, str], ...]
    # It has more cells than the header, so a delimiter in its text may have shifted them.
    overflows: bool

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")


@dataclass(frozen=True)
class Sheet:
    delimiter: str
    # The name of each column from left to right, or None where the heading is not a known one.
    columns: tuple[str | None, ...]
    header_line: int
    rows: Iterable[SheetRow]


def scan_sheet(
    text: str,
    source: str | Path,
    headings: Mapping[str, str],
    required: Collection[str],
    unique: Collection[str],
) -> Sheet:
    """Parse a CSV with any usual delimiter, less titles, blank rows and repeats of the header.

    `headings` maps each accepted heading, in plain lower-case letters, to a column's name. Raises
    DataError, naming `source`, if a `required` column is missing, a `unique` one is there twice,
    or a quote is left open. Rows are parsed as they are asked for, and can be gone through once.
    """
    start, delimiter, titles = _find_header(text, source, headings, required)
    columns = _columns(titles, headings)
    for column in unique:
        if columns.count(column) > 1:
            raise DataError(f"{source}, line {start}: two columns are named {column}. Rename one.")
    key = columns.index(next(iter(required)))

    def rows() -> Iterator[SheetRow]:
        for line, cells in _records(text, source, delimiter, start):
            is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
            has_heading = _columns(cells[key : key + 1], headings) == columns[key : key + 1]
            is_header = has_heading and _columns(cells, headings) == columns
            if not any(cells) or is_comment or is_header:
                continue
            placed = list(zip(columns, titles, map(plain_cell, cells), strict=False))
            known = {column: cell for column, _, cell in placed if cell and column}
            others = tuple((title, cell) for column, title, cell in placed if cell and not column)
            yield SheetRow(line, known, others, overflows=any(cells[len(columns) :]))

    return Sheet(delimiter, columns, start, rows())


def bare(text: str) -> str:
    """`text` without case, accents, spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]", "", unaccented(text))


def unaccented(text: str) -> str:
    """`text` in lower case, without the accents of Latin letters."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))


def is_placeholder(cell: str) -> bool:
    """Whether the cell stands for a missing value, as "n/a", "?" and "#REF!" do."""
    return bool(PLACEHOLDER.fullmatch(cell))


def is_rounded(cell: str) -> bool:
    """Whether a spreadsheet has turned a long number into the like of 1.2E+15, losing digits."""
    return bool(ROUNDED_NUMBER.fullmatch(cell))


def safe_cell(value: object) -> str:
    """The value as cell text: None is empty, and risky text gets a leading apostrophe."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    text = str(value)
    if text[:1].isalnum() or isinstance(value, int | float):
        return text
    return f"'{text}" if _is_risky(text) else text


def plain_cell(text: str) -> str:
    """The text that `safe_cell` was given."""
    return text[1:] if text.startswith("'") and _is_risky(text) else text


def _is_risky(text: str) -> bool:
    # Looking past apostrophes makes the escape reversible for text that starts with one.
    text = text.lstrip("'")
    return text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_SIGNS)


def _trimmed(cells: list[str]) -> list[str]:
    return [cell.strip().strip(_INVISIBLE).strip() for cell in cells]


def _columns(cells: list[str], headings: Mapping[str, str]) -> tuple[str | None, ...]:
    """A column's own name beats its other headings, which people may give to added columns."""
    words = [re.sub(r"[\W_]", "", unaccented(cell)) for cell in cells]
    columns = [headings.get(word) for word in words]
    return tuple(
        column if column and (word == bare(column) or bare(column) not in words) else None
        for word, column in zip(words, columns, strict=True)
    )


def _find_header(
    text: str, source: str | Path, headings: Mapping[str, str], required: Collection[str]
) -> tuple[int, str, list[str]]:
    """The header's last line, delimiter and cells. Whatever stands above it is a title."""
    missing = list(required)
    lines = text.split("\n", _MOST_TITLE_LINES + _MOST_HEADER_LINES)
    for index in range(min(len(lines), _MOST_TITLE_LINES)):
        content = "\n".join(lines[index : index + _MOST_HEADER_LINES])[: csv.field_size_limit()]
        for delimiter in _DELIMITERS:
            cells = next(_reader(content, delimiter, strict=False), [])
            columns = _columns(cells, headings)
            lacking = [name for name in required if name not in columns]
            if not lacking and len(cells) > 1:
                return index + 1 + "".join(cells).count("\n"), delimiter, _trimmed(cells)
            missing = min(missing, lacking or missing, key=len)
    raise DataError(
        f"{source} has no column named {' or '.join(missing)}. "
        f"Give it a header row with `{','.join(required)}`."
    )


def _reader(text: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))  # StringIO would take four copies.
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _records(
    text: str, source: str | Path, delimiter: str, skip: int
) -> Iterator[tuple[int, list[str]]]:
    """Each record after the first `skip` lines, with the line on which it starts."""
    line = skip + 1
    body = re.sub(rf'" +(?=[{delimiter}\n]|$)', '"', "".join(text.split("\n", skip)[skip:]))
    try:
        # Strict, since an unclosed quote would otherwise swallow every row below it.
        for cells in _reader(body, delimiter, strict=True):
            yield line, _trimmed(cells)
            line += 1 + "".join(cells).count("\n")
    except csv.Error as error:
        raise DataError(f"{source}, line {line}: {error}. Check the row's quotes.") from None
