"""Measure recordings with a frame network that never met them, for the later stages to fit on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from murmurscope.analysis.features.measurement import Measurement, feature_blocks
from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.synthetic import band_noise
from murmurscope.analysis.signal.windows import RATE, WINDOW_S, Window, condition, resampled
from murmurscope.audio.recording import Recording
from murmurscope.common.arrays import Array
from murmurscope.model.pipeline import Model
from murmurscope_lab.datasets.item import ABSENT, PRESENT, Item
from murmurscope_lab.simulation import microphones, murmurs, other_sounds, rooms
from murmurscope_lab.simulation.draws import log_uniform, one_of
from murmurscope_lab.simulation.rooms import Room
from murmurscope_lab.training.corpus import Clip, room_of

WINDOW = WINDOW_S * RATE
# The source of examples that are a patient's recording with a synthetic murmur.
ADDED_MURMUR = "added murmur"

# Patients with a murmur are few, so each is heard in more spoiled exams. `Exam.weight` undoes that.
SPOILED_EXAMS = {PRESENT: 4, ABSENT: 1}
# The chance that poor sound at one site is there at each other site too.
SPOILED_ELSEWHERE = 0.7
# The level of other sounds, as a share of the heart's.
OTHER_SOUND_LEVEL = (0.2, 0.7)

# Against S1: about as hard to notice as a real murmur of grade I.
SOFT_MURMUR_DB = (-14, -9)
# The range of the lower edge of its band, which is about an octave wide.
SOFT_MURMUR_HZ = (90, 220)
# The chances of a probe's conditions, and its noise's level as a share of the heart's.
PROBE_IN_NOISE, PROBE_OTHER_MICROPHONE, PROBE_PROCESSED = 0.7, 0.35, 0.1
PROBE_NOISE_LEVEL = (0.15, 2)

Measure: TypeAlias = Callable[[Window, Sequence[str]], Measurement]
Change: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True)
class Example:
    """One recording, window by window."""

    item: Item
    source: str
    is_patient: bool
    windows: list[Measurement]


@dataclass(frozen=True)
class Exam:
    """Each of a patient's recordings, window by window. `item` is any one of them."""

    item: Item
    sites: list[list[Measurement]]
    # A patient's quiet exam weighs 1, and so do their spoiled ones together.
    weight: float


@dataclass(frozen=True)
class Probe:
    """A window of a normal heart in poor conditions, without and with a soft murmur."""

    item: Item
    normal: Measurement
    ill: Measurement


@dataclass(frozen=True)
class Evidence:
    examples: Sequence[Example] = ()
    # These three only for a new frame network.
    spoiled_exams: Sequence[Exam] = ()
    probes: Sequence[Probe] = ()
    # Healthy takes under a steady noise that is as loud as the heart.
    drowned: Sequence[list[Measurement]] = ()

    def __add__(self, other: "Evidence") -> "Evidence":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Evidence(*([*ours, *theirs] for ours, theirs in pairs))


def acoustic_names() -> list[str]:
    blocks = feature_blocks()
    return [*blocks["functionals"], *blocks["shannon"]]


def windows_of(signal: Array) -> list[Window]:
    """(samples,) or (samples, channels) at 2 kHz, cut as a `Stream` cuts it."""
    starts = range(0, max(len(signal) - WINDOW // 2, 0) + 1, WINDOW)
    parts = zip(starts, np.split(signal.reshape(len(signal), -1), list(starts[1:])), strict=True)
    return [window for start, part in parts if (window := condition(start / RATE, part))]


def window_features(model: Model, audio: Recording, names: Sequence[str]) -> list[list[float]]:
    """A row of the named features for each window of a recording."""
    windows = windows_of(resampled(audio.samples, audio.rate)) if len(audio.samples) else []
    measured = (model.measure(window, names).features for window in windows)
    return [[features[name] for name in names] for features in measured]


def measure_fold(
    clips: Sequence[Clip], measure: Measure, names: Sequence[str], *, fully: bool
) -> Evidence:
    """One fold at a time, so that its noises never spoil another's recordings.

    `names` are the optional features wanted. Without `fully`, only the examples are measured.
    """

    def measured(signal: Array, wanted: Sequence[str] = ()) -> list[Measurement]:
        return [measure(window, wanted) for window in windows_of(signal)]

    examples = [
        Example(
            item=replace(clip.item, label=PRESENT) if source == ADDED_MURMUR else clip.item,
            source=source,
            is_patient=clip.is_patient and source != ADDED_MURMUR,
            # One window of each other sound is enough for the gate.
            windows=measured(signal, names)
            if source == clip.source and clip.is_patient
            else measured(signal[:WINDOW]),
        )
        for clip, source, signal in _with_added_murmurs(clips)
    ]
    if not fully:
        return Evidence(examples)
    rng, room = np.random.default_rng(0), room_of(clips)
    exams = [
        Exam(item, list(map(measured, signals)), weight)
        for item, signals, weight in _spoiled_exams(rng, room, clips)
    ]
    healthy = [clip.signal[: 3 * WINDOW] for clip in clips if clip.is_patient and clip.is_normal]
    drowned = [
        measured(_mixed(rng, signal, one_of(rng, (rooms.hiss, room.place, _engine)), 1))
        for signal in healthy[::2]
    ]
    return Evidence(examples, exams, probes_of(clips, measure), drowned)


def _with_added_murmurs(clips: Sequence[Clip]) -> Iterator[tuple[Clip, str, Array]]:
    """Each clip; now and then also with a synthetic murmur."""
    rng = np.random.default_rng(0)
    for clip in clips:
        yield clip, clip.source, clip.signal
        host = murmurs.annotated_stretch(clip.states)
        if clip.is_patient and clip.is_normal and host.stop - host.start >= WINDOW:
            kind, level_db = one_of(rng, list(murmurs.SPANS)), rng.uniform(-17, -6)
            added, _ = murmurs.add_murmur(rng, clip.signal[host], clip.states[host], kind, level_db)
            yield clip, ADDED_MURMUR, added


def _spoiled_exams(
    rng: Generator, room: Room, clips: Sequence[Clip]
) -> Iterator[tuple[Item, list[Array], float]]:
    """Poor sound lowers every murmur probability, and a rule fitted in quiet would be reassured."""
    patients: dict[tuple[str, str], list[Clip]] = {}
    for clip in clips:
        if clip.is_patient:
            patients.setdefault((clip.source, clip.item.patient), []).append(clip)
    for own in patients.values():
        count = SPOILED_EXAMS.get(own[0].item.label, 0)
        for _ in range(count):
            spoil, is_spoiled = _spoiler(rng, room), rng.random(len(own)) < SPOILED_ELSEWHERE
            is_spoiled[rng.integers(len(own))] = True
            pairs = zip(own, is_spoiled, strict=True)
            signals = [spoil(clip.signal) if spoiled else clip.signal for clip, spoiled in pairs]
            yield own[0].item, signals, 1 / count


def _spoiler(rng: Generator, room: Room) -> Change:
    """One kind of poor sound, at one strength."""
    level, response = log_uniform(rng, *OTHER_SOUND_LEVEL), microphones.Response.drawn(rng)
    background, process = one_of(rng, room.backgrounds), one_of(rng, microphones.GENTLE)
    changes: list[Change] = [
        lambda signal: _mixed(rng, signal, room.talking, level),
        *[lambda signal: _mixed(rng, signal, background, level)] * 3,
        lambda signal: (passed := response(signal)) + response.hiss_for(rng, passed),
        lambda signal: process(rng, signal),
    ]
    return one_of(rng, changes)


def _engine(rng: Generator, count: int) -> Array:
    sound = np.resize(high_pass(other_sounds.make("engine", rng), RATE), count)
    return np.asarray(sound / sound.std())


def _mixed(rng: Generator, signal: Array, sound: rooms.Sound, level: float) -> Array:
    return np.asarray(signal + level * signal.std() * sound(rng, len(signal)), np.float32)


def probes_of(clips: Sequence[Clip], measure: Measure) -> list[Probe]:
    rng, room, probes = np.random.default_rng(0), room_of(clips), []
    for clip in clips:
        host = murmurs.annotated_stretch(clip.states)
        starts = range(host.start, host.stop - WINDOW + 1, WINDOW) if clip.is_normal else ()
        for start in starts:
            signal, states = (each[start : start + WINDOW] for each in (clip.signal, clip.states))
            kind, low = one_of(rng, murmurs.COMMON_KINDS), log_uniform(rng, *SOFT_MURMUR_HZ)
            sound = band_noise(rng, WINDOW, RATE, low, 2.2 * low)[: len(signal)]
            level = rng.uniform(*SOFT_MURMUR_DB)
            murmur, _ = murmurs.murmur_for(rng, signal, states, kind, level, sound=sound)
            pair = _in_poor_conditions(rng, signal, signal + murmur, room)
            windows = [window for each in pair if (window := condition(0, each[:, None]))]
            if len(windows) == len(pair):
                probes.append(Probe(clip.item, *(measure(window, ()) for window in windows)))
    return probes


def _in_poor_conditions(
    rng: np.random.Generator, normal: Array, ill: Array, room: Room
) -> list[Array]:
    """Both signals in the same room, and through the same microphone."""
    pair, length = [normal, ill], len(normal)
    if rng.random() < PROBE_IN_NOISE:
        other = one_of(rng, (*room.backgrounds, room.talking, room.talking))(rng, length)
        other = other * normal.std() * log_uniform(rng, *PROBE_NOISE_LEVEL)
        pair = [each + other for each in pair]
    if rng.random() < PROBE_OTHER_MICROPHONE:
        response = microphones.Response.drawn(rng)
        pair = [response(each) for each in pair]
        hiss = response.hiss_for(rng, pair[0])
        pair = [each + hiss for each in pair]
    if rng.random() < PROBE_PROCESSED:
        kinds = (*microphones.GENTLE, *microphones.ERASING)
        process, seed = kinds[rng.integers(len(kinds))], rng.integers(2**31)
        pair = [process(np.random.default_rng(seed), each) for each in pair]
    return pair
