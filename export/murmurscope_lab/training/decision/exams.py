"""Each patient's exam as a device would hear it: in short takes, in quiet and in poor conditions.

Poor sound lowers every murmur probability. A patient rule that was fitted on quiet exams alone
would take that for reassurance.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from murmurscope.analysis.features.measurement import Measurement
from murmurscope.analysis.signal.windows import RATE, Window, condition
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT, Item
from murmurscope_lab.simulation import microphones
from murmurscope_lab.simulation.draws import log_uniform, one_of
from murmurscope_lab.simulation.rooms import Room
from murmurscope_lab.training.corpus import Clip, room_of

QUIET = "quiet"
# Patients with a murmur are few, so each is heard in more conditions. `Exam.weight` undoes that.
SPOILED_EXAMS = {PRESENT: 6, ABSENT: 2}
TAKE_S = (6, 15)
# The level of other sounds, as a share of the heart's.
OTHER_SOUND_LEVEL = (0.25, 1.0)

Change = Callable[[Array], Array]


@dataclass(frozen=True)
class Exam:
    """One take of each of a patient's recordings, all in one condition."""

    # Any one of the patient's.
    item: Item
    condition: str
    takes: list[Measurement]
    # A patient's quiet exam weighs 1, and so do their spoiled ones together.
    weight: float


def exams_of(clips: Sequence[Clip], measure: Callable[[Window], Measurement]) -> list[Exam]:
    """`clips` are one fold's, so that its patients hear only its own voices and noises."""
    rng, room, exams = np.random.default_rng(0), room_of(clips), []
    patients: dict[tuple[str, str], list[Clip]] = {}
    for clip in clips:
        if clip.is_patient:
            patients.setdefault((clip.source, clip.item.patient), []).append(clip)
    for own in patients.values():
        spoiled = SPOILED_EXAMS.get(own[0].item.label, 0)
        names = [QUIET] + [one_of(rng, list(SPOILERS)) for _ in range(spoiled)]
        for name in names:
            change = SPOILERS[name](rng, room) if name != QUIET else np.asarray
            windows = [condition(0, change(_take(rng, clip.signal))[:, None]) for clip in own]
            weight = 1 if name == QUIET else 1 / spoiled
            exams.append(Exam(own[0].item, name, [measure(w) for w in windows if w], weight))
    return exams


def _take(rng: Generator, signal: Array) -> Array:
    length = min(int(rng.integers(*TAKE_S, endpoint=True)) * RATE, len(signal))
    start = rng.integers(len(signal) - length + 1)
    return signal[start : start + length]


def _mixed_with(rng: Generator, sound: Callable[[Generator, int], Array]) -> Change:
    level = log_uniform(rng, *OTHER_SOUND_LEVEL)
    return lambda signal: signal + level * signal.std() * sound(rng, len(signal))


def _talking(rng: Generator, room: Room) -> Change:
    return _mixed_with(rng, room.talking)


def _background(rng: Generator, room: Room) -> Change:
    return _mixed_with(rng, one_of(rng, room.backgrounds))


def _microphone(rng: Generator, _: Room) -> Change:
    response = microphones.Response.drawn(rng)
    return lambda signal: (passed := response(signal)) + response.hiss_for(rng, passed)


def _electronics(rng: Generator, _: Room) -> Change:
    process, seed = one_of(rng, microphones.GENTLE), rng.integers(2**31)
    return lambda signal: process(np.random.default_rng(seed), signal)


# Each draws one condition, which then holds at every site.
SPOILERS: dict[str, Callable[[Generator, Room], Change]] = {
    "talking": _talking,
    "background": _background,
    "microphone": _microphone,
    "electronics": _electronics,
}
