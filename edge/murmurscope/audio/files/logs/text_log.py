"""Read samples as a serial monitor, a logger, a spreadsheet or a sound editor saves them."""

import re
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np

from murmurscope.audio.files.columns import MOST_LOST, ColumnDecoder, open_columns
from murmurscope.audio.files.decoder import NOT_AUDIO
from murmurscope.audio.files.logs.text_header import read_header
from murmurscope.audio.files.logs.text_layout import Layout, Shape, find_layout, shape_of
from murmurscope.audio.files.logs.text_lines import count_lines, read_lines
from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.signals import choose_signals, listed
from murmurscope.audio.files.timing import LONGEST_BRIDGE_S, is_rising, unwrapped
from murmurscope.audio.limits import (
    MAX_BYTES,
    MAX_CHANNELS,
    MAX_SECONDS,
    MIN_RATE_HZ,
    TOO_LARGE,
    TOO_LONG,
)
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

# About how many lines the layout is inferred from.
_PROBE_LINES = 1000
_FEWEST_ROWS = 100
# A serial buffer holds about this many lines from before the board was reset.
_MOST_STALE_ROWS = 64
_MOST_HEADER_LINES = 400
# Lines that are parsed to foresee a long log's duration and size, and that estimate's error.
_PREVIEW_LINES = 50_000
_PREVIEW_MARGIN = 1.01
# Between two calls that keep a progress bar alive.
_LINES_A_TICK = 50_000
# A value this many times the signal's range away from it is two lines run together.
_WILD_RANGES = 8
# A first or last step this many times the largest other one comes from a line cut short.
_CUT_STEP = 1.5
_WORD = re.compile(r"[^\W\d_]+")
_RESTART = re.compile(r"(?i)rst:|rst cause|\bets |boot|brownout|guru medit|reset|restart")


@dataclass
class _Rows:
    """A log's numbers, row after row, and each row's line number."""

    values: "array[float]" = field(default_factory=lambda: array("d"))
    lines: "array[int]" = field(default_factory=lambda: array("I"))
    # For each line that is no sample: the row that follows it, its number, and if it is a restart.
    others: "array[int]" = field(default_factory=lambda: array("I"))
    # All such lines before the samples, and the last two, which may name the columns.
    header: list[str] = field(default_factory=list)
    above: list[str] = field(default_factory=list)


def open_log(path: Path, options: ReadOptions, tick: Callable[[], None]) -> ColumnDecoder:
    """Parse a whole log, calling `tick` now and then: it takes about a second a megabyte."""

    def lines() -> Iterator[str]:
        for index, line in enumerate(read_lines(path)):
            if index % _LINES_A_TICK == 0:
                tick()
            yield line

    if path.stat().st_size > MAX_BYTES:
        raise AudioError(TOO_LARGE)
    if (count := count_lines(path)) > MAX_SECONDS * MIN_RATE_HZ:
        _check_start(list(islice(lines(), _PREVIEW_LINES)), count, options)
    return _parse(lines, options)[0]


def _check_start(start: list[str], count: int, options: ReadOptions) -> None:
    """Refuse a log of `count` lines now, if its first lines show that it would be in the end."""
    decoder, values = _parse(lambda: iter(start), options)
    scale = count / sum(map(bool, start)) / _PREVIEW_MARGIN
    if decoder.seconds * scale > MAX_SECONDS:
        raise AudioError(TOO_LONG)
    if 8 * values * scale > MAX_BYTES:
        raise AudioError(TOO_LARGE)


def _parse(text: Callable[[], Iterator[str]], options: ReadOptions) -> tuple[ColumnDecoder, int]:
    """The sound in the lines that `text` gives, and how many numbers they hold."""
    layout = find_layout(_probe(text()), lambda shapes: _choose_series(shapes, options.signal))
    if layout is None:
        raise AudioError(NOT_AUDIO)
    if len(layout.readers) > MAX_CHANNELS:
        raise AudioError(f"It has {len(layout.readers)} columns. Save one sample to a line.")
    rows = _read_rows(text(), layout)
    stated = read_header(rows.header, len(layout.readers), options.rate)
    if len(rows.lines) < _FEWEST_ROWS:
        raise AudioError(
            "This is not an audio file, and has too few lines of numbers to be a log of samples. "
            "Choose a recording."
        )
    table = np.frombuffer(rows.values).reshape(len(rows.lines), -1)
    others = np.asarray(rows.others, np.int64).reshape(-1, 3)
    first, end = _unbroken_span(table, others[:, 0])
    table, lines = table[first:end], np.asarray(rows.lines)[first:end]
    others = others[(others[:, 0] > first) & (others[:, 0] < end)]
    timed = [is_rising(column) for column in table.T]
    mended = sum(_replace_outliers(c) for c, clock in zip(table.T, timed, strict=True) if not clock)
    decoder = open_columns(
        layout.names(rows.above),
        list(table.T),
        stated,
        replace(options, signal=None) if layout.rivals else options,
        lambda row: f"line {lines[row]}",
    )
    if len(others) and not any(timed):
        decoder.notes.append(_account_for(others, len(table), decoder.rate))
    if mended:
        decoder.notes.append(f"Values far outside the signal were taken as garbled: {mended}.")
    return decoder, table.size


def _probe(text: Iterable[str]) -> list[str]:
    """A few thousand evenly spaced lines, in one pass and bounded memory.

    The strides are 5 and powers of 7, so that two or three series that take turns are all seen.
    """
    lines: list[str] = []
    stride = 1
    for index, line in enumerate(filter(None, text)):
        if index % stride == 0:
            lines.append(line)
            if len(lines) == 7 * _PROBE_LINES:
                lines, stride = lines[::7], 7 * stride
    return lines[:: (1, 1, 1, 1, 1, 5, 5)[len(lines) // _PROBE_LINES]]


def _choose_series(shapes: list[Shape], wanted: str | None) -> Shape:
    names = [" ".join(filter(None, shape)) for shape in shapes]
    chosen = choose_signals(names, wanted)
    if len(chosen) > 1:
        raise AudioError(f"It holds several signals: {listed(names)}. Name one with --signal.")
    return shapes[chosen[0]]


def _read_rows(text: Iterable[str], layout: Layout) -> _Rows:
    rows = _Rows()
    recent: deque[str] = deque(maxlen=2)
    for number, line in enumerate(text, 1):
        if not line:
            continue
        parts = layout.split(line)
        shape = shape_of(tuple(parts[::2]))
        at_start = len(rows.lines) <= _MOST_STALE_ROWS
        # `Sample rate,4000` has the shape of a sample, since cells of text are passed over.
        is_setting = at_start and _WORD.findall(parts[0]) != _WORD.findall(layout.example[0])
        if shape == layout.shape and not is_setting and (values := _values(layout, parts)):
            if recent and at_start:
                rows.above = list(recent)
                recent.clear()
            rows.values.extend(values)
            rows.lines.append(number)
        elif shape not in layout.rivals and line.strip(",;|\t "):
            recent.append(line)
            if at_start and len(rows.header) < _MOST_HEADER_LINES:
                rows.header.append(line)
            rows.others.extend((len(rows.lines), number, bool(_RESTART.search(line))))
        if 8 * len(rows.values) + 4 * len(rows.others) > MAX_BYTES:
            raise AudioError(TOO_LARGE)
    return rows


def _values(layout: Layout, parts: list[str]) -> list[float] | None:
    try:
        values = [read(text) for read, text in zip(layout.readers, parts[1::2], strict=True)]
    except (ValueError, OverflowError):
        return None
    return values if max(map(abs, values)) < 1e30 else None


def _unbroken_span(table: Array, breaks: Array) -> tuple[int, int]:
    """The first and end row to keep of (rows, columns), given the rows that follow other lines.

    This leaves out numbers in the messages at either end, stale lines, and lines cut short.
    """
    margin = min(_MOST_STALE_ROWS, len(table) // 4)
    first = int(breaks[breaks <= margin].max(initial=0))
    end = int(breaks[breaks >= len(table) - margin].min(initial=len(table)))
    for column in table.T:
        is_clock = is_rising(column)
        steps = np.diff(unwrapped(column) if is_clock else column)
        if is_clock:
            # A clock that starts again at once: the board was reset as the port opened.
            first = max(first, int(np.flatnonzero(steps[:margin] < 0).max(initial=-1)) + 1)
        largest = np.abs(steps[first + 1 : end - 2]).max()
        first += bool(abs(steps[first]) > _CUT_STEP * largest)
        end -= bool(abs(steps[end - 2]) > _CUT_STEP * largest)
    return first, end


def _replace_outliers(column: Array) -> int:
    """Replace lone values far outside the signal with the one before, and count them."""
    low, high = np.percentile(column, [0.1, 99.9])
    wild = np.abs(column - (low + high) / 2) > _WILD_RANGES * (high - low)
    lone = np.flatnonzero(wild[1:-1] & ~wild[:-2] & ~wild[2:] & (high > low)) + 1
    column[lone] = column[lone - 1]
    return len(lone)


def _account_for(others: Array, rows: int, rate: int) -> str:
    """A note on lines that are not samples. Raises if many: with no clock, each may be a gap."""
    _, starts, runs = np.unique(others[:, 0], return_index=True, return_counts=True)
    if (restarts := others[others[:, 2] > 0]).size:
        raise AudioError(
            f"The logger restarted at line {restarts[0, 1]}, which leaves a gap in time. "
            "Keep one unbroken stretch."
        )
    if runs.max() > LONGEST_BRIDGE_S * rate:
        raise AudioError(
            f"From line {others[starts[runs.argmax()], 1]}, {runs.max()} lines are not samples, "
            "which leaves a gap in time. Keep one unbroken stretch."
        )
    account = f"Lines that are not samples: {len(others)}, the first at line {others[0, 1]}."
    if len(others) > MOST_LOST * rows:
        raise AudioError(f"{account} That is too many gaps. Check the baud rate, or remove them.")
    return f"{account} They were left out, and any gap in time there is joined."
