"""Synthetic signals for the demo, the benchmark and tests. They show the plumbing, not accuracy."""

from typing import Protocol

import numpy as np

from murmurscope.common.arrays import Array


class Dice(Protocol):
    """The part of `numpy.random.Generator` that is used here."""

    def random(self, size: int, /) -> Array: ...

    def standard_normal(self, size: int, /) -> Array: ...


def band_noise(rng: Dice, count: int, rate: float, low: float, high: float) -> Array:
    """Noise of unit power that falls by 24 dB an octave outside `low` to `high` Hz."""
    hz = np.maximum(np.fft.rfftfreq(count, 1 / rate), 1e-3)
    gain = 1 / np.sqrt((1 + (low / hz) ** 8) * (1 + (hz / high) ** 8))
    sound = np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) * gain, count)
    return np.asarray(sound / (sound.std() or 1), np.float32)


def beat_plan(rng: Dice, seconds: float, bpm: float) -> Array:
    """Rows of S1 and S2 centres, with the variation that breathing gives a real heart."""
    period = 60 / bpm
    beats = np.arange(int(seconds / period) + 2)
    intervals = period * (
        1 + 0.03 * np.sin(beats * period * 1.9) + 0.01 * rng.standard_normal(len(beats))
    )
    first = np.cumsum(intervals) - 0.7 * period
    return np.column_stack([first, first + 0.1 + 0.26 * min(period, 0.95)])


def heart(
    seconds: float, rate: int, *, bpm: float = 90, murmur: bool = False, seed: int | Dice = 0
) -> Array:
    """A heart over faint chest noise; with `murmur`, a loud one fills systole."""
    rng = _dice(seed)
    plan = beat_plan(rng, seconds, bpm)
    time = np.arange(round(seconds * rate)) / rate

    def bursts(centres: Array, width_s: float, sharpness: int = 2) -> Array:
        nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, time)
        return np.asarray(np.exp(-(((time - centres[nearest]) / width_s) ** sharpness)))

    def sound(low: float, high: float) -> Array:
        return band_noise(rng, len(time), rate, low, high)

    signal = 0.04 * sound(20, 120) + 0.015 * sound(20, 700)
    signal = signal + bursts(plan[:, 0], 0.026) * sound(35, 120)
    signal += 0.8 * bursts(plan[:, 1], 0.017) * sound(50, 190)
    if murmur:
        half_systole = (plan[0, 1] - plan[0, 0]) / 2
        signal += 0.3 * bursts(plan.mean(axis=1), 0.8 * half_systole, 4) * sound(90, 380)
    return _at_half_scale(signal)


def noise(seconds: float, rate: int, *, seed: int | Dice = 0) -> Array:
    """Room noise that swells and fades, with no heart in it."""
    rng = _dice(seed)
    count = round(seconds * rate)
    levels = rng.random(int(seconds) + 2)
    swell = np.interp(np.arange(count) / rate, np.arange(len(levels)), levels)
    return _at_half_scale(band_noise(rng, count, rate, 30, 600) * (0.3 + swell))


def _dice(seed: int | Dice) -> Dice:
    return np.random.default_rng(seed) if isinstance(seed, int) else seed


def _at_half_scale(signal: Array) -> Array:
    return np.asarray(0.5 * signal / np.abs(signal).max(), np.float32)
