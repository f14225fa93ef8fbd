"""A smoke test of a model on synthetic sounds. It catches what checksums cannot: swapped labels."""

import hashlib

import numpy as np

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.signal import synthetic
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import Array
from murmurscope.errors import BundleError
from murmurscope.screening.screener import Screener

SECONDS = 8
# Most of the healthy hearts, one at each of these rates, must be cleared.
HEALTHY_BPM = (90, 70, 110)
REMEDY = "Use the shipped model, or check the labels and train it again."


class _HashGenerator:
    """A fixed random sequence. Importing `numpy.random` would cost the service 3 MB and 15 ms."""

    def __init__(self) -> None:
        self._state = hashlib.shake_128()

    def random(self, size: int) -> Array:
        self._state.update(b"next")
        return np.asarray(np.frombuffer(self._state.digest(2 * size), "<u2") / 2**16)

    def standard_normal(self, size: int) -> Array:
        # Uniform, with zero mean and unit variance. Filtering makes it near enough Gaussian.
        return np.asarray((self.random(size) - 0.5) * 12**0.5)


def check_screener(screener: Screener) -> None:
    """Raises if a loud murmur or noise is cleared, or if healthy hearts are not."""
    name = screener.model_name
    noise = synthetic.noise(SECONDS, RATE, seed=_HashGenerator())
    if screener.screen(noise, RATE).verdict is Verdict.NO_MURMUR:
        raise BundleError(f"{name} passes noise as a heart. {REMEDY}")
    if _clears(screener, murmur=True):
        raise BundleError(f"{name} clears a loud synthetic murmur. {REMEDY}")
    first, second, third = HEALTHY_BPM
    cleared = [_clears(screener, first), _clears(screener, second)]
    # The third heart is screened only to break a tie, since each one delays the device's start.
    if not (all(cleared) or (any(cleared) and _clears(screener, third))):
        raise BundleError(f"{name} does not clear healthy synthetic hearts. {REMEDY}")


def _clears(screener: Screener, bpm: float = 90, *, murmur: bool = False) -> bool:
    heart = synthetic.heart(SECONDS, RATE, bpm=bpm, murmur=murmur, seed=_HashGenerator())
    return screener.screen(heart, RATE).verdict is Verdict.NO_MURMUR
