"""The array type that every layer uses, and a few operations that NumPy lacks or does slowly."""

from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]


def peak_of(values: Array) -> float:
    """The largest magnitude, or NaN if there is one. Unlike `abs().max()`, it makes no copy."""
    return max(float(values.max()), -float(values.min()))


def mirrored(signal: Array, before: int, after: int) -> Array:
    """As `np.pad` in its "reflect" mode, which takes ten times as long on a short signal."""
    if max(before, after) >= len(signal):
        return np.pad(signal, (before, after), mode="reflect")
    return np.concatenate([signal[before:0:-1], signal, signal[-2 : -2 - after : -1]])


def overlapping_rows(signal: Array, length: int, hop: int) -> Array:
    """A contiguous (samples,) as a new (rows, length) array, whose rows start `hop` apart."""
    shape, size = ((len(signal) - length) // hop + 1, length), signal.itemsize
    return np.ndarray(shape, signal.dtype, signal.data, strides=(hop * size, size)).copy()


def runs(mask: Array) -> Array:
    """(runs, 2): the first index of each run of True in a 1-D mask, and the one after its last."""
    edged = np.concatenate([[False], mask, [False]])
    edges: Array = (edged[1:] != edged[:-1]).nonzero()[0]
    return edges.reshape(-1, 2)
