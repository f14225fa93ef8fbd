"""The stick's labels.csv. Rows are only ever added: every byte that is there stays."""

import codecs
import csv
import hashlib
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from murmurscope.common.spreadsheet import plain_cell
from murmurscope.records.stick.drive import Drive, OddFileError
from murmurscope.records.tables import LABEL_COLUMNS, LABELS, csv_file, csv_lines

BACKUPS = "earlier-labels"
_MOST_BYTES = 16 * 2**20
_UTF_16 = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


@dataclass(frozen=True)
class Labels:
    text: str
    # False if the file is no table that rows could be added to, and was left alone.
    understood: bool


def extend_labels(drive: Drive, takes: Iterable[tuple[str, str]]) -> Labels:
    """Give each (file, patient) that has no row one with a blank label, in the file's own style."""
    try:
        found = drive.read(LABELS, _MOST_BYTES)
    except OddFileError:
        return Labels("", understood=False)
    content = found or b"".join(csv_file(LABEL_COLUMNS, ()))
    encoding = _encoding(content)
    text = content.decode(encoding, "replace").removeprefix("\ufeff")
    try:
        delimiter, header = _find_header(text)
        listed, filled_in = set(), []
        for row in _rows(text, delimiter):
            cells = dict(zip(header, row, strict=False))
            listed.add(plain_cell(cells.get("file", "").strip()).replace("\\", "/").casefold())
            if cells.get("label", "").strip() and _names(row) != header:
                filled_in.append("\t".join(row))
    except (csv.Error, ValueError):
        return Labels(text, understood=False)
    _back_up(drive, content, filled_in)
    new = ({"file": file, "patient": who} for file, who in takes if file.casefold() not in listed)
    added = "".join(csv_lines(([row.get(name) for name in header] for row in new), delimiter))
    if added and not text.endswith(("\n", "\r")):
        added = "\r\n" + added
    if added or not found:
        drive.write(LABELS, content + added.encode(encoding))
    return Labels(text + added, understood=True)


def _back_up(drive: Drive, content: bytes, filled_in: list[str]) -> None:
    """One copy of each set of labels, since people save over the file."""
    if not filled_in:
        return
    digest = hashlib.sha256("\n".join(sorted(filled_in)).encode()).hexdigest()[:8]
    name = f"{len(filled_in):05d}-labels-{digest}.csv"
    if name not in drive.files(BACKUPS):
        drive.write(f"{BACKUPS}/{name}", content)


def _encoding(content: bytes) -> str:
    """What is added is ASCII, so a wrong guess among code pages changes no label."""
    if marked := _UTF_16.get(content[:2]):
        return marked
    try:
        content.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _find_header(text: str) -> tuple[str, list[str]]:
    for line in text[:100_000].splitlines():
        for delimiter in ",;\t|":
            names = _names(next(csv.reader([line], delimiter=delimiter), []))
            if all(names.count(column) == 1 for column in LABEL_COLUMNS):
                return delimiter, names
    raise ValueError("no header")


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"\W", "", cell.casefold()) for cell in cells]


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    # Strict: rows that were added after an unclosed quote would become part of that cell.
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
