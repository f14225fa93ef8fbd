"""A recording as the headphones would play it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile
import soxr

from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError, UsageError
from murmurscope.playback.chain import RATE, TAIL_S, Chain
from murmurscope.playback.choices import Tone
from murmurscope.playback.filters import GlitchFilter

# Ample for sound that ends at 1 kHz, and a rate that every player takes.
FILE_RATE = 16000
FORMATS = {".wav": "WAV", ".flac": "FLAC"}
# The block length. The automatic gain is updated once a block.
STEP_S = 0.05


def render(
    blocks: Iterable[Array], from_rate: float, to_rate: float, tone: Tone, *, half_speed: bool
) -> Iterator[Array]:
    """Mono blocks of any length in, short ones out: memory stays flat."""
    chain = Chain(tone, RATE, to_rate, half_speed=half_speed)
    step = round(STEP_S * RATE)
    for block in _at_chain_rate(blocks, from_rate):
        for start in range(0, len(block), step):
            yield chain(block[start : start + step])


def _at_chain_rate(blocks: Iterable[Array], rate: float) -> Iterator[Array]:
    resampler = soxr.ResampleStream(rate, RATE, 1, "float64")
    first = last = None
    for block in filter(len, map(GlitchFilter(), blocks)):
        # A step from zero to a microphone's offset, or back, would be a thump.
        first = float(block[0]) if first is None else first
        sound = block.astype(np.float64) - first
        last = sound[-1]
        yield resampler.resample_chunk(sound)
    if last is not None:
        # Flush the chain by holding the last value, and drop soxr's own fade at the end.
        tail = resampler.resample_chunk(np.full(round(2 * TAIL_S * rate), last), last=True)
        yield tail[: -round(TAIL_S * RATE)]


def write_sound(path: Path, blocks: Iterable[Array]) -> None:
    """A new 16-bit file, whole or not at all. It never replaces one: that might be a recording."""
    if path.suffix.lower() not in FORMATS:
        raise UsageError(f"{path} must end in {' or '.join(FORMATS)}.")
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise UsageError(f"{path} exists. Choose another name with -o.") from None
    except OSError as error:
        raise AudioError(f"Cannot write {path} ({error.strerror}). Choose another place.") from None
    try:
        kind = FORMATS[path.suffix.lower()]
        with soundfile.SoundFile(bytes(path), "w", FILE_RATE, 1, "PCM_16", format=kind) as file:
            for block in blocks:
                file.write(block)
    except BaseException as error:
        with suppress(OSError):
            path.unlink()
        if isinstance(error, soundfile.SoundFileError):
            raise AudioError(f"Cannot write {path} ({error}). Is the disk full?") from None
        raise
