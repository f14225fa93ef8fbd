"""State probabilities from the frame network, for the methods that need a segmenter."""

from functools import cache
from pathlib import Path

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.signal.spectrogram import FRAME_RATE
from murmurscope.analysis.signal.windows import whole_window
from murmurscope.common.arrays import Array
from murmurscope.common.logistic import softmax
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle

# The figures in docs/papers.md were measured with this one, whichever is the default.
SEGMENTER = "circor-1"

_bundle = cache(load_bundle)


def state_probabilities(samples: Array, rate: float, model: Path | None = None) -> Array:
    """(frames, 4): the probabilities of S1, systole, S2 and diastole; 0.25 each in silence.

    Frame i is centred at i / 50 s. `rate` is that of `samples`, in Hz.
    """
    states = np.full((int(len(samples) / rate * FRAME_RATE) + 1, 4), 0.25)
    if window := whole_window(samples, rate):
        bundle = _bundle(model or shipped.folder(SEGMENTER), "tflite")
        logits = bundle.frame_logits(window.signal)[0].mean(axis=0)
        covered = states[round(window.start_s * FRAME_RATE) :][: len(logits)]
        covered[:] = softmax(logits[: len(covered), frame_outputs.STATES])
    return states
