"""The array type that every layer uses."""

from typing import Any, TypeAlias

import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]


def peak_of(values: Array) -> float:
    """The largest magnitude, or NaN if there is one. Unlike `abs().max()`, it makes no copy."""
    return max(float(values.max()), -float(values.min()))
