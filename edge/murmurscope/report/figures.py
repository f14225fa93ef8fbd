"""Figures as inline SVG, because a plotting library would outweigh the rest of the device.

Positions are percentages, so that curves stretch to any width while labels keep their size.
"""

import base64
import math
import struct
import zlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from murmurscope.analysis.decision.finding import Finding
from murmurscope.common.arrays import Array
from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.report.beat import AverageBeat
from murmurscope.report.excerpt import RATE, Excerpt
from murmurscope.report.markup import text

_COLUMNS = 800
_TOP_HZ = 800
_RANGE_DB = 55
_FRAME = 320  # 40 ms
_FFT = 1024
# White to near black, so that it reads the same from a monochrome printer.
_COLOURS = ((255, 255, 255), (205, 226, 238), (98, 160, 200), (32, 78, 140), (10, 16, 40))


@dataclass(frozen=True)
class _TimeAxis:
    start_s: float
    end_s: float

    def percent(self, time_s: float) -> float:
        return min(100, max(0, 100 * (time_s - self.start_s) / (self.end_s - self.start_s)))

    def marks(self, name: str, times_s: Iterable[float], language: Language) -> str:
        """S1 is labelled above and S2 below, so that labels never collide on a phone."""
        _ = language.gettext
        # Translators: the first and second heart sounds, in two or three characters.
        label, label_y = (_("S1"), 11) if name == "S1" else (_("S2"), 98)
        return "".join(
            f'<g class="{name.lower()}"><line x1="{x:.2f}%" x2="{x:.2f}%" y1="14%" y2="86%"/>'
            f'<text x="{x:.2f}%" y="{label_y}%">{text(label)}</text></g>'
            for x in map(self.percent, times_s)
            if 0 < x < 100
        )

    def murmurs(self, spans_s: Iterable[tuple[float, float]]) -> str:
        edges = ((self.percent(start), self.percent(end)) for start, end in spans_s)
        return "".join(
            f'<g class="murmur-span"><rect x="{left:.2f}%" width="{right - left:.2f}%" y="14%" '
            f'height="72%"/><line x1="{left:.2f}%" x2="{right:.2f}%" y1="85%" y2="85%"/></g>'
            for left, right in edges
            if right > left
        )

    def ruler(self, times_s: Iterable[float]) -> str:
        ticks = "".join(
            f'<line x1="{x:.2f}%" x2="{x:.2f}%" y2="3"/><text x="{x:.2f}%" y="12" '
            f'text-anchor="{"start" if x < 4 else "end" if x > 96 else "middle"}">{t:g} s</text>'
            for t in times_s
            for x in [self.percent(t)]
        )
        return f'<svg class="ruler" aria-hidden="true">{ticks}</svg>'


def waveform(excerpt: Excerpt, finding: Finding | None, language: Language = ENGLISH) -> str:
    axis = _TimeAxis(excerpt.start_s, excerpt.end_s)
    edges = np.linspace(0, len(excerpt.samples), _COLUMNS, endpoint=False).astype(int)
    upper = np.maximum.reduceat(excerpt.samples, edges)
    body = _band(upper, np.minimum.reduceat(excerpt.samples, edges))
    if finding:
        marks = axis.marks("S1", finding.s1_s or (), language)
        marks += axis.marks("S2", finding.s2_s or (), language)
        body = axis.murmurs(finding.murmur_spans_s or ()) + marks + body
    return _figure("waveform", language.gettext("Waveform"), body)


def spectrogram(excerpt: Excerpt, language: Language = ENGLISH) -> str:
    padded = np.pad(excerpt.samples, _FRAME // 2)
    starts = np.linspace(0, len(excerpt.samples), _COLUMNS // 2).astype(int)
    frames = padded[starts[:, None] + np.arange(_FRAME)] * np.hanning(_FRAME)
    magnitude = np.abs(np.fft.rfft(frames, _FFT))[:, : _TOP_HZ * _FFT // RATE + 1]
    decibels = 20 * np.log10(magnitude / (magnitude.max() or 1) + 1e-9)
    shades = (np.clip(1 + decibels / _RANGE_DB, 0, 1) * 255).astype(np.uint8)
    image = base64.b64encode(_png(shades.T[::-1])).decode()
    labels = "".join(
        f'<text{layer} x="3" y="{100 - 100 * hertz / _TOP_HZ:g}%" dy="3">{hertz} Hz</text>'
        for hertz in (200, 400, 600)
        for layer in (' class="halo"', "")
    )
    seconds = range(math.ceil(excerpt.start_s), math.floor(excerpt.end_s) + 1)
    body = (
        '<image width="100%" height="100%" preserveAspectRatio="none" '
        f'href="data:image/png;base64,{image}"/>{labels}'
    )
    ruler = _TimeAxis(excerpt.start_s, excerpt.end_s).ruler(seconds)
    return _figure("spectrogram", language.gettext("Spectrogram"), body) + ruler


def beat_figure(beat: AverageBeat, language: Language = ENGLISH) -> str:
    axis = _TimeAxis(beat.times_s[0], beat.times_s[-1])
    body = (
        axis.murmurs([beat.murmur_s] if beat.murmur_s else [])
        + axis.marks("S1", [0], language)
        + axis.marks("S2", [beat.s2_s] if beat.s2_s else [], language)
        + _band(beat.loudness, -beat.loudness)
    )
    ticks = np.arange(0, axis.end_s, 0.2 * math.ceil(axis.end_s / 0.8))
    return _figure("beat", language.gettext("Averaged beat"), body) + axis.ruler(ticks)


def _figure(kind: str, name: str, body: str) -> str:
    return f'<svg class="{kind}" role="img" aria-label="{text(name)}">{body}</svg>'


def _band(upper: Array, lower: Array) -> str:
    """The area between two curves, scaled to fill the space between the labels."""
    scale = 100 / (max(upper.max(), -lower.min()) or 1)
    top, bottom = (np.rint(-scale * curve).astype(int).tolist() for curve in (upper, lower))
    outline = [*enumerate(top), *reversed(list(enumerate(bottom)))]
    points = " ".join(f"{x},{y}" for x, y in outline)
    return (
        f'<svg y="15%" height="68%" viewBox="0 -100 {len(upper) - 1} 200" '
        f'preserveAspectRatio="none"><polygon points="{points}"/></svg>'
    )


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
