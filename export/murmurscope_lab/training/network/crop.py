"""One training crop: about five seconds of sound, and what the network should say of it."""

from dataclasses import dataclass

import numpy as np

from murmurscope.analysis.signal.spectrogram import BINS
from murmurscope.common.arrays import Array
from murmurscope_lab.simulation.murmurs import UNLABELLED

FRAMES = 256
# A target that is not known adds nothing to the loss.
NO_TARGET = np.nan
SPECTROGRAMS = ("levels", "twin_levels")
FRAME_TARGETS = ("states", "heart", "sounding")
CROP_TARGETS = ("murmur", "unclear", "loud", "timing")
# A crop as it is stored. `twin_levels` is the same crop without the room's sounds.
ROW = np.dtype(
    [
        *((name, "f2", (FRAMES, BINS)) for name in SPECTROGRAMS),
        *((name, "f2", FRAMES) for name in FRAME_TARGETS),
        *((name, "f2") for name in CROP_TARGETS),
    ]
)


@dataclass
class Crop:
    """The arrays have one value a sample. Targets are probabilities, but for the two classes."""

    signal: Array
    # Class: the phase of the beat, as in `frame_outputs`, or UNLABELLED.
    states: Array
    # That a heart can be heard, and that a murmur is sounding.
    heart: Array
    sounding: Array
    murmur: float = NO_TARGET
    # That a listener would call the sound too poor to judge.
    unclear: float = NO_TARGET
    # That the murmur is of grade II or more.
    loud: float = NO_TARGET
    # Class: an index of `frame_outputs.TIMINGS`.
    timing: float = NO_TARGET
    # A synthetic murmur, kept apart until the background that it must stand out from is known.
    added_murmur: Array | None = None

    @classmethod
    def of_no_heart(cls, signal: Array) -> "Crop":
        states = np.full(len(signal), UNLABELLED, np.int8)
        return cls(signal, states, np.zeros(len(signal)), np.zeros(len(signal)), 0, unclear=1)

    @classmethod
    def of_normal_heart(cls, signal: Array, states: Array) -> "Crop":
        return cls(signal, states, np.ones(len(signal)), np.zeros(len(signal)), 0, unclear=0)

    @property
    def is_annotated(self) -> bool:
        """Whether nearly all its beats are known, so that it can be changed beat by beat."""
        return bool(np.mean(self.states != UNLABELLED) > 0.9)

    @property
    def has_systolic_murmur(self) -> bool:
        """A recorded one: only those have a timing before a synthetic murmur is added."""
        return not np.isnan(self.timing)

    def reorder(self, indices: Array) -> None:
        self.signal, self.states = self.signal[indices], self.states[indices]
        self.heart, self.sounding = self.heart[indices], self.sounding[indices]

    def drop_targets_that_noise_may_hide(self) -> None:
        """The crop is no longer known to be clear, nor a soft recorded murmur to be audible."""
        if self.unclear == 0:
            self.unclear = NO_TARGET
        if self.murmur > 0 and self.added_murmur is None and self.loud != 1:
            self.murmur = self.timing = NO_TARGET
            self.sounding = np.full(len(self.signal), NO_TARGET)

    def mark_as_drowned(self) -> None:
        """A soft murmur would not be heard in it."""
        self.drop_targets_that_noise_may_hide()
        self.unclear = 1
