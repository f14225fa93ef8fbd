"""Resample a stream of samples to 2 kHz, and filter each channel of a window of it."""

import math
from dataclasses import dataclass

import numpy as np
import soxr

from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.hum import remove_hum
from murmurscope.common.arrays import Array, peak_of
from murmurscope.errors import AudioError

# The analysis rate, in Hz. Heart sounds and murmurs lie below 800 Hz.
RATE = 2000
# As long as the crops that the network was trained on.
WINDOW_S = 5
# A shorter sound cannot hold one heart cycle, and counts as silence.
MIN_SOUND_S = 0.5
# The shortest run of equal samples that counts as a noise gate closing: 20 ms. A quiet signal
# often holds one value for less.
MIN_GATE_SAMPLES = RATE // 50
# The longest: 2 s. A pause longer than a beat is a late start or a lifted chest piece.
MAX_GATE_SAMPLES = 2 * RATE
# Each channel that is tried costs a whole screening.
MAX_CHANNELS = 8


@dataclass(frozen=True)
class Window:
    """A few seconds of one channel: high-passed at 60 Hz, free of mains hum, and of unit power."""

    # From the start of the recording.
    start_s: float
    # (samples,), float32, at `RATE`.
    signal: Array
    # The fraction of samples above 85% of the peak, which clipping raises.
    clipped_share: float
    # The fraction of the high-passed power that was mains hum.
    hum_share: float
    channel: int = 0
    # The fraction of the time spent in short runs of digital silence, as a noise gate leaves.
    silent_share: float = 0


def frames_by_channels(samples: Array) -> Array:
    """Samples of any real type and scale as (frames, channels), in float32's range.

    Takes (frames,), (frames, channels) or (channels, frames), and raises `AudioError` for anything
    else.
    """
    values = np.asarray(samples)
    if values.dtype.kind not in "biuf" or values.ndim not in (1, 2):
        raise AudioError("Samples must be real numbers, shaped (frames,) or (frames, channels).")
    if not values.size:
        return np.zeros((0, 1))
    # Some libraries give (channels, frames).
    frames = values.reshape(len(values), -1)
    frames = frames.T if frames.shape[1] > len(frames) else frames
    # Scaling by a power of two is exact in floating point.
    exponent = math.frexp(peak_of(frames))[1]
    return np.ldexp(frames, -exponent) if abs(exponent) > 60 else frames


class Resampler:
    """From (frames, channels) at `rate` Hz to float32 at `RATE`, however the blocks are cut."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._stream: soxr.ResampleStream | None = None
        self._offset: Array | None = None

    def add(self, block: Array) -> Array:
        if not len(block):
            return block
        if self._offset is None:
            # Left in, a DC offset would come out of the resampler as a click at each end. It is
            # taken off in 64 bits, since a quiet signal may ride on one that 32 would round into.
            self._offset = block[0].astype(np.float64)
            if self._rate != RATE:
                self._stream = soxr.ResampleStream(self._rate, RATE, block.shape[1])
        frames = np.empty(block.shape, np.float32)
        # A channel at a time: NumPy is slow along rows that are only two samples long.
        for channel, offset in enumerate(self._offset):
            np.subtract(block[:, channel], offset, out=frames[:, channel], dtype=np.float64)
        return self._stream.resample_chunk(frames) if self._stream else frames

    def finish(self) -> Array:
        """The samples that the filter still holds."""
        nothing = np.zeros((0, 1 if self._offset is None else len(self._offset)), np.float32)
        return self._stream.resample_chunk(nothing, last=True) if self._stream else nothing


def resampled(samples: Array, rate: float) -> Array:
    """A whole recording, as `Resampler` gives it."""
    resampler = Resampler(rate)
    return np.concatenate([resampler.add(samples.reshape(len(samples), -1)), resampler.finish()])


def candidates(start_s: float, samples: Array) -> list[Window]:
    """A window for each channel of a stretch that is neither silent nor a copy of another.

    `samples` is (frames, channels) at `RATE`; the most active channel comes first. Channels are
    never averaged: two in antiphase would cancel, and a hissing one would drown the other.
    """
    distinct: list[int] = []
    for index in _by_activity(samples)[:MAX_CHANNELS]:
        if not any(np.array_equal(samples[:, index], samples[:, other]) for other in distinct):
            distinct.append(index)
    return [window for index in distinct if (window := condition(start_s, samples, index))]


def condition(start_s: float, samples: Array, index: int | None = None) -> Window | None:
    """Trim one channel of silence at its ends, filter it and normalise it; None if it is silent.

    `samples` is (frames, channels) at `RATE`. `index` defaults to the most active channel.
    """
    index = _by_activity(samples)[0] if index is None else index
    # Halved, so that no difference of two samples overflows.
    channel = samples[:, index] * np.float32(0.5)
    steps = np.abs(channel[1:] - channel[:-1])
    moving = steps > np.float32(1e-5) * steps.max(initial=0)
    if np.count_nonzero(moving) < MIN_SOUND_S * RATE / 10:
        return None
    first, last = int(moving.argmax()), len(moving) - 1 - int(moving[::-1].argmax())
    if last - first < MIN_SOUND_S * RATE:
        return None
    channel = channel[first : last + 2]
    channel -= float(channel.mean(dtype=np.float64))
    scaled = (channel / peak_of(channel)).astype(np.float32, copy=False)
    filtered = high_pass(scaled, RATE)
    clean = remove_hum(filtered, RATE)
    power = float(clean @ clean) + 1e-20
    return Window(
        start_s=start_s + first / RATE,
        signal=clean * np.float32(np.sqrt(len(clean) / power)),
        clipped_share=np.count_nonzero(np.abs(scaled) > 0.85) / len(scaled),
        hum_share=1 - power / (float(filtered @ filtered) + 1e-20),
        channel=index,
        silent_share=_silent_share(moving[first : last + 1]),
    )


def whole_window(samples: Array, rate: float) -> Window | None:
    """A whole recording at `rate` Hz as one window, whatever its length; None if it is silent."""
    return condition(0, resampled(samples, rate)) if len(samples) else None


def _silent_share(moving: Array) -> float:
    """`moving` says whether the signal changes value at each sample. It does at both ends."""
    if len(moving) - np.count_nonzero(moving) < MIN_GATE_SAMPLES:
        return 0
    pauses = np.diff(np.flatnonzero(moving))
    is_gate = (pauses > MIN_GATE_SAMPLES) & (pauses < MAX_GATE_SAMPLES)
    return float(pauses[is_gate].sum() / (len(moving) - 1))


def _by_activity(samples: Array) -> list[int]:
    """Channel indices, in falling order of total variation (the sum of absolute differences)."""
    if samples.shape[1] == 1:
        return [0]
    movement = np.abs(np.diff(samples.astype(np.float64, "F"), axis=0)).sum(axis=0)
    return list(np.argsort(-movement, kind="stable").tolist())
