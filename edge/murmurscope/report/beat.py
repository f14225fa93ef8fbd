"""The ensemble average of a recording's beats, aligned on S1.

The envelope is averaged, not the waveform: a murmur is noise, and would cancel itself out.
"""

from dataclasses import dataclass, replace

import numpy as np

from murmurscope.analysis.decision.finding import Finding
from murmurscope.common.arrays import Array
from murmurscope.report.excerpt import Excerpt

_MIN_BEATS = 3  # A median of fewer cannot reject one noisy beat.
_POINTS = 160  # across the figure: about 4 ms each
_LEAD = 0.2  # The share of the cycle drawn before S1.
# A heart sound's peak is sought this near to its mark, and its edges twice as far.
_NEAR_S = 0.045


@dataclass(frozen=True, eq=False)
class AverageBeat:
    """Times are from the centre of S1; `loudness` is the median envelope at `times_s`."""

    beats: int
    times_s: Array
    loudness: Array
    s2_s: float | None
    murmur_s: tuple[float, float] | None


def align_marks(excerpt: Excerpt, finding: Finding) -> Finding:
    """The finding with its S1, S2 and murmur marks centred on the sounds that are drawn.

    A model places beats as its training set's annotations do, and CirCor's lie 20 ms after the
    sound. The lag is measured here, so that it is right for every model and every stored exam.
    """
    s1_lag, s2_lag = _lag(excerpt, finding.s1_s or ()), _lag(excerpt, finding.s2_s or ())
    known = [lag for lag in (s1_lag, s2_lag) if lag is not None]
    if not known:
        return finding
    # A sound that a murmur drowns is taken to lag as the other does.
    s1_lag, s2_lag = known[0], known[-1]
    lag = (s1_lag + s2_lag) / 2
    return replace(
        finding,
        s1_s=tuple(time - s1_lag for time in finding.s1_s or ()),
        s2_s=tuple(time - s2_lag for time in finding.s2_s or ()),
        murmur_spans_s=tuple((a - lag, b - lag) for a, b in finding.murmur_spans_s or ()),
    )


def _lag(excerpt: Excerpt, marks_s: tuple[float, ...]) -> float | None:
    """Seconds from the averaged sound's centroid to its marks; None if no sound stands out."""
    marks = np.array([time for time in marks_s if excerpt.start_s < time < excerpt.end_s])
    if len(marks) < 2:
        return None
    offsets = np.arange(-2 * _NEAR_S, 2 * _NEAR_S, 0.001)
    power = np.median(excerpt.loudness(marks[:, None] + offsets), axis=0) ** 2
    peak = int(np.argmax(power * (np.abs(offsets) < _NEAR_S)))
    above = power - power[peak] / 3
    quiet = np.flatnonzero(above < 0)
    before, after = quiet[quiet < peak], quiet[quiet > peak]
    if not (len(before) and len(after)):
        return None
    sound = slice(before[-1] + 1, after[0])
    lag = -float(np.average(offsets[sound], weights=above[sound]))
    return lag if abs(lag) < _NEAR_S else None


def average_beat(excerpt: Excerpt, finding: Finding) -> AverageBeat | None:
    """None if too few whole beats were found."""
    s1 = np.array(finding.s1_s or ())
    s1 = s1[(s1 >= excerpt.start_s) & (s1 < excerpt.end_s)]
    if len(s1) < _MIN_BEATS:
        return None
    cycle_s = float(np.median(np.diff(s1)))
    times = np.linspace(-_LEAD, 1 - _LEAD, _POINTS) * cycle_s
    s1 = s1[(s1 + times[0] >= excerpt.start_s) & (s1 + times[-1] <= excerpt.end_s)]
    if len(s1) < _MIN_BEATS:
        return None
    grid = s1[:, None] + times
    loudness = np.median(excerpt.loudness(grid), axis=0)

    delays = (np.array(finding.s2_s or ()) - s1[:, None]).ravel()
    delays = delays[(delays > 0) & (delays < times[-1])]
    s2_s = float(np.median(delays)) if len(delays) else None
    return AverageBeat(len(s1), times, loudness, s2_s, _usual_murmur(finding, grid, times))


def _usual_murmur(finding: Finding, grid: Array, times: Array) -> tuple[float, float] | None:
    """The part of the cycle that is marked as murmur in at least half of the beats."""
    marked = np.zeros(grid.shape, bool)
    for start, end in finding.murmur_spans_s or ():
        marked |= (grid >= start) & (grid <= end)
    usual = times[(marked.mean(axis=0) >= 0.5) & (times >= 0)]
    return (float(usual[0]), float(usual[-1])) if len(usual) else None
