"""Correct the headers that libsndfile would misread, without touching the file.

libsndfile stops where a header says that the sound ends, and a killed recorder leaves a zero or
an old size there. A recording must never be judged on its first seconds alone.
"""

import io
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from murmurscope.audio.files.sound.widths import PROBE_FRAMES, READ_AS_32_BIT, hidden_32_bits
from murmurscope.audio.limits import MAX_CHANNELS

WAV_MARKS = (b"RIFF", b"RIFX", b"RF64")
# WAV's format tags.
PCM = 1
FLOAT = 3
EXTENSIBLE = 0xFFFE
# Bounds the search of a damaged file.
_MOST_CHUNKS = 1000
_CHUNK_NAME = re.compile(rb"[A-Za-z_(][A-Za-z0-9_) ]{3}")
_TAGS = (b"ID3", b"TAG", b"APETAGEX")


@dataclass
class Repair:
    """Bytes to read in place of the file's own, by offset."""

    patches: dict[int, bytes] = field(default_factory=dict)
    # ALSA's S24_LE: each sample is the low three bytes of four.
    low_24_bits: bool = False
    notes: list[str] = field(default_factory=list)

    def set_size(self, offset: int, layout: str, size: int) -> None:
        largest = 256 ** struct.calcsize(layout) - 1
        self.patches[offset] = struct.pack(layout, min(size, largest))


class WavLayout(NamedTuple):
    """What a WAV header claims, and the offsets of its `fmt ` and `data` chunks' contents."""

    order: str
    encoding: int
    extensible: bool
    channels: int
    rate: int
    frame_bytes: int
    bits: int
    format_start: int
    data_start: int
    data_size: int

    @property
    def low_24_bits(self) -> bool:
        return (self.encoding, self.bits, self.frame_bytes) == (PCM, 24, 4 * self.channels)


class PatchedFile(io.FileIO):
    """A file as it would be with `patches` written over it."""

    def __init__(self, path: os.PathLike[str], patches: dict[int, bytes]) -> None:
        super().__init__(path)
        # soundfile would take a format from the name's suffix.
        self.name = self.fileno()
        self._bytes = {
            offset + index: value
            for offset, patch in patches.items()
            for index, value in enumerate(patch)
        }

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        start = self.tell()
        count = super().readinto(buffer) or 0
        for offset, value in self._bytes.items():
            if start <= offset < start + count:
                memoryview(buffer)[offset - start] = value
        return count

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        try:
            return super().seek(offset, whence)
        except OSError:
            # A damaged header can ask for any offset, and libsndfile cannot catch an exception.
            return -1


def repair_header(file: BinaryIO) -> Repair:
    """The repair that a file's header needs: empty if it is correct, or of an unknown format."""
    repair = Repair()
    length = file.seek(0, os.SEEK_END)
    head = _read_at(file, 0, 36).ljust(36, b"\0")
    if head.startswith(WAV_MARKS) and head[8:12] == b"WAVE":
        _repair_wav(file, head, length, repair)
    elif head.startswith(b"FORM") and head[8:12] in (b"AIFF", b"AIFC"):
        _extend_chunk(file, b"SSND", 12, ">I", length, repair)
    elif head.startswith(b"caff"):
        _extend_chunk(file, b"data", 8, ">Q", length, repair)
    elif head.startswith(b".snd"):
        # AU and FLAC can both say "length unknown", and are then read to their end.
        repair.patches[8] = b"\xff" * 4
    elif head.startswith(b"fLaC"):
        repair.patches[21] = bytes([head[21] & 0xF0, 0, 0, 0, 0])
    return repair


def wav_layout(file: BinaryIO) -> WavLayout | None:
    """None unless this is WAV, with a whole header."""
    length = file.seek(0, os.SEEK_END)
    head = _read_at(file, 0, 12)
    if not (head.startswith(WAV_MARKS) and head[8:] == b"WAVE"):
        return None
    order = ">" if head.startswith(b"RIFX") else "<"
    format_start = None
    for name, start, size in _chunks(file, 12, f"{order}I", length):
        if name == b"fmt ":
            format_start = start
        elif name == b"data" and format_start:
            fields = _read_at(file, format_start, 28).ljust(28, b"\0")
            tag, channels, rate, _, frame_bytes, bits, subformat = struct.unpack(
                f"{order}HHIIHH8xI", fields
            )
            extensible = tag == EXTENSIBLE
            claims = (subformat if extensible else tag, extensible, channels, rate, frame_bytes)
            return WavLayout(order, *claims, bits, format_start, start, size)
    return None


def _repair_wav(file: BinaryIO, head: bytes, length: int, repair: Repair) -> None:
    if not (wav := wav_layout(file)):
        return
    if wav.low_24_bits and not wav.extensible:
        repair.patches[wav.format_start + 14] = struct.pack(f"{wav.order}H", 32)
        repair.low_24_bits = True
    if head[12:16] != b"ds64":
        _extend_chunk(file, b"data", 12, f"{wav.order}I", length, repair)
    # RF64 keeps its sizes in its first chunk.
    elif _sound_follows(file, wav.data_start + struct.unpack_from("<Q", head, 28)[0], "<I", length):
        repair.set_size(20, "<Q", length - 8)
        repair.set_size(28, "<Q", length - wav.data_start)
    if (wav.encoding, wav.bits) == (PCM, 16) and 1 <= wav.channels <= MAX_CHANNELS:
        _widen(file, wav, length, repair)


def _widen(file: BinaryIO, wav: WavLayout, length: int, repair: Repair) -> None:
    """Make a 16-bit header say 32 bits, if that is what its samples have."""
    frame_bytes = 4 * wav.channels
    frames = (length - wav.data_start) // frame_bytes
    # Probe the middle first: recordings begin and end with silence.
    for eighth in (4, 2, 6, 0):
        start = wav.data_start + max(frames - PROBE_FRAMES, 0) * eighth // 8 * frame_bytes
        probe = _read_at(file, start, PROBE_FRAMES * frame_bytes)
        if probe[frame_bytes:] != probe[:-frame_bytes]:
            break
    if not (kind := hidden_32_bits(probe, wav.channels, wav.order)):
        return
    encoding = FLOAT if kind == "f32" else PCM
    at = wav.format_start
    repair.set_size(at + 8, f"{wav.order}I", wav.rate * frame_bytes)
    repair.patches[at + 12] = struct.pack(f"{wav.order}HH", frame_bytes, 32)
    if wav.extensible:
        repair.patches[at + 18] = struct.pack(f"{wav.order}H", 32)
        repair.patches[at + 24] = struct.pack(f"{wav.order}I", encoding)
    else:
        repair.patches[at] = struct.pack(f"{wav.order}H", encoding)
    repair.notes.append(READ_AS_32_BIT)


def _extend_chunk(
    file: BinaryIO, wanted: bytes, first: int, size_layout: str, length: int, repair: Repair
) -> None:
    """Make the chunk of samples reach the end of the file, if the samples do."""
    for name, start, size in _chunks(file, first, size_layout, length):
        if name == wanted:
            if _sound_follows(file, start + size, size_layout, length):
                repair.set_size(start - struct.calcsize(size_layout), size_layout, length - start)
                # All but CAF also state the size of the whole file.
                if first == 12:
                    repair.set_size(4, size_layout, length - 8)
            return


def _chunks(
    file: BinaryIO, start: int, size_layout: str, length: int
) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's name, and the offset and size of its content."""
    head_size = 4 + struct.calcsize(size_layout)
    for _ in range(_MOST_CHUNKS):
        if start + head_size > length:
            return
        head = _read_at(file, start, head_size)
        (size,) = struct.unpack(size_layout, head[4:])
        start += head_size
        yield head[:4], start, size
        # CAF, with its 64-bit sizes, alone does not pad its chunks.
        start += size + (size % 2 if head_size == 8 else 0)


def _sound_follows(file: BinaryIO, end: int, size_layout: str, length: int) -> bool:
    """Whether what follows the declared end is more samples, and not metadata."""
    # Writers disagree on whether a chunk of odd size is padded.
    for start in (end, end + end % 2):
        name, _, size = next(_chunks(file, start, size_layout, length), (b"", 0, 0))
        if not name or (_CHUNK_NAME.fullmatch(name) and size < length):
            return False
        if _read_at(file, start, 8).startswith(_TAGS):
            return False
    return True


def _read_at(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)
