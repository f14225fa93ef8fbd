"""Take a sample rate from a column of times, and find where samples are missing."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from murmurscope.audio.limits import MIN_RATE_HZ, NO_RATE
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

# Much less than a heart sound lasts. A longer gap could swallow one, or fake the rhythm.
LONGEST_BRIDGE_S = 0.01
# A clock read in software is late by about this much, and `millis()` is no finer.
_JITTER_S = 0.00101
# A computer stamps lines in batches, tens of milliseconds apart and as much late.
_BATCH_S, _BATCH_JITTER_S = 0.005, 0.06
_MOST_GAPS = 0.1
_MOST_DRIFT_S = 0.25
# With this as the top, only one of s, ms, µs and ns gives a possible rate.
_FASTEST_LOG_HZ = 49_000
_UNITS = {
    r"ns|nanos?|nanosec\w*": 1e-9,
    r"[uµμ\ufffd]s(ec)?|micros?|microse[cgk]\w*": 1e-6,
    r"ms(ec)?|millis?|mill?ise[cgk]\w*": 1e-3,
    r"s|secs?|se[cgk][ou]nd\w*": 1.0,
}
_TIME = re.compile(r"(?i)time|tempo|temps|zeit|elapsed|stamp|^t$")
_COUNTER = re.compile(r"(?i)index|sample|count|seq|^(n|i|no|nr|idx|#)$")


@dataclass(frozen=True)
class Timing:
    rate: int
    # For each row, how many samples were lost just before it; None if none was.
    missing: Array | None


def is_rising(values: Array) -> bool:
    """Whether a column is a clock or a counter, even one that was reset. Sound falls as often."""
    start = values[: 1 << 20]
    with np.errstate(invalid="ignore"):
        rises, falls = (start[1:] > start[:-1]).sum(), (start[1:] < start[:-1]).sum()
        if rises < max(2, 4 * falls):
            return False
        return float(values.min()) > -1e30 and float(values.max()) < 1e30


def states_rate(times: Array, name: str) -> bool:
    return _unit(_unwrapped(times), name) is not None


def read_timing(times: Array, name: str, rate: int | None, place: Callable[[int], str]) -> Timing:
    """`rate` is the user's, for a column that only counts; `place` names a row in the file."""
    times = _unwrapped(times)
    steps = np.diff(times)
    if (back := np.flatnonzero(steps < 0)).size:
        raise AudioError(
            f"Time goes backwards at {place(int(back[0]) + 1)}: the logger restarted, or logs were "
            "joined. Keep one unbroken stretch."
        )
    period = _period(times)
    unit = _unit(times, name)
    if not period or not (unit or rate):
        raise AudioError(NO_RATE)
    seconds = (times - times[0]) * (unit or 1 / (period * (rate or 1)))
    ticks = np.flatnonzero(np.diff(seconds, prepend=-1) > 0)
    batched = np.median(np.diff(seconds[ticks])) > _BATCH_S and len(ticks) < len(times) / 1.5
    if batched:
        # The first batch may be any part of one.
        rows = ticks[1:] if len(ticks) > 2 else ticks
        _check_batches(seconds, rows, place)
        missing, positions = None, rows
    else:
        rows = np.arange(len(seconds))
        missing = _missing(seconds, place)
        positions = rows if missing is None else rows + np.cumsum(missing)
    measured = _steady_rate(positions, seconds[rows])
    # A coarse clock only confirms the rate that the user knows exactly.
    if rate and (not unit or abs(measured / rate - 1) < (0.02 if batched else 0.002)):
        return Timing(rate, missing)
    return Timing(_rounded(measured, 0.003 if batched else 0.0003), missing)


def _unwrapped(times: Array) -> Array:
    """Arduino's `micros()` starts again after 71 minutes, and a time of day at midnight."""
    times = times.astype(np.float64)
    for at in np.flatnonzero(np.diff(times) < -80_000)[:8]:
        for cycle in (2**32, 86_400):
            if 0.999 * cycle < times[at] - times[at + 1] <= cycle:
                times[at + 1 :] += cycle
    return times


def _period(times: Array) -> float:
    """The usual step from row to row, whatever the gaps and however coarse the clock."""
    ticks = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0)
    marks = ticks[:: max(1, len(ticks) // 64)]
    if len(marks) < 2:
        return 0
    period = float(np.median(np.diff(times[marks]) / np.diff(marks)))
    return period if period > 1e-12 else 0


def _unit(times: Array, name: str) -> float | None:
    """Seconds for each count of the column; None if it may only be counting rows."""
    words = re.findall(r"[^\W\d_]+|\ufffds", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())
    for spelling, unit in _UNITS.items():
        if any(re.fullmatch(spelling, word) for word in words):
            return unit
    period = _period(times)
    is_time = bool(_TIME.search(name))
    # Even under `time`, steps of 1 are as often rows as milliseconds.
    if not period or abs(period - 1) < 0.01 or (_COUNTER.search(name) and not is_time):
        return None
    units = [unit for unit in _UNITS.values() if 1 / (period * unit) <= _FASTEST_LOG_HZ]
    # If even the fastest reading is too slow, that is the cause to give.
    return units[0] if units and (is_time or 1 / (period * units[0]) > MIN_RATE_HZ / 10) else None


def _missing(seconds: Array, place: Callable[[int], str]) -> Array | None:
    steps = np.diff(seconds, prepend=seconds[0])
    usual = np.median(steps[steps > 0])
    # Times that are computed, not read from a clock, show even one lost sample.
    exact = np.mean(np.abs(steps - usual) < 0.01 * usual) > 0.99
    gaps = steps > 1.5 * usual + (0 if exact else _JITTER_S)
    if not gaps.any():
        return None
    if gaps.mean() > _MOST_GAPS:
        raise AudioError(
            "Its rising column is too uneven to be the times of samples, or is full of gaps. "
            "Choose a recording, sampled on a timer."
        )
    period = steps[1:][~gaps[1:]].mean()
    longest = int(steps.argmax())
    if steps[longest] - period > LONGEST_BRIDGE_S:
        raise _gap(steps[longest] - period, place(longest))
    return np.where(gaps, np.rint(steps / max(period, 1e-6)) - 1, 0).clip(0).astype(np.int64)


def _check_batches(seconds: Array, ticks: Array, place: Callable[[int], str]) -> None:
    """A late batch is followed by an early one. After a gap, all the rest are late."""
    lag = seconds[ticks] - ticks * _period(seconds)
    span = int(np.clip(0.2 / np.median(np.diff(seconds[ticks])), 1, len(lag) // 2))
    settled = np.median(np.lib.stride_tricks.sliding_window_view(lag, span), axis=1)
    jumps = settled[span:] - settled[:-span]
    if jumps.max() > _BATCH_JITTER_S:
        near = max(int(jumps.argmax()), 0)
        at = near + 1 + int(np.diff(lag[near : near + 2 * span]).argmax())
        raise _gap(jumps.max(), place(int(ticks[at])))


def _steady_rate(positions: Array, seconds: Array) -> float:
    stride = max(1, len(positions) // 10_000)
    positions, seconds = (part[::stride] - part[::stride].mean() for part in (positions, seconds))
    period = float(positions @ seconds / (positions @ positions))
    if (
        not period > 1e-12
        or np.percentile(np.abs(seconds - period * positions), 95) > _MOST_DRIFT_S
    ):
        raise AudioError("The times show a rate that keeps changing. Sample on a timer.")
    return 1 / period


def _rounded(rate: float, tolerance: float) -> int:
    """A rate within the clock's error of a round one is that one."""
    hundreds = round(rate, -2)
    return round(hundreds if abs(hundreds - rate) < tolerance * rate else rate)


def _gap(seconds: float, place: str) -> AudioError:
    return AudioError(
        f"There is a gap of {seconds:.3g} s in time before {place}, and joining its ends would "
        "fake the rhythm. Keep one unbroken stretch, or log at a higher baud rate."
    )
