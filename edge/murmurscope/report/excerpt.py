"""The stretch of a recording that the page plays and draws."""

import io
import wave
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import soxr

from murmurscope.analysis.decision.finding import Finding
from murmurscope.common.arrays import Array

RATE = 8000  # Browsers refuse the 2 and 4 kHz that stethoscopes record at.
PLAYED_S = 30.0
_RUMBLE_HZ = 25
_SMOOTHING_S = 0.016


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

    def as_wav(self) -> bytes:
        encoded = io.BytesIO()
        with wave.open(encoded, "wb") as file:
            file.setparams((1, 2, RATE, 0, "NONE", ""))
            file.writeframes((self.samples * 30_000).astype(np.int16).tobytes())
        return encoded.getvalue()


def most_telling_start(
    finding: Finding | None, start_s: float, end_s: float, seconds: float
) -> float:
    """Where `seconds` between the two times hold the most murmur, or else the most beats."""
    if finding is None or end_s - start_s <= seconds:
        return start_s
    starts = np.arange(start_s, end_s - seconds + 1e-6)

    def count(times: Iterable[float]) -> Array:
        ordered = np.sort(list(times))
        return np.searchsorted(ordered, starts + seconds) - np.searchsorted(ordered, starts)

    murmurs = count(start for start, _ in finding.murmur_spans_s or ())
    beats = count(finding.s1_s or ())
    return float(starts[np.lexsort((-beats, -murmurs))[0]])


def cut_excerpt(blocks: Iterable[Array], rate: int, finding: Finding | None) -> Excerpt | None:
    """At most PLAYED_S of (frames, channels) blocks, keeping no more than that in memory."""
    start_s = most_telling_start(finding, 0, finding.duration_s if finding else 0, PLAYED_S)
    first, last = round(start_s * rate), round((start_s + PLAYED_S) * rate)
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


def _audible(channel: Array, rate: int) -> Array:
    """At RATE, without offset or the slow swell of breathing and handling."""
    centred = channel.astype(np.float64) - float(np.median(channel))
    samples = soxr.resample(centred, rate, RATE)
    padded = np.pad(samples, RATE // 10, mode="reflect")
    hertz = np.fft.rfftfreq(len(padded), 1 / RATE)
    gain = hertz**4 / (hertz**4 + _RUMBLE_HZ**4)
    return np.fft.irfft(np.fft.rfft(padded) * gain, len(padded))[RATE // 10 : -RATE // 10]
