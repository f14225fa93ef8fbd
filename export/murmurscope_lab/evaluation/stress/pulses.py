"""Healthy children's own beats in other rhythms, and steady ones with gaps that are no pauses.

The beats are laid out by the code that training uses, but the recorded rhythms are other people's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from murmurscope.analysis.rhythm.pulse import Pulse
from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.beat_times import BIGEMINY, EARLY_BEATS, FIBRILLATION, Rhythm
from murmurscope_lab.simulation import rhythms
from murmurscope_lab.simulation.draws import one_of

# Enough for a take and a retake.
SECONDS = 30
COUNT = 130
# A recording needs this many annotated beats.
FEWEST_BEATS = 6


@dataclass(frozen=True)
class Pace:
    """What a rhythm is made from: the child's own interval, and the rhythms kept for testing."""

    rng: Generator
    usual_s: float
    recorded: Sequence[Rhythm]

    def steady(self, interval_s: float) -> Array:
        return interval_s * self.rng.normal(1, 0.02, COUNT)

    def like(self, kind: str) -> Array:
        stretches = [each.intervals_s for each in self.recorded if each.kind == kind]
        mean_s = max(self.usual_s, 0.6)
        drawn = (rhythms.scaled_rhythm(one_of(self.rng, stretches), mean_s) for _ in range(8))
        return np.concatenate(list(drawn))

    def interrupted(self, every: int, interval_s: float) -> Array:
        intervals = self.steady(self.usual_s)
        intervals[self.rng.integers(1, every) :: every] = interval_s
        return intervals

    def swinging(self) -> Array:
        """A fifth either way with each breath, which is much even for a child."""
        beats_a_breath = self.rng.uniform(3, 4.5) / self.usual_s
        swing = 0.2 * np.sin(2 * np.pi * np.arange(COUNT) / beats_a_breath)
        return np.asarray(self.steady(max(self.usual_s, 0.5)) * (1 + swing))


def _lifted(rng: Generator, signal: Array) -> Array:
    """The chest piece is off the skin for 3 s in every 10, and gives only a faint hiss."""
    is_off = (np.arange(len(signal)) / RATE + rng.uniform(0, 7)) % 10 > 7
    return np.where(is_off, 0.02 * signal.std() * rng.standard_normal(len(signal)), signal)


def _with_bursts(rng: Generator, signal: Array) -> Array:
    """A loud noise hides 0.8 s in every 4."""
    is_loud = (np.arange(len(signal)) / RATE + rng.uniform(0, 4)) % 4 < 0.8
    return np.asarray(signal + is_loud * 8 * signal.std() * rng.standard_normal(len(signal)))


@dataclass(frozen=True)
class Retiming:
    pulse: Pulse
    intervals: Callable[[Pace], Array]
    spoil: Callable[[Generator, Array], Array] = lambda _, signal: signal
    # The kind of recorded rhythm that it needs, if any.
    needs: str | None = None
    bpm: int | None = None

    def of(self, pace: Pace, signal: Array, beats: Sequence[rhythms.Beat]) -> Array:
        intervals = self.intervals(pace)
        enough = np.searchsorted(np.cumsum(intervals), SECONDS) + 1
        layout = rhythms.laid_out(pace.rng, beats, intervals[:enough])
        sound = high_pass(signal, RATE).take(layout.indices, mode="clip") * layout.gains
        return self.spoil(pace.rng, sound)


def _at(bpm: int, pulse: Pulse) -> Retiming:
    return Retiming(pulse, lambda pace: pace.steady(60 / bpm), bpm=bpm)


def _recorded(kind: str) -> Retiming:
    return Retiming(Pulse.IRREGULAR, lambda pace: pace.like(kind), needs=kind)


RETIMINGS = {
    **{f"{bpm} a minute": _at(bpm, Pulse.SLOW) for bpm in (32, 40)},
    **{f"{bpm} a minute": _at(bpm, Pulse.FAST) for bpm in (200, 240)},
    **{kind: _recorded(kind) for kind in (BIGEMINY, FIBRILLATION, EARLY_BEATS)},
    "every sixth beat dropped": Retiming(
        Pulse.IRREGULAR, lambda p: p.interrupted(5, 2 * p.usual_s)
    ),
    "pauses of 3.5 s": Retiming(Pulse.IRREGULAR, lambda pace: pace.interrupted(12, 3.5)),
    "swinging with the breath": Retiming(Pulse.REGULAR, Pace.swinging),
    "chest piece lifted": Retiming(Pulse.REGULAR, lambda pace: pace.steady(pace.usual_s), _lifted),
    "beats lost in noise": Retiming(Pulse.REGULAR, lambda p: p.steady(p.usual_s), _with_bursts),
}
