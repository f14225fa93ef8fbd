"""Take a sample rate from a column of times, and find where samples are missing."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from murmurscope.audio.files.stated_rate import SECONDS_PER_UNIT, time_unit
from murmurscope.audio.limits import MIN_RATE_HZ, NO_RATE
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

# Much less than a heart sound lasts. A longer gap could swallow one, or fake the rhythm.
LONGEST_BRIDGE_S = 0.01
# A clock read in software is late by about this much, and `millis()` is no finer.
_JITTER_S = 0.00101
# A computer stamps lines in batches, tens of milliseconds apart and as much late.
_BATCH_S = 0.005
_BATCH_JITTER_S = 0.06
# The relative error of a rate that is measured from a clock, and from stamps in batches.
_CLOCK_PRECISION = 0.0003
_BATCH_PRECISION = 0.003
# A rate that is known within this many such errors is taken as exact.
_CONFIRMING = 7
# With gaps before more than this share of the rows, the column is no sample clock.
_MOST_GAPS = 0.1
# How far the times may stray from a steady rate.
_MOST_DRIFT_S = 0.25
# Under this upper bound, only one of s, ms, µs and ns gives a possible rate.
_FASTEST_LOG_HZ = 49_000
_TIME = re.compile(r"(?i)time|tempo|temps|zeit|elapsed|stamp|^t$")
_COUNTER = re.compile(r"(?i)index|sample|count|seq|packet|frame|block|^(n|i|no|nr|idx|#)$")
_DAY_S = 86_400
# One return to zero is a wrap only at the size of an integer type, or at midnight.
_TYPE_CYCLES = (2**8, 2**16, _DAY_S, 2**24, 2**31, 2**32)
# After this many, it may also be at any round number, or at any small one.
_REPEATED_WRAPS = 3
_REPEATED_CYCLES = sorted(
    {*range(4, 257), *(2**bits for bits in range(9, 33)), *(10**n for n in range(3, 10)), _DAY_S}
)


@dataclass(frozen=True)
class Timing:
    rate: int
    # For each row, how many samples were lost just before it; None if none was.
    missing: Array | None
    # False if the column only counts, so that `rate` had to come from elsewhere.
    measured: bool


def is_rising(values: Array) -> bool:
    """Whether a column is a clock or a counter, even one that was reset. Sound falls as often."""
    start = values[: 1 << 20]
    with np.errstate(invalid="ignore"):
        rises, falls = (start[1:] > start[:-1]).sum(), (start[1:] < start[:-1]).sum()
        if rises < max(2, 4 * falls):
            return False
        return float(values.min()) > -1e30 and float(values.max()) < 1e30


def states_rate(times: Array, name: str) -> bool:
    """Whether a rising column is a clock with a known unit, and not only a counter."""
    return _unit(times, name) is not None


def read_timing(times: Array, name: str, rate: int | None, place: Callable[[int], str]) -> Timing:
    """Read `times`, of shape (rows,): a clock in any unit, or a counter of samples or packets.

    `rate` is the header's or the user's, which a counter needs. `place` names a row in the file.
    """
    unit, counts = _unit(times, name), _counts(times, name)
    times = unwrapped(times)
    steps = np.diff(times)
    if (back := np.flatnonzero(steps < 0)).size:
        raise AudioError(
            f"Time goes backwards at {place(int(back[0]) + 1)}: the logger restarted, or logs were "
            "joined. Keep one unbroken stretch."
        )
    period = _period(times)
    if not period or not (unit or rate):
        raise AudioError(NO_RATE)
    seconds = (times - times[0]) * (unit or 1 / (period * (rate or 1)))
    ticks = np.flatnonzero(np.diff(seconds, prepend=-1) > 0)
    batched = np.median(np.diff(seconds[ticks])) > _BATCH_S and len(ticks) < len(times) / 1.5
    batched &= not counts
    if batched:
        # The first batch may be any part of one.
        rows = ticks[1:] if len(ticks) > 2 else ticks
        _check_batches(seconds, rows, place)
        missing, positions = None, rows
    else:
        rows = np.arange(len(seconds))
        missing = _missing(seconds, place, counts=counts)
        positions = rows if missing is None else rows + np.cumsum(missing)
    measured = _steady_rate(positions, seconds[rows])
    precision = _BATCH_PRECISION if batched else _CLOCK_PRECISION
    # A coarse clock only confirms the rate that the user knows exactly.
    if rate and (not unit or abs(measured / rate - 1) < precision * _CONFIRMING):
        return Timing(rate, missing, measured=bool(unit))
    return Timing(_rounded(measured, precision), missing, measured=True)


def unwrapped(times: Array) -> Array:
    """Undo the wrapping of a counter or clock with few bits, or of a time of day at midnight."""
    times = times.astype(np.float64)
    steps = np.diff(times, prepend=times[0])
    drops = np.sort(-steps[steps < 0])
    if not (len(drops) and (steps > 0).any()):
        return times
    repeated = len(drops) >= _REPEATED_WRAPS
    cycles = _REPEATED_CYCLES if repeated else _TYPE_CYCLES
    drop, step = drops[len(drops) // 2], np.median(steps[steps > 0])
    whole = bool((times == np.rint(times)).all())
    for cycle in cycles if whole else (_DAY_S,):
        # A wrap drops by the cycle less one step, which may be a late one.
        if 0 < cycle - drop <= max(3 * step, cycle / 1000):
            return np.asarray(times + cycle * np.cumsum(steps < (0 if repeated else -cycle / 2)))
    return times


def _period(times: Array) -> float:
    """The usual step from row to row, whatever the gaps and however coarse the clock."""
    ticks = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0)
    marks = ticks[:: max(1, len(ticks) // 64)]
    if len(marks) < 2:
        return 0
    period = float(np.median(np.diff(times[marks]) / np.diff(marks)))
    return period if period > 1e-12 else 0


def _counts(times: Array, name: str) -> bool:
    """Whether the column numbers samples or packets: by its name, or as it wraps in steps of 1."""
    if time_unit(name) or _TIME.search(name):
        return False
    steps = np.diff(times.astype(np.float64))
    wraps = (steps < 0).any() and (steps > 0).any() and np.median(steps[steps > 0]) == 1
    return bool(wraps or _COUNTER.search(name))


def _unit(times: Array, name: str) -> float | None:
    """Seconds for each count of the column; None if it may only be counting rows."""
    if unit := time_unit(name):
        return unit
    period = _period(unwrapped(times))
    # Even under `time`, steps of 1 are as often rows as milliseconds.
    if not period or abs(period - 1) < 0.01 or _counts(times, name):
        return None
    units = [unit for unit in SECONDS_PER_UNIT if 1 / (period * unit) <= _FASTEST_LOG_HZ]
    # If even the fastest reading is too slow, that is the cause to give.
    plausible = units and (_TIME.search(name) or 1 / (period * units[0]) > MIN_RATE_HZ / 10)
    return units[0] if plausible else None


def _missing(seconds: Array, place: Callable[[int], str], *, counts: bool) -> Array | None:
    """How many samples were lost before each row; None if none was."""
    steps = np.diff(seconds, prepend=seconds[0])
    usual = np.median(steps[steps > 0])
    # Times that are computed, not read from a clock, show even one lost sample.
    exact = np.mean(np.abs(steps - usual) < 0.01 * usual) > 0.99
    gaps = steps > 1.5 * usual + (0 if exact or counts else _JITTER_S)
    if not gaps.any():
        return None
    if gaps.mean() > _MOST_GAPS:
        raise AudioError(
            "Its rising column is too uneven to be the times of samples, or is full of gaps. "
            "Choose a recording, sampled on a timer."
        )
    period = steps[1:][~gaps[1:]].mean()
    # A packet number takes its usual step only once in several rows.
    lost_s = np.where(gaps, steps - (usual if counts else period), 0)
    if lost_s.max() > LONGEST_BRIDGE_S:
        raise _gap(lost_s.max(), place(int(lost_s.argmax())))
    return np.asarray(np.rint(lost_s / max(period, 1e-6)).clip(0), np.int64)


def _check_batches(seconds: Array, ticks: Array, place: Callable[[int], str]) -> None:
    """Raise at a gap in batched stamps. One late batch is jitter; after a gap, all are late."""
    lag = seconds[ticks] - ticks * _period(seconds)
    span = int(np.clip(0.2 / np.median(np.diff(seconds[ticks])), 1, len(lag) // 2))
    settled = np.median(np.lib.stride_tricks.sliding_window_view(lag, span), axis=1)
    jumps = settled[span:] - settled[:-span]
    if jumps.max() > _BATCH_JITTER_S:
        near = max(int(jumps.argmax()), 0)
        at = near + 1 + int(np.diff(lag[near : near + 2 * span]).argmax())
        raise _gap(jumps.max(), place(int(ticks[at])))


def _steady_rate(positions: Array, seconds: Array) -> float:
    """Samples a second, by least squares over each row's position in samples and its time."""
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
