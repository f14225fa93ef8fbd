"""Synthetic sounds that are not hearts, one function a kind, at the analysis rate.

Each draws its pitch, pace and length from wide ranges that overlap a heart's, so that the network
cannot tell the two apart by any one of those. No range was measured from real recordings.
"""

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

SECONDS = 10
COUNT = SECONDS * RATE
TIME = np.arange(COUNT) / RATE
# Just under half the analysis rate, so that nothing aliases.
HIGHEST_HZ = 950
MOST_HARMONICS = 25
# An impact has died away after this many of its time constants.
IMPACT_DECAYS = 6
# The two mains frequencies, and the rectifier's hum at twice each.
HUM_HZ = (50, 60, 100, 120)
WORDS = (
    "please breathe slowly and keep still while the nurse listens mother baby water tomorrow "
    "one two three four obrigado respira fundo agora mama doctor village morning no yes again"
)
VOICES = ("en", "en+f3", "pt", "pt+f2", "es+m3", "fr+f4", "sw", "hi+m7", "de+f1")
# The chance that speech is two words over and over, which is as regular as a heart.
CHANTING = 0.25

# What `make` does to every kind. The chance of a room, and its reverberation's time constant:
REVERBERANT = 0.3
REVERBERATION_S = (0.01, 0.12)
# The chance that a chest piece muffles the sound, and the corner of that low-pass.
MUFFLED = 0.4
MUFFLED_HZ = (80, 500)
# The microphone's own noise, as a share of the sound's level.
NOISE_FLOOR = (0.002, 0.6)


def _hiss(rng: Generator, count: int = COUNT) -> Array:
    low_hz = log_uniform(rng, 10, 300)
    high_hz = low_hz * log_uniform(rng, 2, 20)
    return band_noise(rng, count, RATE, low_hz, high_hz)


def _drift(rng: Generator, changes_a_second: float) -> Array:
    """A slow random curve of about unit power."""
    points = rng.standard_normal(int(SECONDS * changes_a_second) + 2)
    return np.asarray(np.interp(TIME * changes_a_second, np.arange(len(points)), points))


def _voiced(rng: Generator, pitch_hz: Array) -> Array:
    """Harmonics of random strength. `pitch_hz` has one value a sample."""
    phase = 2 * np.pi * np.cumsum(pitch_hz) / RATE
    harmonics = range(1, min(int(HIGHEST_HZ / pitch_hz.max()), MOST_HARMONICS) + 1)
    return np.asarray(sum(rng.random() / np.sqrt(n) * np.sin(n * phase) for n in harmonics))


def _impact(rng: Generator, *, pitch_hz: float, decay_s: float) -> Array:
    """Two ringing modes and a little rattle."""
    time = TIME[: min(int(IMPACT_DECAYS * decay_s * RATE) + 8, COUNT)]
    overtone_level = rng.random()
    overtone_hz = min(pitch_hz * rng.uniform(1.3, 3), HIGHEST_HZ)
    modes = np.sin(2 * np.pi * pitch_hz * time)
    modes += overtone_level * np.sin(2 * np.pi * overtone_hz * time)
    rattle = log_uniform(rng, 0.03, 1.5) * _hiss(rng, len(time))
    return np.asarray((modes + rattle) * np.exp(-time / decay_s))


def _repeated(rng: Generator, sound: Array, times_s: Array, *, unevenness: float = 0.2) -> Array:
    """`sound` at each time. `unevenness` is the most that its log level's deviation can be."""
    pulses = np.zeros(COUNT)
    starts = (times_s[(times_s >= 0) & (times_s < SECONDS - 0.01)] * RATE).astype(int)
    pulses[starts] = np.exp(rng.normal(0, unevenness * rng.random(), len(starts)))
    return np.asarray(fftconvolve(pulses, sound)[:COUNT])


def _beat_times(rng: Generator, *, period_s: float, jitter: float) -> Array:
    """Seconds. They run past the end, since jitter, a share of the period, may shorten them."""
    count = int(1.4 * SECONDS / period_s) + 2
    gaps_s = period_s * np.exp(rng.normal(0, jitter * rng.random(), count))
    return np.asarray(np.cumsum(gaps_s) - period_s * rng.random())


def spoken(text: str, voice: str, *, words_a_minute: int, pitch: int, gap_10_ms: int) -> Array:
    """`text` as espeak-ng says it. `pitch` is its own scale, from 0 to 99."""
    if not shutil.which("espeak-ng"):
        raise DataError("Synthetic speech needs espeak-ng. Run `apt install espeak-ng`.")
    command = ["espeak-ng", "--stdout", "-v", voice, "-s", str(words_a_minute), "-p", str(pitch)]
    wave = subprocess.run([*command, "-g", str(gap_10_ms), text], capture_output=True, check=True)
    samples, rate = soundfile.read(io.BytesIO(wave.stdout), dtype="float32")
    return np.asarray(soxr.resample(samples, rate, RATE))


def speech(rng: Generator) -> Array:
    words = rng.choice([*WORDS.split(), ",", ",", "."], 40)
    if rng.random() < CHANTING:
        words = np.tile(words[:2], len(words) // 2)
    sound = spoken(
        # Punctuation alone would give no sound.
        " ".join(words) + " yes",
        str(rng.choice(VOICES)),
        words_a_minute=int(rng.integers(90, 210)),
        pitch=int(rng.integers(10, 95)),
        gap_10_ms=int(rng.choice([0, 0, 10, 30])),
    )
    return np.resize(sound, COUNT)


def music(rng: Generator) -> Array:
    """Up to three parts, each within an octave; mostly over a kick drum and a snare."""
    note_samples = int(RATE * log_uniform(rng, 0.15, 0.8))
    tune = np.zeros(COUNT)
    for _ in range(rng.integers(1, 4)):
        lowest_hz = log_uniform(rng, 50, 330)
        semitones = rng.integers(0, 13, COUNT // note_samples + 1)
        pitch_hz = np.repeat(lowest_hz * 2 ** (semitones / 12), note_samples)[:COUNT]
        fade_s = log_uniform(rng, 0.05, 1)
        fade = np.exp(-(np.arange(COUNT) % note_samples) / (RATE * fade_s))
        tune += _voiced(rng, pitch_hz) * fade
    has_drums = rng.random() < 0.6
    if has_drums:
        bars_s = np.arange(0, SECONDS, 2 * note_samples / RATE)
        kick = _impact(rng, pitch_hz=rng.uniform(50, 90), decay_s=0.06)
        tune += 3 * _repeated(rng, kick, bars_s)
        snare = _impact(rng, pitch_hz=rng.uniform(180, 400), decay_s=0.04)
        tune += _repeated(rng, snare, bars_s + note_samples / RATE)
    return tune


def rubbing(rng: Generator) -> Array:
    pace = np.exp(0.3 * _drift(rng, changes_a_second=2))
    strokes_a_second = rng.uniform(1, 5)
    strokes = np.abs(np.sin(np.pi * np.cumsum(pace) / RATE * strokes_a_second))
    roughness = rng.uniform(0.2, 1.2)
    grain = np.exp(roughness * _drift(rng, changes_a_second=log_uniform(rng, 5, 80)))
    return np.asarray(_hiss(rng) * grain * strokes ** rng.uniform(0, 4))


def hum(rng: Generator) -> Array:
    pitch_hz = rng.choice(HUM_HZ) + rng.normal(0, 0.2)
    return _voiced(rng, np.full(COUNT, pitch_hz))


def open_microphone(rng: Generator) -> Array:
    """Coloured or white noise, whose level wanders."""
    is_coloured = rng.random() < 0.7
    sound = _hiss(rng) if is_coloured else rng.standard_normal(COUNT)
    wander = rng.random() ** 2 * _drift(rng, changes_a_second=log_uniform(rng, 0.3, 4))
    return np.asarray(sound * np.exp(wander))


def breathing(rng: Generator) -> Array:
    breath_s = log_uniform(rng, 0.7, 5)
    flow = np.sin(2 * np.pi * TIME / breath_s + 0.5 * _drift(rng, changes_a_second=0.5))
    breathing_in = _hiss(rng) * np.maximum(flow, 0) ** 2
    breathing_out = 0.5 * _hiss(rng) * np.minimum(flow, 0)
    return np.asarray(breathing_in + breathing_out)


def ticks(rng: Generator) -> Array:
    """Clocks and metronomes. In some the second tick comes early, as a heart's S2 does."""
    period_s = log_uniform(rng, 0.35, 2)
    times_s = _beat_times(rng, period_s=period_s, jitter=0.003)
    tick, tock = (
        _impact(rng, pitch_hz=log_uniform(rng, 120, 900), decay_s=log_uniform(rng, 0.002, 0.04))
        for _ in range(2)
    )
    lag_s = period_s * rng.choice([0.5, rng.uniform(0.25, 0.5)])
    first = _repeated(rng, tick, times_s)
    is_tick_tock = rng.random() < 0.6
    return first + _repeated(rng, tock if is_tick_tock else tick, times_s + lag_s)


def taps(rng: Generator) -> Array:
    """A finger on the chest piece, knocks and footsteps."""
    thud = _impact(rng, pitch_hz=log_uniform(rng, 35, 250), decay_s=log_uniform(rng, 0.008, 0.08))
    times_s = _beat_times(rng, period_s=log_uniform(rng, 0.25, 1.4), jitter=0.15)
    is_in_pairs = rng.random() < 0.3
    if is_in_pairs:
        times_s = np.concatenate([times_s, times_s + rng.uniform(0.08, 0.3)])
    return _repeated(rng, thud, times_s, unevenness=0.5)


def beeps(rng: Generator) -> Array:
    """A monitor or an alarm, with one tone or two in each period."""
    period_s = log_uniform(rng, 0.3, 1.5)
    times_s = _beat_times(rng, period_s=period_s, jitter=0.01)
    lags_s = (0, period_s * rng.uniform(0.25, 0.5))
    sound = np.zeros(COUNT)
    for lag_s in lags_s[: rng.integers(1, 3)]:
        time = TIME[: int(RATE * period_s * rng.uniform(0.05, 0.3))]
        pitch_hz = log_uniform(rng, 90, HIGHEST_HZ)
        sound += _repeated(rng, np.sin(2 * np.pi * pitch_hz * time), times_s + lag_s, unevenness=0)
    return sound


def engine(rng: Generator) -> Array:
    usual_hz = log_uniform(rng, 4, 60)
    firing_hz = usual_hz * np.exp(0.08 * rng.random() * _drift(rng, changes_a_second=0.5))
    times_s = TIME[np.flatnonzero(np.diff(np.floor(np.cumsum(firing_hz) / RATE)))]
    bang = _impact(rng, pitch_hz=log_uniform(rng, 50, 300), decay_s=log_uniform(rng, 0.005, 0.04))
    return _repeated(rng, bang, times_s)


def barks(rng: Generator) -> Array:
    """Short calls and coughs, in bouts."""
    call_s = log_uniform(rng, 0.06, 0.35)
    arch = np.hanning(int(RATE * call_s))
    pitch_hz = log_uniform(rng, 110, 550) * (1 + 0.3 * arch)
    call = _voiced(rng, pitch_hz) + rng.random() * _hiss(rng, len(arch))
    times_s = _beat_times(rng, period_s=log_uniform(rng, 0.3, 1.2), jitter=0.4)
    is_heard = rng.random(len(times_s)) < rng.uniform(0.6, 1.2)
    return _repeated(rng, call * arch, times_s[is_heard])


def bumps(rng: Generator) -> Array:
    """Handling: up to five different impacts, each at random moments."""
    sound = np.zeros(COUNT)
    for _ in range(rng.integers(1, 6)):
        pitch_hz, decay_s = log_uniform(rng, 35, 500), log_uniform(rng, 0.004, 0.1)
        impact = _impact(rng, pitch_hz=pitch_hz, decay_s=decay_s)
        times_s = rng.uniform(0, SECONDS, rng.integers(1, 12))
        level = log_uniform(rng, 0.1, 1)
        sound += level * _repeated(rng, impact, times_s, unevenness=1)
    return sound


def throbbing(rng: Generator) -> Array:
    """Pumps and fans: noise that pulses evenly."""
    pulses_a_second = log_uniform(rng, 0.7, 6)
    pulse = 0.5 + 0.5 * np.sin(2 * np.pi * TIME * pulses_a_second)
    noise = _hiss(rng)
    sharpness, steady_level = log_uniform(rng, 1, 12), log_uniform(rng, 0.01, 0.4)
    return np.asarray(noise * (pulse**sharpness + steady_level))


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
    """Ten seconds of one kind: maybe in a room, maybe muffled, over a noise floor."""
    sound = MAKERS[kind](rng)
    if rng.random() < REVERBERANT:
        decay_s = log_uniform(rng, *REVERBERATION_S)
        tail = rng.standard_normal(RATE // 2) * np.exp(-TIME[: RATE // 2] / decay_s)
        sound = sound + rng.random() * fftconvolve(sound, tail / np.linalg.norm(tail))[:COUNT]
    if rng.random() < MUFFLED:
        gain = 1 / (1 + (np.fft.rfftfreq(COUNT, 1 / RATE) / log_uniform(rng, *MUFFLED_HZ)) ** 2)
        sound = np.fft.irfft(np.fft.rfft(sound) * gain, COUNT)
    floor = log_uniform(rng, *NOISE_FLOOR) * open_microphone(rng)
    return np.asarray(sound / (sound.std() or 1) + floor, np.float32)
