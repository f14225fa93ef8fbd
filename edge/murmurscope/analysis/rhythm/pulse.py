"""Name the pulse, from the intervals between the beats that were surely heard."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

from murmurscope.errors import UsageError

# Beats a minute. A pulse outside these limits is slow or fast.
USUAL_RANGE = (50.0, 180.0)
# The rates that the network was trained to hear.
MEASURABLE_RANGE = (30, 250)
# The fewest intervals that give a rate, and that show a rhythm.
FEWEST_FOR_RATE, FEWEST_FOR_PULSE = 2, 4
# A beat is early if it ends an interval under this share of the one before, and the next interval
# is this many times as long. Breathing changes a child's rate more slowly.
EARLY_SHARE, RECOVERY_RATIO = 0.8, 1.35
# A beat was dropped from an interval that is this many times as long as its neighbours.
DROPPED_RATIO = 1.7
PAUSE_S = 2.5
# One early or dropped beat is common in healthy people.
FEWEST_ODD_BEATS = 2
# A rhythm is irregularly irregular if no smooth swing explains its intervals to within this share.
# It takes this many runs of three intervals to tell.
ERRATIC_SHARE, FEWEST_FOR_ERRATIC = 0.052, 8
# In a sine wave, the sum of a value's two neighbours is a fixed multiple of it. These multiples are
# those of breaths that last from 4.8 beats up.
SWINGS = (0.5, 1, 1.5, 2)

# When an interval begins, at an S1, and how long it is until the next S1; in seconds.
Interval = tuple[float, float]
PulseRange = tuple[float, float]


class Pulse(StrEnum):
    """What anyone with a stethoscope would say of the pulse. It names no arrhythmia."""

    REGULAR = "regular"
    SLOW = "slow"
    FAST = "fast"
    IRREGULAR = "irregular"


ABNORMAL = (Pulse.SLOW, Pulse.FAST, Pulse.IRREGULAR)


@dataclass(frozen=True)
class Rhythm:
    """What the intervals of one or more takes show. `Finding` has the same fields."""

    pulse: Pulse | None = None
    heart_rate_bpm: int | None = None
    early_beats: int | None = None
    longest_pause_s: float | None = None
    # The time of each early beat, and of each beat that ends a pause or follows a dropped one.
    odd_beats_s: tuple[float, ...] = ()


def checked_range(limits: Sequence[float]) -> PulseRange:
    """Raises `UsageError` unless they are a low and a high rate that can be measured."""
    lowest, highest = MEASURABLE_RANGE
    try:
        low, high = map(float, () if isinstance(limits, str) else limits)
        if lowest <= low < high <= highest:
            return low, high
    except (TypeError, ValueError):
        pass
    raise UsageError(
        f"The pulse range cannot be {limits!r}. Give a low and then a high rate, "
        f"from {lowest} to {highest} beats a minute."
    )


def read_rhythm(takes: Sequence[Sequence[Interval]], limits: PulseRange = USUAL_RANGE) -> Rhythm:
    """Pool the intervals of each of one heart's takes. An irregular pulse outranks its rate."""
    lengths = [length for take in takes for _, length in take]
    if len(lengths) < FEWEST_FOR_RATE:
        return Rhythm()
    has_pause = max(lengths) >= PAUSE_S > _median(lengths)
    runs = [_unbroken_runs(take) for take in takes if take]
    early: list[float] = []
    late: list[float] = []
    for run in (run for take in runs for run in take):
        # A zero stands for the interval beyond each end, which was not heard.
        padded = [0, *(length for _, length in run), 0]
        follows_early = False
        for (start, length), before, after in zip(run, padded, padded[2:], strict=False):
            # The long interval after an early beat is part of the same event.
            is_dropped = 0 < DROPPED_RATIO * max(before, after) < length and not follows_early
            if is_dropped or (has_pause and length >= PAUSE_S):
                late.append(round(start + length, 3))
            follows_early = length < EARLY_SHARE * before and after > RECOVERY_RATIO * length
            if follows_early:
                early.append(round(start + length, 3))
    is_irregular = has_pause or len(early) + len(late) >= FEWEST_ODD_BEATS or _is_erratic(runs)
    rate = round(60 * len(lengths) / sum(lengths) if is_irregular else _steady_rate(lengths))
    if is_irregular:
        pulse = Pulse.IRREGULAR
    elif len(lengths) < FEWEST_FOR_PULSE:
        return Rhythm(heart_rate_bpm=rate)
    else:
        pulse = (
            Pulse.SLOW if rate < limits[0] else Pulse.FAST if rate > limits[1] else Pulse.REGULAR
        )
    return Rhythm(pulse, rate, len(early), round(max(lengths), 2), tuple(sorted(early + late)))


def _is_erratic(takes: Sequence[list[list[Interval]]]) -> bool:
    triples: list[tuple[float, float]] = []
    for runs in takes:
        usual = _median([length for run in runs for _, length in run])
        for run in runs:
            shifts = [length / usual - 1 for _, length in run]
            triples += [(a + c, b) for a, b, c in zip(shifts, shifts[1:], shifts[2:], strict=False)]
    return len(triples) >= FEWEST_FOR_ERRATIC and all(
        _median([abs(sides - swing * middle) / 2 for sides, middle in triples]) > ERRATIC_SHARE
        for swing in SWINGS
    )


def _unbroken_runs(intervals: Sequence[Interval]) -> list[list[Interval]]:
    runs = [list(intervals[:1])]
    for (start, length), following in pairwise(intervals):
        if following[0] - start - length > 0.01:
            runs.append([])
        runs[-1].append(following)
    return runs


def _steady_rate(lengths: Sequence[float]) -> float:
    """From the intervals near the median, so that one miscounted beat does not move it."""
    median = _median(lengths)
    usual = [length for length in lengths if median / 1.3 < length < median * 1.3]
    return 60 * len(usual) / sum(usual)


def _median(values: Sequence[float]) -> float:
    return sorted(values)[len(values) // 2]
