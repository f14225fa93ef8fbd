"""Follow the heart sounds through a recording, and keep the intervals that were surely heard."""

from dataclasses import dataclass

import numpy as np

from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.features.frame_outputs import S1, S2
from murmurscope.analysis.features.viterbi import MIN_GAP_FRAMES, sounds_in_order
from murmurscope.analysis.signal.spectrogram import FRAME_RATE
from murmurscope.common.arrays import Array

# Beats are decoded this many frames at a time, 20 s, so that the cost per second is constant.
BATCH_FRAMES = 20 * FRAME_RATE
# The probability from which a heart sound counts as certain.
SURE_SOUND = 0.6
# And from which it may be a missed beat: in an ordinary interval, and in one of LONG_S or more,
# which has more time to collect stray noises.
POSSIBLE_SOUND, LONG_S = (0.22, 0.38), 2.5
# Over a sure interval, the likeliest phase has at least this mean probability.
SURE_PHASES = 0.65
# Under this probability of a heart in a frame, a beat could be lost there, as in a burst of noise.
HEART_FROM = 0.18
# From 300 to 10 beats a minute.
SHORTEST_S, LONGEST_S = 0.2, 6.0


@dataclass(frozen=True)
class Beats:
    """Times in seconds from the recording's start. An interval runs from one S1 to the next."""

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
        states = frames.states * (frames.heart > HEART_FROM)[:, None]
        self._states = np.concatenate([self._states[:shared], states])

    def copy(self) -> "BeatTracker":
        """A copy, to which an unfinished window can be added without changing this tracker."""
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
    # An interval runs from one sure S1 to the next, past anything fainter.
    at, s2_at = s1.round().astype(int), s2.round().astype(int)
    chances = states[at, S1]
    ends = np.flatnonzero(chances >= SURE_SOUND)
    frames, lengths = at[ends], _steps(s1_s[ends]).round(3)
    likeliest = np.ascontiguousarray(states.T).max(axis=0)

    def has_no_other_beat(possible: float) -> Array:
        s1_count = _steps(np.cumsum(chances >= possible)[ends])
        s2_count = _steps(np.searchsorted(s2_at[states[s2_at, S2] >= possible], frames))
        return np.asarray((s1_count == 1) & (s2_count <= 1))

    sure = (
        np.where(lengths < LONG_S, *map(has_no_other_beat, POSSIBLE_SOUND))
        & (_steps(np.cumsum(likeliest == 0)[frames]) == 0)
        & (_steps(np.cumsum(likeliest)[frames]) >= SURE_PHASES * _steps(frames))
        & (lengths > SHORTEST_S)
        & (lengths < LONGEST_S)
    )
    intervals = zip(s1_s[ends][:-1][sure].tolist(), lengths[sure].tolist(), strict=True)
    return Beats(tuple(s1_s.tolist()), tuple(s2_s.tolist()), tuple(intervals))


def _steps(values: Array) -> Array:
    """As `np.diff`, in a fifth of its time."""
    return np.asarray(values[1:] - values[:-1])
