"""PhysioNet's WFDB records: a .hea header, and the files of samples that it names.

The `wfdb` package would bring pandas, SciPy and Matplotlib on to the device. This reader agrees
with it on its sample files, and reads in blocks.
"""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from murmurscope.audio.files.decoder import Decoder, read_at
from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.signals import choose_signals
from murmurscope.audio.files.sound.headers import WAV_MARKS
from murmurscope.audio.files.sound.pcm import sample_bytes, to_floats
from murmurscope.audio.files.sound.sndfile import SndfileDecoder
from murmurscope.audio.limits import (
    BLOCK_SAMPLES,
    MAX_SECONDS,
    NO_RATE,
    TOO_LONG,
    check_layout,
)
from murmurscope.common.arrays import Array
from murmurscope.common.textfile import encoding_of
from murmurscope.errors import AudioError

_ENCODINGS = {16: "s16le", 24: "s24le", 32: "s32le", 61: "s16be", 80: "u8", 160: "u16le"}
# Two 12-bit samples in three bytes.
_PACKED = 212
_RECORD = re.compile(r"[^\s/]+(/\d+)?\s+(\d{1,4})(?:\s+(\d{1,9}(?:\.\d*)?))?")
# File, format, samples a frame, skew, offset; then up to seven numbers, and the description.
_SIGNAL = re.compile(
    r"(\S+)\s+(\d{1,3})(?:x(\d{1,3}))?(?::\d+)?(?:\+(\d{1,12}))?(?:\s+[-+.\d]\S*){0,7}(?:\s+(.*))?"
)
_MOST_HEADER_BYTES = 1 << 16
# The lowest value marks a sample as missing. Clipping reaches it too, but not for this long.
_LONGEST_MISSING_S = 0.25
_DAMAGED = "The WFDB header is damaged. Copy the record again."


@dataclass(frozen=True)
class _Signal:
    file: Path
    format: int
    per_frame: int
    offset: int
    name: str


@dataclass(frozen=True)
class _Header:
    frame_rate: float | None
    signals: list[_Signal]

    def heart(self, options: ReadOptions) -> list[int]:
        """The heart sound's signals: several are channels, if they are stored alike."""
        names = [signal.name for signal in self.signals]
        chosen = choose_signals(names, options.signal, labelled=True)
        if len({(self.signals[i].file, self.signals[i].per_frame) for i in chosen}) > 1:
            raise AudioError("Several signals may be the heart sound. Name one with --signal.")
        return chosen


class WfdbDecoder:
    def __init__(self, header: _Header, chosen: Sequence[int], rate: int | None) -> None:
        self._signal = signal = header.signals[chosen[0]]
        if signal.format not in (*_ENCODINGS, _PACKED):
            raise AudioError(f"WFDB format {signal.format} is not read. Convert it to format 16.")
        if header.frame_rate:
            rate = round(header.frame_rate * signal.per_frame)
        if rate is None:
            raise AudioError(NO_RATE)
        check_layout(rate, len(chosen))
        self.rate = rate
        self.rate_given = not header.frame_rate
        self.notes: list[str] = []
        widths = [each.per_frame * (each.file == signal.file) for each in header.signals]
        self._starts = [sum(widths[:index]) for index in chosen]
        self._width = sum(widths)
        packed = signal.format == _PACKED
        self._pair_bytes = 3 if packed else 2 * sample_bytes(_ENCODINGS[signal.format])
        samples = 2 * (signal.file.stat().st_size - signal.offset) // self._pair_bytes
        if samples // self._width * signal.per_frame > MAX_SECONDS * rate:
            raise AudioError(TOO_LONG)

    def decode(self) -> Iterator[Array]:
        signal, offset, missing = self._signal, self._signal.offset, 0
        size = max(1, BLOCK_SAMPLES // self._width // 2) * self._width * self._pair_bytes
        while content := read_at(signal.file, offset, size):
            offset += size
            values = self._values(content)
            frames = values[: len(values) - len(values) % self._width].reshape(-1, self._width)
            block = np.stack(
                [frames[:, start : start + signal.per_frame].ravel() for start in self._starts], 1
            )
            present = np.flatnonzero((block > -1).any(axis=1))
            runs = np.diff(present, prepend=-1 - missing, append=len(block)) - 1
            if runs.max() > _LONGEST_MISSING_S * self.rate:
                raise AudioError(
                    "The record has a gap of missing samples. Keep one unbroken stretch."
                )
            missing = int(runs[-1])
            yield block

    def _values(self, content: bytes) -> Array:
        if self._signal.format != _PACKED:
            whole = content[: len(content) - len(content) % (self._pair_bytes // 2)]
            return to_floats(whole, _ENCODINGS[self._signal.format])
        padded = np.frombuffer(content + bytes(-len(content) % 3), np.uint8)
        first, shared, second = padded.reshape(-1, 3).T.astype(np.uint16)
        pairs = np.stack([first << 4 | shared << 12, second << 4 | shared >> 4 << 12], axis=1)
        return pairs.view(np.int16).ravel()[: 2 * len(content) // 3].astype(np.float32) / 2**15


def header_of(path: Path) -> Path | None:
    """The header that `path` is, or that lies beside it and names it."""
    if path.suffix.lower() == ".hea":
        return path
    header = path.with_suffix(".hea")
    try:
        named = header.is_file() and any(each.file == path for each in _read(header).signals)
    except AudioError:
        return header if path.suffix.lower() == ".dat" else None
    return header if named else None


def open_record(path: Path, options: ReadOptions) -> Decoder:
    header = _read(path)
    chosen = header.heart(options)
    file = header.signals[chosen[0]].file
    if not file.is_file():
        raise AudioError(f"Its samples' file, {file.name}, is missing. Put it beside the header.")
    alone = all(each.file != file for i, each in enumerate(header.signals) if i not in chosen)
    if alone and read_at(file, 0, 4) in WAV_MARKS:
        return SndfileDecoder(file)
    return WfdbDecoder(header, chosen, options.rate)


def heart_file(header: Path, options: ReadOptions) -> Path | None:
    """The file that holds a record's heart sound; None if it has no one such signal."""
    record = _read(header)
    try:
        return record.signals[record.heart(options)[0]].file
    except AudioError:
        return None


def doubles_among(files: Sequence[Path], options: ReadOptions) -> set[Path]:
    """The files that would only repeat another's recording."""
    listed = {os.path.abspath(file): file for file in files}  # noqa: PTH100
    doubles = set()
    for path in files:
        if path.suffix.lower() != ".hea" or not path.is_file():
            continue
        try:
            header = _read(path)
            heart = header.signals[header.heart(options)[0]].file
        except (AudioError, OSError):
            continue
        parts = [listed.get(os.path.abspath(each.file)) for each in header.signals]  # noqa: PTH100
        own_wav = [part for part in parts if part and part.name == heart.name]
        own_wav = own_wav if heart.suffix.lower() == ".wav" else []
        doubles |= {part for part in [path, *parts] if part} - {(own_wav or [path])[0]}
    return doubles


def _read(path: Path) -> _Header:
    content = read_at(path, 0, _MOST_HEADER_BYTES)
    text = content.decode(encoding_of(content), "replace").lstrip("\ufeff")
    lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
    if not (lines and (record := _RECORD.match(lines[0]))):
        raise AudioError(_DAMAGED)
    if record[1]:
        raise AudioError("This WFDB record has several segments. Name one segment's header.")
    count = int(record[2])
    signals = [_signal(line, path.parent) for line in lines[1 : 1 + count]]
    if not signals or len(signals) < count:
        raise AudioError(_DAMAGED)
    return _Header(float(record[3]) if record[3] else None, signals)


def _signal(line: str, folder: Path) -> _Signal:
    if not (match := _SIGNAL.fullmatch(line)) or "\0" in line:
        raise AudioError(_DAMAGED)
    name, storage, per_frame, offset, description = match.groups()
    if Path(name).name != name:
        raise AudioError(
            "The header names a file in another folder. Keep a record's files together."
        )
    return _Signal(
        folder / name, int(storage), int(per_frame or 1) or 1, int(offset or 0), description or ""
    )
