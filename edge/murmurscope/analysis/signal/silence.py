"""Drop the digital silence before and after a recording, so that padding changes no verdict."""

from collections.abc import Iterable, Iterator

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
        # How much was dropped from the start. It is final once the first block has come out.
        self.lead_s = 0.0

    def trimmed(self, blocks: Iterable[Array]) -> Iterator[Array]:
        """Takes and yields consecutive blocks of (frames, channels)."""
        held, held_frames, has_begun = np.zeros(0), 0, False
        for block in blocks:
            if held_frames:
                repeats = _run_length(block, held, self._min_frames)
                block, held_frames = block[repeats:], held_frames + repeats
            else:
                held = block[0].copy()
                held_frames = _run_length(block, held, self._min_frames)
                block = block[held_frames:]
            if not len(block):
                continue
            if has_begun or held_frames < self._min_frames:
                yield from _repeated(held, held_frames)
            else:
                self.lead_s = held_frames / self._rate
            has_begun, held = True, block[-1].copy()
            held_frames = _run_length(block[::-1], held, self._min_frames)
            yield block[:-held_frames]
        if held_frames < self._min_frames:
            yield from _repeated(held, held_frames)


def _run_length(block: Array, frame: Array, first_look: int) -> int:
    """How many of the block's first frames equal `frame`. Most runs end within `first_look`."""
    for part in (block[:first_look], block):
        differs = (part != frame).any(axis=1)
        if differs.any():
            return int(differs.argmax())
    return len(block)


def _repeated(frame: Array, count: int) -> Iterator[Array]:
    for start in range(0, count, PAUSE_BLOCK_FRAMES):
        yield np.tile(frame, (min(PAUSE_BLOCK_FRAMES, count - start), 1))
