"""Turn the paths after `run --replay` into clips, in the order that the exam will want them."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from murmurscope.analysis.decision.finding import Cause
from murmurscope.audio.files.folders import as_paths, search
from murmurscope.audio.files.reading import open_audio
from murmurscope.audio.recording import Recording
from murmurscope.common.terminal import printable
from murmurscope.device.feeds.clips import Clip
from murmurscope.errors import AudioError
from murmurscope.screening.grouping import (
    Grouping,
    consecutive_patients,
    mixed_names,
    possible_owners,
    site_of,
)
from murmurscope.sites import site_in

log = logging.getLogger(__name__)

# As in `49853_1.wav`. A shorter number more likely gives the order in which to play the files.
_PATIENT_NUMBER = re.compile(r"\D*\d{3,}(?=_)")


def clips_from_files(paths: Iterable[str], sites: Sequence[str]) -> list[Clip]:
    """A clip for each file. `sites` are the exam's, in its order."""
    found = search(paths)
    recordings = as_paths(found.recordings)
    if missing := [file for file in recordings if not file.exists()]:
        raise AudioError(f"There is no file {missing[0]}. Check the path.")
    passed_over = [other.file for other in found.passed_over]
    for name in passed_over:
        log.warning("%s was passed over. If it is a recording, name it too.", printable(name))
    patients = list(_patients(recordings))
    groups = {str(index): list(map(str, files)) for index, files in enumerate(patients)}
    owners = possible_owners(passed_over, groups, Grouping())
    incomplete = {index for indices in owners.values() for index in indices}
    clips = []
    for index, files in enumerate(patients):
        suspicion = Cause.PASSED_OVER if str(index) in incomplete else _suspicion(files)
        played: set[Path] = set()
        for file in _in_exam_order(files, sites):
            clip = Clip(
                name=str(file),
                load=partial(_read_start, file),
                site=site_of(file),
                starts_patient=not played,
                is_repeat=file in played,
                suspicion=suspicion,
            )
            clips.append(clip)
            played.add(file)
    return clips


def _patients(files: Sequence[Path]) -> Iterator[list[Path]]:
    """Split the files where a name shows another patient, or another folder repeats a site."""
    for namesakes in consecutive_patients(files):
        patient: list[Path] = []
        for _, group in groupby(namesakes, lambda file: (file.parent, _numbers([file]))):
            run = list(group)
            if _sites_named(run) & _sites_named(patient) or len(_numbers(patient + run)) > 1:
                yield patient
                patient = []
            patient += run
        yield patient


def _sites_named(files: Iterable[Path]) -> set[str]:
    return {site for file in files if (site := site_in(file.stem))}


def _numbers(files: Iterable[Path]) -> set[str]:
    return {number[0] for file in files if (number := _PATIENT_NUMBER.match(file.stem))}


def _suspicion(files: Sequence[Path]) -> Cause | None:
    """With a folder for each site, patients' files are interleaved, and cannot be split in runs."""
    is_by_site = any(site_of(file) != site_in(file.stem) for file in files)
    return Cause.SEVERAL_PEOPLE if is_by_site and mixed_names(files, Grouping()) else None


def _in_exam_order(files: Sequence[Path], sites: Sequence[str]) -> Iterator[Path]:
    """Sort each run of files that name a site. A run that repeats a file stays as it was given."""

    def rank(file: Path) -> int:
        return sites.index(site) if (site := site_of(file)) in sites else -1

    for _, group in groupby(files, lambda file: site_of(file) is None):
        run = list(group)
        yield from sorted(run, key=rank) if len(set(run)) == len(run) else run


def _read_start(path: Path, seconds: float) -> Recording:
    """The file's first `seconds`, or a little more. The rest is never decoded."""
    with open_audio(path) as audio:
        blocks, frames = [], 0
        for block in audio.blocks():
            blocks.append(block)
            frames += len(block)
            if frames > seconds * audio.rate:
                break
        return Recording(np.concatenate(blocks), audio.rate)
