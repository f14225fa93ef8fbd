"""Resampling with a delay of 2 ms each way, up to a rate that can be trimmed as it runs.

soxr, which recordings go through, holds sound back and hands it on in bursts.
"""

import math

import numpy as np

from murmurscope.common.arrays import Array

# The low-pass filter's half length, in samples of the lower rate.
HALF_WIDTH = 8
# The cutoff, as a share of the lower rate's Nyquist frequency. At 4 kHz the response is flat to
# 1 kHz, and a buzzer at 2.3 kHz is 70 dB down.
CUTOFF = 0.8
# The Kaiser window's shape, for that 70 dB.
KAISER_BETA = 7.0
# After this much oversampling, linear interpolation leaves no audible error.
OVERSAMPLING = 12


def _low_pass(factor: int) -> Array:
    lags = np.arange(-HALF_WIDTH * factor, HALF_WIDTH * factor) + 0.5
    taps: Array = np.sinc(CUTOFF * lags / factor) * np.kaiser(len(lags), KAISER_BETA)
    taps /= taps.sum()
    return taps


class Decimator:
    """Filters, and keeps one sample in `factor`."""

    def __init__(self, factor: int) -> None:
        self._factor = factor
        self._taps = _low_pass(factor)
        self._held = np.zeros(len(self._taps) - 1)

    def __call__(self, sound: Array) -> Array:
        held = np.concatenate([self._held, sound])
        made: Array = windows(held, len(self._taps))[:: self._factor] @ self._taps
        self._held = held[len(made) * self._factor :]
        return made


class Upsampler:
    """Polyphase oversampling, then linear interpolation to any higher rate."""

    def __init__(self, from_rate: float, to_rate: float) -> None:
        self._step = OVERSAMPLING * from_rate / to_rate
        self._taps = OVERSAMPLING * _low_pass(OVERSAMPLING).reshape(-1, OVERSAMPLING)[::-1]
        # One sample more than the filter needs, to interpolate across a block's boundary.
        self._held = np.zeros(len(self._taps))
        self._position = 0.0

    def __call__(self, sound: Array, speed: float = 1.0) -> Array:
        """With `speed` above 1, fewer samples come out."""
        held = np.concatenate([self._held, sound])
        self._held = held[len(sound) :]
        fine = (windows(held, len(self._taps)) @ self._taps).ravel()
        step, end = self._step * speed, OVERSAMPLING * len(sound)
        count = max(math.ceil((end - self._position) / step), 0)
        positions = self._position + step * np.arange(count)
        self._position += count * step - end
        made: Array = np.interp(positions, np.arange(len(fine)), fine)
        return made


def windows(sound: Array, width: int) -> Array:
    """NumPy's `sliding_window_view` without its checks, which cost more than a small block does."""
    shape = (max(len(sound) - width + 1, 0), width)
    return np.ndarray(shape, sound.dtype, sound, strides=(sound.itemsize, sound.itemsize))
