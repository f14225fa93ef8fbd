"""Run the frame network over a window, and turn its outputs into probabilities."""

from collections.abc import Callable

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.signal.spectrogram import FRAME_RATE, levels, power_spectrogram
from murmurscope.common.arrays import Array
from murmurscope.common.logistic import sigmoid

# Convolving with this gives a moving sum over one second.
ONE_SECOND_KERNEL = np.ones(FRAME_RATE + 1, np.float32)


class FrameInference:
    """The network's outputs for one window, at 50 frames a second.

    Attributes:
        power: (frames, BINS), the linear power spectrogram.
        logits: (ensemble members, frames, outputs); `frame_outputs` names the last axis.
        mean: (frames, outputs), the logits averaged over the members.
        states: (frames, 4), the probabilities of S1, systole, S2 and diastole.
        heart: (frames,), the probability that a heart is audible.
        usable: (frames,), whether `heart` averages over a half in the surrounding second.
        sounding: (frames,), the probability that a murmur is sounding; 0 in unusable frames.
    """

    def __init__(self, power: Array, logits: Array) -> None:
        self.power, self.logits = power, logits
        self.mean: Array = logits[0] if len(logits) == 1 else logits.mean(axis=0)
        # Transposed to (4, frames), since NumPy is slow to reduce along a short last axis.
        phases = self.mean[:, frame_outputs.STATES].T.copy()
        odds = np.exp(phases - phases.max(axis=0))
        self.states: Array = (odds / odds.sum(axis=0)).T
        self.heart = sigmoid(self.mean[:, frame_outputs.HEART])
        half = len(ONE_SECOND_KERNEL) // 2
        self.usable: Array = np.convolve(self.heart - 0.5, ONE_SECOND_KERNEL)[half:-half] > 0
        self.sounding: Array = sigmoid(self.mean[:, frame_outputs.SOUNDING]) * self.usable


def infer_frames(signal: Array, network: Callable[[Array], Array], revision: int) -> FrameInference:
    """Run `network` on `signal`, which is (samples,) at 2 kHz.

    `network` maps (1, 1, frames, BINS) to (1, members, frames, outputs). `revision` is that of the
    front end that it was trained on.
    """
    power = power_spectrogram(signal)
    return FrameInference(power, network(levels(power, revision)[None, None])[0])
