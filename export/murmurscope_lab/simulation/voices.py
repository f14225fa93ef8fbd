"""People talking near the patient, as a chest piece picks them up.

Recorded speakers are mostly women and children who read sentences. What passes for a murmur most
readily is a low voice that says one word after another, as in counting, so those are made here.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import fft
from scipy.ndimage import uniform_filter1d

from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array, runs
from murmurscope_lab.simulation import other_sounds
from murmurscope_lab.simulation.draws import log_uniform, one_of

# How many talk at once; one is the commonest.
TALKERS = (1, 1, 1, 1, 1, 2, 2, 3, 5)
# The chances that a talker counts rather than reads, and that the words are then synthesised.
COUNTING = 0.45
SYNTHESISED = 0.5
# The chance that a recorded voice is played slower, and how fast: 0.5 is an octave lower.
LOWERED = 0.45
LOWERED_SPEED = (0.45, 0.85)
# The chance that the talker is across the room, and the time constant of its reverberation.
DISTANT = 0.4
REVERBERATION_S = (0.02, 0.15)
# The chance that the chest piece dulls the voice, and its corner frequency.
DULLED = 0.85
CORNER_HZ = (100, 900)
# From deep men's voices to women's.
PITCH_HZ = (75, 210)
# The first two formants of vowels.
FORMANTS_HZ = ((250, 750), (750, 1600))
WORD_S = (0.18, 0.55)
PAUSE_S = (0.02, 0.7)
# A man: his pitch, the speed that brings a recorded voice down to it, and his pauses.
MENS_PITCH_HZ = (70, 150)
MENS_SPEED = (0.4, 0.75)
SHORT_PAUSE_S = (0.02, 0.35)
# How many men espeak-ng provides, and from which of its voices. The evaluation uses others.
ESPEAK_MEN = 40
ESPEAK_VARIANTS = ("klatt", "klatt2", "klatt3", "m8", "croak", "david", "john", "paul", "robert")

Range = tuple[float, float]


def talking(rng: Generator, speakers: Sequence[Array], count: int) -> Array:
    """`count` samples of one talker or several, of unit power. `speakers` may be empty."""
    sound = _talker(rng, speakers, count)
    for _ in range(one_of(rng, TALKERS) - 1):
        sound += log_uniform(rng, 0.3, 1) * _talker(rng, speakers, count)
    sound = high_pass(_through_room_and_chest_piece(rng, sound), RATE)
    return np.asarray(sound / (sound.std() or 1), np.float32)


def low_talking(rng: Generator, speakers: Sequence[Array], count: int) -> Array:
    """As `talking`, but one man, who seldom pauses for long."""
    maker = rng.random()
    if maker < 0.3:
        words = _espeak_words(int(rng.integers(ESPEAK_MEN)))
    elif maker < 0.6 or not speakers:
        words = _synthetic_words(rng, MENS_PITCH_HZ)
    else:
        speech = _excerpt(rng, one_of(rng, speakers), count, rng.uniform(*MENS_SPEED))
        words = _words_in(speech) or _synthetic_words(rng, MENS_PITCH_HZ)
    sound = _counted(rng, words, count, SHORT_PAUSE_S)
    sound = high_pass(_through_room_and_chest_piece(rng, sound), RATE)
    return np.asarray(sound / (sound.std() or 1), np.float32)


@cache
def _espeak_words(man: int) -> list[Array]:
    rng = np.random.default_rng(man)
    text = " ".join(rng.permutation(other_sounds.WORDS.split()))
    voice = f"{one_of(rng, ('en', 'pt', 'sw', 'hi', 'it'))}+{one_of(rng, ESPEAK_VARIANTS)}"
    speed, pitch = rng.integers((100, 15), (200, 85)).tolist()
    return _words_in(
        other_sounds.spoken(text, voice, words_a_minute=speed, pitch=pitch, gap_10_ms=12)
    )


def _talker(rng: Generator, speakers: Sequence[Array], count: int) -> Array:
    is_counting = rng.random() < COUNTING
    if not speakers or (is_counting and rng.random() < SYNTHESISED):
        sound = _counted(rng, _synthetic_words(rng), count)
    else:
        speed = rng.uniform(*LOWERED_SPEED) if rng.random() < LOWERED else rng.uniform(0.9, 1.1)
        sound = _excerpt(rng, one_of(rng, speakers), count, speed)
        if is_counting and (words := _words_in(sound)):
            sound = _counted(rng, words, count)
    return np.asarray(sound / (sound.std() or 1), np.float32)


def _excerpt(rng: Generator, speech: Array, count: int, speed: float) -> Array:
    """From a random moment, resampled through the Fourier transform to play at `speed`."""
    played = fft.next_fast_len(count, real=True)
    taken = fft.next_fast_len(round(played * speed), real=True)
    piece = speech.take(np.arange(taken) + rng.integers(len(speech)), mode="wrap")
    return np.asarray(fft.irfft(fft.rfft(piece), played)[:count])


def _words_in(speech: Array) -> list[Array]:
    """The louder stretches of about a word's length, faded in and out."""
    envelope = uniform_filter1d(np.abs(speech), RATE // 25)
    shortest, longest = (round(seconds * RATE) for seconds in WORD_S)
    spans = runs(envelope > 0.3 * envelope.mean())
    words = [speech[start:end][:longest] for start, end in spans if end - start > shortest]
    return [word * np.minimum(5 * np.hanning(len(word)), 1) for word in words]


def _synthetic_words(rng: Generator, pitches_hz: Range = PITCH_HZ) -> list[Array]:
    """A few words of one speaker, by a source-filter model: harmonics under gliding formants."""
    pitch_hz, usual_s = log_uniform(rng, *pitches_hz), rng.uniform(*WORD_S)
    tilt, jitter = rng.uniform(0.3, 1.6), log_uniform(rng, 0.003, 0.05)
    words = []
    for _ in range(rng.integers(1, 7)):
        length = round(usual_s * rng.uniform(0.7, 1.3) * RATE)
        progress = np.linspace(0, 1, length, dtype=np.float32)
        intonation = np.interp(progress, (0, 0.4, 1), rng.normal((1, 1.02, 0.92), 0.06))
        roughness = np.repeat(rng.normal(1, jitter, length // 16 + 1), 16)[:length]
        pitch = pitch_hz * intonation * roughness
        harmonics = np.arange(1, int(0.48 * RATE / pitch.max()) + 1, dtype=np.float32)[:, None]
        gains = harmonics**-tilt
        for limits in FORMANTS_HZ:
            ratio = harmonics * pitch / np.interp(progress, (0, 1), rng.uniform(*limits, 2))
            gains = gains / np.hypot(1 - ratio**2, 0.25 * ratio)
        phase = (2 * np.pi * np.cumsum(pitch) / RATE).astype(np.float32)
        voiced = (gains * np.sin(harmonics * phase)).sum(axis=0)
        breath = log_uniform(rng, 0.02, 0.4) * voiced.std() * rng.standard_normal(length)
        envelope = np.interp(progress, (0, rng.uniform(0.05, 0.4), 0.6, 1), (0, 1, rng.random(), 0))
        words.append((voiced + breath) * envelope)
    return words


def _counted(
    rng: Generator, words: Sequence[Array], count: int, pauses_s: Range = PAUSE_S
) -> Array:
    """Words at a steady pace, or each straight after the last."""
    pause = log_uniform(rng, *pauses_s) * RATE
    period = np.mean([len(word) for word in words]) + pause
    is_steady, unevenness = rng.random() < 0.5, rng.uniform(0.02, 0.15)
    sound = np.zeros(count + 2 * RATE, np.float32)
    start = int(rng.integers(RATE))
    while start < count + RATE:
        word = one_of(rng, words)
        sound[start : start + len(word)] += word * np.exp(rng.normal(0, 0.25)) / (word.std() or 1)
        start += round((period if is_steady else len(word) + pause) * rng.normal(1, unevenness))
    return sound[RATE : RATE + count]


def _through_room_and_chest_piece(rng: Generator, sound: Array) -> Array:
    size = fft.next_fast_len(len(sound), real=True)
    hz = fft.rfftfreq(size, 1 / RATE)
    # A chest piece's response to airborne sound is far from flat: ripple of some 5 dB.
    gain = np.exp(
        np.interp(hz, np.linspace(0, RATE / 2, 12), rng.normal(0, 0.6 * rng.random(), 12))
    )
    if rng.random() < DULLED:
        gain /= np.sqrt(1 + (hz / log_uniform(rng, *CORNER_HZ)) ** (2 * rng.uniform(1, 4)))
    if rng.random() < DISTANT:
        decay = np.exp(-np.arange(RATE // 2) / RATE / log_uniform(rng, *REVERBERATION_S))
        tail = rng.standard_normal(len(decay)) * decay
        gain = gain * (1 + log_uniform(rng, 0.3, 3) * fft.rfft(tail / np.linalg.norm(tail), size))
    return np.asarray(fft.irfft(fft.rfft(sound, size) * gain, size)[: len(sound)], np.float32)
