"""Pool the frame network's output into named features of the whole window."""

import math

import numpy as np

from murmurscope.analysis import channels
from murmurscope.analysis.beats import Beats, middle
from murmurscope.analysis.hearing import Hearing
from murmurscope.analysis.logistic import logit, softmax
from murmurscope.arrays import Array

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


def pool(hearing: Hearing, beats: Beats) -> dict[str, float]:
    """Frames count by how surely they hold a heart, so a cough does not sway the result."""
    weights = hearing.heart + 1e-6
    weights /= weights.sum()
    mean = weights @ hearing.mean
    attention = softmax(hearing.logits[:, :, channels.ATTENTION] + np.log(weights))
    attended = (attention[:, None] @ hearing.logits)[:, 0].mean(axis=0)
    in_state = hearing.states * weights[:, None] + 1e-12
    sounding = hearing.sounding @ in_state / in_state.sum(axis=0)
    values = (
        attended[channels.MURMUR] + np.logaddexp.reduce(mean[channels.TIMING]),
        logit(float(weights @ hearing.sounding), 1e-3),
        logit(sounding[channels.SYSTOLE], 1e-3),
        logit(sounding[channels.DIASTOLE], 1e-3),
        attended[channels.LOUD],
        mean[channels.UNCLEAR],
        mean[channels.HEART],
        logit(float(weights @ hearing.confidence)),
        _order(hearing.states.argmax(axis=1)),
        _unevenness(beats.intervals),
    )
    timing = zip(channels.TIMINGS, mean[channels.TIMING], strict=True)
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
