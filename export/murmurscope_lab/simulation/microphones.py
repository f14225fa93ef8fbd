"""Other people's stethoscopes: their response, their hiss, and what their electronics do."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import fft
from scipy.ndimage import uniform_filter1d

from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope_lab.simulation.draws import log_uniform


@dataclass(frozen=True)
class Response:
    """A band-pass with one resonance, as of a tube. Call it to filter a signal."""

    low_hz: float
    high_hz: float
    # How fast it falls beyond each corner, in units of 6 dB an octave.
    low_order: float
    high_order: float
    ring_hz: float
    ring_gain: float
    # The electronics' noise, against the level of what passes.
    hiss: float

    @classmethod
    def drawn(cls, rng: Generator) -> "Response":
        high_hz = log_uniform(rng, 55, 300) if rng.random() < 0.55 else log_uniform(rng, 300, 1500)
        return cls(
            low_hz=min(log_uniform(rng, 10, 220), high_hz / 2),
            high_hz=high_hz,
            low_order=rng.uniform(1, 4),
            high_order=rng.uniform(1, 5) if rng.random() < 0.8 else rng.uniform(5, 14),
            ring_hz=log_uniform(rng, 70, 450),
            ring_gain=rng.uniform(1, 6) * (rng.random() < 0.25),
            hiss=log_uniform(rng, 2e-4, 0.4),
        )

    def __call__(self, signal: Array) -> Array:
        size = fft.next_fast_len(len(signal) + 200, real=True)
        hz = np.maximum(fft.rfftfreq(size, 1 / RATE), 1)
        below = 1 + (self.low_hz / hz) ** (2 * self.low_order)
        above = 1 + (hz / self.high_hz) ** (2 * self.high_order)
        ring = 1 + self.ring_gain / (1 + 7j * (hz / self.ring_hz - self.ring_hz / hz))
        gain = (ring / np.sqrt(below * above)).astype(np.complex64)
        return np.asarray(fft.irfft(fft.rfft(signal, size) * gain, size)[: len(signal)], np.float32)

    def hiss_for(self, rng: Generator, passed: Array) -> Array:
        return rng.standard_normal(len(passed), np.float32) * np.float32(self.hiss * passed.std())


def _envelope(signal: Array, seconds: float, *, trailing: bool = False) -> Array:
    size = max(int(seconds * RATE), 2)
    return np.asarray(uniform_filter1d(np.abs(signal), size, origin=trailing * ((size - 1) // 2)))


def levelled(rng: Generator, signal: Array) -> Array:
    """Automatic gain."""
    envelope = _envelope(signal, log_uniform(rng, 0.06, 0.8), trailing=True)
    envelope = _envelope(envelope, log_uniform(rng, 0.01, 0.3), trailing=True)
    return np.asarray(signal / (envelope + envelope.mean() * log_uniform(rng, 0.05, 0.8)))


def clipped(rng: Generator, signal: Array) -> Array:
    limit = signal.std() * rng.uniform(1, 4)
    return np.asarray(np.clip(signal, -limit, limit))


def overloaded(rng: Generator, signal: Array) -> Array:
    """Clipping so hard that a loud murmur is as high as the heart sounds."""
    limit = signal.std() * log_uniform(rng, 0.15, 1.5)
    return np.asarray(np.clip(signal, -limit, limit))


def suppressed(rng: Generator, signal: Array) -> Array:
    """Noise suppression, by spectral subtraction."""
    size = int(rng.choice([32, 64, 128]))
    padded = np.pad(signal, (size // 2, size + -len(signal) % size))
    frames = np.lib.stride_tricks.sliding_window_view(padded, size)[:: size // 2]
    window = np.sqrt(np.hanning(size + 1)[:-1]).astype(np.float32)
    parts = fft.rfft(frames * window)
    levels = np.abs(parts) + 1e-12
    noise = np.percentile(levels, rng.uniform(20, 60), axis=0)
    kept = fft.irfft(parts * np.maximum(1 - noise / levels, log_uniform(rng, 0.03, 0.4))) * window
    return np.asarray((kept[:-1, size // 2 :] + kept[1:, : size // 2]).ravel()[: len(signal)])


def gated(rng: Generator, signal: Array) -> Array:
    """A noise gate."""
    envelope = _envelope(signal, rng.uniform(0.01, 0.05))
    is_open = envelope > envelope.mean() * rng.uniform(0.6, 1.8)
    closed_gain = rng.choice([0, 0, 0.01, 0.05])
    return np.asarray(signal * _envelope(np.where(is_open, 1.0, closed_gain), 0.012))


def rounded(rng: Generator, signal: Array) -> Array:
    """Too little gain for the converter's steps."""
    step = np.abs(signal).max() / log_uniform(rng, 4, 60)
    return np.asarray(np.round(signal / step) * step)


Processing = Callable[[Generator, Array], Array]
# GENTLE processing keeps a soft murmur, and ERASING processing may remove it.
GENTLE: tuple[Processing, ...] = (levelled, levelled, clipped, suppressed)
ERASING: tuple[Processing, ...] = (gated, rounded)
