"""The geometry of the report's figures, which templates/figures.html draws as inline SVG.

A plotting library would outweigh the rest of the device. Positions are percentages of a figure's
width or height, so that curves stretch to any width while labels keep their size.
"""

import math
import struct
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from murmurscope.analysis.decision.finding import Finding
from murmurscope.common.arrays import Array
from murmurscope.report.beat import AverageBeat
from murmurscope.report.excerpt import RATE, Excerpt

_COLUMNS = 800  # about one for each pixel of a laptop's figure
_TOP_HZ = 800  # Murmurs have little energy above it.
_LABELLED_HZ = (200, 400, 600)
_RANGE_DB = 55  # from the darkest shade to white
_FRAME = 320  # samples: 40 ms, short enough to separate S1 from a murmur
_FFT = 1024  # zero-padded, for a smooth picture
_BEAT_TICK_S = 0.2
_MOST_BEAT_TICKS = 4
_MOST_TIME_TICKS = 8
# An odd beat is played from this long before the beat ahead of it, so that its timing is heard.
_LEAD_IN_S = 0.2
# White to near black, so that it reads the same from a monochrome printer.
_COLOURS = ((255, 255, 255), (205, 226, 238), (98, 160, 200), (32, 78, 140), (10, 16, 40))


@dataclass(frozen=True)
class TimeAxis:
    start_s: float
    end_s: float

    def percent(self, time_s: float) -> float:
        share = (time_s - self.start_s) / (self.end_s - self.start_s)
        return round(100 * float(min(1, max(0, share))), 2)

    def marks(self, times_s: Iterable[float] | None) -> list[float]:
        return [x for x in map(self.percent, times_s or ()) if 0 < x < 100]

    def spans(self, spans_s: Iterable[tuple[float, float]] | None) -> list[tuple[float, float]]:
        edges = ((self.percent(start), self.percent(end)) for start, end in spans_s or ())
        return [(left, right) for left, right in edges if right > left]

    def ticks(self, times_s: Iterable[float]) -> list[tuple[float, float]]:
        return [(self.percent(time), time) for time in times_s]


@dataclass(frozen=True, kw_only=True)
class Curve:
    """A filled curve with its marks."""

    outline: str  # an SVG polygon's points: x is the column, and y lies within ±100
    columns: int
    s1: list[float]
    s2: list[float]
    murmurs: list[tuple[float, float]]
    ticks: list[tuple[float, float]]  # (position, seconds)


@dataclass(frozen=True)
class Spectrogram:
    png: bytes
    ticks: list[tuple[float, int]]  # (position from the top, hertz)


class OddBeat(NamedTuple):
    x: float
    y: float
    time_s: float
    play_from_s: float  # into the excerpt


@dataclass(frozen=True, kw_only=True)
class Tachogram:
    """Each beat as a stem at its time, as tall as the interval that it ends."""

    stems: list[tuple[float, float]]  # (x, y of its top)
    odd_beats: list[OddBeat]
    top_s: float  # the interval at the figure's top; its foot is 0
    ticks: list[tuple[float, float]]


def tachogram(excerpt: Excerpt, finding: Finding) -> Tachogram | None:
    """Over the sound that is played. None if no interval in it was surely heard."""
    axis = TimeAxis(excerpt.start_s, excerpt.end_s)
    intervals = {
        round(start + length, 3): length
        for start, length in finding.beat_intervals_s or ()
        if axis.start_s < start + length < axis.end_s
    }
    if not intervals:
        return None
    top_s = math.ceil(2 * max(intervals.values())) / 2
    places = {
        time: (axis.percent(time), round(100 - 100 * length / top_s, 1))
        for time, length in intervals.items()
    }
    odd_beats = [
        OddBeat(*places[time], time, round(max(time - length - _LEAD_IN_S - axis.start_s, 0), 3))
        for time, length in intervals.items()
        if time in (finding.odd_beats_s or ())
    ]
    step_s = math.ceil((axis.end_s - axis.start_s) / _MOST_TIME_TICKS)
    ticks = axis.ticks(range(math.ceil(axis.start_s), math.floor(axis.end_s) + 1, step_s))
    return Tachogram(stems=list(places.values()), odd_beats=odd_beats, top_s=top_s, ticks=ticks)


def waveform(excerpt: Excerpt, finding: Finding | None) -> Curve:
    axis = TimeAxis(excerpt.start_s, excerpt.end_s)
    edges = np.linspace(0, len(excerpt.samples), _COLUMNS, endpoint=False).astype(int)
    upper = np.maximum.reduceat(excerpt.samples, edges)
    return Curve(
        outline=_outline(upper, np.minimum.reduceat(excerpt.samples, edges)),
        columns=_COLUMNS,
        s1=axis.marks(finding.s1_s if finding else None),
        s2=axis.marks(finding.s2_s if finding else None),
        murmurs=axis.spans(finding.murmur_spans_s if finding else None),
        ticks=axis.ticks(range(math.ceil(excerpt.start_s), math.floor(excerpt.end_s) + 1)),
    )


def beat_curve(beat: AverageBeat) -> Curve:
    axis = TimeAxis(beat.times_s[0], beat.times_s[-1])
    step_s = _BEAT_TICK_S * math.ceil(axis.end_s / (_MOST_BEAT_TICKS * _BEAT_TICK_S))
    return Curve(
        outline=_outline(beat.loudness, -beat.loudness),
        columns=len(beat.loudness),
        s1=axis.marks([0]),
        s2=axis.marks([beat.s2_s] if beat.s2_s else None),
        murmurs=axis.spans([beat.murmur_s] if beat.murmur_s else None),
        ticks=axis.ticks(np.arange(0, axis.end_s, step_s).tolist()),
    )


def spectrogram(excerpt: Excerpt) -> Spectrogram:
    padded = np.pad(excerpt.samples, _FRAME // 2)
    starts = np.linspace(0, len(excerpt.samples), _COLUMNS // 2).astype(int)
    frames = padded[starts[:, None] + np.arange(_FRAME)] * np.hanning(_FRAME)
    magnitude = np.abs(np.fft.rfft(frames, _FFT))[:, : _TOP_HZ * _FFT // RATE + 1]
    decibels = 20 * np.log10(magnitude / (magnitude.max() or 1) + 1e-9)
    shades = (np.clip(1 + decibels / _RANGE_DB, 0, 1) * 255).astype(np.uint8)
    ticks = [(100 - 100 * hertz / _TOP_HZ, hertz) for hertz in _LABELLED_HZ]
    return Spectrogram(_png(shades.T[::-1]), ticks)


def _outline(upper: Array, lower: Array) -> str:
    """Along the upper curve and back along the lower, scaled to fill the figure."""
    scale = 100 / (max(upper.max(), -lower.min()) or 1)
    top, bottom = (np.rint(-scale * curve).astype(int).tolist() for curve in (upper, lower))
    return " ".join(f"{x},{y}" for x, y in [*enumerate(top), *reversed(list(enumerate(bottom)))])


def _png(shades: Array) -> bytes:
    """An 8-bit palette image of (rows, columns) shades."""
    stops = np.linspace(0, 255, len(_COLOURS))
    palette = np.stack([np.interp(range(256), stops, c) for c in np.transpose(_COLOURS)], axis=1)
    height, width = shades.shape
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),
        b"PLTE" + palette.astype(np.uint8).tobytes(),
        # Each row starts with its filter type, 0 for none.
        b"IDAT" + zlib.compress(np.pad(shades, ((0, 0), (1, 0))).tobytes()),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
