"""Pool the frame network's outputs over time, into named features of the whole window."""

import math

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.features.beats import Beats, middle
from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.common.arrays import Array
from murmurscope.common.logistic import logit, softmax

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


def _order(states: Array) -> float:
    """The log odds that a change of state is to the next one in the cycle."""
    changes = np.diff(states) % 4
    return math.log((np.count_nonzero(changes == 1) + 1) / (np.count_nonzero(changes > 1) + 1))


def _unevenness(intervals: Array) -> float:
    """The log of the typical relative change from one beat to the next."""
    if len(intervals) < 3:
        return 0.0
    return math.log(middle(np.abs(np.diff(intervals))) / middle(intervals) + 0.02)
