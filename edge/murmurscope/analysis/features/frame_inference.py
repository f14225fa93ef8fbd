"""Run the frame network over a window, and keep the frames in which a heart is heard."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.signal.spectrogram import FRAME_RATE, levels, power_spectrogram
from murmurscope.common.arrays import Array
from murmurscope.common.logistic import sigmoid, softmax

SMOOTHING = np.ones(FRAME_RATE + 1, np.float32)
# With less of the window than this usable, the rest would distort the levels of that part.
LISTEN_AGAIN_BELOW = 0.8
SHORTEST_PART = 2 * FRAME_RATE
# In power: 9 dB.
MUCH_LOUDER = 8


@dataclass(frozen=True)
class FrameInference:
    """The network's output for the frames that it was last given."""

    # Each frame's place in the window: they are not consecutive once noise has been cut out.
    places: Array
    # (members, frames, channels)
    logits: Array
    # (frames, bins)
    power: Array

    @cached_property
    def mean(self) -> Array:
        """The members' mean logits."""
        return np.asarray(self.logits.mean(axis=0))

    @cached_property
    def states(self) -> Array:
        return softmax(self.mean[:, frame_outputs.STATES])

    @cached_property
    def confidence(self) -> Array:
        return np.asarray(self.states.max(axis=1))

    @cached_property
    def heart(self) -> Array:
        return sigmoid(self.mean[:, frame_outputs.HEART])

    @cached_property
    def usable(self) -> Array:
        return _usable(self.heart)

    @cached_property
    def sounding(self) -> Array:
        """The probability that a murmur is sounding, and not a noise, in each frame."""
        return np.asarray(sigmoid(self.mean[:, frame_outputs.SOUNDING]) * self.usable)


def infer_frames(signal: Array, network: Callable[[Array], Array], revision: int) -> FrameInference:
    power = power_spectrogram(signal)

    def hear(places: Array) -> tuple[Array, Array]:
        """The logits for these frames alone, and those of them in which a heart is heard."""
        logits = network(levels(power[places], revision)[None, None])[0]
        return logits, places[_usable(sigmoid(logits[:, :, frame_outputs.HEART].mean(axis=0)))]

    everywhere = np.arange(len(power))
    logits, good = hear(everywhere)
    # A loud noise can distort the levels so much that the heart beside it goes unheard.
    if len(good) < len(power) / 2 and 2 * SHORTEST_PART <= len(quiet := _quiet(power)) < len(power):
        good = max(good, hear(quiet)[1], key=len)
    if len(good) / len(power) >= LISTEN_AGAIN_BELOW or len(good) < SHORTEST_PART:
        return FrameInference(everywhere, logits, power)
    return FrameInference(good, hear(good)[0], power[good])


def _quiet(power: Array) -> Array:
    """The frames whose second is not much louder than the window's quieter seconds."""
    loudness = _over_a_second(power.sum(axis=1))
    return np.flatnonzero(loudness < MUCH_LOUDER * np.sort(loudness)[len(loudness) // 4])


def _usable(heart: Array) -> Array:
    """Frames around which, for a second, a heart is more likely than not."""
    return np.asarray(_over_a_second(heart - 0.5) > 0)


def _over_a_second(values: Array) -> Array:
    half = len(SMOOTHING) // 2
    return np.asarray(np.convolve(values, SMOOTHING)[half:-half])
