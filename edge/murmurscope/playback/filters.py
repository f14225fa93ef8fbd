"""Streaming filters for listening. They are causal, as an analogue stethoscope's are."""

import numpy as np

from murmurscope.common.arrays import Array

# Long enough for the ringing of a 20 Hz edge to have died away.
RESPONSE_S = 0.2
# The FFT length on which the frequency response is sampled.
GRID = 2**14
# The quality factors of a fourth-order Butterworth filter's two halves.
BUTTERWORTH_Q = (0.5412, 1.3066)
# A file may hold a recorder's raw counts, and no converter has more than 32 bits.
LARGEST_COUNT = 2.0**32


class Band:
    """An FIR Butterworth band-pass: -3 dB at each edge, 12 dB an octave below and 24 above."""

    def __init__(self, low_hz: float, high_hz: float, rate: float) -> None:
        # The bilinear transform, taken on a fine grid. The device does not import SciPy.
        s = 1j * np.tan(np.pi * np.fft.rfftfreq(GRID)[:-1])
        low, high = (s / np.tan(np.pi * edge / rate) for edge in (low_hz, high_hz))
        response = low**2 / (low**2 + np.sqrt(2) * low + 1)
        for quality in BUTTERWORTH_Q:
            response /= high**2 + high / quality + 1
        taps = np.fft.irfft(response, GRID)[: round(RESPONSE_S * rate)]
        self._taps = taps - taps.mean()
        self._held = np.zeros(len(taps) - 1)

    def __call__(self, sound: Array) -> Array:
        held = np.concatenate([self._held, sound])
        self._held = held[len(sound) :]
        return np.convolve(held, self._taps, "valid")


class GlitchFilter:
    """Replaces NaN, infinity and any sample beyond +-`largest` with the last good sample.

    That keeps the microphone's DC offset, where a zero would be heard as a click. Bad samples at
    the very start of the stream have no sample before them, and are left out.
    """

    def __init__(self, largest: float = LARGEST_COUNT) -> None:
        self._largest = largest
        self._last_good: float | None = None

    def __call__(self, samples: Array) -> Array:
        """Mono, (frames,), in and out."""
        good = np.abs(samples) <= self._largest  # False for NaN
        if not good.all():
            latest_good = np.maximum.accumulate(np.where(good, np.arange(len(samples)), -1))
            if self._last_good is None:
                samples = samples[latest_good[latest_good >= 0]]
            else:
                # Index -1 then picks the previous block's last sample.
                samples = np.append(samples, self._last_good)[latest_good]
        if len(samples):
            self._last_good = float(samples[-1])
        return samples
