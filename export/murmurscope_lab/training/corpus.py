"""Everything a model is fitted on, conditioned by the device's own front end."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from murmurscope.analysis.features import frame_outputs
from murmurscope.analysis.signal.windows import RATE, Window, whole_window
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.catalog import DataSet
from murmurscope_lab.datasets.esc import noise_item
from murmurscope_lab.datasets.item import ABSENT, NOISE, PRESENT, Item
from murmurscope_lab.simulation import other_sounds
from murmurscope_lab.simulation.murmurs import UNLABELLED
from murmurscope_lab.simulation.rooms import Room
from murmurscope_lab.training.cache import cached, code_fingerprint, fingerprint

PATIENT_SOURCES = ("circor", "own", "pascal")
# These sets' annotated sounds are centred this long after the sounds' loudest moments (medians).
ANNOTATION_LAG_S = {"circor": 0.02, "cinc": 0.03}


@dataclass(frozen=True)
class Clip:
    """One recording as the networks get it. A non-heart sound's `person` is its source."""

    item: Item
    source: str
    signal: Array
    # Per sample: a state from `frame_outputs`, or UNLABELLED.
    states: Array

    @property
    def is_patient(self) -> bool:
        """Whether it has a murmur label that thresholds and figures may rest on."""
        return self.source in PATIENT_SOURCES

    @property
    def timing(self) -> int | None:
        details = self.item.details
        systolic = details.get("Systolic murmur timing", "").lower()
        if self.item.label != PRESENT or details.get("Diastolic murmur timing", "nan") != "nan":
            return None
        return frame_outputs.TIMINGS.index(systolic) if systolic in frame_outputs.TIMINGS else None

    @property
    def is_loud(self) -> bool | None:
        grade = self.item.details.get("Systolic murmur grading", "")
        return {"I/VI": False, "II/VI": True, "III/VI": True}.get(grade)

    @property
    def is_normal(self) -> bool:
        return self.item.label == ABSENT and self.item.details.get("quality") != "poor"


@dataclass(frozen=True)
class Corpus:
    clips: list[Clip]
    credits: list[str]
    # Recorded rhythms, as the seconds between beats, less those that are kept for testing.
    rhythms: list[Array]
    # A checksum of the clips and rhythms themselves.
    fingerprint: str

    @property
    def folds(self) -> frozenset[int]:
        return frozenset(clip.item.fold for clip in self.clips if clip.is_patient)


def load_corpus(sets: Sequence[DataSet], sounds_per_kind: int) -> Corpus:
    """The sets' recordings, and synthetic sounds that are not hearts."""
    items = [(data.name, item) for data in sets for item in data.items]
    key = fingerprint(
        [(name, replace(item, path=item.path.resolve()), _contents(item)) for name, item in items],
        [item.seconds for _, item in items],
        sounds_per_kind,
        code_fingerprint(read_clip, skipped=()),
        code_fingerprint(synthetic_sounds),
    )

    def read_all() -> list[Clip]:
        progress = tqdm(items, desc="Reading recordings", disable=None, leave=False)
        clips = [clip for name, item in progress if (clip := read_clip(name, item))]
        return clips + synthetic_sounds(sounds_per_kind)

    clips = cached("clips", key, read_all)
    rhythms = [r.intervals_s for data in sets for r in data.rhythms if not r.is_for_testing]
    arrays = [*rhythms, *(array for clip in clips for array in (clip.signal, clip.states))]
    labels = [(clip.source, replace(clip.item, path=Path(clip.item.path.name))) for clip in clips]
    checksum = fingerprint(labels, [zlib.crc32(array.tobytes()) for array in arrays])
    return Corpus(clips, [data.credit for data in sets], rhythms, checksum)


def room_of(clips: Sequence[Clip]) -> Room:
    """The voices and the noises among these clips."""
    sounds = [clip for clip in clips if clip.item.label == NOISE]
    return Room(
        speakers=[clip.signal for clip in sounds if clip.source == "speech"],
        noises=[
            clip.signal
            for clip in sounds
            if clip.source in ("esc", "synthetic")
            and clip.item.details["kind"] not in other_sounds.HEART_LIKE
        ],
        places=[clip.signal for clip in sounds if clip.source == "rooms"],
    )


def _contents(item: Item) -> list[int]:
    files = (item.path, item.annotation_file or item.path.with_suffix(".tsv"))
    return [zlib.crc32(file.read_bytes()) for file in files if file.is_file()]


def read_clip(source: str, item: Item) -> Clip | None:
    recording = item.read()
    return _clip(source, item, whole_window(recording.samples, recording.rate))


def synthetic_sounds(per_kind: int) -> list[Clip]:
    clips = []
    for number, kind in enumerate(other_sounds.MAKERS):
        rng = np.random.default_rng(number)
        for name in (f"{kind}-{index}" for index in range(per_kind)):
            window = whole_window(other_sounds.make(kind, rng), RATE)
            if clip := _clip("synthetic", noise_item(Path(name), kind, name), window):
                clips.append(clip)
    return clips


def _clip(source: str, item: Item, window: Window | None) -> Clip | None:
    if window is None:
        return None
    return Clip(
        item, source, window.signal, states_for(source, item, len(window.signal), window.start_s)
    )


def states_for(source: str, item: Item, length: int, start_s: float = 0) -> Array:
    """The annotated state of each sample of a signal that begins at `start_s`."""
    states = np.full(length, UNLABELLED, np.int8)
    lag = ANNOTATION_LAG_S.get(source, 0)
    for start, end, state in () if item.label == NOISE else item.annotation():
        first, last = (max(round((time - lag - start_s) * RATE), 0) for time in (start, end))
        states[first:last] = state - 1
    return states
