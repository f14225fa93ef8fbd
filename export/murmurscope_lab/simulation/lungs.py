"""Breath sounds, well and unwell. Every chest has them, so every fold trains on them."""

import numpy as np
from numpy.random import Generator
from scipy.fft import next_fast_len

from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.synthetic import band_noise
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope_lab.simulation.draws import log_uniform


def breath_sounds(rng: Generator, count: int) -> Array:
    """From an adult at rest to a panting infant, maybe wheezing or crackling; of unit power."""
    time = np.arange(count) / RATE
    seconds = count // RATE + 2
    pace = np.interp(time, np.arange(seconds), rng.normal(1, 0.12, seconds))
    phase = (np.cumsum(pace) / RATE / log_uniform(rng, 0.8, 5) + rng.random()) % 1
    turn, rest = rng.uniform(0.3, 0.5), rng.uniform(0.75, 1)
    flows = [
        np.sin(np.pi * np.clip(part, 0, 1)).clip(0) ** rng.uniform(0.6, 2)
        for part in (phase / turn, (phase - turn) / (rest - turn))
    ]
    low = log_uniform(rng, 40, 220)
    air = band_noise(rng, next_fast_len(count, real=True), RATE, low, low * rng.uniform(2, 7))
    sound = air[:count] * (flows[0] + log_uniform(rng, 0.1, 1.3) * flows[1])
    flow = flows[rng.integers(2)]
    if rng.random() < 0.25:
        note = 2 * np.pi * np.cumsum(log_uniform(rng, 60, 600) * (1 + 0.15 * flow)) / RATE
        sound += (
            log_uniform(rng, 0.3, 3) * flow**2 * (np.sin(note) + rng.random() * np.sin(2 * note))
        )
    if rng.random() < 0.25:
        pops = (rng.random(count) < flow**2 * log_uniform(rng, 8, 60) / RATE) * rng.normal(
            size=count
        )
        ring = np.sin(2 * np.pi * log_uniform(rng, 100, 600) * time[:40]) * np.exp(
            -time[:40] / 0.004
        )
        sound += log_uniform(rng, 2, 15) * np.convolve(pops, ring)[:count]
    sound = high_pass(sound.astype(np.float32), RATE)
    return np.asarray(sound / (sound.std() or 1))
