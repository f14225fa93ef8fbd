"""Write reports as pages or PDFs, without overwriting a recording or another patient's report."""

import io
import os
import re
from collections.abc import Container, Iterable
from itertools import count
from pathlib import Path
from types import ModuleType

from murmurscope.common.atomic import replacing
from murmurscope.errors import MurmurscopeError, RecordsError, UsageError

_PEEKED = 256  # bytes read at each end of a file, which hold a report's subject
# 0.1.0's pages name no subject.
_PAGE_START = re.compile(
    rb'<!doctype html>\n<html lang="[\w-]+" data-generator="murmurscope"(?: data-subject="(\w*)")?'
)
# A PDF comment. The document's own metadata is compressed, so would need a parser to read back.
SUBJECT_MARK = b"%murmurscope-subject "
_PDF_END = re.compile(SUBJECT_MARK + rb"(\w+)\nstartxref")


def subject_of(path: Path) -> str | None:
    """The `Referral.subject` of the report at `path` ("" if it has none); None for other files."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(_PEEKED)
        file.seek(max(0, path.stat().st_size - _PEEKED))
        found = _PAGE_START.match(start) or _PDF_END.search(file.read())
    return (found[1] or b"").decode() if found else None


def refuse_to_overwrite(path: Path) -> None:
    """`-o *.wav` must not overwrite a recording. An earlier report may be replaced."""
    if path.is_file() and path.stat().st_size and subject_of(path) is None:
        raise UsageError(f"{path} exists and is not a report. Choose another name with -o.")


def free_name(wanted: Path, subject: str, reserved: Container[str] = ()) -> Path:
    """`wanted`, or else NAME-2 and so on: the first that is unused or is about `subject` too.

    `reserved` names are in lower case, since a stick's file system tells no cases apart.
    """
    paths = (wanted.with_stem(f"{wanted.stem}-{n}") if n > 1 else wanted for n in count(1))
    return next(
        path
        for path in paths
        if path.name.lower() not in reserved
        and (not os.path.lexists(path) or subject_of(path) == subject)
    )


def file_stem(patient: str) -> str:
    """A name that any file system takes, and that cannot lead out of its folder."""
    return re.sub(r"[^\w-]+", "_", patient)[:50].strip("_") or "patient"


def write(path: Path, pieces: Iterable[bytes]) -> None:
    """Whole or not at all: a browser would show a page cut short as if it were whole."""
    try:
        if path.exists() and not path.is_file():  # such as /dev/stdout
            with path.open("wb") as file:
                file.writelines(pieces)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as partial, partial.open("wb") as file:
            file.writelines(pieces)
    except OSError as error:
        raise RecordsError(
            f"Cannot write {path} ({error.strerror}). Choose another place with -o."
        ) from error


def pdf_engine() -> ModuleType:
    try:
        import plutoprint
    except ImportError as error:
        raise MurmurscopeError(
            f"A PDF needs the pdf extra ({error}). Run pip install 'murmurscope[pdf]', "
            "or write an .html file and print it from a browser."
        ) from error
    return plutoprint


def render_pdf(page: str, subject: str) -> bytes:
    """The printed page, set by PlutoPrint from the same HTML."""
    plutoprint = pdf_engine()
    book = plutoprint.Book(plutoprint.PAGE_SIZE_A4)
    book.load_html(page)
    written = io.BytesIO()
    book.write_to_pdf_stream(written)
    # Here, after every object, a comment moves nothing that the file points to.
    objects, keyword, end = written.getvalue().rpartition(b"startxref")
    return objects + SUBJECT_MARK + subject.encode() + b"\n" + keyword + end
