"""Functionals in the style of ComParE: statistics over time of each frame descriptor.

A name is `DESCRIPTOR.STATISTIC` or `DESCRIPTOR_delta.STATISTIC`, as in `band_200_260.p25`.
The `MODULATIONS` have no deltas, but have autocorrelations, as in `held_200_260.lag_80ms`.
No statistic grows with the signal's length. The code is our own because openSMILE may not be
used in a product.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from murmurscope.analysis.features.contour import Contour
from murmurscope.analysis.features.descriptors import (
    DESCRIPTORS,
    FRAMES_PER_SECOND,
    MODULATIONS,
    Spectrogram,
)
from murmurscope.common.arrays import Array

STATISTICS: dict[str, Callable[[Contour], float]] = {
    "mean": lambda contour: contour.values.mean(),
    "std": lambda contour: contour.values.std(),
    "skewness": partial(Contour.moment, order=3),
    "kurtosis": partial(Contour.moment, order=4),
    **{f"p{p}": partial(Contour.percentile, percent=p) for p in (1, 10, 25, 50, 75, 90, 99)},
    "iqr": lambda contour: contour.percentile(75) - contour.percentile(25),
    "range": lambda contour: contour.percentile(99) - contour.percentile(1),
    "share_above_mean": lambda contour: np.mean(contour.scores > 0).item(),
    "share_rising": lambda contour: contour.rises.mean(),
    "peaks_per_second": lambda contour: (
        FRAMES_PER_SECOND * np.mean(contour.rises[:-1] & ~contour.rises[1:]).item()
    ),
    "smoothness": lambda contour: np.mean(contour.scores[1:] * contour.scores[:-1]).item(),
    "periodicity": Contour.periodicity,
}

# Autocorrelations at 40 to 160 ms: they tell how long a sound lasts, and how soon the next comes.
LAGS: dict[str, Callable[[Contour], float]] = {
    f"lag_{1000 * lag // FRAMES_PER_SECOND}ms": partial(Contour.autocorrelation, lag=lag)
    for lag in (2, 3, 4, 6, 8)
}

GENERAL_NAMES: tuple[str, ...] = tuple(
    f"{descriptor}{delta}.{statistic}"
    for descriptor in DESCRIPTORS
    for delta in ("", "_delta")
    for statistic in STATISTICS
)
MODULATION_NAMES: tuple[str, ...] = tuple(
    f"{descriptor}.{statistic}" for descriptor in MODULATIONS for statistic in STATISTICS | LAGS
)
NAMES = GENERAL_NAMES + MODULATION_NAMES


def functionals(signal: Array, rate: float, names: Sequence[str]) -> dict[str, float]:
    """The named functionals of (samples,) at `rate` Hz, scaled by `denoising.normalise`.

    Only the descriptors that they need are computed.
    """
    if not names:
        return {}
    frames = Spectrogram(signal, rate)
    descriptors, statistics = DESCRIPTORS | MODULATIONS, STATISTICS | LAGS
    contours: dict[str, Contour] = {}

    def contour_of(name: str) -> Contour:
        if name not in contours:
            if name.endswith("_delta"):
                values = contour_of(name.removesuffix("_delta")).values
                contours[name] = Contour((values[2:] - values[:-2]) / 2)
            else:
                contours[name] = Contour(descriptors[name](frames))
        return contours[name]

    result = {}
    for name in names:
        descriptor, _, statistic = name.partition(".")
        result[name] = float(statistics[statistic](contour_of(descriptor)))
    return result
