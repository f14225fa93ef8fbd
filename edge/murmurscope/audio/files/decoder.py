"""What every format's reader provides, and what they all use."""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from murmurscope.common.arrays import Array

# Two rates closer than this fraction are the same one, rounded.
_RATE_TOLERANCE = 0.01
NOT_AUDIO = (
    "This is not an audio file or a log of samples. Use WAV, FLAC, AIFF, Ogg, MP3, M4A or WebM; "
    "for raw PCM, give --rate and --encoding."
)


class Decoder(Protocol):
    """An opened file. To add a format, write one of these and choose it in `detection`."""

    # Frames a second.
    rate: int
    # Whether the user gave the rate, because the file has none.
    rate_given: bool
    # What had to be repaired or left out, as sentences for the user.
    notes: list[str]

    def decode(self) -> Iterator[Array]:
        """The sound from its start, in float32 blocks of (frames, channels); full scale is 1."""


def same_rate(one: float, other: float) -> bool:
    return abs(one / other - 1) <= _RATE_TOLERANCE


def read_at(path: Path, offset: int, count: int) -> bytes:
    with path.open("rb") as file:
        file.seek(offset)
        return file.read(count)
