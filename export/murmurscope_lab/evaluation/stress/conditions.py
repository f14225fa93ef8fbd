"""The changes that each CirCor recording is put through, by the name of their condition."""

from collections.abc import Iterator, Sequence

import numpy as np
import soxr
from scipy.signal import butter, sosfilt

from murmurscope.analysis.signal.windows import RATE
from murmurscope.audio.recording import Recording
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN, Item
from murmurscope_lab.evaluation.stress.variants import AT_ONE_SITE, FOR_MURMURS, VARIANTS, Heart
from murmurscope_lab.simulation import murmurs, other_sounds
from murmurscope_lab.simulation.draws import log_uniform, one_of
from murmurscope_lab.simulation.rooms import Room

LENGTHS_S = (2, 3, 5, 10, 15)
# These are also tried in this noise, to show what listening longer gains.
LENGTHS_IN_NOISE_S, NOISE = (5, 10, 15), "a place 10 dB down"
MURMUR_LEVELS_DB = (-15, -10, -5)
# An annotated stretch must be this long to be changed beat by beat.
HOST_S = 8
# Normal hearts are many, so only this share of them is.
HOST_SHARE = 0.25
# The share of the recordings that are put through the changes that should change nothing.
STEADINESS_SHARE = 0.25


def stresses(
    rng: np.random.Generator, item: Item, signal: Array, kinds: Sequence[str], room: Room
) -> Iterator[tuple[str, Array]]:
    """`kinds` are the synthetic sounds that may spoil it."""
    if rng.random() < STEADINESS_SHARE:
        time = np.arange(len(signal)) / RATE
        yield "gain_40_db_lower", np.round(signal * 32768 / 100)
        yield "roll_off_60_hz", sosfilt(butter(2, 60, "highpass", fs=RATE, output="sos"), signal)
        for hz in (50, 60):
            # The mains are never exactly on frequency.
            hum = np.sqrt(2) * np.sin(2 * np.pi * (hz + rng.normal(0, 0.05)) * time)
            yield f"hum_{hz}_hz", signal + 0.1 * signal.std() * hum
    if item.label == UNKNOWN or not item.audible or len(signal) < LENGTHS_S[-1] * RATE:
        return
    for seconds in LENGTHS_S:
        start = (len(signal) - seconds * RATE) // 2
        yield f"length_{seconds}", signal[start : start + seconds * RATE]
    noisy = VARIANTS[NOISE](_heart(rng, signal, np.zeros(0), room))
    for seconds in LENGTHS_IN_NOISE_S:
        start = (len(signal) - seconds * RATE) // 2
        yield f"length_{seconds}_in_noise", noisy[start : start + seconds * RATE]
    if kinds:
        yield "spoiled", _third_drowned(rng, signal, other_sounds.make(rng.choice(kinds), rng))


def _third_drowned(rng: np.random.Generator, signal: Array, noise: Array) -> Array:
    """The noise is 10 to 30 dB louder than the recording."""
    span = len(signal) // 3
    start = rng.integers(len(signal) - span + 1)
    gain = log_uniform(rng, 3.16, 31.6) * signal.std() / noise.std()
    spoiled = signal.copy()
    spoiled[start : start + span] += gain * np.resize(noise, span)
    return spoiled


def _heart(rng: np.random.Generator, signal: Array, states: Array, room: Room) -> Heart:
    return Heart(signal, states, rng, room.noises, room.speakers, room.places)


def host_of(
    rng: np.random.Generator, item: Item, signal: Array, states: Array, room: Room
) -> Heart | None:
    host = murmurs.annotated_stretch(states)
    is_wanted = rng.random() < HOST_SHARE if item.label == ABSENT else item.label == PRESENT
    if not (is_wanted and item.audible) or host.stop - host.start < HOST_S * RATE:
        return None
    return _heart(rng, signal[host], states[host], room)


def in_room(name: str, room: Room, item: Item) -> Recording:
    """The whole recording under one of the variants that need no annotation."""
    signal = at_analysis_rate(item)
    rng = np.random.default_rng(list(f"{item.path.name} {name}".encode()))
    return as_recording((VARIANTS | AT_ONE_SITE)[name](_heart(rng, signal, np.zeros(0), room)))


def at_one_site(name: str, room: Room, items: Sequence[Item], item: Item) -> Recording:
    """As `in_room`, but only at one of the sites that `items` has for the patient."""
    sites = sorted(
        {each.details["site"] for each in items if each.patient == item.patient} - {"Phc"}
    )
    chosen = one_of(np.random.default_rng(list(item.patient.encode())), sites)
    return in_room(name, room, item) if item.details["site"] == chosen else item.read()


def as_recording(signal: Array) -> Recording:
    return Recording((signal / np.abs(signal).max()).astype(np.float32)[:, None], RATE)


def at_analysis_rate(item: Item) -> Array:
    audio = item.read()
    signal = soxr.resample(audio.samples, audio.rate, RATE).ravel()
    return np.asarray(signal - signal.mean())


def variants(heart: Heart, label: str) -> Iterator[tuple[str, Array]]:
    for name, change in VARIANTS.items():
        if label == PRESENT or name not in FOR_MURMURS:
            yield name, change(heart)


def added_murmurs(heart: Heart) -> Iterator[tuple[str, Array]]:
    for kind in murmurs.SPANS:
        # The softest level for every host; the louder ones take turns.
        for level in (MURMUR_LEVELS_DB[0], heart.rng.choice(MURMUR_LEVELS_DB[1:])):
            added, _ = murmurs.add_murmur(heart.rng, heart.signal, heart.states, kind, level)
            yield f"murmur_{kind}_{-level}", added
