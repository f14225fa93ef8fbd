"""Tell from its beat times that a recording is a copy of another.

No heart repeats its own rhythm to within milliseconds, but the times of S1 and S2 survive
conversion, a change of gain and trimming.
"""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

# Most beats of an MP3, an 8-bit or a shortened copy lie this near to the original's.
TOLERANCE_S = 0.004
# The share of the shorter recording's sounds that must match. Between two sites of one CirCor
# patient, with their starts aligned, about a third do at most.
MATCHING_SHARE = 0.6
# Fewer matching sounds than this can be chance.
FEWEST_SOUNDS = 6
# The same for a copy that starts later, since every shift is another chance to match.
FEWEST_SHIFTED_SOUNDS = 20
# Lossy encoders pad a recording's start and end by less than this.
PADDING_S = 0.25
# This many beats of the shorter recording are compared, which bounds the work on long ones.
MOST_BEATS = 60
# A take is compared with at most this many others. No one patient has more, and a wrongly grouped
# folder of thousands must not take minutes.
MOST_COMPARED = 32


class Timed(Protocol):
    """The parts of a `Finding` that are compared."""

    @property
    def duration_s(self) -> float: ...

    @property
    def s1_s(self) -> tuple[float, ...] | None: ...

    @property
    def s2_s(self) -> tuple[float, ...] | None: ...


def originals(takes: Mapping[int, Timed]) -> list[int]:
    """The keys of the takes that are no copy of one before them."""
    kept: list[int] = []
    for index, take in takes.items():
        if not any(are_copies(take, takes[other]) for other in kept[-MOST_COMPARED:]):
            kept.append(index)
    return kept


def are_copies(first: Timed, second: Timed) -> bool:
    """Whether the shorter recording is a part of the longer. Never, without beat times."""
    short, long = sorted((first, second), key=lambda finding: finding.duration_s)
    s1, s2 = (short.s1_s or ())[:MOST_BEATS], (short.s2_s or ())[:MOST_BEATS]
    # The time from each sound of one recording to each sound of its kind in the other.
    shifts = np.append(
        np.subtract.outer(long.s1_s or (), s1), np.subtract.outer(long.s2_s or (), s2)
    )
    needed = MATCHING_SHARE * (len(s1) + len(s2))
    if np.count_nonzero(np.abs(shifts) <= TOLERANCE_S) >= max(needed, FEWEST_SOUNDS):
        return True
    latest = long.duration_s - short.duration_s + PADDING_S
    shifts = np.sort(shifts[(shifts >= -PADDING_S) & (shifts <= latest)])
    alike = np.searchsorted(shifts, shifts + 2 * TOLERANCE_S, "right") - np.arange(len(shifts))
    return bool(alike.max(initial=0) >= max(needed, FEWEST_SHIFTED_SOUNDS))
