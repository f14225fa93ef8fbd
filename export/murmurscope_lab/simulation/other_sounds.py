"""Synthetic sounds that are not hearts, by kind, at the analysis rate."""

import io
import shutil
import subprocess
from collections.abc import Callable

import numpy as np
import soundfile
import soxr
from numpy.random import Generator
from scipy.signal import fftconvolve

from murmurscope.analysis.signal.synthetic import band_noise
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope.errors import DataError
from murmurscope_lab.simulation.draws import log_uniform

COUNT = 10 * RATE
TIME = np.arange(COUNT) / RATE
WORDS = (
    "please breathe slowly and keep still while the nurse listens mother baby water tomorrow "
    "one two three four obrigado respira fundo agora mama doctor village morning no yes again"
)
VOICES = ("en", "en+f3", "pt", "pt+f2", "es+m3", "fr+f4", "sw", "hi+m7", "de+f1")


def _hiss(rng: Generator, count: int = COUNT) -> Array:
    low = log_uniform(rng, 10, 300)
    return band_noise(rng, count, RATE, low, low * log_uniform(rng, 2, 20))


def _drift(rng: Generator, changes_a_second: float) -> Array:
    points = rng.standard_normal(int(10 * changes_a_second) + 2)
    return np.asarray(np.interp(TIME * changes_a_second, np.arange(len(points)), points))


def _voiced(rng: Generator, pitch_hz: Array) -> Array:
    phase = 2 * np.pi * np.cumsum(pitch_hz) / RATE
    harmonics = range(1, min(int(950 / pitch_hz.max()), 25) + 1)
    return np.asarray(sum(rng.random() / np.sqrt(n) * np.sin(n * phase) for n in harmonics))


def _strike(rng: Generator, pitch_hz: float, decay_s: float) -> Array:
    """An impact: two ringing modes and a little rattle."""
    time = TIME[: min(int(6 * decay_s * RATE) + 8, COUNT)]
    modes = np.sin(2 * np.pi * pitch_hz * time)
    modes += rng.random() * np.sin(2 * np.pi * min(pitch_hz * rng.uniform(1.3, 3), 950) * time)
    rattle = log_uniform(rng, 0.03, 1.5) * _hiss(rng, len(time))
    return np.asarray((modes + rattle) * np.exp(-time / decay_s))


def _repeat(rng: Generator, sound: Array, times: Array, unevenness: float = 0.2) -> Array:
    pulses = np.zeros(COUNT)
    starts = (times[(times >= 0) & (times < 9.99)] * RATE).astype(int)
    pulses[starts] = np.exp(rng.normal(0, unevenness * rng.random(), len(starts)))
    return np.asarray(fftconvolve(pulses, sound)[:COUNT])


def _beat(rng: Generator, period_s: float, jitter: float) -> Array:
    gaps = period_s * np.exp(rng.normal(0, jitter * rng.random(), int(14 / period_s) + 2))
    return np.asarray(np.cumsum(gaps) - period_s * rng.random())


def speech(rng: Generator) -> Array:
    if not shutil.which("espeak-ng"):
        raise DataError("Training needs espeak-ng for speech. Run `apt install espeak-ng`.")
    words = rng.choice([*WORDS.split(), ",", ",", "."], 40)
    if rng.random() < 0.25:
        words = np.tile(words[:2], 20)
    command = ["espeak-ng", "--stdout", "-v", str(rng.choice(VOICES))]
    command += ["-s", str(rng.integers(90, 210)), "-p", str(rng.integers(10, 95))]
    command += ["-g", str(rng.choice([0, 0, 10, 30])), " ".join(words) + " yes"]
    wave = subprocess.run(command, capture_output=True, check=True).stdout
    samples, rate = soundfile.read(io.BytesIO(wave), dtype="float32")
    return np.resize(soxr.resample(samples[: 10 * rate], rate, RATE), COUNT)


def music(rng: Generator) -> Array:
    step = int(RATE * log_uniform(rng, 0.15, 0.8))
    tune = np.zeros(COUNT)
    for _ in range(rng.integers(1, 4)):
        notes = log_uniform(rng, 50, 330) * 2 ** (rng.integers(0, 13, COUNT // step + 1) / 12)
        fade = np.exp(-(np.arange(COUNT) % step) / (RATE * log_uniform(rng, 0.05, 1)))
        tune += _voiced(rng, np.repeat(notes, step)[:COUNT]) * fade
    if rng.random() < 0.6:
        bar = np.arange(0, 10, 2 * step / RATE)
        tune += 3 * _repeat(rng, _strike(rng, rng.uniform(50, 90), 0.06), bar)
        tune += _repeat(rng, _strike(rng, rng.uniform(180, 400), 0.04), bar + step / RATE)
    return tune


def rubbing(rng: Generator) -> Array:
    strokes = np.abs(
        np.sin(np.pi * np.cumsum(np.exp(0.3 * _drift(rng, 2))) / RATE * rng.uniform(1, 5))
    )
    grain = np.exp(rng.uniform(0.2, 1.2) * _drift(rng, log_uniform(rng, 5, 80)))
    return np.asarray(_hiss(rng) * grain * strokes ** rng.uniform(0, 4))


def hum(rng: Generator) -> Array:
    return _voiced(rng, np.full(COUNT, rng.choice([50, 60, 100, 120]) + rng.normal(0, 0.2)))


def open_microphone(rng: Generator) -> Array:
    sound = _hiss(rng) if rng.random() < 0.7 else rng.standard_normal(COUNT)
    return np.asarray(sound * np.exp(rng.random() ** 2 * _drift(rng, log_uniform(rng, 0.3, 4))))


def breathing(rng: Generator) -> Array:
    swell = np.sin(2 * np.pi * TIME / log_uniform(rng, 0.7, 5) + 0.5 * _drift(rng, 0.5))
    return np.asarray(
        _hiss(rng) * np.maximum(swell, 0) ** 2 + 0.5 * _hiss(rng) * np.minimum(swell, 0)
    )


def ticks(rng: Generator) -> Array:
    """Clocks and metronomes; some limp, as a heart does."""
    period = log_uniform(rng, 0.35, 2)
    times = _beat(rng, period, 0.003)
    tick, tock = (
        _strike(rng, log_uniform(rng, 120, 900), log_uniform(rng, 0.002, 0.04)) for _ in "ab"
    )
    lag = period * rng.choice([0.5, rng.uniform(0.25, 0.5)])
    return _repeat(rng, tick, times) + _repeat(
        rng, tock if rng.random() < 0.6 else tick, times + lag
    )


def taps(rng: Generator) -> Array:
    """A finger on the chest piece, knocks and footsteps."""
    thud = _strike(rng, log_uniform(rng, 35, 250), log_uniform(rng, 0.008, 0.08))
    times = _beat(rng, log_uniform(rng, 0.25, 1.4), 0.15)
    if rng.random() < 0.3:
        times = np.concatenate([times, times + rng.uniform(0.08, 0.3)])
    return _repeat(rng, thud, times, 0.5)


def beeps(rng: Generator) -> Array:
    period = log_uniform(rng, 0.3, 1.5)
    times = _beat(rng, period, 0.01)
    sound = np.zeros(COUNT)
    for lag in (0, period * rng.uniform(0.25, 0.5))[: rng.integers(1, 3)]:
        time = TIME[: int(RATE * period * rng.uniform(0.05, 0.3))]
        sound += _repeat(rng, np.sin(2 * np.pi * log_uniform(rng, 90, 950) * time), times + lag, 0)
    return sound


def engine(rng: Generator) -> Array:
    firing = log_uniform(rng, 4, 60) * np.exp(0.08 * rng.random() * _drift(rng, 0.5))
    times = TIME[np.flatnonzero(np.diff(np.floor(np.cumsum(firing) / RATE)))]
    return _repeat(
        rng, _strike(rng, log_uniform(rng, 50, 300), log_uniform(rng, 0.005, 0.04)), times
    )


def barks(rng: Generator) -> Array:
    """Short calls and coughs, in bouts."""
    length = int(RATE * log_uniform(rng, 0.06, 0.35))
    arch = np.hanning(length)
    call = _voiced(rng, log_uniform(rng, 110, 550) * (1 + 0.3 * arch)) + rng.random() * _hiss(
        rng, length
    )
    times = _beat(rng, log_uniform(rng, 0.3, 1.2), 0.4)
    return _repeat(rng, call * arch, times[rng.random(len(times)) < rng.uniform(0.6, 1.2)])


def bumps(rng: Generator) -> Array:
    """Handling: unlike impacts at random moments."""
    sound = np.zeros(COUNT)
    for _ in range(rng.integers(1, 6)):
        impact = _strike(rng, log_uniform(rng, 35, 500), log_uniform(rng, 0.004, 0.1))
        times = rng.uniform(0, 10, rng.integers(1, 12))
        sound += log_uniform(rng, 0.1, 1) * _repeat(rng, impact, times, 1)
    return sound


def throbbing(rng: Generator) -> Array:
    """Pumps and fans: noise that pulses evenly."""
    pulse = 0.5 + 0.5 * np.sin(2 * np.pi * TIME * log_uniform(rng, 0.7, 6))
    return np.asarray(_hiss(rng) * (pulse ** log_uniform(rng, 1, 12) + log_uniform(rng, 0.01, 0.4)))


MAKERS: dict[str, Callable[[Generator], Array]] = {
    maker.__name__: maker
    for maker in (
        *(speech, music, rubbing, hum, open_microphone, breathing, ticks),
        *(taps, beeps, engine, barks, bumps, throbbing),
    )
}
# No listener could always tell these from a heart with one faint sound, or with a loud murmur.
HEART_LIKE = ("taps", "throbbing", "ticks")


def make(kind: str, rng: Generator) -> Array:
    """Ten seconds of one kind: maybe muffled, maybe in a room, over a noise floor."""
    sound = MAKERS[kind](rng)
    if rng.random() < 0.3:
        decay = log_uniform(rng, 0.01, 0.12)
        tail = rng.standard_normal(RATE // 2) * np.exp(-TIME[: RATE // 2] / decay)
        sound = sound + rng.random() * fftconvolve(sound, tail / np.linalg.norm(tail))[:COUNT]
    if rng.random() < 0.4:
        muffle = 1 / (1 + (np.fft.rfftfreq(COUNT, 1 / RATE) / log_uniform(rng, 80, 500)) ** 2)
        sound = np.fft.irfft(np.fft.rfft(sound) * muffle, COUNT)
    floor = log_uniform(rng, 0.002, 0.6) * open_microphone(rng)
    return np.asarray(sound / (sound.std() or 1) + floor, np.float32)
