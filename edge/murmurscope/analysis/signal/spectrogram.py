"""The frame network's input: a log power spectrogram, less each bin's mean over time."""

from functools import cache

import numpy as np

from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array, mirrored, overlapping_rows

# A frame's length in samples: 50 ms.
FRAME = 100
# From one frame to the next, in samples: 20 ms.
HOP = 40
# Frames a second: 50.
FRAME_RATE = RATE // HOP
# The DFT bins that are kept: 20 to 800 Hz.
BINS = 40
BIN_HZ = RATE / FRAME
# The front end's version. A network must get the one that it was trained on: `circor-1` has 1.
REVISION = 2
# Added to the power before the logarithm, as a fraction of the mean power, by revision. It keeps
# digital silence and empty bands from dominating. Revision 1's hid a muffled stethoscope's murmurs.
POWER_FLOORS = {1: 4e-5, 2: 1e-7}


@cache
def fourier_basis(pitch: float = 1.0) -> Array:
    """A Hann-windowed DFT as a matrix, (FRAME, 2 * BINS): cosines, then sines.

    At this size a matrix product beats an FFT. `pitch` shifts the sound's spectrum up by that
    factor, for augmentation in training.
    """
    phase = 2 * np.pi * np.outer(np.arange(FRAME), np.arange(1, BINS + 1)) / FRAME / pitch
    window = np.hanning(FRAME + 1)[:-1, None]
    return np.asarray(window * np.hstack([np.cos(phase), np.sin(phase)]), np.float32)


def frames_of(signal: Array, hop: int = HOP) -> Array:
    """(samples,) as overlapping (frames, FRAME); frame i is centred on sample i * hop."""
    return overlapping_rows(mirrored(signal, FRAME // 2, FRAME // 2), FRAME, hop)


def power_of(parts: Array) -> Array:
    """Power as (..., BINS), from cosine and sine parts as (..., 2 * BINS)."""
    squares = parts * parts
    return np.asarray(squares[..., :BINS] + squares[..., BINS:])


def power_spectrogram(signal: Array) -> Array:
    """(samples,) at `RATE` to linear power as (frames, BINS), at `FRAME_RATE`."""
    return power_of(frames_of(signal) @ fourier_basis())


def levels(power: Array, revision: int = REVISION) -> Array:
    """Log magnitude less each bin's mean over time, which cancels gain and microphone response.

    This is the spectral form of cepstral mean normalisation. `power` and the result are (frames,
    BINS); the result is in nepers.
    """
    # A matrix product takes the mean over time several times faster than `mean` does.
    shares = np.full(len(power), 1 / len(power), power.dtype)
    floor = POWER_FLOORS[revision] * float((shares @ power).sum()) / BINS
    logs = np.log(power + (floor + 1e-20))
    logs -= shares @ logs
    return np.asarray(logs * 0.5)
