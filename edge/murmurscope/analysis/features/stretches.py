"""Find the parts of a long window that should be screened by themselves.

The frame network expects one site throughout, so it plays down a murmur that fills only part of a
window, or takes that part for noise.
"""

import numpy as np

from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.signal.spectrogram import FRAME_RATE, levels, power_spectrogram
from murmurscope.common.arrays import Array, runs

# Long enough to judge by itself, and shorter than one site's share of a recording of several.
STRETCH_S = 8
# A recording no longer than this, such as a device's take, is only judged whole.
LONG_S = 2 * STRETCH_S
# A systolic murmur sounds in about 20% of the frames. Under this share a stretch has none.
LEAST_SOUNDING = 0.04
# A shorter part in which no heart was heard is a knock or a cough.
LEAST_UNHEARD_S = 4
# Short, so that one fits into either part of a murmur that two windows share.
CONTRASTING_S = 6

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


def contrasting_stretches(signal: Array) -> list[Stretch]:
    """The part whose mean spectrum differs most from the window's, and the one most opposite to it.

    Where the site or the patient changes, these lie on the two sides. They do not depend on the
    network, which can miss even a loud murmur there. `signal` is (samples,) at 2 kHz.
    """
    length, frames = CONTRASTING_S * FRAME_RATE, levels(power_spectrogram(signal))
    if len(frames) <= length:
        return []
    so_far = np.cumsum(frames, axis=0)
    offsets = so_far[length:] - so_far[:-length]
    furthest = int((offsets**2).sum(axis=1).argmax())
    opposite = int((offsets @ offsets[furthest]).argmin())
    return [(first / FRAME_RATE, (first + length) / FRAME_RATE) for first in (furthest, opposite)]
