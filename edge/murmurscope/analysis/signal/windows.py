"""Cut a stream of samples, at any rate, into mono windows at the analysis rate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import soxr

from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.hum import remove_hum
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

RATE = 2000
WINDOW_S = 20
# Less than this cannot hold one heart cycle.
SHORTEST_S = 0.5
# A noise gate's pauses, in samples. A quiet signal often holds one value for less than the first;
# more than the second is longer than a beat, and is a late start or a lifted chest piece.
SHORTEST_PAUSE, LONGEST_PAUSE = RATE // 50, 2 * RATE
# Each channel that is tried costs a whole screening.
MOST_CHANNELS = 8


@dataclass(frozen=True)
class Window:
    """A stretch of the live channel: high-passed, free of hum, and of unit power."""

    start_s: float
    signal: Array
    clipped_share: float
    hum_share: float
    channel: int = 0
    # How much of it is digital silence, as a noise gate leaves.
    silent_share: float = 0


def frames_by_channels(samples: Array) -> Array:
    """Any array of real numbers as (frames, channels), centred and within ±2."""
    values = np.asarray(samples)
    if values.dtype.kind not in "biuf" or values.ndim not in (1, 2):
        raise AudioError("Samples must be real numbers, shaped (frames,) or (frames, channels).")
    if not values.size:
        return np.zeros((0, 1))
    # Some libraries give (channels, frames).
    frames = values.reshape(len(values), -1)
    # Column order, here and below: NumPy is slow along rows that are only two samples long.
    frames = np.asarray(frames.T if frames.shape[1] > len(frames) else frames, np.float64, "F")
    peak = np.abs(frames).max()
    if not 0 < peak < np.inf:
        return frames
    # In 64 bits, since a quiet signal may ride on an offset that 32 would round it into.
    scaled = frames / peak
    return np.asarray(scaled - scaled.mean(axis=0))


def split(blocks: Iterable[Array], rate: float) -> Iterator[tuple[float, Array]]:
    """Yield each stretch's start and its (frames, channels) samples at `RATE`.

    The last one takes up to half a window more, so that no scrap is judged by itself.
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
    """A window for each channel that is neither silent nor a copy, the liveliest first.

    Never their average: antiphase channels would cancel, and a hissing one drown the other.
    """
    distinct: list[int] = []
    for index in _by_liveliness(samples)[:MOST_CHANNELS]:
        if not any(np.array_equal(samples[:, index], samples[:, other]) for other in distinct):
            distinct.append(index)
    return [window for index in distinct if (window := condition(start_s, samples, index))]


def condition(start_s: float, samples: Array, index: int | None = None) -> Window | None:
    """One channel (by default the liveliest), trimmed of silence and filtered; None if silent."""
    index = _by_liveliness(samples)[0] if index is None else index
    channel = samples[:, index].astype(np.float64)
    steps = np.abs(np.diff(channel))
    moving = np.flatnonzero(steps > 1e-5 * steps.max(initial=0))
    if len(moving) < SHORTEST_S * RATE / 10 or moving[-1] - moving[0] < SHORTEST_S * RATE:
        return None
    channel = channel[moving[0] : moving[-1] + 2]
    channel = channel - channel.mean()
    peak = np.abs(channel).max()
    scaled = (channel / peak).astype(np.float32)
    filtered = high_pass(scaled, RATE)
    clean = remove_hum(filtered, RATE)
    power = float(clean @ clean) + 1e-20
    return Window(
        start_s=start_s + moving[0] / RATE,
        signal=clean * np.float32(np.sqrt(len(clean) / power)),
        clipped_share=np.count_nonzero(np.abs(scaled) > 0.85) / len(scaled),
        hum_share=1 - power / (float(filtered @ filtered) + 1e-20),
        channel=index,
        silent_share=_silent_share(moving),
    )


def whole_window(samples: Array, rate: float) -> Window | None:
    """A whole recording as one window, whatever its length."""
    stretches = [stretch for _, stretch in split([samples], rate)]
    return condition(0, np.concatenate(stretches)) if stretches else None


def _silent_share(moving: Array) -> float:
    pauses = np.diff(moving)
    return float(
        pauses[(pauses > SHORTEST_PAUSE) & (pauses < LONGEST_PAUSE)].sum()
        / (moving[-1] - moving[0])
    )


def _by_liveliness(samples: Array) -> list[int]:
    if samples.shape[1] == 1:
        return [0]
    movement = np.abs(np.diff(samples.astype(np.float64, "F"), axis=0)).sum(axis=0)
    return list(np.argsort(-movement, kind="stable").tolist())
