"""Turn an annotated heart into another: faint, galloping, ringing, or as clean as a textbook's.

Each function takes a signal and the state of each of its samples.
"""

import numpy as np
from numpy.random import Generator

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array, runs
from murmurscope_lab.simulation.draws import log_uniform

# For each extra sound: a state, its start (0) or end (1), the lag from there in s, the pitch in Hz.
EXTRA_SOUNDS = {
    "third": (frame_outputs.S2, 1, (0.06, 0.15), (35, 90)),
    "fourth": (frame_outputs.S1, 0, (-0.1, -0.02), (35, 90)),
    "split first": (frame_outputs.S1, 1, (-0.03, 0.02), (60, 200)),
    "click": (frame_outputs.S1, 1, (0.02, 0.14), (110, 400)),
    "split second": (frame_outputs.S2, 1, (-0.02, 0.04), (60, 220)),
}


def looped(rng: Generator, states: Array) -> Array:
    """Sample indices that repeat one beat, as teaching recordings and manikins do."""
    middles = runs(states == frame_outputs.DIASTOLE).sum(axis=1) // 2
    if len(middles) < 4:
        return np.arange(len(states))
    beat = rng.integers(1, len(middles) - 2)
    return np.resize(np.arange(middles[beat], middles[beat + 1]), len(states))


def with_gains(rng: Generator, signal: Array, states: Array, gains: Array) -> Array:
    """Each state at its own gain, with 20 ms cross-fades. Unlabelled samples keep theirs."""
    # A little early or late, so that the fades themselves do not give the states away.
    states = np.roll(states, rng.integers(-10, 45))
    totals = np.cumsum(np.pad(np.append(gains, 1)[states], (21, 20), mode="edge"))
    return np.asarray(signal * ((totals[41:] - totals[:-41]) / 41), np.float32)


def faint(rng: Generator, signal: Array, states: Array, *, has_murmur: bool) -> Array:
    """Weaken S1, S2 or both. Without a murmur they stay above the background, as real ones do."""
    gains = np.ones(4)
    level = [_level(signal, states, state) for state in range(4)]
    for state in ((0,), (2,), (2,), (0, 2))[rng.integers(4)]:
        lowest = 0 if has_murmur else 1.2 * level[frame_outputs.DIASTOLE] / level[state]
        gains[state] = min(max(log_uniform(rng, 0.08, 0.5), lowest), 1)
    return with_gains(rng, signal, states, gains)


def drowned(rng: Generator, signal: Array, states: Array) -> Array:
    """Make a systolic murmur far louder than the heart sounds."""
    return with_gains(rng, signal, states, np.array([1, log_uniform(rng, 1.5, 9), 1, 1]))


def cleaned(rng: Generator, signal: Array, states: Array, *, has_murmur: bool) -> Array:
    """Take the background away between the sounds; a systolic murmur stays."""
    quiet = log_uniform(rng, 0.003, 0.3)
    return with_gains(rng, signal, states, np.array([1, 1 if has_murmur else quiet, 1, quiet]))


def with_extra_sound(rng: Generator, signal: Array, states: Array) -> Array:
    """Add a gallop, a click or a split to every beat. None of them is a murmur."""
    state, edge, lag_s, pitch_hz = list(EXTRA_SOUNDS.values())[rng.integers(len(EXTRA_SOUNDS))]
    sound = thud(rng, log_uniform(rng, *pitch_hz))
    sound *= 2 * _level(signal, states, frame_outputs.S1) * log_uniform(rng, 0.3, 1.5)
    centres = runs(states == state)[:, edge] + round(rng.uniform(*lag_s) * RATE)
    return signal + placed(sound, centres, np.ones(len(centres)), len(signal))


def with_ringing_s1(rng: Generator, signal: Array, states: Array) -> Array:
    """Let S1 die away slowly at one pitch, as through a loudspeaker. That is no murmur."""
    time = np.arange(-400, 401) / RATE
    envelope = np.exp(-np.abs(time) / np.where(time < 0, 0.005, rng.uniform(0.018, 0.045)))
    sound = envelope * np.sin(2 * np.pi * log_uniform(rng, 55, 170) * time)
    sound *= _level(signal, states, frame_outputs.S1) * log_uniform(rng, 1, 4)
    centres = runs(states == frame_outputs.S1).sum(axis=1) // 2
    return signal + placed(sound, centres, np.ones(len(centres)), len(signal))


def thud(rng: Generator, pitch_hz: float) -> Array:
    """A heart sound: a windowed, falling tone in 0.2 s, with a peak of about 1 in the middle."""
    width_s = min(rng.uniform(0.6, 1.8) / pitch_hz, 0.028)
    time = np.arange(-200, 201) / RATE
    spread = time / np.where(time < 0, width_s * rng.uniform(0.3, 1), width_s)
    phase = 2 * np.pi * pitch_hz * time * (1 - rng.uniform(0, 3) * time) + rng.uniform(0, 7)
    tone = np.sin(phase) + rng.random() ** 2 * np.sin(phase * rng.uniform(1.5, 3))
    envelope = np.exp(-(np.abs(spread) ** rng.uniform(1.3, 2.2)))
    # Edited recordings cut a sound off short, and a real valve's snap is broader than a tone.
    if rng.random() < 0.4:
        envelope = np.maximum(envelope - rng.uniform(0.05, 0.5), 0) ** rng.uniform(0.5, 1)
    if rng.random() < 0.4:
        tone += log_uniform(rng, 0.005, 0.3) * rng.standard_normal(len(time)) * envelope
    return np.asarray(tone * envelope / envelope.max(), np.float32)


def placed(sound: Array, centres: Array, gains: Array, length: int) -> Array:
    """`length` samples, with a copy of `sound` centred on each of the sample indices."""
    result = np.zeros(length + 2 * len(sound), np.float32)
    for centre, gain in zip(centres, gains, strict=True):
        if 0 <= centre < length:
            start = centre + len(sound) - len(sound) // 2
            result[start : start + len(sound)] += gain * sound
    return result[len(sound) : -len(sound)]


def _level(signal: Array, states: Array, state: int) -> float:
    samples = signal[states == state]
    return float(samples.std() if len(samples) else signal.std()) + 1e-9
