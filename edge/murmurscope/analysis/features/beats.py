"""Follow the heart sounds through a recording, and keep the intervals that were surely heard."""

from dataclasses import dataclass

import numpy as np

from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.features.frame_outputs import S1
from murmurscope.analysis.features.viterbi import MIN_GAP_FRAMES, sounds_in_order
from murmurscope.analysis.signal.spectrogram import FRAME_RATE
from murmurscope.common.arrays import Array

# Beats are decoded this many frames at a time, 20 s, so that the work stays flat.
BATCH_FRAMES = 20 * FRAME_RATE
# An interval is sure if the network's mean confidence in the phases that it holds is this high.
SURE_FROM = 0.75
# From 260 to 10 beats a minute.
SHORTEST_S, LONGEST_S = 0.215, 6.0


@dataclass(frozen=True)
class Beats:
    """Times in seconds from the recording's start. An interval is an S1's, and until the next."""

    s1_s: tuple[float, ...] = ()
    s2_s: tuple[float, ...] = ()
    intervals_s: tuple[tuple[float, float], ...] = ()


class BeatTracker:
    """Takes the frames of consecutive windows, so that an interval may span two of them."""

    def __init__(self) -> None:
        self._done = Beats()
        # The phases' probabilities since `_start_s`, as (frames, 4). Zeros where no heart is heard.
        self._states: Array = np.zeros((0, 4), np.float32)
        self._start_s = 0.0

    def add(self, start_s: float, frames: FrameInference) -> None:
        """Add a window that holds a heart. No interval spans one that was left out."""
        gap = round((start_s - self._start_s) * FRAME_RATE) - len(self._states)
        if gap > 1 or not len(self._states):
            self._done, self._states, self._start_s = self.beats(), self._states[:0], start_s
        elif len(self._states) >= BATCH_FRAMES:
            self._keep_last_beat()
        # A window's last frame is the next one's first.
        shared = len(self._states) + min(gap, 0)
        states = frames.states * frames.usable[:, None]
        self._states = np.concatenate([self._states[:shared], states])

    def copy(self) -> "BeatTracker":
        """One to which a window can be added for the time being."""
        twin = BeatTracker()
        twin._done, twin._states, twin._start_s = self._done, self._states, self._start_s
        return twin

    def beats(self) -> Beats:
        new, done = _decoded(self._states, self._start_s), self._done
        return Beats(done.s1_s + new.s1_s, done.s2_s + new.s2_s, done.intervals_s + new.intervals_s)

    def _keep_last_beat(self) -> None:
        """Set aside the beats before the last S1, and forget their frames."""
        beats = self.beats()
        last_s = max(beats.s1_s[-1:], default=0)
        first = round((last_s - self._start_s) * FRAME_RATE) - MIN_GAP_FRAMES + 1
        first = max(first, len(self._states) - round(LONGEST_S * FRAME_RATE))
        self._states, self._start_s = self._states[first:], self._start_s + first / FRAME_RATE
        s1, s2 = (tuple(t for t in s if t < self._start_s) for s in (beats.s1_s, beats.s2_s))
        self._done = Beats(s1, s2, beats.intervals_s)


def _decoded(states: Array, start_s: float) -> Beats:
    if not len(states):
        return Beats()
    s1, s2 = sounds_in_order(states)
    s1_s, s2_s = ((start_s + each / FRAME_RATE).round(3) for each in (s1, s2))
    lengths = (s1_s[1:] - s1_s[:-1]).round(3)
    sure = (_confidence(states, s1) >= SURE_FROM) & (lengths > SHORTEST_S) & (lengths < LONGEST_S)
    intervals = zip(s1_s[:-1][sure].tolist(), lengths[sure].tolist(), strict=True)
    return Beats(tuple(s1_s.tolist()), tuple(s2_s.tolist()), tuple(intervals))


def _confidence(states: Array, s1: Array) -> Array:
    """For each interval, the mean probability of the likeliest phase; 0 if a frame has no heart."""
    at, likeliest = s1.round().astype(int), states.max(axis=1)
    totals, unheard = np.cumsum(likeliest)[at], np.cumsum(likeliest == 0)[at]
    mean = (totals[1:] - totals[:-1]) / (at[1:] - at[:-1])
    ends = np.minimum(states[at[1:], S1], states[at[:-1], S1])
    return np.asarray(mean * (unheard[1:] == unheard[:-1]) * (ends > 0.5))
