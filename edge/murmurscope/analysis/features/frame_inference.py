"""Run the frame network over a window, and keep the frames in which it detects a heart.

The network's input is normalised by each bin's mean over time, so loud noise in one part of a
window distorts all of it. Such a window is run again with the noisy frames cut out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.signal.spectrogram import FRAME_RATE, levels, power_spectrogram
from murmurscope.common.arrays import Array
from murmurscope.common.logistic import sigmoid, softmax

# Convolving with this gives a moving sum over one second.
ONE_SECOND_KERNEL = np.ones(FRAME_RATE + 1, np.float32)
# If a smaller fraction of the frames is usable, the network is run again on those frames alone.
RERUN_BELOW_USABLE_SHARE = 0.8
# The least that is worth a second run: 2 s, to hold a whole beat at any rate.
MIN_RERUN_FRAMES = 2 * FRAME_RATE
# A second counts as loud noise at this many times the window's lower quartile of power: 9 dB.
LOUD_POWER_RATIO = 8


@dataclass(frozen=True)
class FrameInference:
    """The network's outputs for the frames that were kept, at 50 frames a second."""

    # (frames,): each frame's index in the window. They have gaps once noise has been cut out.
    places: Array
    # (ensemble members, frames, outputs); `frame_outputs` names the last axis.
    logits: Array
    # (frames, BINS): the linear power spectrogram.
    power: Array

    @cached_property
    def mean(self) -> Array:
        """(frames, outputs): the logits, averaged over the ensemble's members."""
        return np.asarray(self.logits.mean(axis=0))

    @cached_property
    def states(self) -> Array:
        """(frames, 4): the probabilities of S1, systole, S2 and diastole."""
        return softmax(self.mean[:, frame_outputs.STATES])

    @cached_property
    def confidence(self) -> Array:
        """(frames,): the likeliest state's probability."""
        return np.asarray(self.states.max(axis=1))

    @cached_property
    def heart(self) -> Array:
        """(frames,): the probability that a heart is audible."""
        return sigmoid(self.mean[:, frame_outputs.HEART])

    @cached_property
    def usable(self) -> Array:
        """(frames,), boolean: whether `heart` averages over a half in the surrounding second."""
        return _usable(self.heart)

    @cached_property
    def sounding(self) -> Array:
        """(frames,): the probability that a murmur is sounding; 0 in unusable frames."""
        return np.asarray(sigmoid(self.mean[:, frame_outputs.SOUNDING]) * self.usable)


def infer_frames(signal: Array, network: Callable[[Array], Array], revision: int) -> FrameInference:
    """Run `network` on `signal`, which is (samples,) at 2 kHz, up to three times.

    `network` maps (1, 1, frames, BINS) to (1, members, frames, outputs). `revision` is that of the
    front end that it was trained on.
    """
    power = power_spectrogram(signal)

    def infer(places: Array) -> tuple[Array, Array]:
        """The logits for these frames alone, and the indices of the usable ones among them."""
        logits = network(levels(power[places], revision)[None, None])[0]
        return logits, places[_usable(sigmoid(logits[:, :, frame_outputs.HEART].mean(axis=0)))]

    everywhere = np.arange(len(power))
    logits, good = infer(everywhere)
    # A loud noise can hide the heart in the rest of the window too, so try the quiet part alone.
    if len(good) < len(power) / 2 and 2 * MIN_RERUN_FRAMES <= len(quiet := _quiet(power)) < len(
        power
    ):
        good = max(good, infer(quiet)[1], key=len)
    if len(good) / len(power) >= RERUN_BELOW_USABLE_SHARE or len(good) < MIN_RERUN_FRAMES:
        return FrameInference(everywhere, logits, power)
    return FrameInference(good, infer(good)[0], power[good])


def _quiet(power: Array) -> Array:
    """The indices of the frames that do not lie in a second of loud noise."""
    loudness = _over_a_second(power.sum(axis=1))
    return np.flatnonzero(loudness < LOUD_POWER_RATIO * np.sort(loudness)[len(loudness) // 4])


def _usable(heart: Array) -> Array:
    """A mask of the frames around which, over a second, a heart is more likely than not."""
    return np.asarray(_over_a_second(heart - 0.5) > 0)


def _over_a_second(values: Array) -> Array:
    half = len(ONE_SECOND_KERNEL) // 2
    return np.asarray(np.convolve(values, ONE_SECOND_KERNEL)[half:-half])
