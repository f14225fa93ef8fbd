"""Run the frame network over a window, and keep the frames in which a heart is heard."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from murmurscope.analysis import channels
from murmurscope.analysis.logistic import sigmoid, softmax
from murmurscope.analysis.spectrogram import FRAME_RATE, levels, power_spectrogram
from murmurscope.arrays import Array

SMOOTHING = np.ones(FRAME_RATE + 1, np.float32)
# With less of the window than this usable, the rest would distort the levels of that part.
LISTEN_AGAIN_BELOW = 0.8
SHORTEST_PART = 2 * FRAME_RATE


@dataclass(frozen=True)
class Hearing:
    """The network's output for the frames that it was last given."""

    # Each frame's place in the window: they are not consecutive once noise has been cut out.
    places: Array
    power: Array
    # (members, frames, channels)
    logits: Array
    # The share of the whole window in which a heart was heard.
    heart_share: float

    @cached_property
    def mean(self) -> Array:
        """The members' mean logits."""
        return np.asarray(self.logits.mean(axis=0))

    @cached_property
    def states(self) -> Array:
        return softmax(self.mean[:, channels.STATES])

    @cached_property
    def confidence(self) -> Array:
        return np.asarray(self.states.max(axis=1))

    @cached_property
    def heart(self) -> Array:
        return sigmoid(self.mean[:, channels.HEART])

    @cached_property
    def usable(self) -> Array:
        return _usable(self.heart)

    @cached_property
    def sounding(self) -> Array:
        """The probability that a murmur is sounding, and not a noise, in each frame."""
        return np.asarray(sigmoid(self.mean[:, channels.SOUNDING]) * self.usable)


def listen(signal: Array, network: Callable[[Array], Array]) -> Hearing:
    power = power_spectrogram(signal)
    logits = network(levels(power)[None, None])[0]
    good = np.flatnonzero(_usable(sigmoid(logits[:, :, channels.HEART].mean(axis=0))))
    share = len(good) / len(power)
    if share >= LISTEN_AGAIN_BELOW or len(good) < SHORTEST_PART:
        return Hearing(np.arange(len(power)), power, logits, share)
    return Hearing(good, power[good], network(levels(power[good])[None, None])[0], share)


def _usable(heart: Array) -> Array:
    """Frames around which, for a second, a heart is more likely than not."""
    half = len(SMOOTHING) // 2
    return np.asarray(np.convolve(heart - 0.5, SMOOTHING)[half:-half] > 0)
