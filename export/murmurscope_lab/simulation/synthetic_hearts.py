"""Synthetic hearts of 35 to 220 beats a minute, so that the network accepts studio-clean ones."""

import numpy as np
from numpy.random import Generator

from murmurscope.analysis.signal import synthetic
from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope_lab.simulation import hearts, rhythms
from murmurscope_lab.simulation.draws import log_uniform, one_of

SECONDS = 9
COUNT = SECONDS * RATE


def made_heart(rng: Generator) -> tuple[Array, Array]:
    """A normal heart, and the state of each sample."""
    bpm = log_uniform(rng, 35, 220) if rng.random() < 0.5 else rng.uniform(55, 100)
    if rng.random() < 0.15:
        seed = int(rng.integers(1000, 2**31))
        plan = synthetic.beat_plan(np.random.default_rng(seed), SECONDS, min(bpm, 160))
        signal = synthetic.heart(SECONDS, RATE, bpm=min(bpm, 160), seed=seed)
    else:
        plan = _plan(rng, bpm)
        signal = _sounds(rng, plan, log_uniform(rng, 40, 140))
    signal = high_pass(signal, RATE)
    halves = np.minimum([0.055, 0.045], 0.28 * (plan[0, 1] - plan[0, 0]))
    edges = np.repeat(plan, 2, axis=1) + np.repeat(halves, 2) * np.array([-1, 1, -1, 1])
    states = (np.searchsorted(edges.ravel(), np.arange(COUNT) / RATE) - 1) % 4
    return signal / signal.std(), states.astype(np.int8)


def impostor(rng: Generator) -> Array:
    """The same generator's sounds, but no heart: far too high-pitched, or at random times."""
    if rng.random() < 0.5:
        signal = _sounds(rng, _plan(rng, log_uniform(rng, 35, 130)), log_uniform(rng, 350, 650))
    else:
        times = rng.uniform(0, SECONDS, (rng.integers(3, 25), 2))
        signal = _sounds(rng, times, log_uniform(rng, 40, 300))
    signal = high_pass(signal, RATE)
    # In perfect silence a high click spills into every band, as a teaching recording's S1 does.
    return np.asarray(signal / signal.std() + 0.02 * rng.standard_normal(COUNT, np.float32))


def _plan(rng: Generator, bpm: float) -> Array:
    """Rows of S1's and S2's times."""
    period = 60 / bpm
    systole = min(0.33 * min(period, 1.3) ** 0.55 * rng.uniform(0.85, 1.15), 0.5 * period)
    count = int(2 * SECONDS / period) + 4
    gaps = (period - systole) * (1 + rng.choice([0, 0.02, 0.06]) * rng.standard_normal(count))
    if bpm < 130 and rng.random() < 0.25:
        rhythm = one_of(rng, ("fibrillating", "coupled", "coupled", "dropped"))
        gaps = np.maximum(rhythms.drawn_rhythm(rng, rhythm, period, count) - systole, 0.16)
    first = np.cumsum(systole + gaps) - systole - gaps[0] - period * rng.random()
    return np.column_stack([first, first + systole])


def _sounds(rng: Generator, plan: Array, pitch: float) -> Array:
    second = log_uniform(rng, 0.35, 2.5) if rng.random() < 0.85 else log_uniform(rng, 0.08, 12)
    unevenness = rng.choice([0, 0.05, 0.2])
    signal = np.zeros(COUNT, np.float32)
    for times, hertz, gain in zip(
        plan.T, (pitch, pitch * rng.uniform(1, 1.7)), (1, second), strict=True
    ):
        sound = hearts.thud(rng, hertz)
        if rng.random() < 0.5:
            other = hearts.thud(rng, hertz * rng.uniform(0.7, 1.6))
            sound += rng.random() * np.roll(other, rng.integers(20, 70))
        gains = gain * np.exp(rng.normal(0, unevenness, len(times)))
        signal += hearts.placed(sound, (times * RATE).round().astype(int), gains, COUNT)
    floor = synthetic.band_noise(rng, COUNT, RATE, 15, log_uniform(rng, 60, 2000))
    level = high_pass(signal, RATE).std() * log_uniform(rng, 3e-4, 0.2)
    return np.asarray(signal + np.float32(level) * floor)
