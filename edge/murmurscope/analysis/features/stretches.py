"""Find the parts of a long window that should be screened by themselves.

The frame network expects one site throughout, so it plays down a murmur that fills only part of a
window, or takes that part for noise.
"""

import numpy as np

from murmurscope.analysis.features.beats import runs
from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.signal.spectrogram import FRAME_RATE

# Long enough to judge by itself, and shorter than one site's share of a recording of several.
STRETCH_S = 8
# A recording no longer than this, such as a device's take, is only judged whole.
LONG_S = 2 * STRETCH_S
# A systolic murmur sounds in about 20% of the frames. Under this share a stretch has none.
LEAST_SOUNDING = 0.04
# A shorter part in which no heart was heard is a knock or a cough.
LEAST_UNHEARD_S = 4

Stretch = tuple[float, float]


def suspect_stretches(frames: FrameInference, frame_count: int) -> list[Stretch]:
    """Where a murmur sounds most, and the longest part in which no heart was heard, if any.

    `frame_count` is the whole window's. Starts and ends are in seconds from the window's start.
    """
    sounding, unheard = np.zeros(frame_count + 1), np.ones(frame_count, bool)
    sounding[frames.places + 1], unheard[frames.places] = frames.sounding, ~frames.usable
    length, so_far = min(STRETCH_S * FRAME_RATE, frame_count), np.cumsum(sounding)
    totals = so_far[length:] - so_far[:-length]
    found = []
    if totals[first := int(totals.argmax())] >= LEAST_SOUNDING * length:
        found.append((first, first + length))
    start, end = max(runs(unheard).tolist(), key=lambda gap: gap[1] - gap[0], default=(0, 0))
    if LEAST_UNHEARD_S * FRAME_RATE <= end - start < frame_count:
        found.append((start, end))
    return [(start / FRAME_RATE, end / FRAME_RATE) for start, end in found]
