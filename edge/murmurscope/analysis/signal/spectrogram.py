"""The frame network's input."""

from functools import cache

import numpy as np

from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array

FRAME = 100
HOP = 40
FRAME_RATE = RATE // HOP
BINS = 40
BIN_HZ = RATE / FRAME
# Of the front end. A network must get the one that it was trained on; 0.1.0's bundles have 1.
REVISION = 2
# By revision, relative to the mean bin. It keeps digital silence and empty bands from dominating,
# but a muffled stethoscope's murmurs lie under the first.
FLOORS = {1: 4e-5, 2: 1e-7}


@cache
def fourier_basis(pitch: float = 1.0) -> Array:
    """Hann-windowed cosines, then sines, for 20 to 800 Hz. At this size it beats an FFT."""
    phase = 2 * np.pi * np.outer(np.arange(FRAME), np.arange(1, BINS + 1)) / FRAME / pitch
    window = np.hanning(FRAME + 1)[:-1, None]
    return np.asarray(window * np.hstack([np.cos(phase), np.sin(phase)]), np.float32)


def frames_of(signal: Array, hop: int = HOP) -> Array:
    """Overlapping frames; frame i is centred on sample i * hop."""
    padded = np.pad(signal, FRAME // 2, mode="reflect")
    return np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(padded, FRAME)[::hop])


def power_of(parts: Array) -> Array:
    """Power per bin, from the cosine and sine parts."""
    squares = parts * parts
    return np.asarray(squares[..., :BINS] + squares[..., BINS:])


def power_spectrogram(signal: Array) -> Array:
    return power_of(frames_of(signal) @ fourier_basis())


def levels(power: Array, revision: int = REVISION) -> Array:
    """Log power less each bin's mean over time, which cancels gain and microphone response."""
    logs = np.log(power + (FLOORS[revision] * power.mean(axis=(-2, -1), keepdims=True) + 1e-20))
    return np.asarray((logs - logs.mean(axis=-2, keepdims=True)) * 0.5)
