"""Wavelet denoising of a stream, as in Bondareva et al. (2021).

It uses db4 with six levels, and hard thresholds by heuristic SURE.
Each coefficient is computed and judged once, and its wavelet added to the output, so there are no
frames to join and no seams to click. The thresholds come from the last few seconds.
"""

from itertools import pairwise

import numpy as np
import pywt

from murmurscope.analysis.signal.denoising import heursure_threshold
from murmurscope.common.arrays import Array

LEVELS = 6
# A hop of this many samples has as many coefficients: 1 approximation, then 1, 2, ... 32 details.
HOP = 2**LEVELS
_EDGES = [0, *(2**level for level in range(LEVELS + 1))]
# The thresholds come from the last 4 s, at 4 kHz.
MEMORY_HOPS = 250
# They are renewed twice a second.
RENEW_HOPS = 32


def _wavelets() -> Array:
    """One hop's basis functions, a row each. They are orthonormal, so they also analyse."""
    hops = 32
    rows = []
    for band, (start, end) in enumerate(pairwise(_EDGES)):
        for place in range(end - start):
            bands = [np.zeros(hops * (high - low)) for low, high in pairwise(_EDGES)]
            bands[band][hops // 2 * (end - start) + place] = 1
            rows.append(pywt.waverec(bands, "db4", "periodization"))
    used = np.flatnonzero(np.any(rows, axis=0))
    return np.array(rows)[:, used[0] : used[-1] + 1]


class Denoiser:
    """Gives as many samples as it gets, `delay` samples late."""

    def __init__(self) -> None:
        self._basis = _wavelets()
        width = self._basis.shape[1]
        self.delay = width - 1
        self._waiting = np.zeros(width - HOP)
        self._overlap = np.zeros(width)
        self._ready = np.zeros(HOP - 1)
        self._memory = np.zeros((MEMORY_HOPS, HOP))
        self._thresholds = np.zeros(HOP)
        self._hops = 0

    def __call__(self, sound: Array) -> Array:
        self._waiting = np.concatenate([self._waiting, sound])
        made = [self._ready]
        while len(self._waiting) >= len(self._overlap):
            made.append(self._hop())
        ready = np.concatenate(made)
        self._ready = ready[len(sound) :]
        return ready[: len(sound)]

    def _hop(self) -> Array:
        coefficients = self._basis @ self._waiting[: len(self._overlap)]
        self._waiting = self._waiting[HOP:]
        self._memory[self._hops % MEMORY_HOPS] = coefficients
        self._hops += 1
        if self._hops % RENEW_HOPS == 0:
            for start, end in pairwise(_EDGES[1:]):
                recent = self._memory[: self._hops, start:end].ravel()
                self._thresholds[start:end] = heursure_threshold(recent)
        kept = coefficients * (np.abs(coefficients) > self._thresholds)
        total: Array = self._overlap + kept @ self._basis
        self._overlap = np.concatenate([total[HOP:], np.zeros(HOP)])
        return total[:HOP]
