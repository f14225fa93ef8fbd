"""Lay a recorded heart's own beats out again, in another rhythm.

A rhythm is an array of intervals: the seconds from each S1 to the next.
"""

from collections.abc import Sequence
from itertools import cycle, pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from murmurscope.analysis.features.frame_outputs import DIASTOLE, S1, S2, SYSTOLE
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array, runs
from murmurscope_lab.simulation.draws import log_uniform, one_of

RHYTHMS = ("slow", "hurried", "fast", "fibrillating", "coupled", "dropped", "paused")
# From 260 to 28 beats a minute.
SHORTEST_S, SLOWEST_S = 0.23, 2.15
# A beat is early if it follows less than this share of the mean interval.
EARLY_SHARE = 0.78
# The chances that an early beat sounds softer, and that it opens no valve and so has no S2.
EARLY_IS_SOFT, EARLY_LACKS_S2 = 0.5, 0.12
# The least diastole that can be stretched, and the fade on each side of a cut, in samples.
SHORTEST_DIASTOLE, FADE = 120, 6


class Beat(NamedTuple):
    """The first sample of each phase of one annotated beat, and of the next beat."""

    s1: int
    systole: int
    s2: int
    diastole: int
    end: int


class Layout(NamedTuple):
    """For each new sample: its index in the recording, its gain, and its state."""

    indices: Array
    gains: Array
    states: Array


def beats_in(states: Array) -> list[Beat]:
    """The beats that are annotated whole."""
    seconds, beats = runs(states == S2), []
    for (s1, systole), (end, _) in pairwise(runs(states == S1).tolist()):
        inside = seconds[(seconds[:, 0] >= systole) & (seconds[:, 1] <= end)].tolist()
        if s1 and len(inside) == 1 and np.mean(states[s1:end] >= 0) > 0.95:
            beats.append(Beat(s1, systole, inside[0][0], inside[0][1], end))
    return beats


def usual_interval_s(beats: Sequence[Beat]) -> float:
    return float(np.median([beat.end - beat.s1 for beat in beats])) / RATE


def drawn_rhythm(rng: Generator, rhythm: str, usual_s: float, count: int) -> Array:
    """`count` intervals of one of `RHYTHMS`, for a heart whose own are `usual_s` long."""
    intervals, place = np.full(count, usual_s), np.arange(count)
    if rhythm == "slow":
        intervals[:] = log_uniform(rng, min(usual_s + 0.1, SLOWEST_S), SLOWEST_S)
    elif rhythm == "hurried":
        intervals *= rng.uniform(0.7, 0.95)
    elif rhythm == "fast":
        intervals[:] = log_uniform(rng, SHORTEST_S, 0.38)
    elif rhythm == "fibrillating":
        intervals *= rng.uniform(0.9, 1.5) * np.exp(rng.normal(0, rng.uniform(0.15, 0.35), count))
    elif rhythm == "coupled":
        intervals *= rng.uniform(1, 1.6)
        early, share = place % rng.integers(2, 5) == 0, rng.uniform(0.55, 0.75)
        intervals[early] *= share
        intervals[np.roll(early, 1)] *= rng.uniform(1.15, 2 - share)
    elif rhythm == "dropped":
        intervals[place % rng.integers(2, 7) == 1] *= 2
    else:
        intervals[place % rng.integers(4, 12) == 2] = rng.uniform(2, 4)
    return np.asarray(np.maximum(intervals * rng.normal(1, 0.025, count), SHORTEST_S))


def scaled_rhythm(recorded: Array, usual_s: float) -> Array:
    """A recorded rhythm, at another mean interval."""
    return np.asarray(np.maximum(recorded * usual_s / recorded.mean(), SHORTEST_S))


def laid_out(rng: Generator, beats: Sequence[Beat], intervals_s: Array) -> Layout:
    """The beats in turn, one for each interval. A fast rate shortens their systoles too."""
    lengths = np.round(intervals_s * RATE).astype(int)
    usual = float(np.median(lengths) + lengths.mean()) / 2
    is_early = np.roll(lengths, 1) < EARLY_SHARE * min(usual, lengths.mean())
    donors = beats if rng.random() < 0.4 else []
    indices, gains, states = [], [], []
    for beat, length, early in zip(cycle(beats), lengths.tolist(), is_early, strict=False):
        to_s2 = (beat.s2 - beat.s1) * (rng.uniform(0.75, 1) if early else 1)
        to_s2 = int(min(to_s2, 0.5 * usual, max(length - RATE // 8, length // 2)))
        rest = length - to_s2
        resumed = beat.diastole if early and rng.random() < EARLY_LACKS_S2 else beat.s2
        indices += [np.arange(beat.s1, beat.s1 + to_s2), _rest(rng, beat, resumed, rest, donors)]
        s1 = min(beat.systole - beat.s1, int(0.62 * to_s2))
        s2 = min(beat.diastole - resumed, int(0.62 * rest))
        spans = (s1, to_s2 - s1, s2, rest - s2)
        gain = log_uniform(rng, 0.3, 1) if early and rng.random() < EARLY_IS_SOFT else 1
        states.append(np.repeat(np.array([S1, SYSTOLE, S2, DIASTOLE], np.int8), spans))
        gains.append(np.repeat([gain, 1, gain, 1], spans))
    order = np.concatenate(indices)
    # A short fade at each cut keeps it from clicking.
    cuts = np.abs(np.diff(order, prepend=order[0])) > 1
    fades = np.maximum(1 - np.convolve(cuts, np.hanning(2 * FADE + 1), "same"), 0)
    smooth = np.convolve(np.concatenate(gains), np.ones(21) / 21, "same")
    return Layout(order, (smooth * fades).astype(np.float32), np.concatenate(states))


def _rest(rng: Generator, beat: Beat, first: int, length: int, donors: Sequence[Beat]) -> Array:
    """`length` sample indices from `first` on, with the diastole cut short or lengthened.

    It is lengthened with the middles of the donors' diastoles, or else with its own, played back
    and forth so that its noise keeps its texture.
    """
    extra = length - (beat.end - first)
    if extra <= 0:
        return np.arange(first, first + length)
    turn = min(_middle(beat)[-1], beat.end)
    filling = [np.zeros(0, int)]
    while sum(map(len, filling)) < extra:
        middle = _middle(one_of(rng, donors) if donors else beat)
        filling += [middle[::-1], middle]
    own = np.arange(first, beat.end)
    return np.insert(own, max(turn - first, 0), np.concatenate(filling)[:extra])


def _middle(beat: Beat) -> Array:
    """The indices of the middle half of a diastole, which is clear of both heart sounds."""
    length = beat.end - beat.diastole
    centre, reach = beat.diastole + length // 2, max(length, SHORTEST_DIASTOLE) // 4
    return np.arange(centre - reach, centre + reach)
