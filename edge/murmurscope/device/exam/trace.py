"""The live trace: the last seconds of a take, as one height for each column of the display."""

import numpy as np

from murmurscope.audio.take import RATE, Take

# The width in pixels of the OLED beside its picture of the chest.
COLUMNS = 72
# Long enough to show two beats of a slow heart.
SECONDS = 2.4


def trace(take: Take) -> tuple[float, ...]:
    """Heights from 0 to 1, oldest first; fewer than `COLUMNS` in a take's first `SECONDS`."""
    samples = take.recent(SECONDS)
    width = int(SECONDS * RATE / COLUMNS)
    count = len(samples) // width
    if not count:
        return ()
    # Channels first: NumPy is slow to reduce along a short last axis.
    columns = np.ascontiguousarray(samples[-count * width :].T).reshape(-1, count, width)
    swings = np.nan_to_num(np.ptp(columns, axis=2), posinf=0).max(axis=0)
    return tuple((swings / (swings.max() or 1)).tolist())
