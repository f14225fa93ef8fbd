"""Statistics over time of one value that is measured in every frame, such as a band's level."""

from functools import cached_property

import numpy as np

from murmurscope.analysis.signal.spectrogram import FRAME_RATE
from murmurscope.common.arrays import Array

# One beat at 200 a minute.
MIN_BEAT_FRAMES = round(0.3 * FRAME_RATE)
# One beat at 40 a minute.
MAX_BEAT_FRAMES = round(1.5 * FRAME_RATE)


class Contour:
    """Values as (frames,), at `FRAME_RATE`. It caches what several statistics share."""

    def __init__(self, values: Array) -> None:
        self.values = values

    @cached_property
    def ordered(self) -> Array:
        return np.sort(self.values)

    @cached_property
    def scores(self) -> Array:
        """Z-scores; zeros if the contour is constant but for rounding."""
        centred: Array = self.values - self.values.mean()
        deviation = float(np.sqrt(centred @ centred / len(centred)))
        return centred / deviation if deviation > 1e-9 else np.zeros_like(centred)

    @cached_property
    def rises(self) -> Array:
        return np.diff(self.scores) > 1e-6

    def percentile(self, percent: float) -> float:
        below, fraction = divmod(percent / 100 * (len(self.values) - 1), 1)
        low, high = self.ordered[int(below) : int(below) + 2].tolist()
        return float(low + fraction * (high - low))

    def moment(self, order: int) -> float:
        squares = self.scores * self.scores
        return float(squares @ self.scores ** (order - 2) / len(squares))

    def autocorrelation(self, lag: int) -> float:
        return float(self.scores[lag:] @ self.scores[:-lag] / len(self.scores))

    def periodicity(self) -> float:
        """The highest autocorrelation at a lag that could be one heartbeat."""
        later = np.concatenate([self.scores, np.zeros(MAX_BEAT_FRAMES)])[MIN_BEAT_FRAMES:]
        return float(np.correlate(later, self.scores).max() / len(self.scores))
