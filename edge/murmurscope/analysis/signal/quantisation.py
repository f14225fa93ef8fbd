"""Notice a signal that is only a few steps of its converter high: rounding erases a murmur."""

import numpy as np

from murmurscope.common.arrays import Array

SAMPLES_A_SECOND, MOST_SAMPLES = 200, 6000
# With fewer steps than the first, a take is never cleared. With fewer than the second, too little
# gain is the likeliest cause of whatever noise there is.
TOO_FEW_STEPS, FEW_STEPS = 24, 64


class StepCounter:
    """Counts distinct values, before resampling smooths them away."""

    def __init__(self, rate: float) -> None:
        self._stride = max(int(rate / SAMPLES_A_SECOND), 1)
        self._held: list[Array] = []
        self._frames = 0

    def add(self, block: Array) -> None:
        if not len(block):
            return
        taken = block[-self._frames % self._stride :: self._stride]
        self._held.append(np.array(taken).reshape(len(taken), block[0].size))
        self._frames += len(block)
        if self._frames > MOST_SAMPLES * self._stride:
            # Thinned as it grows: memory stays flat, and a silent start does not speak for all.
            thinning = 1 + self._frames // (MOST_SAMPLES * self._stride)
            self._held = [np.concatenate(self._held)[::thinning].copy()]
            self._stride *= thinning

    def steps(self, channel: int) -> int:
        """Over all but the extremes, so that one knock does not count."""
        values = np.sort(np.concatenate([taken[:, channel] for taken in self._held]))
        usual = values[len(values) // 200 : len(values) - len(values) // 200]
        return 1 + int(np.count_nonzero(usual[1:] != usual[:-1]))
