"""A man who says one digit after another: the voice that passes for a murmur most readily.

It comes from espeak-ng. Training mixes in other men from that program, so this flatters a little.
"""

from functools import cache

import numpy as np

from murmurscope.common.arrays import Array
from murmurscope_lab.simulation.other_sounds import spoken

MEN = ("en+m1", "en-us+m2", "en+m3", "pt+m4", "es+m5", "fr+m6", "de+m7", "en-us")
DIGITS = 60


def counting(rng: np.random.Generator) -> Array:
    """Some twenty seconds of one of the men, from a random moment."""
    sound = _counted_by(int(rng.integers(len(MEN))))
    return np.roll(sound, rng.integers(len(sound)))


@cache
def _counted_by(man: int) -> Array:
    rng = np.random.default_rng(man)
    return spoken(
        " ".join(map(str, rng.integers(10, size=DIGITS))),
        MEN[man],
        words_a_minute=int(rng.integers(110, 170)),
        pitch=int(rng.integers(25, 65)),
        gap_10_ms=int(rng.integers(2, 25)),
    )
