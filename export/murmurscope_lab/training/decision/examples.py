"""Measure recordings with a frame network that never met them, for the later stages to fit on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from murmurscope.analysis.features.measurement import Measurement, feature_blocks
from murmurscope.analysis.signal.synthetic import band_noise
from murmurscope.analysis.signal.windows import RATE, Window, condition
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT, Item
from murmurscope_lab.simulation import microphones, murmurs
from murmurscope_lab.simulation.draws import log_uniform, one_of
from murmurscope_lab.simulation.rooms import Room
from murmurscope_lab.training.corpus import Clip, room_of
from murmurscope_lab.training.decision.exams import Exam, exams_of

# The source of examples that are a patient's recording with a synthetic murmur.
ADDED_MURMUR = "added murmur"
# The device looks at a take on each second from the first of these, and ends it at the last. The
# later looks differ little from each other, so not all are measured.
LOOKS_S = (5, 6, 7, 8, 10, 12, 15)
PROBE_S = 10
# Against S1: about as soft as the softest that a listener hears.
SOFT_MURMUR_DB = (-19, -13)
# The range of the lower edge of its band, which is about an octave wide.
SOFT_MURMUR_HZ = (70, 200)
# The chances of a probe's conditions, and its noise's level as a share of the heart's.
PROBE_IN_NOISE = 0.55
PROBE_NOISE_LEVEL = (0.15, 1.2)
PROBE_OTHER_MICROPHONE = 0.55
PROBE_PROCESSED = 0.15

Measure: TypeAlias = Callable[[Window, Sequence[str]], Measurement]


@dataclass(frozen=True)
class Example:
    item: Item
    source: str
    is_patient: bool
    measured: Measurement


@dataclass(frozen=True)
class Probe:
    """A normal heart in poor conditions, without and with a soft murmur put in at the chest."""

    item: Item
    normal: Measurement
    ill: Measurement


@dataclass(frozen=True)
class Take:
    """One recording as it would be at each of `LOOKS_S`."""

    item: Item
    looks: list[Measurement]


@dataclass(frozen=True)
class Evidence:
    examples: list[Example] = field(default_factory=list)
    probes: list[Probe] = field(default_factory=list)
    takes: list[Take] = field(default_factory=list)
    exams: list[Exam] = field(default_factory=list)

    def extend(self, other: "Evidence") -> None:
        self.examples.extend(other.examples)
        self.probes.extend(other.probes)
        self.takes.extend(other.takes)
        self.exams.extend(other.exams)


def acoustic_names() -> list[str]:
    blocks = feature_blocks()
    return [*blocks["functionals"], *blocks["shannon"]]


def measure_fold(
    clips: Sequence[Clip], measure: Measure, names: Sequence[str], *, fully: bool
) -> Evidence:
    """One fold at a time, so that its noises never spoil another's recordings.

    `names` are the optional features wanted. Probes, takes and exams are measured only if `fully`.
    """
    examples = []
    for clip, source, signal in _with_added_murmurs(clips):
        added = source == ADDED_MURMUR
        examples.append(
            Example(
                item=replace(clip.item, label=PRESENT) if added else clip.item,
                source=source,
                is_patient=clip.is_patient and not added,
                measured=measure(Window(0, signal, 0, 0), names if clip.is_patient else ()),
            )
        )
    if not fully:
        return Evidence(examples)
    takes = [
        Take(clip.item, [measure(Window(0, clip.signal[: s * RATE], 0, 0), ()) for s in LOOKS_S])
        for clip in clips
        if clip.is_patient
        and clip.item.audible
        and clip.item.label in (ABSENT, PRESENT)
        and len(clip.signal) >= LOOKS_S[-1] * RATE
    ]
    exams = exams_of(clips, lambda window: measure(window, ()))
    return Evidence(examples, probes_of(clips, measure), takes, exams)


def spoil(rng: np.random.Generator, signal: Array, noise: Array, share: float) -> Array:
    """Drown one stretch in a noise 10 to 30 dB louder than the recording."""
    span = int(share * len(signal))
    start = rng.integers(len(signal) - span + 1)
    gain = log_uniform(rng, 3.16, 31.6) * signal.std() / noise.std()
    spoiled = signal.copy()
    spoiled[start : start + span] += gain * np.resize(noise, span)
    return spoiled


def _with_added_murmurs(clips: Sequence[Clip]) -> Iterator[tuple[Clip, str, Array]]:
    """Each clip; now and then also with a synthetic murmur."""
    rng = np.random.default_rng(0)
    for clip in clips:
        yield clip, clip.source, clip.signal
        is_host = clip.is_patient and clip.is_normal and np.mean(clip.states >= 0) > 0.8
        if is_host and rng.random() < 0.7:
            kind = str(rng.choice(list(murmurs.SPANS)))
            added, _ = murmurs.add_murmur(rng, clip.signal, clip.states, kind, rng.uniform(-17, -6))
            yield clip, ADDED_MURMUR, added


def probes_of(clips: Sequence[Clip], measure: Measure) -> list[Probe]:
    rng, probes = np.random.default_rng(0), []
    room = room_of(clips)
    for clip in clips:
        host = murmurs.annotated_stretch(clip.states)
        if not clip.is_normal or host.stop - host.start < 5 * RATE:
            continue
        signal, states = (each[host][: PROBE_S * RATE] for each in (clip.signal, clip.states))
        kind = str(rng.choice(murmurs.COMMON_KINDS))
        low = log_uniform(rng, *SOFT_MURMUR_HZ)
        sound = band_noise(rng, PROBE_S * RATE, RATE, low, 2.2 * low)[: len(signal)]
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
