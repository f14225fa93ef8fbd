"""From columns of numbers, in a log or an array, to sound: which is time, and which the heart."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from murmurscope.audio.files.decoder import same_rate
from murmurscope.audio.files.interleaving import interleaved_channels, interleaving_error
from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.signals import choose_signals
from murmurscope.audio.files.timing import Timing, is_rising, read_timing, states_rate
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

# The share of the samples that may be lost and bridged.
MOST_LOST = 0.02
IN_DECIBELS = (
    "Its values are levels on a dB scale, which has lost the sound's waveform. "
    "Export it again on the linear scale, or as WAV."
)
# The range of levels that a sample can have, in dB full scale. Float audio may exceed 0.
_LOWEST_DB = -400
_HIGHEST_DB = 12
# Their interquartile range. A sine's is 7.7 dB and Gaussian noise's 11.
_LEAST_SPREAD_DB = 5


@dataclass(frozen=True, kw_only=True)
class Stated:
    """What a file says of its columns, in a header or in other variables."""

    rate: int | None = None
    # Names for the last columns, and whether they are meant to say what each one measures.
    labels: Sequence[str] = ()
    labelled: bool = False
    channels: int | None = None
    # The channels take turns in one column.
    interleaved: bool = False


class _Clock(NamedTuple):
    """A column of times, or a counter."""

    times: Array
    name: str

    def repeats(self, count: int) -> bool:
        """Whether each value stands in `count` rows running."""
        return bool(abs(np.mean(self.times[1:] != self.times[:-1]) * count - 1) < MOST_LOST)

    def every(self, count: int, frames: int) -> "_Clock":
        """For frames of `count` rows. A counter of rows must not pass for a clock by its step."""
        counts_rows = not (self.repeats(count) or states_rate(self.times, self.name))
        return _Clock(self.times[::count][:frames], "counter" if counts_rows else self.name)


class ColumnDecoder:
    """Channels of any scale and offset, brought within ±1 with their quantisation steps intact."""

    def __init__(self, channels: Sequence[Array], rate: int, *, rate_given: bool) -> None:
        check_layout(rate, len(channels))
        self.seconds = len(channels[0]) / rate
        if self.seconds > MAX_SECONDS:
            raise AudioError(TOO_LONG)
        self.rate = rate
        self.rate_given = rate_given
        self.notes: list[str] = []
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
        """Each channel's whole-number offset, and one power of two to scale them all by."""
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
    stated: Stated,
    options: ReadOptions,
    place: Callable[[int], str] = lambda row: f"sample {row + 1}",
) -> ColumnDecoder:
    """`columns` are each (rows,). `place` says where in the file a row is, for messages."""
    names = [*names[: len(names) - len(stated.labels)], *stated.labels]
    clocks = [index for index, column in enumerate(columns) if is_rising(column)]
    sound = _sound_columns(names, columns, clocks, options.signal, stated.labelled)
    if any(_is_in_decibels(columns[index], names[index]) for index in sound):
        raise AudioError(IN_DECIBELS)
    if clocks and 8 * len(columns[0]) > MAX_BYTES:
        raise AudioError(TOO_LARGE)
    best = max(clocks, key=lambda index: _merit(columns[index], names[index]), default=None)
    clock = None if best is None else _Clock(columns[best], names[best])
    channels = [columns[index] for index in sound]
    is_alone = len(columns) - len(clocks) == 1
    count = _channels_in_turn(channels[0], clock, stated, options) if is_alone else 1
    if count > 1:
        channels = list(channels[0][: len(channels[0]) // count * count].reshape(-1, count).T)
        clock = clock and clock.every(count, len(channels[0]))
    rate = stated.rate or options.rate
    if clock:
        timing = read_timing(clock.times, clock.name, rate, lambda row: place(row * count))
    elif rate:
        timing = Timing(rate, missing=None, measured=False)
    else:
        raise AudioError(NO_RATE)
    channels, notes = _without_gaps(channels, timing.missing, lambda row: place(row * count))
    if stated.rate and not same_rate(stated.rate, timing.rate):
        notes.append(f"It states {stated.rate} Hz, but was read at its times' {timing.rate} Hz.")
    decoder = ColumnDecoder(channels, timing.rate, rate_given=not (stated.rate or timing.measured))
    decoder.notes += notes
    return decoder


def _sound_columns(
    names: Sequence[str],
    columns: Sequence[Array],
    clocks: Sequence[int],
    wanted: str | None,
    labelled: bool,
) -> list[int]:
    if wanted is not None:
        return choose_signals(names, wanted)
    others = [index for index in range(len(columns)) if index not in clocks]
    if not others:
        raise AudioError("Its numbers only rise, as times do. Choose the file with the samples.")
    possible = choose_signals([names[index] for index in others], None, labelled=labelled)
    chosen = [others[index] for index in possible]
    return [index for index in chosen if (columns[index] != columns[index][0]).any()] or chosen[:1]


def _is_in_decibels(values: Array, name: str) -> bool:
    """By its unit, or by its values: any sound's samples spread widely below 0 dB full scale."""
    if re.search(r"(?i)(?<![a-z])db(fs|a)?(?![a-z])", name):
        return True
    some = values[:: max(1, len(values) // BLOCK_SAMPLES)].astype(np.float64)
    if not (some.min() > _LOWEST_DB and some.max() < _HIGHEST_DB) or (some == np.rint(some)).all():
        return False
    lower, upper = np.percentile(some, [25, 75])
    return bool(upper < -1 and upper - lower > _LEAST_SPREAD_DB)


def _channels_in_turn(
    samples: Array, clock: _Clock | None, stated: Stated, options: ReadOptions
) -> int:
    """How many channels take turns in one column. Raises if it seems so, but nothing says so."""
    if stated.interleaved:
        return max(stated.channels or 0, 2)
    # Beside --encoding, --channels may be meant for other files.
    if options.channels > 1 and not (options.encoding or stated.channels):
        return options.channels
    if stated.channels == 1 or (seen := interleaved_channels(samples)) == 1:
        return 1
    if clock and clock.repeats(seen):
        return seen
    if (said := stated.channels or options.channels) > 1:
        return said
    # Each sample has its own time, so the speed is right whatever they are.
    if clock and states_rate(clock.times, clock.name):
        return 1
    raise interleaving_error(seen)


def _without_gaps(
    channels: list[Array], missing: Array | None, place: Callable[[int], str]
) -> tuple[list[Array], list[str]]:
    """The channels with the `missing` samples before each row filled in, and a note of it."""
    if missing is None:
        return channels, []
    lost, first = int(missing.sum()), place(int(np.argmax(missing > 0)))
    if lost > MOST_LOST * len(missing):
        raise AudioError(
            f"Gaps in time have swallowed {lost} samples, the first before {first}. "
            "Sample on a timer, or log at a higher baud rate."
        )
    positions = np.arange(len(missing)) + np.cumsum(missing)
    note = f"Short gaps in time were bridged: {lost} samples in all, the first before {first}."
    return [_interpolated(each, positions) for each in channels], [note]


def _interpolated(values: Array, positions: Array) -> Array:
    """`values` at `positions`, with straight lines between. Integers stay integers."""
    filled = np.interp(np.arange(positions[0], positions[-1] + 1), positions, values)
    return np.asarray(np.rint(filled) if (values == np.rint(values)).all() else filled)


def _merit(times: Array, name: str) -> tuple[bool, int]:
    """A sort key that prefers a clock to a counter, and a fine clock to a coarse one."""
    return states_rate(times, name), int(np.count_nonzero(np.diff(times)))
