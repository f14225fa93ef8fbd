"""Correct the WAV headers that libsndfile would misread, without touching the file."""

import io
import os
import re
import struct
from dataclasses import dataclass, field
from typing import BinaryIO

WAV_MARKS = (b"RIFF", b"RIFX", b"RF64")
_PCM = 1
_LARGEST_SIZE = 0xFFFFFFFF
_MOST_CHUNKS = 1000
_CHUNK_NAME = re.compile(rb"[A-Za-z_][A-Za-z0-9_ ]{3}")
_TAGS = (b"ID3", b"TAG", b"APETAGEX")


@dataclass
class Repair:
    """Bytes to read in place of the file's own, by offset."""

    patches: dict[int, bytes] = field(default_factory=dict)
    # ALSA's S24_LE: each sample is the low three bytes of four.
    low_24_bits: bool = False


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


def repair_wav(file: BinaryIO) -> Repair:
    """What a WAV file's header needs; nothing for a sound header or another format."""
    repair = Repair()
    length = file.seek(0, os.SEEK_END)
    head = _read_at(file, 0, 12)
    if head[:4] not in (b"RIFF", b"RIFX") or head[8:] != b"WAVE":
        return repair
    order = "<" if head[:4] == b"RIFF" else ">"
    start = 12
    for _ in range(_MOST_CHUNKS):
        chunk = _read_at(file, start, 24)
        if len(chunk) < 8:
            break
        name, size = struct.unpack_from(f"{order}4sI", chunk)
        start += 8
        if name == b"fmt " and len(chunk) == 24:
            encoding, channels, _, _, frame_bytes, bits = struct.unpack(f"{order}HHIIHH", chunk[8:])
            if (encoding, bits, frame_bytes) == (_PCM, 24, 4 * channels):
                repair.patches[start + 14] = struct.pack(f"{order}H", 32)
                repair.low_24_bits = True
        if name == b"data":
            if _sound_follows(file, start + size, length, order):
                for offset, true_size in ((4, length - 8), (start - 4, length - start)):
                    repair.patches[offset] = struct.pack(f"{order}I", min(true_size, _LARGEST_SIZE))
            break
        start += size + size % 2
    return repair


def _sound_follows(file: BinaryIO, end: int, length: int, order: str) -> bool:
    """Whether samples go on past the declared end: a killed recorder leaves a zero or old size."""
    if length - end <= 8:
        return False
    # Writers disagree on whether a chunk of odd size is padded.
    for start in (end, end + end % 2):
        following = _read_at(file, start, 8)
        name, size = struct.unpack(f"{order}4sI", following)
        if following.startswith(_TAGS) or (_CHUNK_NAME.fullmatch(name) and size < length):
            return False
    return True


def _read_at(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)
