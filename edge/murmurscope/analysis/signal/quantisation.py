"""Detect a signal that spans only a few quantisation steps, where rounding erases a murmur."""

import numpy as np

from murmurscope.common.arrays import Array

# The count is made on a subsample, taken at this rate.
SUBSAMPLE_HZ = 200
# The most samples held for each channel.
MAX_HELD_SAMPLES = 6000
# With fewer distinct sample values than this, low gain is the likeliest cause of any noise.
FEW_STEPS = 64


class StepCounter:
    """Counts distinct sample values in a stream at `rate` Hz, before resampling blurs them."""

    def __init__(self, rate: float) -> None:
        self._stride = max(int(rate / SUBSAMPLE_HZ), 1)
        self._held: list[Array] = []
        self._frames = 0

    def add(self, block: Array) -> None:
        """Take in the next block, as (frames,) or (frames, channels)."""
        if not len(block):
            return
        taken = block[-self._frames % self._stride :: self._stride]
        self._held.append(np.array(taken).reshape(len(taken), block[0].size))
        self._frames += len(block)
        while self._frames > MAX_HELD_SAMPLES * self._stride:
            # Decimate what is held: memory stays flat, and the subsample spans the whole stream.
            self._held = [np.concatenate(self._held)[::2].copy()]
            self._stride *= 2

    def steps(self, channel: int) -> int:
        """The channel's distinct values, less the top and bottom 0.5%, so a knock adds none."""
        values = np.sort(np.concatenate([taken[:, channel] for taken in self._held]))
        usual = values[len(values) // 200 : len(values) - len(values) // 200]
        return 1 + int(np.count_nonzero(usual[1:] != usual[:-1]))
