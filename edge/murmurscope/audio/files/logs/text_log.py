"""Samples as a serial monitor, a logger or a spreadsheet saves them."""

import re
from array import array
from collections import deque
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from murmurscope.audio.files.columns import MOST_LOST, ColumnDecoder, open_columns
from murmurscope.audio.files.decoder import NOT_AUDIO
from murmurscope.audio.files.logs.text_layout import Layout, Shape, find_layout, shape_of
from murmurscope.audio.files.logs.text_lines import read_lines
from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.signals import choose_signals, listed
from murmurscope.audio.files.timing import LONGEST_BRIDGE_S, is_rising
from murmurscope.audio.limits import MAX_BYTES, MAX_CHANNELS, TOO_LARGE
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

_PROBE_LINES = 1000
_FEWEST_ROWS = 100
# A serial buffer holds about this many lines from before the board was reset.
_MOST_STALE_ROWS = 64
# A value this many times the signal's range away from it is two lines run together.
_WILD = 8
_RESTART = re.compile(r"(?i)rst:|rst cause|\bets |boot|brownout|guru medit|reset|restart")


@dataclass
class _Rows:
    values: "array[float]" = field(default_factory=lambda: array("d"))
    lines: "array[int]" = field(default_factory=lambda: array("I"))
    # For each line that is no sample: the row that follows it, its number, and if it is a restart.
    others: "array[int]" = field(default_factory=lambda: array("I"))
    above: list[str] = field(default_factory=list)


def open_log(path: Path, options: ReadOptions) -> ColumnDecoder:
    if path.stat().st_size > MAX_BYTES:
        raise AudioError(TOO_LARGE)
    layout = find_layout(_probe(path), lambda shapes: _choose_series(shapes, options.signal))
    if layout is None:
        raise AudioError(NOT_AUDIO)
    if len(layout.readers) > MAX_CHANNELS:
        raise AudioError(f"It has {len(layout.readers)} columns. Save one sample to a line.")
    rows = _read_rows(path, layout)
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
    mended = sum(_mend_wild(c) for c, clock in zip(table.T, timed, strict=True) if not clock)
    decoder = open_columns(
        layout.names(rows.above),
        list(table.T),
        replace(options, signal=None) if layout.rivals else options,
        place=lambda row: f"line {lines[row]}",
    )
    if len(others) and not any(timed):
        decoder.notes.append(_account_for(others, len(table), decoder.rate))
    if mended:
        decoder.notes.append(f"Values far outside the signal were taken as garbled: {mended}.")
    return decoder


def _probe(path: Path) -> list[str]:
    """Lines from all along the file. An odd stride sees each of two series that alternate."""
    lines: list[str] = []
    stride = 1
    for index, line in enumerate(filter(None, read_lines(path))):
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


def _read_rows(path: Path, layout: Layout) -> _Rows:
    rows = _Rows()
    recent: deque[str] = deque(maxlen=2)
    for number, line in enumerate(read_lines(path), 1):
        if not line:
            continue
        parts = layout.split(line)
        shape = shape_of(tuple(parts[::2]))
        if shape == layout.shape and (values := _values(layout, parts)):
            if recent and len(rows.lines) <= _MOST_STALE_ROWS:
                rows.above = list(recent)
                recent.clear()
            rows.values.extend(values)
            rows.lines.append(number)
        elif shape not in layout.rivals and line.strip(",;|\t "):
            recent.append(line)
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
    """Leave out numbers in the messages at either end, stale lines, and lines cut short."""
    margin = min(_MOST_STALE_ROWS, len(table) // 4)
    first = int(breaks[breaks <= margin].max(initial=0))
    end = int(breaks[breaks >= len(table) - margin].min(initial=len(table)))
    for column in table.T:
        steps = np.diff(column)
        if is_rising(column):
            # A clock that starts again at once: the board was reset as the port opened.
            first = max(first, int(np.flatnonzero(steps[:margin] < 0).max(initial=-1)) + 1)
        largest = np.abs(steps[first + 1 : end - 2]).max()
        first += bool(abs(steps[first]) > 1.5 * largest)
        end -= bool(abs(steps[end - 2]) > 1.5 * largest)
    return first, end


def _mend_wild(column: Array) -> int:
    """Replace lone values far outside the signal with the one before, and count them."""
    low, high = np.percentile(column, [0.1, 99.9])
    wild = np.abs(column - (low + high) / 2) > _WILD * (high - low)
    lone = np.flatnonzero(wild[1:-1] & ~wild[:-2] & ~wild[2:] & (high > low)) + 1
    column[lone] = column[lone - 1]
    return len(lone)


def _account_for(others: Array, rows: int, rate: int) -> str:
    """With no clock to say whether a line stands for lost samples, only a few may pass."""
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
