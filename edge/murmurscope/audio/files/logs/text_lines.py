"""Split a log into clean lines. Only the digits matter, so any text encoding is accepted."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from murmurscope.audio.files.decoder import read_at
from murmurscope.audio.limits import MAX_CHANNELS
from murmurscope.common.textfile import encoding_of
from murmurscope.errors import AudioError

_HEAD_BYTES = 1 << 15
_CHUNK_CHARACTERS = 1 << 16
_COUNTED_BYTES = 1 << 22
# Two seconds at the lowest rate. Notes, and tables of labels or beats, are shorter.
_FEWEST_LINES = 1000
# Shares of the characters: control codes in text, and digits in a log.
_MOST_BINARY_SHARE = 0.1
_FEWEST_DIGITS_SHARE = 0.05
_NOT_TEXT = re.compile(r"[\0-\x08\x0e-\x1a\x1c-\x1f\x7f\ufffd]")
# A terminal's colours, byte-order marks and padding, and spaces or ticks between thousands.
_NOISE = re.compile(
    r"\x1b\[[0-9;]{0,20}[A-Za-z]|[\0\x1a\ufeff\u200b]"
    r"|[\xa0\u202f\u2009'\u2019](?<=\d.)(?=\d{3}(?!\d))"
)
# A spreadsheet's accounting formats: (1.5) and 1.5- are both -1.5.
_NEGATIVE_CELL = re.compile(r'(?m)(?<![^\n,;\t"])(?:\((\d[\d.]*+)\)|(\d[\d.]*+)-)(?![^\n,;\t"])')
_QUOTED_COMMA = re.compile(r'"[-+]?\d[\d.]*+,\d[\d.,eE+-]*+"')
_FILE_NAME = re.compile(r"\w\.[A-Za-z]{2}")
_BETWEEN_SAMPLES = re.compile(r"\s*;\s*|,?[ \t]+|,")
# So many numbers on one line are samples, not channels.
_LONG_ROW = 8 * MAX_CHANNELS
_MANY_SAMPLES = re.compile(rf"(?:[-+]?\d[\d.eE+-]{{0,30}}+[,; \t]{{1,4}}+){{{_LONG_ROW}}}")


def is_text(path: Path) -> bool:
    text = _settled_text(path)
    return len(_NOT_TEXT.findall(text)) <= _MOST_BINARY_SHARE * len(text)


def is_log(path: Path) -> bool:
    """Whether a file is text with many digits in it."""
    text = _settled_text(path)
    return sum(map(text.count, "0123456789")) > _FEWEST_DIGITS_SHARE * len(text) and is_text(path)


def _settled_text(path: Path) -> str:
    """Text from past the start, which may be garbage: a board boots at another baud rate."""
    text = _head(path).rstrip("\0")
    return text[len(text) // 2 :]


def is_long_log(path: Path) -> bool:
    """Whether a file met in a folder is worth reading as a recording."""
    try:
        if not (path.is_file() and count_lines(path) >= _FEWEST_LINES and is_log(path)):
            return False
        lines = [line for line in islice(read_lines(path), 4 * _FEWEST_LINES) if line]
    except (OSError, AudioError):
        return True  # Opening it names the cause.
    # Lines of samples differ in their numbers alone; those of a table name files or people.
    wordings = {re.sub(r"\b0x\w+|\b\d+|\W", "", line) for line in lines}
    numbered = sum(bool(re.search(r"\d", line)) and not _FILE_NAME.search(line) for line in lines)
    return numbered >= _FEWEST_LINES and len(wordings) < len(lines) / 10


def read_lines(path: Path) -> Iterator[str]:
    """Stripped lines, in flat memory. Samples that share one long line get a line each."""
    head = _head(path)
    one_row = _MANY_SAMPLES.search(head)
    between = re.compile(r"\s*;\s*|\t") if _has_other_separator(head) else None
    shielded = bool(_QUOTED_COMMA.search(head))
    rows = 0
    with path.open(encoding=_encoding(path), errors="replace") as file:
        if one_row:
            for _ in re.findall(r"\r\n?|\n", head[: one_row.start()]):
                yield from _tidy(file.readline().rstrip("\n"), shielded)
        rest = ""
        while chunk := file.read(_CHUNK_CHARACTERS):
            text = rest + chunk
            if one_row:
                rows += sum(len(line) > 4 * MAX_CHANNELS for line in text.split("\n")[:-1])
                text = (between or _BETWEEN_SAMPLES).sub("\n", text)
            text, ended, rest = text.rpartition("\n")
            rest = rest[-_CHUNK_CHARACTERS:]
            if ended:
                yield from _tidy(text, shielded)
        if rows + bool(one_row and rest.strip("] \0")) > 1:
            raise AudioError("It has several long rows of numbers. Save one sample to a line.")
        yield from _tidy(rest, shielded)


def count_lines(path: Path) -> int:
    """About how many lines that are not empty `read_lines` gives, without parsing them."""
    head = _head(path)
    ends = b"\r\n"
    if _MANY_SAMPLES.search(head):
        ends += b";\t" if _has_other_separator(head) else b";\t, "
    is_end = bytes(byte in ends for byte in range(256))
    with path.open("rb") as file:
        chunks = iter(lambda: file.read(_COUNTED_BYTES), b"")
        marks = (np.frombuffer(chunk.translate(is_end, b"\0"), bool) for chunk in chunks)
        return sum(int(np.count_nonzero(each[1:] > each[:-1])) for each in marks)


def _has_other_separator(head: str) -> bool:
    """Whether semicolons or tabs part the samples, so that a comma is part of a number."""
    return len(re.findall(r"\d[;\t]", head)) > _LONG_ROW // 3


def _tidy(text: str, shielded: bool) -> Iterator[str]:
    """Lines with plain minus signs and no quotes. `shielded`: quoted numbers may hold commas."""
    text = _NOISE.sub("", text).replace("\u2212", "-").replace("\u2013", "-")
    if ")" in text or re.search(r'-(?![^\n,;\t"])', text):
        text = _NEGATIVE_CELL.sub(r"-\1\2", text)
    if shielded:
        return map(str.strip, map(_with_semicolons, text.split("\n")))
    return map(str.strip, text.replace('"', "").split("\n"))


def _with_semicolons(line: str) -> str:
    """Quotes shield a cell's own commas. Semicolons between the cells do the same."""
    parts = line.split('"')
    parts[::2] = [part.replace(",", ";") for part in parts[::2]]
    return "".join(parts)


def _head(path: Path) -> str:
    return read_at(path, 0, _HEAD_BYTES).decode(_encoding(path), "replace")


def _encoding(path: Path) -> str:
    head = read_at(path, 0, _HEAD_BYTES).rstrip(b"\0")
    # A stray zero at the start of a capture does not make it UTF-16.
    return encoding_of(head.ljust(4, b"\0")) if 4 * head.count(0) > len(head) else "utf-8"
