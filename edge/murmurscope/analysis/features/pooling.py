"""Pool the frame network's outputs over time, into named features of the whole window."""

import math
from collections.abc import Collection

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.features.viterbi import sounds_in_order
from murmurscope.analysis.signal.spectrogram import FRAME_RATE
from murmurscope.common.arrays import Array, runs
from murmurscope.common.logistic import logit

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


# The default bundle uses none of these last three, so they are computed only on request.
RHYTHM_NAMES = NAMES[7:]
# A murmur that starts or ends in mid-window would be averaged away, so each half is pooled alone
# too. Noise fools a half more easily than the whole, so it loses this much in log odds.
HALF_HANDICAP = 2.5


def pool(frames: FrameInference, names: Collection[str], revision: int) -> dict[str, float]:
    """The features in `NAMES`, and a logit for each murmur timing. All are on a log scale.

    Frames are weighted by their probability of holding a heart, so a cough does not sway the
    result. `frame_outputs` says which outputs are pooled by attention and which by a mean.
    """
    weights = frames.heart + 1e-6
    weights /= weights.sum()
    mean = (weights @ frames.mean).tolist()
    half = len(weights) // 2
    murmur, attended = _murmur(frames, weights, slice(None))
    in_halves = [_murmur(frames, weights, part)[0] for part in (slice(half), slice(half, None))]
    sounding = (weights * frames.sounding) @ frames.states
    in_state = (sounding / (weights @ frames.states + 1e-12)).tolist()
    timing = mean[frame_outputs.TIMING]
    values = [
        max(murmur, max(in_halves) - HALF_HANDICAP),
        logit(float(sounding.sum()), 1e-3),
        logit(in_state[frame_outputs.SYSTOLE], 1e-3),
        logit(in_state[frame_outputs.DIASTOLE], 1e-3),
        attended[frame_outputs.LOUD],
        mean[frame_outputs.UNCLEAR],
        mean[frame_outputs.HEART],
    ]
    if any(name in names for name in RHYTHM_NAMES):
        confidence = logit(float(weights @ frames.states.max(axis=1)))
        values += [confidence, _order(frames.states.argmax(axis=1)), _unevenness(frames, revision)]
    return dict(zip(NAMES, values, strict=False)) | dict(
        zip(frame_outputs.TIMINGS, timing, strict=True)
    )


def _murmur(frames: FrameInference, weights: Array, part: slice) -> tuple[float, list[float]]:
    """The log odds of a murmur in some of the frames, and every output pooled by attention."""
    logits, weights = frames.logits[:, part], weights[part]
    attention = logits[:, :, frame_outputs.ATTENTION]
    attention = np.exp(attention - attention.max(axis=1, keepdims=True)) * weights
    by_member = (attention[:, None] @ logits)[:, 0] / attention.sum(axis=1, keepdims=True)
    attended = (by_member.sum(axis=0) / len(by_member)).tolist()
    timing = (weights @ frames.mean[part, frame_outputs.TIMING] / weights.sum()).tolist()
    highest = max(timing)
    any_timing = highest + math.log(sum(math.exp(each - highest) for each in timing))
    return attended[frame_outputs.MURMUR] + any_timing, attended


def _order(states: Array) -> float:
    """The log odds that a change of state is to the next one in the cycle."""
    changes = np.diff(states) % 4
    return math.log((np.count_nonzero(changes == 1) + 1) / (np.count_nonzero(changes > 1) + 1))


def _unevenness(frames: FrameInference, revision: int) -> float:
    """The log of the typical relative change from one beat to the next."""
    states = frames.states * frames.usable[:, None]
    # The gate of `circor-1`, which has revision 1, was fitted to sounds found by a threshold.
    kinds = (frame_outputs.S1, frame_outputs.S2)
    sounds = sounds_in_order(states) if revision > 1 else [_centres(states[:, k]) for k in kinds]
    gaps = np.concatenate([np.diff(centres) for centres in sounds]) / FRAME_RATE
    gaps = gaps[(gaps > 0.25) & (gaps < 2)]
    if len(gaps) < 3:
        return 0.0
    changes = np.sort(np.abs(np.diff(gaps)))
    return math.log(changes[len(changes) // 2] / np.sort(gaps)[len(gaps) // 2] + 0.02)


def _centres(probability: Array) -> Array:
    """The centroid, in frames, of each run of likely frames that is long enough to be a sound."""
    first, after = runs(probability > 0.3).T
    totals = np.zeros((2, len(probability) + 1))
    np.cumsum([probability, probability * np.arange(len(probability))], axis=1, out=totals[:, 1:])
    weight, moment = totals[:, after] - totals[:, first]
    return np.asarray((moment / weight)[weight >= 1.8])
