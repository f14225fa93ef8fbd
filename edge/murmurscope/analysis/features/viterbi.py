"""Viterbi decoding of the S1, systole, S2, diastole cycle, with explicit phase durations.

The trellis has a node for each candidate sound and label (S1 or S2). One over frames would cost far
more in NumPy. Labels must alternate, and each transition is scored by a log-normal model of its
phase's duration, centred on this window's own median. Diastole is held more loosely than systole,
since an uneven rhythm changes it from beat to beat.

Durations are in frames of 20 ms, and scores are log odds.
"""

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.common.arrays import Array

# Smooths the probability of a sound over 100 ms, about a heart sound's length.
SOUND_KERNEL = np.array([0.1, 0.25, 0.3, 0.25, 0.1], np.float32)
# The frames around a peak whose centroid gives the sound's time.
CENTROID_OFFSETS = np.arange(-3, 4)
# A lower peak is no candidate. A label scores above zero from about this probability.
MIN_PROBABILITY = 0.12
# A sound's predecessor is sought among this many earlier candidates.
MAX_PREDECESSORS = 4
# Two sounds on one path are at least 80 ms apart.
MIN_GAP_FRAMES = 4
# The standard deviations of each phase's log duration.
SYSTOLE_LOG_STD = 0.12
DIASTOLE_LOG_STD = 0.25
# Caps on the cost of an odd duration, so that a premature beat stays on the path.
MAX_SYSTOLE_COST = 2.5
MAX_DIASTOLE_COST = 1.5
# The cost of restarting the alternation, after a missed sound or a stretch of noise.
RESTART_COST = 2.0


def sounds_in_order(states: Array) -> tuple[Array, Array]:
    """The centres of the S1s and of the S2s on the best path, in fractional frames.

    `states` is (frames, 4): the probabilities of the four phases, and zeros in unusable frames.
    """
    centres, chances = _candidates(states[:, [frame_outputs.S1, frame_outputs.S2]])
    if not len(centres):
        return centres, centres
    emissions = np.log((chances + 0.02) / MIN_PROBABILITY).tolist()
    transitions = [each.tolist() for each in _transition_scores(centres, chances)]
    apart = np.searchsorted(centres, centres - MIN_GAP_FRAMES, "right").tolist()
    # A node is twice a sound's index, plus its label: 0 for S1 and 1 for S2. Each has the best
    # score of a path that ends there, and the node before it on that path.
    scores: list[float] = []
    previous: list[int] = []
    best_so_far = [(RESTART_COST, -1)]
    for sound, (to_s1, to_s2) in enumerate(zip(*transitions, strict=True)):
        restarted, origin = best_so_far[apart[sound]]
        s1 = s2 = restarted - RESTART_COST
        before_s1 = before_s2 = origin
        for before in range(max(sound - MAX_PREDECESSORS, 0), apart[sound]):
            if (linked := scores[2 * before + 1] + to_s1[sound - before - 1]) > s1:
                s1, before_s1 = linked, 2 * before + 1
            if (linked := scores[2 * before] + to_s2[sound - before - 1]) > s2:
                s2, before_s2 = linked, 2 * before
        s1, s2 = s1 + emissions[sound][0], s2 + emissions[sound][1]
        scores += s1, s2
        previous += before_s1, before_s2
        best_so_far.append(max(best_so_far[-1], (s1, 2 * sound), (s2, 2 * sound + 1)))
    found: tuple[list[int], list[int]] = ([], [])
    node = best_so_far[-1][1]
    while node >= 0:
        found[node % 2].append(node // 2)
        node = previous[node]
    return centres[found[0][::-1]], centres[found[1][::-1]]


def _candidates(sounds: Array) -> tuple[Array, Array]:
    """Pick peaks in (frames, 2) probabilities of S1 and S2.

    Returns their centres in frames, as (sounds,), and each label's probability, as (sounds, 2).
    """
    margin = len(CENTROID_OFFSETS) // 2
    blank = np.zeros((margin, 2), sounds.dtype)
    padded = np.concatenate([blank, sounds, blank])
    either = padded[:, 0] + padded[:, 1]
    # At the fastest rates the two sounds touch, and only the likelier of them dips in between.
    smooth = np.convolve(np.maximum(padded[:, 0], padded[:, 1]), SOUND_KERNEL, "same")
    is_peak = (
        (smooth[1:-1] > smooth[:-2])
        & (smooth[1:-1] >= smooth[2:])
        & (smooth[1:-1] > MIN_PROBABILITY)
    )
    peaks = np.flatnonzero(is_peak) + 1
    around = peaks[(peaks >= margin) & (peaks < len(either) - margin), None] + CENTROID_OFFSETS
    centres = (either[around] * around).sum(axis=1) / either[around].sum(axis=1) - margin
    order = np.argsort(centres, kind="stable")
    return centres[order], (SOUND_KERNEL @ padded[around[:, 1:-1]])[order]


def _transition_scores(centres: Array, chances: Array) -> list[Array]:
    """By label, (sound, predecessor): the score of arriving from a sound of the other label."""
    before = np.maximum(np.arange(len(centres))[:, None] - np.arange(1, MAX_PREDECESSORS + 1), 0)
    gaps = np.log(np.maximum(centres[:, None] - centres[before], 1))
    transitions = []
    for label, spread, most in (
        (0, DIASTOLE_LOG_STD, MAX_DIASTOLE_COST),
        (1, SYSTOLE_LOG_STD, MAX_SYSTOLE_COST),
    ):
        confidence = (chances[:, label] * chances[before[:, 0], 1 - label])[1:] ** 2
        usual = weighted_median(gaps[1:, 0], confidence) if len(confidence) else 0
        transitions.append(-np.minimum(((gaps - usual) / spread) ** 2 / 2, most))
    return transitions


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(totals, totals[-1] / 2)]])
