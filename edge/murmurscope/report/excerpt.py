"""The stretch of a recording that the page plays and draws."""

import io
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import soundfile
import soxr

from murmurscope.analysis.decision.finding import Finding
from murmurscope.common.arrays import Array

RATE = 8000  # Browsers refuse the 2 and 4 kHz that stethoscopes record at.
PLAYED_S = 30.0  # Keeps a page of eight takes to about 5 MB.
_RUMBLE_HZ = 25  # Below this lie breathing and handling, not heart sounds.
_SMOOTHING_S = 0.016  # The envelope's window: short beside S1, long beside a murmur's cycles.
_PEAK_COUNTS = 30_000  # Of 32,767, since a browser's resampling overshoots a little.


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Mono samples at RATE within ±1, from `start_s` into the recording."""

    samples: Array
    start_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) / RATE

    def loudness(self, times_s: Array) -> Array:
        """The envelope at these times into the recording."""
        places = np.rint((times_s - self.start_s) * RATE).astype(int)
        return np.asarray(self._envelope.take(places, mode="clip"))

    @cached_property
    def _envelope(self) -> Array:
        window = np.hanning(round(_SMOOTHING_S * RATE) + 1)
        return np.asarray(np.sqrt(np.convolve(self.samples**2, window / window.sum(), "same")))

    def part(self, start_s: float, seconds: float) -> "Excerpt":
        first = max(0, round((start_s - self.start_s) * RATE))
        return Excerpt(self.samples[first : first + round(seconds * RATE)], start_s)

    def encoded(self, container: str) -> bytes:
        """As a 16-bit "WAV" or "FLAC" file."""
        file = io.BytesIO()
        counts = (self.samples * _PEAK_COUNTS).astype(np.int16)
        soundfile.write(file, counts, RATE, "PCM_16", format=container)
        return file.getvalue()


def most_telling_start(
    finding: Finding | None, start_s: float, end_s: float, seconds: float
) -> float:
    """The start of the `seconds` between two times with most murmur, odd beats, or else beats."""
    if finding is None or end_s - start_s <= seconds:
        return start_s
    starts = np.arange(start_s, end_s - seconds + 1e-6)

    def count(times: Iterable[float]) -> Array:
        ordered = np.sort(list(times))
        return np.searchsorted(ordered, starts + seconds) - np.searchsorted(ordered, starts)

    murmurs = count(start for start, _ in finding.murmur_spans_s or ())
    odd_beats, beats = count(finding.odd_beats_s or ()), count(finding.s1_s or ())
    return float(starts[np.lexsort((-beats, -odd_beats, -murmurs))[0]])


def cut_excerpt(
    blocks: Iterable[Array], rate: int, finding: Finding | None, longest_s: float = PLAYED_S
) -> Excerpt | None:
    """At most `longest_s` of (frames, channels) blocks, keeping no more than that in memory.

    None if there is under a tenth of a second.
    """
    start_s, end_s = _played_stretch(finding, longest_s)
    first, last = round(start_s * rate), round(end_s * rate)
    kept, position = [], 0
    for block in blocks:
        if position + len(block) > first:
            kept.append(block[max(0, first - position) : last - position])
        position += len(block)
        if position >= last:
            break
    if not kept or min(position, last) - first < rate // 10:
        return None
    # One channel, never a mix: two in antiphase would cancel.
    choices = list(range(kept[0].shape[1]))
    if finding and finding.channel in choices:
        choices = [finding.channel]
    channels = (np.concatenate([block[:, c] for block in kept]) for c in choices)
    samples = max((_audible(channel, rate) for channel in channels), key=np.std)
    # One knock on the chest piece must not flatten the heart sounds.
    loud = np.abs(samples)
    peak = min(loud.max(), 3 * np.percentile(loud, 99.5)) or loud.max() or 1
    return Excerpt(np.clip(samples / peak, -1, 1), start_s)


def _played_stretch(finding: Finding | None, longest_s: float) -> tuple[float, float]:
    """The whole of a short recording. Of a long one, the stretch with the murmur if it has one."""
    if finding is None or finding.duration_s <= longest_s:
        return 0, longest_s
    first_s, last_s = finding.murmur_stretch_s or (0, finding.duration_s)
    start_s = most_telling_start(finding, first_s, last_s, longest_s)
    return start_s, min(start_s + longest_s, last_s)


def _audible(channel: Array, rate: int) -> Array:
    """At RATE, without offset or the slow swell of breathing and handling."""
    centred = channel.astype(np.float64) - float(np.median(channel))
    samples = soxr.resample(centred, rate, RATE)
    padded = np.pad(samples, RATE // 10, mode="reflect")
    hertz = np.fft.rfftfreq(len(padded), 1 / RATE)
    gain = hertz**4 / (hertz**4 + _RUMBLE_HZ**4)
    return np.fft.irfft(np.fft.rfft(padded) * gain, len(padded))[RATE // 10 : -RATE // 10]
