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
    """Raises if a loud murmur or noise is cleared, or only a normal heart is referred."""
    name = screener.model_name
    noise = synthetic.noise(SECONDS, RATE, seed=_HashGenerator())
    if screener.screen(noise, RATE).verdict is Verdict.NO_MURMUR:
        raise BundleError(f"{name} passes noise as a heart. {REMEDY}")
    normal, ill = (
        screener.screen(synthetic.heart(SECONDS, RATE, murmur=murmur, seed=_HashGenerator()), RATE)
        for murmur in (False, True)
    )
    if ill.verdict is Verdict.NO_MURMUR:
        raise BundleError(f"{name} clears a loud synthetic murmur. {REMEDY}")
    if normal.verdict is Verdict.MURMUR and ill.verdict is not Verdict.MURMUR:
        raise BundleError(f"{name} refers a normal heart but not a loud murmur. {REMEDY}")
