"""Low-level descriptors of each frame: energy, band levels, spectral shape and cepstrum.

All come from the spectrum up to 1000 Hz, so each means the same at any sample rate.
"""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from murmurscope.common.arrays import Array

WINDOW_S = 0.05
FRAMES_PER_SECOND = 50
FREQUENCIES_HZ = np.arange(20, 1000, 20)
BAND_EDGES_HZ = (20, 60, 100, 140, 200, 260, 340, 440, 560, 720, 1000)
CEPSTRAL_COEFFICIENTS = 8
# Shrinkage leaves stretches of near silence; this keeps rounding noise out of their logarithms.
POWER_FLOOR = 1e-12
# A band's level is floored this far below its 95th percentile, or `swing` would follow the gaps
# that shrinkage leaves.
SWING_DEPTH_DB = 35
# The running mean that `swing` subtracts covers about one beat: 1 s.
BEAT_FRAMES = 51
# The opening's width: 140 ms, which a murmur outlasts and S1 and S2 do not.
HELD_FRAMES = 7

_BANDS = np.array(
    [(low <= FREQUENCIES_HZ) & (high > FREQUENCIES_HZ) for low, high in pairwise(BAND_EDGES_HZ)],
    dtype=float,
)
_KILOHERTZ = FREQUENCIES_HZ / 1000
_CENTRED_KILOHERTZ = _KILOHERTZ - _KILOHERTZ.mean()


class Spectrogram:
    """A normalised signal's `power`, as (frames, FREQUENCIES_HZ), at `FRAMES_PER_SECOND`.

    It caches what several descriptors share.
    """

    def __init__(self, signal: Array, rate: float) -> None:
        window = np.hanning(round(WINDOW_S * rate) + 1)[:-1]
        bounded = np.clip(signal.astype(np.float64), -1, 1)
        frames = np.lib.stride_tricks.sliding_window_view(bounded, len(window))
        tapered = frames[:: round(rate / FRAMES_PER_SECOND)] * (window / window.sum())
        spectra = np.fft.rfft(tapered)[:, 1 : len(FREQUENCIES_HZ) + 1]
        self.power: Array = spectra.real**2 + spectra.imag**2 + POWER_FLOOR

    @cached_property
    def energy(self) -> Array:
        return np.asarray(self.power.sum(axis=1))

    @cached_property
    def decibels(self) -> Array:
        return np.asarray(10 * np.log10(self.power))

    @cached_property
    def band_decibels(self) -> Array:
        return np.asarray(10 * np.log10(self.power @ _BANDS.T))

    @cached_property
    def swing(self) -> Array:
        """(frames, bands), in dB: level less its running mean, which cancels the microphone."""
        return np.asarray(self._floored - self._running_mean)

    @cached_property
    def held(self) -> Array:
        """`swing` after a morphological opening, which removes peaks briefer than a murmur."""
        lowest = _around(self._floored, HELD_FRAMES).min(axis=-1)
        return np.asarray(_around(lowest, HELD_FRAMES).max(axis=-1) - self._running_mean)

    @cached_property
    def _floored(self) -> Array:
        power = self.power @ _BANDS.T
        floor = np.percentile(power, 95, axis=0) * 10 ** (-SWING_DEPTH_DB / 10)
        return np.asarray(10 * np.log10(power + floor))

    @cached_property
    def _running_mean(self) -> Array:
        return np.asarray(_around(self._floored, BEAT_FRAMES).mean(axis=-1))

    @cached_property
    def shares(self) -> Array:
        """Each frame's spectrum as a distribution over frequency."""
        return np.asarray(self.power / self.energy[:, None])

    @cached_property
    def centroid(self) -> Array:
        return np.asarray(self.shares @ FREQUENCIES_HZ)

    @cached_property
    def spread(self) -> Array:
        return np.asarray(np.sqrt(self.moment(2)))

    def moment(self, order: int) -> Array:
        offsets = FREQUENCIES_HZ - self.centroid[:, None]
        return np.asarray(np.prod([self.shares, *[offsets] * order], axis=0).sum(axis=1))


def _around(bands: Array, width: int) -> Array:
    """Each frame's neighbourhood, along a new last axis. The ends are mirrored."""
    padded = np.pad(bands, ((width // 2, width // 2), (0, 0)), mode="symmetric")
    return np.lib.stride_tricks.sliding_window_view(padded, width, axis=0)


def _each_band(
    name: str, bands: Callable[[Spectrogram], Array]
) -> dict[str, Callable[[Spectrogram], Array]]:
    def column(index: int, frames: Spectrogram) -> Array:
        return bands(frames)[:, index]

    return {
        f"{name}_{low}_{high}": partial(column, index)
        for index, (low, high) in enumerate(pairwise(BAND_EDGES_HZ))
    }


def _roll_off(percent: int, frames: Spectrogram) -> Array:
    """The frequency below which that share of the power lies, interpolated within its bin."""
    missing = percent / 100 - (np.cumsum(frames.shares, axis=1) - frames.shares)
    bins_below = np.clip(missing / frames.shares, 0, 1).sum(axis=1)
    return np.asarray((bins_below + 0.5) / WINDOW_S)


def _flux(frames: Spectrogram) -> Array:
    magnitudes = np.sqrt(frames.power)
    return np.asarray(np.linalg.norm(np.diff(magnitudes, axis=0), axis=1))


def _cepstrum(order: int, frames: Spectrogram) -> Array:
    centres = (np.arange(len(_BANDS)) + 0.5) / len(_BANDS)
    return np.asarray(frames.band_decibels @ np.cos(np.pi * order * centres) / len(_BANDS))


DESCRIPTORS: dict[str, Callable[[Spectrogram], Array]] = {
    "amplitude": lambda frames: np.sqrt(frames.energy),
    "level": lambda frames: 10 * np.log10(frames.energy),
    # Stevens's law: loudness grows as power to the 0.3, band by band.
    "loudness": lambda frames: (10 ** (0.03 * frames.band_decibels)).sum(axis=1),
    **_each_band("band", lambda frames: frames.band_decibels),
    "centroid": lambda frames: frames.centroid,
    "spread": lambda frames: frames.spread,
    "asymmetry": lambda frames: frames.moment(3) / frames.spread**3,
    "peakedness": lambda frames: np.log(frames.moment(4) / frames.spread**4),
    "entropy": lambda frames: -(frames.shares * np.log2(frames.shares)).sum(axis=1),
    "flatness": lambda frames: frames.decibels.mean(axis=1) - 10 * np.log10(frames.power.mean(1)),
    "slope": lambda frames: frames.decibels @ _CENTRED_KILOHERTZ / (_CENTRED_KILOHERTZ**2).sum(),
    "flux": _flux,
    **{f"roll_off_{percent}": partial(_roll_off, percent) for percent in (25, 50, 75, 90)},
    **{
        f"cepstrum_{order}": partial(_cepstrum, order)
        for order in range(1, CEPSTRAL_COEFFICIENTS + 1)
    },
}

# Band levels with their slow trend removed: of ComParE's descriptors, these best tell a murmur.
MODULATIONS = {
    **_each_band("swing", lambda frames: frames.swing),
    **_each_band("held", lambda frames: frames.held),
}
