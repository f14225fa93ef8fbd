"""One fold's recordings, sorted by what they can teach, and random excerpts from them."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array, runs
from murmurscope_lab.datasets.cinc import VALVE_DIAGNOSES
from murmurscope_lab.datasets.item import ABSENT, NOISE, PRESENT, UNKNOWN
from murmurscope_lab.simulation.draws import one_of
from murmurscope_lab.simulation.murmurs import UNLABELLED
from murmurscope_lab.simulation.rooms import Room
from murmurscope_lab.training.corpus import Clip, room_of
from murmurscope_lab.training.recipe import CropRecipe

# A cycle shorter than this is a fast heart: over 113 beats a minute.
FAST_CYCLE_S = 0.53
# A synthetic murmur is laid only over a recording with this much annotated.
ANNOTATED_S = 4
# To land on annotated beats, an excerpt is the best of this many.
EXCERPT_TRIES = 6


class Sources:
    """What crops are drawn from: the recordings, the recipe's chances and a random generator."""

    def __init__(
        self, clips: Sequence[Clip], rhythms: Sequence[Array], recipe: CropRecipe, rng: Generator
    ) -> None:
        self.rng, self.recipe, self.rhythms = rng, recipe, rhythms
        self.room: Room = room_of(clips)
        patients = [clip for clip in clips if clip.is_patient]
        adults = [clip for clip in clips if clip.source == "cinc"]
        self.absent = [c for c in patients if c.item.label == ABSENT]
        self.infants = [
            c for c in self.absent if c.item.details.get("Age") in ("Infant", "Neonate")
        ]
        self.present = [c for c in patients if c.item.label == PRESENT and c.item.audible]
        self.fast = [c for c in self.absent + self.present if _is_fast(c)]
        self.unknown = [c for c in patients if c.item.label == UNKNOWN]
        self.normal_adults = [c for c in adults if c.is_normal]
        self.valve_disease = [c for c in adults if c.item.details["diagnosis"] in VALVE_DIAGNOSES]
        self.unlabelled = [c for c in adults if not c.is_normal]
        self.unlabelled += [c for c in patients if not c.item.audible]
        self.annotated = [
            c for c in clips if c.is_normal and np.sum(c.states != UNLABELLED) > ANNOTATED_S * RATE
        ]
        self.noises = [c for c in clips if c.item.label == NOISE and c.source != "speech"]

    def chance(self, probability: float) -> bool:
        return probability > 0 and self.rng.random() < probability

    def pick(self, clips: Sequence[Clip]) -> Clip:
        if not clips:
            raise NoSuchRecordingError
        return one_of(self.rng, clips)

    def excerpt(self, clip: Clip, length: int, *, on_beats: bool = False) -> tuple[Array, Array]:
        """`length` samples and their states. A shorter clip is repeated."""
        spare = len(clip.signal) - length
        if spare < 0:
            order = (np.arange(length) + self.rng.integers(length)) % len(clip.signal)
            return clip.signal[order], clip.states[order]
        starts = self.rng.integers(spare + 1, size=EXCERPT_TRIES if on_beats else 1)
        start = max(starts, key=lambda at: np.sum(clip.states[at : at + length : RATE // 4] >= 0))
        return clip.signal[start : start + length], clip.states[start : start + length]


class NoSuchRecordingError(Exception):
    """The data hold no recording of the kind that a pool draws on."""


def _is_fast(clip: Clip) -> bool:
    starts = runs(clip.states == frame_outputs.S1)[:, 0]
    return len(starts) > 3 and bool(np.median(np.diff(starts)) < FAST_CYCLE_S * RATE)
