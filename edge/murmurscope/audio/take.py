"""A recording in progress, resampled as it arrives so that nothing is left to do at its end."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
import soxr

from murmurscope.audio.recording import Recording
from murmurscope.common.arrays import Array
from murmurscope.i18n.markers import N_

RATE = 4000
# A take is spoiled if this much sound is missing by the clock, or was replaced by a constant.
MAX_LOSS_S = 0.4
# Scheduling only ever delays a block, so the minimum lag over this many is the true lag.
LAG_BLOCKS = 6
DROPPED = N_(
    "Samples were lost, so the recording was not scored. Check the cable, and record again."
)


@dataclass(frozen=True)
class Block:
    """Consecutive float32 samples, (frames, channels), at their source's own rate."""

    samples: Array
    rate: float
    captured_at: float | None = None  # monotonic time of the last sample; None for a file
    after_gap: bool = False

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

    @property
    def flat(self) -> bool:
        """Whether every channel is stuck at one value, as with no microphone on the wires."""
        return bool(np.array_equal(self.samples[1:], self.samples[:-1]))


class TakeBuffer:
    """Collects blocks at `RATE`. With `keep_s`, older sound is forgotten."""

    def __init__(self, keep_s: float | None = None) -> None:
        self.seconds = 0.0
        self.heard = False  # whether a microphone gave anything but a constant
        self._keep_s = keep_s
        self._parts: deque[Array] = deque()
        self._resampler: soxr.ResampleStream | None = None
        self._offset: Array = np.zeros(1, np.float32)
        self._gap = False
        self._flat_s = 0.0
        self._first_lags: list[float] = []
        self._last_lags: deque[float] = deque(maxlen=LAG_BLOCKS)

    def add(self, block: Block) -> None:
        if not len(block.samples):
            return
        if self._resampler is None:
            self._resampler = soxr.ResampleStream(block.rate, RATE, block.samples.shape[1])
            # A large DC offset would ring in the resampler like a knock at either end.
            # One NaN in the offset would spoil every later sample too.
            finite = np.where(np.isfinite(block.samples), block.samples, 0)
            self._offset = finite.mean(axis=0, dtype=np.float64).astype(np.float32)
        self._parts.append(self._resampler.resample_chunk(block.samples - self._offset))
        self.seconds += block.seconds
        if self._keep_s is not None:
            while sum(map(len, self._parts)) - len(self._parts[0]) >= self._keep_s * RATE:
                self._parts.popleft()
        elif block.captured_at is not None:
            self._watch_for_loss(block, lag=block.captured_at - self.seconds)

    def _watch_for_loss(self, block: Block, lag: float) -> None:
        self._gap |= block.after_gap
        if block.flat:
            self._flat_s += block.seconds
        else:
            self._gap |= self.heard and self._flat_s >= MAX_LOSS_S
            self.heard, self._flat_s = True, 0.0
        if len(self._first_lags) < LAG_BLOCKS:
            self._first_lags.append(lag)
        self._last_lags.append(lag)

    @property
    def dropped(self) -> bool:
        """Whether samples were lost: reported by the driver, blanked, or missed by the clock."""
        if not self._last_lags:
            return False
        return self._gap or min(self._last_lags) - min(self._first_lags) > MAX_LOSS_S

    def lasts(self, seconds: float) -> bool:
        # Sums of block lengths fall a rounding error short.
        return self.seconds >= seconds - 1e-6

    def recent(self, seconds: float) -> Array:
        """The last `seconds` so far, (frames, channels)."""
        return np.concatenate(self._parts)[-round(seconds * RATE) :]

    def level_db(self, seconds: float) -> float:
        """The peak of the last `seconds` against full scale, less any offset."""
        samples = self.recent(seconds)
        peak = float(np.ptp(samples, axis=0).max()) / 2 if len(samples) else 0.0
        return 20 * math.log10(peak) if peak > 0 else -math.inf

    def finish(self) -> Recording:
        if self._resampler is None:
            return Recording(np.zeros(0, np.float32), RATE)
        nothing = np.zeros((0, len(self._offset)), np.float32)
        tail = self._resampler.resample_chunk(nothing, last=True)
        return Recording(np.concatenate([*self._parts, tail]), RATE)
