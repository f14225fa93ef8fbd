"""Drop the digital silence before and after a recording, so that padding changes no verdict."""

from collections.abc import Iterator

import numpy as np

from murmurscope.common.arrays import Array

# Real sound may hold one value for a few samples, but not for this long.
MIN_SILENCE_S = 0.02
# A pause inside a recording is passed on in blocks of this many frames.
PAUSE_BLOCK_FRAMES = 65536


class SilenceTrimmer:
    """Trims a stream at `rate` Hz in flat memory: a run of equal frames is held as its length."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._min_frames = round(MIN_SILENCE_S * rate)
        # The last frame, how many times in a row it has come, and whether any sound came before it.
        self._held, self._held_frames, self._has_begun = np.zeros(0), 0, False
        # How much was dropped from the start. It is final once the first block has come out.
        self.lead_s = 0.0

    def add(self, block: Array) -> Iterator[Array]:
        """Take the next (frames, channels), and yield the blocks that are now known to stay."""
        if not self._held_frames:
            self._held = block[0].copy()
        repeats = _run_length(block, self._held, self._min_frames)
        block, self._held_frames = block[repeats:], self._held_frames + repeats
        if not len(block):
            return
        if self._has_begun or self._held_frames < self._min_frames:
            yield from _repeated(self._held, self._held_frames)
        else:
            self.lead_s = self._held_frames / self._rate
        self._has_begun, self._held = True, block[-1].copy()
        self._held_frames = _run_length(block[::-1], self._held, self._min_frames)
        yield block[: -self._held_frames]

    def finish(self) -> Iterator[Array]:
        if self._held_frames < self._min_frames:
            yield from _repeated(self._held, self._held_frames)


def _run_length(block: Array, frame: Array, first_look: int) -> int:
    """How many of the block's first frames equal `frame`. Most runs end within `first_look`."""
    for part in (block[:first_look], block):
        differs = (part != frame).any(axis=1)
        if differs.any():
            return int(differs.argmax())
    return len(block)


def _repeated(frame: Array, count: int) -> Iterator[Array]:
    for start in range(0, count, PAUSE_BLOCK_FRAMES):
        yield frame[None].repeat(min(PAUSE_BLOCK_FRAMES, count - start), axis=0)
