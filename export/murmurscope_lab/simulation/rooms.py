"""The sounds that reach a chest piece beside the heart's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from murmurscope.common.arrays import Array
from murmurscope_lab.simulation import friction, lungs, voices
from murmurscope_lab.simulation.draws import one_of


@dataclass(frozen=True)
class Room:
    """Recordings at the analysis rate. Each method gives `count` samples of about unit power."""

    speakers: Sequence[Array]
    # Sounds that nobody would take for a heart.
    noises: Sequence[Array]

    def talking(self, rng: Generator, count: int) -> Array:
        return voices.talking(rng, self.speakers, count)

    def low_talking(self, rng: Generator, count: int) -> Array:
        return voices.low_talking(rng, self.speakers, count)

    def noise(self, rng: Generator, count: int) -> Array:
        if not self.noises:
            return rng.standard_normal(count, np.float32)
        clip = one_of(rng, self.noises)
        return np.asarray(clip.take(np.arange(count) + rng.integers(len(clip)), mode="wrap"))

    @property
    def backgrounds(self) -> tuple[Callable[[Generator, int], Array], ...]:
        """Anything but voices, each as often as it is met: breathing, handling and noises."""
        return (lungs.breath_sounds,) * 2 + (friction.handling,) + (self.noise,) * 2
