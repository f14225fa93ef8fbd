"""Pool the frame network's outputs over time, into named features of the whole window."""

import math

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.features.beats import Beats, middle
from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.signal.spectrogram import FRAME_RATE
from murmurscope.common.arrays import Array
from murmurscope.common.logistic import logit, softmax

# Long enough to judge by itself, and shorter than one site's share of a recording of several.
STRETCH_S = 8
STRETCH_HOP_S = 1
# A systolic murmur sounds in about 20% of the frames. Under this share a stretch has none.
LEAST_SOUNDING = 0.04

NAMES: tuple[str, ...] = (
    "frames_murmur",
    "frames_sounding",
    "frames_sounding_systole",
    "frames_sounding_diastole",
    "frames_loud",
    "frames_unclear",
    "frames_heart",
    "frames_state_confidence",
    "frames_state_order",
    "frames_unevenness",
)


def pool(frames: FrameInference, beats: Beats) -> dict[str, float]:
    """The features in `NAMES`, and a logit for each murmur timing. All are on a log scale.

    Frames are weighted by their probability of holding a heart, so a cough does not sway the
    result. `frame_outputs` says which outputs are pooled by attention and which by a mean.
    """
    weights = frames.heart + 1e-6
    weights /= weights.sum()
    mean = weights @ frames.mean
    attention = softmax(frames.logits[:, :, frame_outputs.ATTENTION] + np.log(weights))
    attended = (attention[:, None] @ frames.logits)[:, 0].mean(axis=0)
    in_state = frames.states * weights[:, None] + 1e-12
    sounding = frames.sounding @ in_state / in_state.sum(axis=0)
    values = (
        attended[frame_outputs.MURMUR] + np.logaddexp.reduce(mean[frame_outputs.TIMING]),
        logit(float(weights @ frames.sounding), 1e-3),
        logit(sounding[frame_outputs.SYSTOLE], 1e-3),
        logit(sounding[frame_outputs.DIASTOLE], 1e-3),
        attended[frame_outputs.LOUD],
        mean[frame_outputs.UNCLEAR],
        mean[frame_outputs.HEART],
        logit(float(weights @ frames.confidence)),
        _order(frames.states.argmax(axis=1)),
        _unevenness(beats.intervals),
    )
    timing = zip(frame_outputs.TIMINGS, mean[frame_outputs.TIMING], strict=True)
    return {name: float(value) for name, value in (*zip(NAMES, values, strict=True), *timing)}


def likeliest_stretch(frames: FrameInference) -> tuple[float, float] | None:
    """The `STRETCH_S` in which a murmur sounds most, in seconds from the window's start.

    None if it hardly sounds in any.
    """
    length, hop = STRETCH_S * FRAME_RATE, STRETCH_HOP_S * FRAME_RATE
    last = max(len(frames.places) - length, 0)
    evidence = np.cumsum(np.concatenate([[0], frames.sounding]))
    starts = np.append(np.arange(0, last, hop), last)
    ends = np.minimum(starts + length, len(frames.places))
    totals = evidence[ends] - evidence[starts]
    best = int(totals.argmax())
    if totals[best] < LEAST_SOUNDING * length:
        return None
    first, final = frames.places[[starts[best], ends[best] - 1]].tolist()
    return first / FRAME_RATE, (final + 1) / FRAME_RATE


def _order(states: Array) -> float:
    """The log odds that a change of state is to the next one in the cycle."""
    changes = np.diff(states) % 4
    return math.log((np.count_nonzero(changes == 1) + 1) / (np.count_nonzero(changes > 1) + 1))


def _unevenness(intervals: Array) -> float:
    """The log of the typical relative change from one beat to the next."""
    if len(intervals) < 3:
        return 0.0
    return math.log(middle(np.abs(np.diff(intervals))) / middle(intervals) + 0.02)
