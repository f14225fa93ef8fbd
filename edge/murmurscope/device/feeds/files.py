"""Turn the paths after `run --replay` into clips, in the order that the exam will want them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from murmurscope.audio.files.folders import find_audio
from murmurscope.audio.files.reading import open_audio
from murmurscope.audio.recording import Recording
from murmurscope.device.feeds.clips import Clip
from murmurscope.errors import AudioError
from murmurscope.screening.grouping import consecutive_patients
from murmurscope.sites import site_in


def clips_from_files(paths: Iterable[str], sites: Sequence[str]) -> list[Clip]:
    """A clip for each file. `sites` are the exam's, in its order."""
    found = find_audio(paths)
    if missing := [file for file in found if not file.exists()]:
        raise AudioError(f"There is no file {missing[0]}. Check the path.")
    clips = []
    for files in _patients(found):
        played: set[Path] = set()
        for file in _in_exam_order(files, sites):
            clip = Clip(
                name=str(file),
                load=partial(_read_start, file),
                site=site_in(file.stem),
                starts_patient=not played,
                is_repeat=file in played,
            )
            clips.append(clip)
            played.add(file)
    return clips


def _patients(files: Sequence[Path]) -> Iterator[list[Path]]:
    """Split the files where a name shows another patient, or another folder repeats a site."""
    for namesakes in consecutive_patients(files):
        patient: list[Path] = []
        for _, run in groupby(namesakes, lambda file: file.parent):
            in_folder = list(run)
            if _sites_named(in_folder) & _sites_named(patient):
                yield patient
                patient = []
            patient += in_folder
        yield patient


def _sites_named(files: Iterable[Path]) -> set[str]:
    return {site for file in files if (site := site_in(file.stem))}


def _in_exam_order(files: Sequence[Path], sites: Sequence[str]) -> Iterator[Path]:
    """Sort each run of files that name a site. A run that repeats a file stays as it was given."""

    def rank(file: Path) -> int:
        return sites.index(site) if (site := site_in(file.stem)) in sites else -1

    for _, group in groupby(files, lambda file: site_in(file.stem) is None):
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
