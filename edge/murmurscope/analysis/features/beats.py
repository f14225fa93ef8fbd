"""Heart sounds, heart rate and murmur spans, read off the frame network's output."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.features.viterbi import sounds_in_order, weighted_median
from murmurscope.analysis.signal.spectrogram import FRAME_RATE
from murmurscope.common.arrays import Array, runs

# Without Viterbi decoding, a sound is a run of frames whose probability is above this...
SOUND_PROBABILITY = 0.3
# ...and whose probabilities add up to at least this, in frames.
MIN_SOUND_FRAMES = 1.8
# 240 beats a minute.
MIN_INTERVAL_S = 0.25
# 30 beats a minute.
MAX_INTERVAL_S = 2.0
# A rhythm is regular if more than this share of its intervals, by weight, lie near the median.
REGULAR_SHARE = 0.58


@dataclass(frozen=True)
class Beats:
    """One window's heart sounds, as 1-D arrays. Times are in seconds from the window's start."""

    s1: Array
    s2: Array
    # From each S1 to the next and each S2 to the next, where no noise lies between.
    intervals: Array
    # For each interval, the network's mean confidence in its states.
    confidence: Array


def find_beats(frames: FrameInference, *, in_order: bool = True) -> Beats:
    """Locate S1 and S2 by Viterbi decoding or, without `in_order`, by thresholding each state.

    Bundles of front-end revision 1 need thresholding: their quality gates were fitted to it.
    """
    states = frames.states * frames.usable[:, None]
    sounds = (
        sounds_in_order(states)
        if in_order
        else [_centres(states[:, state]) for state in (frame_outputs.S1, frame_outputs.S2)]
    )
    times, intervals, confidence = [], [], []
    spoiled_so_far = np.cumsum(~frames.usable | (np.diff(frames.places, prepend=-1) > 1))
    confidence_so_far = np.cumsum(frames.confidence)
    for centres in sounds:
        nearest = centres.round().astype(int)
        times.append((frames.places[nearest] + centres - nearest) / FRAME_RATE)
        gaps = np.diff(times[-1])
        kept = (
            (np.diff(spoiled_so_far[nearest]) == 0)
            & (gaps > MIN_INTERVAL_S)
            & (gaps < MAX_INTERVAL_S)
        )
        intervals.append(gaps[kept])
        confidence.append((np.diff(confidence_so_far[nearest]) / np.diff(nearest))[kept])
    return Beats(times[0], times[1], np.concatenate(intervals), np.concatenate(confidence))


def heart_rate(windows: Sequence[Beats]) -> int | None:
    """Beats a minute, or None from fewer than three intervals.

    It comes from the mean of the intervals within 15% of their median, weighted steeply by the
    network's confidence.
    """
    intervals = np.concatenate([beats.intervals for beats in windows])
    if len(intervals) < 3:
        return None
    weights = np.concatenate([beats.confidence for beats in windows]) ** 8
    median = weighted_median(intervals, weights)
    usual = weights * (np.abs(intervals - median) < 0.15 * median)
    # An irregular rhythm has no typical interval, so all count, with much flatter weights.
    weights = usual if usual.sum() > REGULAR_SHARE * weights.sum() else weights**0.125
    return round(float(60 * weights.sum() / (weights @ intervals)))


def middle(values: Array) -> float:
    """The upper median. `np.median` costs far more, and imports `numpy.ma` on its first call."""
    return float(np.sort(values)[len(values) // 2])


def murmur_spans(frames: FrameInference) -> Array:
    """(spans, 2): when a murmur starts and stops sounding, in seconds from the window's start."""
    first, after = runs(frames.sounding > 0.3).T
    spans = np.column_stack([frames.places[first] - 0.5, frames.places[after - 1] + 0.5])
    whole = spans[:, 1] - spans[:, 0] == after - first
    return np.asarray(np.maximum(spans[whole & (after - first > 1)], 0) / FRAME_RATE)


def _centres(probability: Array) -> Array:
    """The centroid, in frames, of each run of frames that makes a sound."""
    first, after = runs(probability > SOUND_PROBABILITY).T
    totals = np.zeros((2, len(probability) + 1))
    np.cumsum([probability, probability * np.arange(len(probability))], axis=1, out=totals[:, 1:])
    weight, moment = totals[:, after] - totals[:, first]
    return np.asarray((moment / weight)[weight >= MIN_SOUND_FRAMES])
