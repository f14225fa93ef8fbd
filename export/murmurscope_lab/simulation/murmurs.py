"""Synthetic murmurs, laid over a real recording at its beats."""

import numpy as np
from numpy.random import Generator
from scipy.fft import next_fast_len

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.signal.spectrogram import HOP, fourier_basis, frames_of, power_of
from murmurscope.analysis.signal.synthetic import band_noise
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array, runs
from murmurscope_lab.simulation.draws import log_uniform

# Where each kind starts and ends, as ranges in a cycle that runs from 0 (S1's end) through
# 1 (S2's start) and 2 (S2's end) to 3 (the next S1's start).
SPANS = {
    "holosystolic": ((-0.1, 0.05), (0.95, 1.1)),
    "early-systolic": ((-0.1, 0.05), (0.45, 0.7)),
    "mid-systolic": ((0.1, 0.3), (0.7, 0.9)),
    "late-systolic": ((0.35, 0.6), (0.95, 1.1)),
    "early-diastolic": ((1.85, 2.05), (2.4, 2.85)),
    "mid-diastolic": ((2.1, 2.3), (2.6, 2.9)),
    "late-diastolic": ((2.45, 2.7), (2.98, 3.1)),
    "continuous": ((-0.1, 0.1), (2.7, 3.1)),
}
COMMON_KINDS = ("holosystolic", "holosystolic", "early-systolic", "mid-systolic", "early-diastolic")
UNLABELLED = -1
# The level, against S1's, of a murmur that buries the heart sounds.
BURYING_DB = (0, 30)


def cycle_position(states: Array) -> Array:
    """Each sample's place in the cycle of `SPANS`; NaN where the state is not known."""
    starts = np.flatnonzero(np.diff(states, prepend=UNLABELLED - 1))
    lengths = np.diff(starts, append=len(states))
    progress = (np.arange(len(states)) - np.repeat(starts, lengths)) / np.repeat(lengths, lengths)
    return np.where(states == UNLABELLED, np.nan, states - 1 + progress).astype(np.float32)


def murmur_envelope(rng: Generator, kind: str, position: Array) -> Array:
    """A plateau, diamond, crescendo or decrescendo in every known cycle, peaking at 1."""
    start, end = (rng.uniform(*limits) for limits in SPANS[kind])
    if kind == "continuous":
        peak, edge = rng.uniform(0.3, 0.55), rng.uniform(0.2, 0.6)
    else:
        peak = rng.uniform(0.1, 0.5 if kind.startswith("early") else 0.9)
        edge = rng.choice([0.1, 0.5, 1.0])
    shape = np.interp(
        (np.nan_to_num(position, nan=-0.5) - start) / (end - start),
        [0, 0.06, peak, 0.94, 1],
        [0, edge, 1, edge, 0],
    )
    return np.asarray(shape, np.float32)


def murmur_sound(rng: Generator, kind: str, count: int) -> Array:
    """A rumble, a blow, a harsh noise or a musical note, of unit power."""
    if rng.random() < 0.06:
        wobble = np.interp(np.arange(count) / 60, np.arange(count), rng.normal(1, 0.06, count))
        phase = 2 * np.pi * log_uniform(rng, 90, 350) * np.cumsum(wobble) / RATE
        return np.asarray(1.35 * (np.sin(phase) + 0.3 * np.sin(2 * phase)), np.float32)
    rumble = kind in ("mid-diastolic", "late-diastolic") and rng.random() < 0.5
    low = rng.uniform(40, 70) if rumble else log_uniform(rng, 55, 300)
    high = min(low * rng.uniform(2, 4), 800)
    return band_noise(rng, next_fast_len(count, real=True), RATE, low, high)[:count]


def add_murmur(
    rng: Generator, signal: Array, states: Array, kind: str, level_db: float
) -> tuple[Array, Array]:
    """Return the signal with a murmur, and where it sounds."""
    murmur, sounding = murmur_for(rng, signal, states, kind, level_db)
    return signal + murmur, sounding


def murmur_for(
    rng: Generator,
    signal: Array,
    states: Array,
    kind: str,
    level_db: float,
    *,
    on_beat: bool = True,
    sound: Array | None = None,
) -> tuple[Array, Array]:
    """A murmur to add to this signal, and where it sounds.

    `level_db` is the murmur's power while it sounds, against the median power of the S1 spans.
    Off the beat, the same bursts come at random moments: a noise, and no murmur.
    """
    envelope = murmur_envelope(rng, kind, cycle_position(states))
    if not on_beat:
        envelope = _scatter(rng, envelope)
    sounding = envelope > 0
    if not sounding.any():
        return envelope, sounding
    breaths = rng.normal(0, 0.12, len(signal) // RATE + 2)
    envelope *= np.exp(np.interp(np.arange(len(signal)) / RATE, np.arange(len(breaths)), breaths))
    murmur = envelope * (murmur_sound(rng, kind, len(signal)) if sound is None else sound)
    gain = np.sqrt(
        s1_power(signal, states) * 10 ** (level_db / 10) / np.mean(murmur[sounding] ** 2)
    )
    return np.float32(gain) * murmur, sounding


def burying_murmur(rng: Generator, signal: Array, states: Array) -> tuple[str, Array]:
    """A timing, and a murmur that lasts through the cycle and is louder than the heart sounds.

    It is a patent ductus's, which swells to S2 and fades without ever stopping; or an aortic
    regurgitation's, which starts at S2 and follows a softer murmur in systole.
    """
    position, level_db = cycle_position(states), rng.uniform(*BURYING_DB)
    if rng.random() < 0.35:
        diastolic, _ = murmur_for(rng, signal, states, "early-diastolic", level_db - 6)
        systolic, _ = murmur_for(rng, signal, states, "mid-systolic", level_db - rng.uniform(3, 20))
        return "early-diastolic", diastolic + systolic
    # In dB under the peak: at the start of S1, at the peak, and where the murmur is faintest.
    depth_db, peak, trough = rng.uniform(10, 28), rng.uniform(0.6, 1.7), rng.uniform(2.7, 3)
    shape_db = np.interp(position, (-1, peak, trough), (-0.85 * depth_db, 0, -depth_db), period=4)
    envelope = 10 ** (np.nan_to_num(shape_db, nan=-depth_db) / 20)
    if rng.random() < 0.5:
        envelope = np.sin(np.pi / 2 * envelope)
    gain = np.sqrt(s1_power(signal, states) * 10 ** (level_db / 10))
    sound = murmur_sound(rng, "continuous", len(signal))
    return "continuous", np.asarray(gain * envelope * sound, np.float32)


def contrast(murmur: Array, signal: Array, sounding: Array) -> float:
    """The murmur's power against the background's, in the six bins where it stands out most."""
    frames = np.flatnonzero(sounding[::HOP])
    if not len(frames):
        return np.inf
    added, background = (power_of(frames_of(x)[frames] @ fourier_basis()) for x in (murmur, signal))
    # The geometric mean passes over bumps; for steady noise, the plain mean is 1.8 times it.
    ratios = added.mean(axis=0) / (np.exp(np.log(background + 1e-14).mean(axis=0)) * 1.8)
    return float(np.exp(np.log(np.sort(ratios[2:])[-6:] + 1e-12).mean()))


def s1_power(signal: Array, states: Array) -> float:
    """The median over beats, so that one bump of the chest piece does not set it."""
    powers = [np.mean(signal[start:end] ** 2) for start, end in runs(states == frame_outputs.S1)]
    return float(np.median(powers)) if powers else float(np.mean(signal**2))


def _scatter(rng: Generator, envelope: Array) -> Array:
    scattered = np.zeros_like(envelope)
    for start, end in runs(envelope > 0):
        if rng.random() < 0.6:
            moved = rng.integers(len(envelope) - (end - start) + 1)
            scattered[moved : moved + end - start] = envelope[start:end]
    return scattered


def annotated_stretch(states: Array) -> slice:
    """The longest one."""
    # Annotations leave gaps of a sample or two between rows; every 100th sample steps over them.
    spans = runs(states[::100] != UNLABELLED) * 100
    start, end = max(spans, key=lambda span: span[1] - span[0], default=(0, 0))
    return slice(int(start), int(end))
