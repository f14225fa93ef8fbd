"""One labelled recording, whichever set it comes from."""

import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from murmurscope.audio.files.options import NO_OPTIONS, ReadOptions
from murmurscope.audio.files.reading import read_audio
from murmurscope.audio.recording import Recording
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError, DataError
from murmurscope_lab.datasets.annotations import read_annotation

FOLDS = 5
ABSENT, PRESENT, UNKNOWN = "absent", "present", "unknown"
# Not a heart at all.
NOISE = "noise"


@dataclass(frozen=True, kw_only=True)
class Item:
    path: Path
    # Recordings of one visit share `patient`; visits of one human share `person` and `fold`.
    patient: str
    person: str
    fold: int
    # ABSENT, PRESENT or UNKNOWN for a murmur; each loader lists its set's other labels.
    label: str
    # False at a site where a murmur patient's murmur cannot be heard.
    audible: bool = True
    details: Mapping[str, str] = field(default_factory=dict)
    # Where the beat states are, if not in a `.tsv` beside the recording.
    annotation_file: Path | None = field(default=None, repr=False)
    # The user's flags for files that do not state their own format, such as --rate.
    reading: ReadOptions = field(default=NO_OPTIONS, repr=False)
    # If given, only this much of the recording's start is used.
    seconds: float | None = field(default=None, repr=False)

    def read(self) -> Recording:
        whole = read_recording(self.path, self.reading)
        end = round(self.seconds * whole.rate) if self.seconds else None
        return Recording(whole.samples[:end], whole.rate)

    def annotation(self) -> Array:
        """(spans, 3): start and end in seconds, and state (1 S1, 2 systole, 3 S2, 4 diastole)."""
        return read_annotation(self.annotation_file or self.path.with_suffix(".tsv"), self.path)


def assign_folds(labelled_people: Iterable[tuple[str, str]]) -> dict[str, int]:
    """Assign (person, label) pairs to folds, stratified by label and the same on every run."""
    label_of = dict(sorted(labelled_people))
    people = list(label_of)
    random.Random(0).shuffle(people)
    people.sort(key=label_of.__getitem__)
    return {person: index % FOLDS for index, person in enumerate(people)}


def read_recording(path: Path, reading: ReadOptions = NO_OPTIONS) -> Recording:
    try:
        return read_audio(path, reading)
    except AudioError as error:
        raise DataError(str(error)) from None


def recordings_in(folder: Path) -> list[Path]:
    """A public set's audio, as published (WAV, Ogg) or repacked (FLAC)."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in (".wav", ".flac", ".ogg") and not path.name.startswith(".")
    )
