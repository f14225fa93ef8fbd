"""The sounds that reach a chest piece beside the heart's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.fft import next_fast_len

from murmurscope.analysis.signal.denoising import high_pass
from murmurscope.analysis.signal.synthetic import band_noise
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope_lab.simulation import friction, lungs, voices
from murmurscope_lab.simulation.draws import log_uniform, one_of

Sound = Callable[[Generator, int], Array]


def hiss(rng: Generator, count: int) -> Array:
    """Steady noise of unit power: white, or duller."""
    top_hz = log_uniform(rng, 150, 3000)
    noise = high_pass(
        band_noise(rng, next_fast_len(count, real=True), RATE, 20, top_hz)[:count], RATE
    )
    return np.asarray(noise / noise.std())


def radio_ticks(rng: Generator, count: int) -> Array:
    """A Wi-Fi radio's bursts, about 3 ms long and ten a second, at unit power."""
    period_s = one_of(rng, (0.1, 0.1024, rng.uniform(0.08, 0.13)))
    is_on = (np.arange(count) / RATE + rng.random()) % period_s < rng.uniform(0.0015, 0.005)
    burst = 1 if rng.random() < 0.6 else rng.standard_normal(count)
    ticks = high_pass(np.asarray(is_on * burst, np.float32), RATE)
    return np.asarray(ticks / ticks.std())


@dataclass(frozen=True)
class Room:
    """Recordings at the analysis rate. Each method gives `count` samples of about unit power."""

    speakers: Sequence[Array]
    # Sounds that nobody would take for a heart.
    noises: Sequence[Array]
    # The background of whole places, such as a street or a café.
    places: Sequence[Array] = ()

    def talking(self, rng: Generator, count: int) -> Array:
        return voices.talking(rng, self.speakers, count)

    def low_talking(self, rng: Generator, count: int) -> Array:
        return voices.low_talking(rng, self.speakers, count)

    def noise(self, rng: Generator, count: int) -> Array:
        return _excerpt(rng, self.noises, count)

    def place(self, rng: Generator, count: int) -> Array:
        sound = _excerpt(rng, self.places or self.noises, count)
        return np.asarray(sound / (sound.std() or 1))

    @property
    def steady(self) -> tuple[Sound, ...]:
        """The backgrounds that can drown a heart throughout."""
        return (self.noise, self.noise, self.place, self.place, hiss)

    @property
    def backgrounds(self) -> tuple[Sound, ...]:
        """Anything but voices, each about as often as it is met."""
        return (*self.steady, *[lungs.breath_sounds] * 4, friction.handling, radio_ticks)


def _excerpt(rng: Generator, clips: Sequence[Array], count: int) -> Array:
    if not clips:
        return rng.standard_normal(count, np.float32)
    clip = one_of(rng, clips)
    return np.asarray(clip.take(np.arange(count) + rng.integers(len(clip)), mode="wrap"))
