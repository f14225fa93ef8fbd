"""From a microphone's or a file's samples to what the ears get, block by block."""

from collections.abc import Callable

import numpy as np

from murmurscope.common.arrays import Array
from murmurscope.playback.band import Band
from murmurscope.playback.choices import BANDS_HZ, CEILING_DB, Tone
from murmurscope.playback.glitches import GlitchFilter
from murmurscope.playback.level import Level, Limiter
from murmurscope.playback.resampler import Decimator, Upsampler

# The paper's rate, which its wavelet levels assume. It holds all that a chest has to say.
RATE = 4000
CEILING = 10 ** (CEILING_DB / 20)
# A wave can rise between its samples, as the output's higher rate will show.
HEADROOM = 0.85
# More than any mode holds back.
TAIL_S = 0.25


class Chain:
    """Mono in and out. The input may have any scale and offset, and a rate of `RATE` or more."""

    def __init__(
        self, tone: Tone, from_rate: float, to_rate: float, *, half_speed: bool = False
    ) -> None:
        factor = round(from_rate / RATE)
        # Near enough: 44.1 kHz gives 4,009 Hz.
        rate = from_rate / factor
        self._level = Level(rate)
        self._stages: list[Callable[[Array], Array]] = [
            Decimator(factor),
            Band(*BANDS_HZ[tone.filter], rate),
        ]
        if tone.filter == "denoised":
            from murmurscope.playback.denoiser import Denoiser

            self._stages.append(Denoiser())
        if half_speed:
            from murmurscope.playback.half_speed import HalfSpeed

            self._stages.append(HalfSpeed())
        self._stages += [self._level, Limiter(HEADROOM * CEILING, rate)]
        self._to_output = Upsampler(rate, to_rate)
        self._volume = 10 ** (tone.volume_db / 20)
        self._without_glitches = GlitchFilter()
        self._offset: float | None = None

    def hush(self, seconds: float) -> None:
        """Leave out the next `seconds` of the input."""
        self._level.hush(seconds + TAIL_S)

    def __call__(self, samples: Array, speed: float = 1.0) -> Array:
        """`speed` trims the output's rate, to follow a card whose clock differs."""
        samples = self._without_glitches(samples)
        if self._offset is None and len(samples):
            # From zero, a microphone's offset would be a step, and the first thing heard a thump.
            self._offset = float(samples[0])
        sound = samples.astype(np.float64) - (self._offset or 0)
        for stage in self._stages:
            if len(sound):
                sound = stage(sound)
        # The limiter does the work. This makes the ceiling certain.
        bounded: Array = np.minimum(np.maximum(self._to_output(sound, speed), -CEILING), CEILING)
        return bounded * self._volume
