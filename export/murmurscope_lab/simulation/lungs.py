"""Breath sounds, well and unwell. Every chest has them, so every fold trains on them."""

import numpy as np
from numpy.random import Generator
from scipy.fft import next_fast_len

from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.synthetic import band_noise
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope_lab.simulation.draws import log_uniform

# From a panting infant to an adult at rest.
BREATH_S = (0.8, 5)
# The chance of a wheeze, and its pitch.
WHEEZING = 0.25
WHEEZE_HZ = (60, 600)
# The chance of crackles, how many come at full flow, and each one's pitch and time constant.
CRACKLING = 0.25
CRACKLES_A_SECOND = (8, 60)
CRACKLE_HZ = (100, 600)
CRACKLE_S = 0.004


def breath_sounds(rng: Generator, count: int) -> Array:
    """`count` samples of unit power: noise that follows the air's flow in and out."""
    flow_in, flow_out = _flows(rng, count)
    low_hz = log_uniform(rng, 40, 220)
    high_hz = low_hz * rng.uniform(2, 7)
    air = band_noise(rng, next_fast_len(count, real=True), RATE, low_hz, high_hz)
    sound = air[:count] * (flow_in + log_uniform(rng, 0.1, 1.3) * flow_out)
    flow = (flow_in, flow_out)[rng.integers(2)]
    if rng.random() < WHEEZING:
        sound += _wheeze(rng, flow)
    if rng.random() < CRACKLING:
        sound += _crackles(rng, flow)
    sound = high_pass(sound.astype(np.float32), RATE)
    return np.asarray(sound / (sound.std() or 1))


def _flows(rng: Generator, count: int) -> list[Array]:
    """The flow in and the flow out, each from 0 to 1, at a slightly uneven pace."""
    seconds = count // RATE + 2
    pace = np.interp(np.arange(count) / RATE, np.arange(seconds), rng.normal(1, 0.12, seconds))
    phase = (np.cumsum(pace) / RATE / log_uniform(rng, *BREATH_S) + rng.random()) % 1
    in_until, out_until = rng.uniform(0.3, 0.5), rng.uniform(0.75, 1)
    return [
        np.sin(np.pi * np.clip(progress, 0, 1)).clip(0) ** rng.uniform(0.6, 2)
        for progress in (phase / in_until, (phase - in_until) / (out_until - in_until))
    ]


def _wheeze(rng: Generator, flow: Array) -> Array:
    phase = 2 * np.pi * np.cumsum(log_uniform(rng, *WHEEZE_HZ) * (1 + 0.15 * flow)) / RATE
    level = log_uniform(rng, 0.3, 3)
    return np.asarray(level * flow**2 * (np.sin(phase) + rng.random() * np.sin(2 * phase)))


def _crackles(rng: Generator, flow: Array) -> Array:
    count = len(flow)
    is_crackle = rng.random(count) < flow**2 * log_uniform(rng, *CRACKLES_A_SECOND) / RATE
    pulses = is_crackle * rng.normal(size=count)
    time = np.arange(round(5 * CRACKLE_S * RATE)) / RATE
    ring = np.sin(2 * np.pi * log_uniform(rng, *CRACKLE_HZ) * time) * np.exp(-time / CRACKLE_S)
    return np.asarray(log_uniform(rng, 2, 15) * np.convolve(pulses, ring)[:count])
