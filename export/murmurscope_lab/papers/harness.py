"""The harness that every published method runs in: data splits, and the shape of a result."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np
import soxr
from tqdm import tqdm

from murmurscope.audio.files.reading import read_audio
from murmurscope.common.arrays import Array
from murmurscope.errors import DataError
from murmurscope_lab.datasets.cinc import load_cinc
from murmurscope_lab.datasets.circor import TABLE, load_circor
from murmurscope_lab.datasets.item import ABSENT, FOLDS, PRESENT, UNKNOWN, Item
from murmurscope_lab.datasets.pascal import load_pascal
from murmurscope_lab.evaluation.metrics import Estimate

T = TypeVar("T")
Scores: TypeAlias = dict[str, Estimate]
# Scores by experiment.
Results: TypeAlias = dict[str, Scores]

SEED = 0
# The CirCor fold that the comparison scores, and that no method trains on.
HELD_OUT_FOLD = 0


@dataclass(frozen=True)
class Harness:
    """Where the data is and how fully to run. Its methods load each set with its checks."""

    # One set's folder, or the folder that holds them all.
    data: Path
    # The bundle whose frame network segments; None is the shipped one.
    model: Path | None = None
    # A few recordings and training steps: checks that a method runs, and measures nothing.
    quick: bool = False

    def pascal(self, which: str) -> list[Item]:
        items = [i for i in load_pascal(self._folder("pascal")) if i.details["set"] == which]
        if {item.details["split"] for item in items} != {"train", "test"}:
            raise DataError(
                f"{self.data} lacks PASCAL set {which.upper()} or the labels of its test files. "
                "Give the folder that holds both sets and test_labels.csv."
            )
        return self._subset(items, lambda i: (i.label, i.details["split"], i.fold == 0), 2)

    def cinc(self) -> list[Item]:
        items = load_cinc(self._folder("cinc2016"))
        if not any(item.details["quality"] == "poor" for item in items):
            raise DataError(f"{self.data} lacks CinC's quality labels. Add its REFERENCE-SQI.csv.")
        return self._subset(items, lambda item: (item.label, item.details["quality"], item.fold), 2)

    def circor(self) -> tuple[list[Item], list[Item]]:
        """The training folds and the held-out fold."""
        items = load_circor(self._folder("circor"))
        items = self._subset(
            items, lambda item: (item.label, item.audible, item.fold == HELD_OUT_FOLD), 4
        )
        train = [item for item in items if item.fold != HELD_OUT_FOLD]
        test = [item for item in items if item.fold == HELD_OUT_FOLD]
        if not test or {item.label for item in train} != {ABSENT, PRESENT, UNKNOWN}:
            raise DataError(f"Recordings that {TABLE} lists are missing. Unpack all of CirCor.")
        return train, test

    def folds(self) -> range:
        """The folds that a cross-validation scores."""
        return range(1 if self.quick else FOLDS)

    def epochs(self, full: int) -> int:
        return 1 if self.quick else full

    def _folder(self, name: str) -> Path:
        if not self.data.is_dir():
            raise DataError(f"{self.data} is not a folder. Give --data the data set's folder.")
        return self.data / name if (self.data / name).is_dir() else self.data

    def _subset(self, items: list[Item], kind: Callable[[Item], object], most: int) -> list[Item]:
        """All the items or, when `quick`, the first `most` of each kind."""
        seen: Counter[object] = Counter()
        kept = []
        for item in items:
            seen[kind(item)] += 1
            if not self.quick or seen[kind(item)] <= most:
                kept.append(item)
        return kept


@dataclass(frozen=True)
class Prediction:
    """A label for a recording or a patient. Higher scores mean a murmur is likelier."""

    label: str
    score: float | None = None
    recording_scores: Sequence[float | None] = ()


@dataclass(frozen=True)
class Trained:
    """A method fitted on CirCor. `judge` starts from one patient's files, and caches nothing."""

    judge: Callable[[Sequence[Item]], Prediction]
    size_bytes: int


def judge_by_recording(
    classify: Callable[[Item], Prediction],
) -> Callable[[Sequence[Item]], Prediction]:
    """Present if any recording is; otherwise Unknown if at least half are; otherwise Absent."""

    def judge(items: Sequence[Item]) -> Prediction:
        predictions = [classify(item) for item in items]
        labels, scores = (
            [prediction.label for prediction in predictions],
            [prediction.score for prediction in predictions],
        )
        doubtful = 2 * labels.count(UNKNOWN) >= len(labels)
        label = PRESENT if PRESENT in labels else UNKNOWN if doubtful else ABSENT
        return Prediction(label, max((s for s in scores if s is not None), default=None), scores)

    return judge


def by_patient(items: Iterable[Item]) -> list[list[Item]]:
    visits: dict[str, list[Item]] = {}
    for item in items:
        visits.setdefault(item.patient, []).append(item)
    return list(visits.values())


def labels_of(items: Iterable[Item]) -> Array:
    return np.array([item.label for item in items])


def people_of(items: Iterable[Item]) -> list[str]:
    return [item.person for item in items]


def signal_of(item: Item, rate: int) -> Array:
    """The recording as mono float32 (samples,) at `rate` Hz."""
    recording = read_audio(item.path)
    return mono_at(recording.samples, recording.rate, rate)


def mono_at(samples: Array, rate: float, new_rate: int) -> Array:
    mono = samples.reshape(len(samples), -1).mean(axis=1, dtype=np.float32)
    return np.asarray(soxr.resample(mono, rate, new_rate))


def progress(steps: Iterable[T], what: str) -> Iterable[T]:
    """Show a bar on stderr, if that is a terminal."""
    bar: Iterable[T] = tqdm(steps, desc=what, disable=None, leave=False)
    return bar
