"""Cardiac cycles from the frame network's states, in place of Springer's segmenter."""

from pathlib import Path

import numpy as np
from scipy import signal

from murmurscope.analysis.signal.spectrogram import FRAME_RATE
from murmurscope.common.arrays import Array
from murmurscope.errors import DataError
from murmurscope_lab.datasets.item import Item
from murmurscope_lab.papers.harness import mono_at, signal_of
from murmurscope_lab.papers.segmentation import state_probabilities

# The CinC 2016 sample entry, which both papers build on, works at this rate.
RATE = 1000
SEGMENTER_RATE = 2000
S1, SYSTOLE, S2, DIASTOLE = STATES = range(4)
# Durations are in frames of 20 ms. One beat at 200 a minute.
MIN_BEAT_FRAMES = 15
# One beat at 35 a minute.
MAX_BEAT_FRAMES = 86
# From S1 to S2: at least 140 ms.
MIN_S1_TO_S2_FRAMES = 7
# The mean durations of the two sounds: 120 and 100 ms.
S1_FRAMES = 6
S2_FRAMES = 5
# Added before the logarithm, so that no single frame can rule out a path.
PROBABILITY_FLOOR = 0.01


def segment(item: Item, model: Path | None) -> tuple[Array, Array]:
    """The recording as (samples,) at `RATE`, and (cycles, 5) state boundaries in samples."""
    samples = signal_of(item, SEGMENTER_RATE)
    frames = decode(state_probabilities(samples, SEGMENTER_RATE, model))
    if not len(frames):
        raise DataError(f"{item.path} is too short to hold a whole heartbeat. Remove it.")
    # A frame is centred on its time, so a state starts half a frame before its first one.
    cycles = np.round((frames - 0.5) * RATE / FRAME_RATE).astype(int)
    return mono_at(samples, SEGMENTER_RATE, RATE), cycles


def decode(probabilities: Array) -> Array:
    """Viterbi decoding of a hidden semi-Markov model, from (frames, 4) state probabilities.

    Returns (cycles, 5): the first frames of each whole cycle's four states, and of the next S1.
    States follow in order, and their duration priors come from the recording's own rhythm.
    """
    count = len(probabilities)
    if count <= MIN_BEAT_FRAMES:
        return np.empty((0, 5), int)
    durations = _duration_log_priors(probabilities)[::-1]
    reach = len(durations)
    # Frames without evidence at both ends let the first and last states run off the recording.
    evidence = np.pad(np.log(probabilities + PROBABILITY_FLOOR), ((reach + 1, reach), (0, 0)))
    totals = np.cumsum(evidence, axis=0)
    # opening[t, s] scores the best path on which s starts at t, less the evidence for s so far.
    opening = np.zeros_like(totals)
    previous = np.roll(STATES, 1)
    for t in range(reach + 1, len(totals)):
        closing = (opening[t - reach : t] + durations).max(axis=0) + totals[t]
        opening[t] = closing[previous] - totals[t]
    endings = (opening + totals)[reach + count :]
    t, state = divmod(int(endings.argmax()), len(STATES))
    t, starts = t + reach + count, []
    while t > reach:
        if t < reach + count:
            starts.append((t - reach, state))
        state = previous[state]
        t += int((opening[t - reach : t, state] + durations[:, state]).argmax()) - reach
    starts.reverse()
    frames = [frame for frame, _ in starts]
    rows = [frames[i : i + 5] for i, (_, state) in enumerate(starts[:-4]) if state == S1]
    return np.array(rows, int).reshape(-1, 5)


def _duration_log_priors(probabilities: Array) -> Array:
    """(durations from one frame up, states): log Gaussians, cut off at four deviations."""
    centred = (probabilities - probabilities.mean(axis=0)).T

    def correlation(first: int, second: int) -> Array:
        return np.asarray(signal.correlate(centred[second], centred[first])[centred.shape[1] - 1 :])

    repeats = np.sum([correlation(state, state) for state in STATES], axis=0)
    repeats = repeats[MIN_BEAT_FRAMES : MAX_BEAT_FRAMES + 1]
    # The autocorrelation is about as high at two beats as at one: take its first high peak.
    peaks = signal.find_peaks(repeats, height=0.7 * repeats.max())[0]
    beat = MIN_BEAT_FRAMES + (peaks[0] if len(peaks) else repeats.argmax())
    s1_to_s2 = (
        MIN_S1_TO_S2_FRAMES + correlation(S1, S2)[MIN_S1_TO_S2_FRAMES : 2 * beat // 3].argmax()
    )
    sounds = (S1_FRAMES + S2_FRAMES) / 2
    diastole = max(beat - s1_to_s2 - sounds, 2)
    means = np.array([S1_FRAMES, s1_to_s2 - sounds, S2_FRAMES, diastole])
    deviations = np.array([1.2, 1.5, 1.2, 1 + 0.2 * diastole])
    scores = (np.arange(1, (means + 4 * deviations).max() + 1)[:, None] - means) / deviations
    return np.where(np.abs(scores) <= 4, -(scores**2) / 2, -np.inf)


def state_statistics(samples: Array, cycles: Array) -> Array:
    """The 20 features of the CinC 2016 sample entry: ten means, then their deviations."""
    lengths = np.diff(cycles, axis=1)
    totals = np.concatenate([[0], np.cumsum(np.abs(samples), dtype=float)])
    amplitudes = np.diff(totals[cycles], axis=1) / lengths + 1e-9
    beats = lengths.sum(axis=1)
    per_cycle = np.column_stack(
        [
            beats / RATE,
            lengths / RATE,
            lengths[:, SYSTOLE] / beats,
            lengths[:, DIASTOLE] / beats,
            lengths[:, SYSTOLE] / lengths[:, DIASTOLE],
            # A phase louder than the heart sound before it is a segmentation error, so cap it.
            np.minimum(amplitudes[:, [SYSTOLE, DIASTOLE]] / amplitudes[:, [S1, S2]], 1),
        ]
    )
    return np.concatenate([per_cycle.mean(axis=0), per_cycle.std(axis=0)])
