"""Automatic gain control and a look-ahead peak limiter. Both take mono blocks, (frames,)."""

import math
from collections import deque

import numpy as np

from murmurscope.common.arrays import Array
from murmurscope.playback.resampler import windows

# The level to which the heart sounds' peaks are brought, in dB full scale.
TARGET_DB = -15.0
# Enough for the quietest I2S microphone.
MAX_GAIN_DB = 60.0
# Too slow to lift the gap between two beats, which would mimic a murmur.
RISE_DB_PER_S = 3.0
# The time constant of a fall in gain. One louder beat hardly moves the gain, and a much louder
# chest brings it down fast.
FALL_S = 1.0
# Sound fades in at the start and after muting, so that it never startles.
FADE_IN_S = 1.0
# The level is measured from the peaks of this many seconds, one peak a second.
MEMORY_S = 5
# It is the third highest of them, since a knock can spoil two.
RANK = 3

# The limiter's attack time, and so its delay.
LOOK_AHEAD_S = 0.003
# Its hold time: over one cycle at 20 Hz, or it would follow the waveform and distort.
HOLD_S = 0.06


class Level:
    """A slow automatic gain that starts from silence."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._peaks = deque([0.0], maxlen=MEMORY_S + 1)  # one a second; the last is still growing
        self._heard_s = self._hushed_s = 0.0
        self._gain_db = self._gain = self._fade = 0.0

    def hush(self, seconds: float) -> None:
        """Mute for `seconds`, with the gain frozen, then fade in again."""
        self._hushed_s = max(self._hushed_s, seconds)

    def __call__(self, sound: Array) -> Array:
        seconds = len(sound) / self._rate
        if self._hushed_s > 0:
            self._hushed_s -= seconds
            self._fade = 0.0
        elif (peak := float(np.abs(sound).max())) or self._heard_s:
            self._follow(peak, seconds)
            self._fade = min(self._fade + seconds / FADE_IN_S, 1)
        before, self._gain = self._gain, self._fade**2 * 10 ** (self._gain_db / 20)
        if before == self._gain:
            return sound * before
        return sound * (before + (self._gain - before) / len(sound) * np.arange(1, len(sound) + 1))

    def _follow(self, peak: float, seconds: float) -> None:
        self._peaks[-1] = max(self._peaks[-1], peak)
        starting = len(self._peaks) <= RANK
        level = sorted(self._peaks)[-1 if starting else -RANK]
        wanted_db = min(TARGET_DB - 20 * math.log10(level or 1e-30), MAX_GAIN_DB)
        if starting:
            # Drop the gain at once, or the first beat would get the gain that suited silence.
            self._gain *= min(10 ** ((wanted_db - self._gain_db) / 20), 1)
            self._gain_db = wanted_db
        else:
            change = (wanted_db - self._gain_db) * min(seconds / FALL_S, 1)
            self._gain_db += min(change, RISE_DB_PER_S * seconds)
        if int(self._heard_s + seconds) > int(self._heard_s):
            self._peaks.append(0.0)
        self._heard_s += seconds


class Limiter:
    """Reduces the gain smoothly just before a sample would exceed `ceiling`."""

    def __init__(self, ceiling: float, rate: float) -> None:
        self._ceiling = ceiling
        self._ahead = round(LOOK_AHEAD_S * rate)
        self._span = self._ahead + round(HOLD_S * rate)
        self._held = np.zeros(self._span + self._ahead - 2)

    def __call__(self, sound: Array) -> Array:
        # No gain brings NaN or infinity under the ceiling.
        held = np.concatenate([self._held, np.where(np.isfinite(sound), sound, 0)])
        self._held = held[len(sound) :]
        delayed = held[self._span - 1 :][: len(sound)]
        sizes = np.abs(held)
        if sizes.max() <= self._ceiling:
            return delayed
        # Each gain that is averaged for a sample comes from a window that holds that sample, so
        # the average cannot be too high.
        gains = self._ceiling / np.maximum(windows(sizes, self._span).max(axis=1), self._ceiling)
        smooth = np.convolve(gains, np.full(self._ahead, 1 / self._ahead), "valid")
        limited: Array = delayed * smooth
        return limited
