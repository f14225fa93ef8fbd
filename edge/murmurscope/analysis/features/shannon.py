"""The 13 Shannon-envelope features of Bondareva et al. (2021), which describe the rhythm."""

import numpy as np

from murmurscope.common.arrays import Array

# The paper's moving average: 100 samples at 4 kHz.
SMOOTHING_S = 0.025
# The paper's least distance between peaks: 400 samples at 4 kHz.
PEAK_SPACING_S = 0.1
# The lowest peak that counts, as a fraction of the envelope's maximum.
PEAK_HEIGHT = 0.08

_STATISTICS = ("largest", "second_largest", "smallest", "second_smallest", "mean", "std")
NAMES: tuple[str, ...] = (
    *(f"shannon_{series}_{name}" for series in ("interval", "time") for name in _STATISTICS),
    "shannon_peak_count",
)


def shannon_features(signal: Array, rate: float) -> dict[str, float]:
    """Statistics of the envelope's peak times and of the intervals between them, in seconds.

    `signal` is (samples,) at `rate` Hz, scaled by `denoising.normalise`. The times and the count
    grow with its length.
    """
    peaks = find_peaks(shannon_envelope(signal, rate), PEAK_HEIGHT, round(PEAK_SPACING_S * rate))
    times = peaks / rate
    values = (*_summarise(np.diff(times)), *_summarise(times), len(times))
    return dict(zip(NAMES, map(float, values), strict=True))


def shannon_envelope(signal: Array, rate: float) -> Array:
    """The moving average of the Shannon energy, -x² log x², as (samples,) with a peak of 1."""
    squares = np.clip(signal.astype(np.float64), -1, 1) ** 2
    energy = -squares * np.log10(np.where(squares > 0, squares, 1))
    width = round(SMOOTHING_S * rate)
    totals = np.cumsum(np.pad(energy, (width // 2 + 1, (width - 1) // 2)))
    envelope: Array = totals[width:] - totals[:-width]
    envelope /= envelope.max() or 1
    return envelope


def find_peaks(curve: Array, height: float, distance: int) -> Array:
    """Indices of local maxima from `height` up. Of two within `distance`, the higher stays."""
    steps = np.diff(curve)
    moves = np.flatnonzero(steps)
    turns = (steps[moves[:-1]] > 0) & (steps[moves[1:]] < 0)
    # A flat top counts once, at its middle.
    maxima = (moves[:-1][turns] + 1 + moves[1:][turns]) // 2
    maxima = maxima[curve[maxima] >= height]
    taken = np.zeros(len(curve), bool)
    peaks = []
    for index in maxima[np.argsort(-curve[maxima], kind="stable")].tolist():
        if not taken[index]:
            peaks.append(index)
            taken[max(index - distance + 1, 0) : index + distance] = True
    return np.array(sorted(peaks), int)


def _summarise(values: Array) -> tuple[float, ...]:
    if not len(values):
        return (0.0,) * len(_STATISTICS)
    ordered = np.sort(values)
    second = min(1, len(values) - 1)
    extremes = ordered[[-1, -1 - second, 0, second]]
    return (*extremes, values.mean(), values.std())
