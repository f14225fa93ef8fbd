"""Replace samples that cannot be sound, before any filter or gain control remembers them."""

import numpy as np

from murmurscope.common.arrays import Array

# A file may hold a recorder's raw counts, and no converter has more than 32 bits.
LARGEST_COUNT = 2.0**32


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
