"""Resample a stream of samples to 2 kHz, cut it into 20 s windows, and filter each channel.

The order is `split`, then `candidates` on each stretch that it yields. Working a window at a time
keeps memory flat however long the recording is.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import soxr

from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.hum import remove_hum
from murmurscope.common.arrays import Array, peak_of
from murmurscope.errors import AudioError

# The analysis rate, in Hz. Heart sounds and murmurs lie below 800 Hz.
RATE = 2000
# Longer than a usual take, so that most recordings are a single window.
WINDOW_S = 20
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
    """Up to 30 s of one channel: high-passed at 60 Hz, free of mains hum, and of unit power."""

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
    """Samples of any real type, scale and offset as float64 (frames, channels), within ±2.

    Takes (frames,), (frames, channels) or (channels, frames), and raises `AudioError` for anything
    else. Each channel's mean is removed, unless the samples are all zero or not all finite.
    """
    values = np.asarray(samples)
    if values.dtype.kind not in "biuf" or values.ndim not in (1, 2):
        raise AudioError("Samples must be real numbers, shaped (frames,) or (frames, channels).")
    if not values.size:
        return np.zeros((0, 1))
    # Some libraries give (channels, frames).
    frames = values.reshape(len(values), -1)
    # Column order, here and below: NumPy is slow along rows that are only two samples long.
    frames = np.array(frames.T if frames.shape[1] > len(frames) else frames, np.float64, order="F")
    if 0 < (peak := peak_of(frames)) < np.inf:
        # In 64 bits, since a quiet signal may ride on an offset that 32 would round it into.
        frames /= peak
        frames -= frames.mean(axis=0)
    return frames


def split(blocks: Iterable[Array], rate: float) -> Iterator[tuple[float, Array]]:
    """Resample consecutive blocks from `rate` Hz, and cut them into stretches of `WINDOW_S`.

    Blocks are (frames,) or (frames, channels). Yields each stretch's start in seconds and its
    float32 (frames, channels) samples at `RATE`. The last stretch may be up to one and a half
    windows long, so that a short remainder is never judged alone.
    """
    length = WINDOW_S * RATE
    held: list[Array] = []
    held_frames = start = 0
    for block in _resampled(blocks, rate):
        held.append(block)
        held_frames += len(block)
        while held_frames > 1.5 * length:
            samples = np.concatenate(held) if len(held) > 1 else held[0]
            yield start / RATE, samples[:length]
            held, held_frames, start = [samples[length:]], held_frames - length, start + length
    if held_frames:
        yield start / RATE, np.concatenate(held)


def _resampled(blocks: Iterable[Array], rate: float) -> Iterator[Array]:
    stream = offset = None
    for block in blocks:
        if not len(block):
            continue
        frames = np.asarray(block.reshape(len(block), -1), np.float32, "F")
        if offset is None:
            # Left in, a DC offset would come out of the resampler as a click at each end.
            offset = frames.mean(axis=0, dtype=np.float64).astype(np.float32)
            if rate != RATE:
                stream = soxr.ResampleStream(rate, RATE, frames.shape[1])
        frames = np.ascontiguousarray(frames - offset)
        yield stream.resample_chunk(frames) if stream else frames
    if stream and offset is not None:
        yield stream.resample_chunk(np.zeros((0, len(offset)), np.float32), last=True)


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
    stretches = [stretch for _, stretch in split([samples], rate)]
    return condition(0, np.concatenate(stretches)) if stretches else None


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
