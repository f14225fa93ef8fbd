"""From columns of numbers, in a log or an array, to sound: which is time, and which the heart."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.signals import choose_signals
from murmurscope.audio.files.timing import is_rising, read_timing, states_rate
from murmurscope.audio.limits import (
    BLOCK_SAMPLES,
    MAX_BYTES,
    MAX_SECONDS,
    NO_RATE,
    TOO_LARGE,
    TOO_LONG,
    check_layout,
)
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

MOST_LOST = 0.02


class ColumnDecoder:
    """Channels of any scale and offset, brought within ±1 with their steps intact."""

    def __init__(self, channels: Sequence[Array], rate: int, notes: Sequence[str] = ()) -> None:
        check_layout(rate, len(channels))
        if len(channels[0]) > MAX_SECONDS * rate:
            raise AudioError(TOO_LONG)
        self.rate = rate
        self.notes = list(notes)
        self._channels = channels

    def decode(self) -> Iterator[Array]:
        centres, scale = self._levels()
        frames = BLOCK_SAMPLES // len(self._channels)
        for start in range(0, len(self._channels[0]), frames):
            with np.errstate(all="ignore"):
                block = np.stack([each[start : start + frames] for each in self._channels], axis=1)
                scaled = ((block.astype(np.float64) - centres) * scale).astype(np.float32)
            yield scaled

    def _levels(self) -> tuple[Array, float]:
        with np.errstate(all="ignore"):
            ranges = np.array([(each.min(), each.max()) for each in self._channels], np.float64)
        if not 1 < np.abs(ranges).max() < 1e300:
            return np.zeros(len(ranges)), 1
        centres = np.rint(ranges.mean(axis=1))
        peak = max(float(np.abs(ranges - centres[:, None]).max()), 1)
        return centres, 2.0 ** -math.ceil(math.log2(peak))


def open_columns(
    names: Sequence[str],
    columns: Sequence[Array],
    options: ReadOptions,
    *,
    stated_rate: int | None = None,
    place: Callable[[int], str] = lambda row: f"sample {row + 1}",
) -> ColumnDecoder:
    clocks = [index for index, column in enumerate(columns) if is_rising(column)]
    channels = [columns[index] for index in _sound_columns(names, columns, clocks, options.signal)]
    rate = stated_rate or options.rate
    if not clocks:
        if not rate:
            raise AudioError(NO_RATE)
        return ColumnDecoder(channels, rate)
    if 8 * len(channels[0]) > MAX_BYTES:
        raise AudioError(TOO_LARGE)
    clock = max(clocks, key=lambda index: _merit(columns[index], names[index]))
    timing = read_timing(columns[clock], names[clock], rate, place)
    if timing.missing is None:
        return ColumnDecoder(channels, timing.rate)
    lost, first = int(timing.missing.sum()), place(int(np.argmax(timing.missing > 0)))
    if lost > MOST_LOST * len(timing.missing):
        raise AudioError(
            f"Gaps in time have swallowed {lost} samples, the first before {first}. "
            "Sample on a timer, or log at a higher baud rate."
        )
    positions = np.arange(len(timing.missing)) + np.cumsum(timing.missing)
    note = f"Short gaps in time were bridged: {lost} samples in all, the first before {first}."
    return ColumnDecoder([bridged(each, positions) for each in channels], timing.rate, [note])


def bridged(values: Array, positions: Array) -> Array:
    """`values` at `positions`, with straight lines between. Integers stay integers."""
    filled = np.interp(np.arange(positions[0], positions[-1] + 1), positions, values)
    return np.asarray(np.rint(filled) if (values == np.rint(values)).all() else filled)


def _sound_columns(
    names: Sequence[str], columns: Sequence[Array], clocks: Sequence[int], wanted: str | None
) -> list[int]:
    if wanted is not None:
        return choose_signals(names, wanted)
    others = [index for index in range(len(columns)) if index not in clocks]
    if not others:
        raise AudioError("Its numbers only rise, as times do. Choose the file with the samples.")
    chosen = [others[i] for i in choose_signals([names[index] for index in others], None)]
    return [index for index in chosen if (columns[index] != columns[index][0]).any()] or chosen[:1]


def _merit(times: Array, name: str) -> tuple[bool, int]:
    """A clock before a counter, and a fine clock before a coarse one."""
    return states_rate(times, name), int(np.count_nonzero(np.diff(times)))
