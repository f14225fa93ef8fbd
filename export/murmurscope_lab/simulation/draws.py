"""Random draws that every generator needs."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

T = TypeVar("T")


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def one_of(rng: Generator, choices: Sequence[T]) -> T:
    """Unlike `rng.choice`, this leaves the choice as it is, and does not make an array of it."""
    return choices[int(rng.integers(len(choices)))]
