"""Read text as editors and spreadsheets save it."""

import codecs
import re
from pathlib import Path

from murmurscope.errors import MurmurscopeError

MAX_MEGABYTES = 64
# Byte order marks. UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Without a mark, the zero bytes of the first, ASCII, character tell the encoding.
_UNMARKED = {
    rb"[^\0]\0\0\0": "utf-32-le",
    rb"\0\0\0[^\0]": "utf-32-be",
    rb"[^\0]\0": "utf-16-le",
    rb"\0[^\0]": "utf-16-be",
}
# The first bytes of .xlsx, .docx and .ods; of .xls and .doc; and of .rtf.
_DOCUMENTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")
_LEGACY_ACCENTS = "murmurscope.windows-1252"
WINDOWS = "cp1252"
# What Excel saves as CSV on Windows, as "Macintosh", and as "MS-DOS".
CODE_PAGES = (WINDOWS, "mac_roman", "cp850")
_SMALL, _CAPITAL = "[áàâãçéèêëíîïñóôõúùûü]", "[ÁÀÂÃÇÉÈÊÍÑÓÔÕÚ]"
# An accent where Portuguese, Spanish or French would have one.
LIKELY_ACCENT = re.compile(
    f"(?<=[A-Za-z]){_SMALL}|{_SMALL}(?=[a-z])|(?<![a-z]){_CAPITAL}(?=[A-Za-z])"
    f"|(?<=[A-Z]{{2}}){_CAPITAL}|(?<=[0-9])[ºª]"
)
_LINE_END = re.compile(r"\r*\n|\r")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    try:
        return error.object[error.start : error.start + 1].decode("cp1252"), error.start + 1
    except UnicodeDecodeError:
        raise error from None


codecs.register_error(_LEGACY_ACCENTS, _as_windows_1252)


def read_text(
    path: str | Path, error: type[MurmurscopeError], *, legacy_accents: bool = False
) -> str:
    """Read a file with `decode_text`. Raises `error` if it is missing, huge or not text."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_MEGABYTES * 2**20 + 1)
    except OSError as cause:
        raise error(
            f"{path} cannot be read ({cause.strerror}). Check the path and its permissions."
        ) from None
    if len(content) > MAX_MEGABYTES * 2**20:
        raise error(f"{path} is larger than {MAX_MEGABYTES} MB. Check that it is the right file.")
    return decode_text(content, path, error, legacy_accents=legacy_accents)


def decode_text(
    content: bytes, path: str | Path, error: type[MurmurscopeError], *, legacy_accents: bool = False
) -> str:
    """UTF-8, UTF-16 or UTF-32 as text with `\\n` line ends. `path` names it in an `error`.

    A legacy code page is refused rather than guessed. With `legacy_accents`, bytes that are not
    UTF-8 are read as Windows-1252: use it for text in which a wrong accent changes no meaning.
    """
    if content.startswith(_DOCUMENTS):
        raise error(f"{path} is a workbook or a document. Save it as plain text or CSV, in UTF-8.")
    encoding = encoding_of(content)
    errors = _LEGACY_ACCENTS if legacy_accents and encoding == "utf-8" else "strict"
    try:
        text = content.decode(encoding, errors)
    except UnicodeDecodeError as cause:
        line = len(_LINE_END.findall(content[: cause.start].decode(encoding, errors))) + 1
        raise error(
            f"{path}, line {line}: byte 0x{content[cause.start]:02X} is not {encoding.upper()} "
            "text. Save the file again with the encoding UTF-8."
        ) from None
    # DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\0" in text:
        raise error(f"{path} is damaged or is not text. Save it again as plain text, in UTF-8.")
    return _LINE_END.sub("\n", text)


def encoding_of(content: bytes) -> str:
    """The Unicode encoding that the first bytes show. UTF-8 stands for any 8-bit encoding."""
    marked = (name for mark, name in _MARKS.items() if content.startswith(mark))
    unmarked = (name for start, name in _UNMARKED.items() if re.match(start, content))
    return next(marked, None) or next(unmarked, "utf-8")


def code_page_of(content: bytes) -> str | None:
    """None for Unicode, or else the code page in which the most accents look right."""
    if encoding_of(content) != "utf-8" or content.startswith((codecs.BOM_UTF8, *_DOCUMENTS)):
        return None
    try:
        content.decode()
    except UnicodeDecodeError:
        return max(
            CODE_PAGES, key=lambda p: len(LIKELY_ACCENT.findall(content.decode(p, "replace")))
        )
    return None
