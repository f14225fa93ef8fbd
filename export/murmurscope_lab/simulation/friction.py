"""Things that rub: fingers and clothes on the chest piece, and inflamed pleura."""

import numpy as np
from numpy.random import Generator
from scipy.fft import next_fast_len

from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.synthetic import band_noise
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope_lab.simulation.draws import log_uniform
from murmurscope_lab.simulation.hearts import placed, thud

STROKES_A_SECOND, STROKE_S = (0.3, 2.5), (0.04, 0.8)
KNOCK_HZ = (40, 300)
BREATH_S = (1, 5)
CLICKS_A_SECOND, CLICK_HZ = (3, 60), (50, 500)


def handling(rng: Generator, count: int) -> Array:
    """Scrapes and knocks at random moments; `count` samples of unit power."""
    events = 1 + rng.poisson(log_uniform(rng, *STROKES_A_SECOND) * count / RATE)
    strokes = np.zeros(count, np.float32)
    for centre in rng.integers(count, size=(events, 1)):
        shape = np.hanning(round(log_uniform(rng, *STROKE_S) * RATE)) ** rng.uniform(0.5, 2)
        strokes += placed(shape, centre, np.exp(rng.normal(0, 0.6, 1)), count)
    # Skin and cloth stick and slip, so the level is grainy.
    grain_samples = log_uniform(rng, 15, 200)
    grains = rng.normal(0, rng.uniform(0.2, 1.2), int(count / grain_samples) + 2)
    strokes *= np.exp(np.interp(np.arange(count) / grain_samples, np.arange(len(grains)), grains))
    sound = strokes * _hiss(rng, count)
    if rng.random() < 0.5:
        knock = thud(rng, log_uniform(rng, *KNOCK_HZ)) * strokes.max() * log_uniform(rng, 0.3, 2)
        sound += placed(knock, rng.integers(count, size=events), rng.random(events), count)
    return _unit_power(sound)


def pleural_rub(rng: Generator, count: int) -> Array:
    """A creak with each breath in and out: bursts of low clicks, at uneven intervals."""
    pace = np.interp(np.arange(count) / RATE, np.arange(99), rng.normal(1, 0.15, 99))
    phase = np.cumsum(pace) / RATE / log_uniform(rng, *BREATH_S) + rng.random()
    swing = np.sin(2 * np.pi * phase)
    flow = np.maximum(swing, -rng.uniform(0.4, 1) * swing) ** rng.uniform(1, 6)
    chance = flow * log_uniform(rng, *CLICKS_A_SECOND) / RATE
    moments = np.flatnonzero(rng.random(count) < chance)
    pitch_hz, sound = log_uniform(rng, *CLICK_HZ), np.zeros(count, np.float32)
    for some in np.array_split(rng.permutation(moments), 3):
        click = thud(rng, pitch_hz * rng.uniform(0.7, 1.4))
        sound += placed(click, some, np.exp(rng.normal(0, 0.5, len(some))), count)
    air = _hiss(rng, count) * (rng.uniform(0.1, 1) + flow)
    return _unit_power(_unit_power(sound) + log_uniform(rng, 0.01, 0.6) * air)


def _hiss(rng: Generator, count: int) -> Array:
    low = log_uniform(rng, 20, 200)
    size = next_fast_len(count, real=True)
    return band_noise(rng, size, RATE, low, low * log_uniform(rng, 2, 12))[:count]


def _unit_power(sound: Array) -> Array:
    filtered = high_pass(sound.astype(np.float32), RATE)
    return np.asarray(filtered / (filtered.std() or 1))
