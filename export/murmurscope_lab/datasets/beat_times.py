"""Rhythms from the MIT-BIH Arrhythmia Database (Moody and Mark 2001): beat times, and no sound."""

import csv
import struct
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from murmurscope.common.arrays import Array
from murmurscope.errors import DataError

TABLE = "mitbih.txt"
# No network trains on these, which between them hold every kind of rhythm.
TEST_RECORDS = ("202", "214", "228")
BEATS_A_STRETCH = 12
FIBRILLATION, BIGEMINY, EARLY_BEATS = "fibrillation", "bigeminy", "early beats"

SAMPLE_RATE = 360
# WFDB's annotation codes: those of beats, of early beats, and the pseudo-annotations.
BEAT_CODES = (*range(1, 14), 25, 34, 35, 38)
EARLY_CODES, EARLY_SYMBOLS = (4, 5, 7, 8, 9), "aVJAS"
SKIP, AUX = 59, 63


@dataclass(frozen=True)
class Rhythm:
    """A stretch of one record, as the seconds from each beat to the next."""

    record: str
    kind: str
    intervals_s: Array

    @property
    def is_for_testing(self) -> bool:
        return self.record in TEST_RECORDS


class _Beat(NamedTuple):
    seconds: float
    is_early: bool
    rhythm: str


def load_rhythms(folder: Path) -> list[Rhythm]:
    """The uneven stretches of the even-numbered records, from one table or from `.atr` files."""
    try:
        records = _table(folder / TABLE) if (folder / TABLE).is_file() else _annotations(folder)
    except (LookupError, TypeError, ValueError, struct.error) as error:
        raise DataError(f"{folder} cannot be read ({error}). Download it again.") from None
    rhythms = []
    for record, beats in records.items():
        for first in range(0, len(beats) - BEATS_A_STRETCH, BEATS_A_STRETCH):
            stretch = beats[first : first + BEATS_A_STRETCH + 1]
            if kind := _kind(stretch):
                rhythms.append(Rhythm(record, kind, np.diff([beat.seconds for beat in stretch])))
    return rhythms


def _kind(stretch: list[_Beat]) -> str | None:
    notes = {beat.rhythm for beat in stretch}
    if notes == {"AFIB"}:
        return FIBRILLATION
    if notes == {"B"}:
        return BIGEMINY
    return EARLY_BEATS if sum(beat.is_early for beat in stretch) >= 2 else None


def _table(path: Path) -> dict[str, list[_Beat]]:
    records = defaultdict(list)
    for row in csv.DictReader(path.read_text().splitlines(), delimiter="\t"):
        beat = _Beat(float(row["seconds"]), row["beat"] in EARLY_SYMBOLS, row["rhythm"])
        records[row["record"]].append(beat)
    return records


def _annotations(folder: Path) -> dict[str, list[_Beat]]:
    return {path.stem: _beats(path.read_bytes()) for path in sorted(folder.glob("??[02468].atr"))}


def _beats(content: bytes) -> list[_Beat]:
    """Read WFDB's MIT format: 16-bit words of a 6-bit code and the samples since the last."""
    beats, sample, rhythm, at = [], 0, "", 0
    while word := struct.unpack_from("<H", content, at)[0]:
        code, value, at = word >> 10, word & 1023, at + 2
        if code == SKIP:
            high, low = struct.unpack_from("<hH", content, at)
            sample, at = sample + (high << 16) + low, at + 4
        elif code == AUX:
            note, at = content[at : at + value].decode("latin-1"), at + value + value % 2
            rhythm = note[1:].rstrip("\0") if note.startswith("(") else rhythm
        elif code < SKIP:
            sample += value
            if code in BEAT_CODES:
                beats.append(_Beat(sample / SAMPLE_RATE, code in EARLY_CODES, rhythm))
    return beats
