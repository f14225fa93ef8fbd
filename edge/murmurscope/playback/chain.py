"""The headphones' signal chain: decimate, filter, level, limit and upsample, block by block."""

from collections.abc import Callable

import numpy as np

from murmurscope.common.arrays import Array
from murmurscope.playback.choices import BANDS_HZ, CEILING_DB, Tone
from murmurscope.playback.filters import Band, GlitchFilter
from murmurscope.playback.level import Level, Limiter
from murmurscope.playback.resampler import Decimator, Upsampler

# The working rate in hertz. Heart sounds end at about 1 kHz, and the denoiser's wavelet levels
# (Bondareva et al. 2021) assume this rate.
RATE = 4000
CEILING = 10 ** (CEILING_DB / 20)
# The limiter's share of the ceiling, which leaves room for inter-sample peaks after upsampling.
HEADROOM = 0.85
# Longer than the chain's delay with any filter.
TAIL_S = 0.25


class Chain:
    """Mono blocks, (frames,), in and out. The input may have any gain and DC offset.

    `from_rate` must be `RATE` or more. The output stays within +-`CEILING`.
    """

    def __init__(
        self, tone: Tone, from_rate: float, to_rate: float, *, half_speed: bool = False
    ) -> None:
        factor = round(from_rate / RATE)
        # The rate need only be close: 44.1 kHz gives 4,009 Hz.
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
        """Mute the next `seconds` of the input."""
        self._level.hush(seconds + TAIL_S)

    def __call__(self, samples: Array, speed: float = 1.0) -> Array:
        """`speed` trims the output's rate, to follow a card whose clock differs."""
        samples = self._without_glitches(samples)
        if self._offset is None and len(samples):
            # Remove the DC offset, or the step up to it would be heard as a thump.
            self._offset = float(samples[0])
        sound = samples.astype(np.float64) - (self._offset or 0)
        for stage in self._stages:
            if len(sound):
                sound = stage(sound)
        # A hard clip after the limiter guarantees the ceiling.
        bounded: Array = np.minimum(np.maximum(self._to_output(sound, speed), -CEILING), CEILING)
        return bounded * self._volume
