"""Play live microphone sound on an output card, compensating for drift between their clocks."""

import numpy as np

from murmurscope.audio.live.speaker import STALL_S, STALLED, Speaker
from murmurscope.common.arrays import Array
from murmurscope.errors import HardwareError
from murmurscope.playback.chain import Chain
from murmurscope.playback.choices import Tone
from murmurscope.playback.filters import GlitchFilter

# The jitter buffer: how much sound is kept queued in case a block is late.
CUSHION_S = 0.06
# Each drop-out lengthens it by this much.
CUSHION_STEP_S = 0.03
# Any longer, and the sound would lag noticeably behind the hand.
MAX_CUSHION_S = 0.18
# With this much more than the cushion in the card, blocks are left out to catch up.
EXCESS_S = 0.15
# Drift is met by playing a little faster or slower. 1% is a sixth of a semitone.
MAX_TRIM = 0.01
# The time constant with which the queue is brought back to the cushion's length.
STEER_S = 8.0
# The time constant that smooths the queue's measured length.
SMOOTH_S = 1.0
# Until a heart has been found, the two channels are compared once in this many blocks.
COMPARE_BLOCKS = 20
# The other channel must score this many times higher before playback switches to it.
CHANGE_RATIO = 3.0
# A sound card's full scale is 1, and a sound server's resampler can overshoot that a little.
LARGEST_SAMPLE = 4.0


class LiveSound:
    """`channel` is the one to play. With None, it is the one that is least like hiss."""

    def __init__(self, speaker: Speaker, tone: Tone, rate: float, channel: int | None) -> None:
        self.channel = channel
        self.drop_outs = 0
        self.cushion_s = CUSHION_S
        self._speaker, self._tone, self._rate = speaker, tone, rate
        self._chain = Chain(tone, rate, speaker.rate)
        self._without_glitches = GlitchFilter(LARGEST_SAMPLE)
        self._playing: int | None = None
        self._smoothness = np.zeros(2)
        self._blocks = 0
        self._queued_s: float | None = None  # smoothed; None until the card is primed
        self._left_out_s = 0.0

    def hush(self, seconds: float) -> None:
        self._chain.hush(seconds)

    def play(self, block: Array) -> None:
        """`block` is (frames, channels). Raises HardwareError if the card has stopped."""
        samples, seconds = self._pick(block), len(block) / self._rate
        queued_s = self._speaker.queued_s
        if self._queued_s is None or not queued_s:
            queued_s = self._queued_s = self._prime()
        self._queued_s += (queued_s - self._queued_s) * min(seconds / SMOOTH_S, 1)
        trim = min(max((self._queued_s - self.cushion_s) / STEER_S, -MAX_TRIM), MAX_TRIM)
        sound = self._chain(self._without_glitches(samples), 1 + trim)
        if queued_s < self.cushion_s + EXCESS_S:
            self.drop_outs += self._left_out_s > 0
            self._left_out_s = 0.0
            self._speaker.write(sound)
        else:
            self._left_out_s += seconds
            if self._left_out_s > STALL_S:
                raise HardwareError(STALLED)

    def _prime(self) -> float:
        if self._queued_s is not None:
            self.drop_outs += 1
            self.cushion_s = min(self.cushion_s + CUSHION_STEP_S, MAX_CUSHION_S)
        self.cushion_s = min(self.cushion_s, self._speaker.capacity_s / 2)
        self._speaker.write(np.zeros(round(self.cushion_s * self._speaker.rate)))
        return self.cushion_s

    def _pick(self, block: Array) -> Array:
        if block.shape[1] == 1:
            return block[:, 0]
        channel = self._least_hissy_channel(block) if self.channel is None else self.channel
        if self._playing not in (None, channel):
            # The other channel has another offset and level: start quietly again.
            self._chain = Chain(self._tone, self._rate, self._speaker.rate)
        self._playing = channel
        return block[:, channel]

    def _least_hissy_channel(self, block: Array) -> int:
        """The channel whose variance is largest against that of its first difference."""
        if self._blocks % COMPARE_BLOCKS == 0:
            block = np.where(np.abs(block) <= LARGEST_SAMPLE, block, 0)
            smoothness = block.var(axis=0) / np.maximum(np.diff(block, axis=0).var(axis=0), 1e-30)
            self._smoothness += 0.2 * (smoothness * (np.ptp(block, axis=0) > 0) - self._smoothness)
        self._blocks += 1
        best = int(self._smoothness[1] > self._smoothness[0])
        if (
            self._playing is None
            or self._smoothness[best] > CHANGE_RATIO * self._smoothness[self._playing]
        ):
            return best
        return self._playing
