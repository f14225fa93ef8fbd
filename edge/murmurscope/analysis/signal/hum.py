"""Cancel mains hum."""

from functools import cache

import numpy as np

from murmurscope.common.arrays import Array

LINES_HZ = (50, 60, 100, 120, 150, 180)
# A tenth of a second holds whole cycles of every line, which makes them orthogonal.
BLOCKS_A_SECOND = 10
# The hum's level and phase may drift over about this many blocks.
SPAN = np.hanning(33)[1:-1].astype(np.float32)


def remove_hum(signal: Array, rate: int) -> Array:
    """Subtract the steady 50 and 60 Hz lines and their first harmonics.

    They are measured mostly between the heart sounds. A notch filter would instead ring after
    every beat, and fill the very silence in which a soft murmur is heard.
    """
    basis = _basis(rate)
    size = len(basis)
    blocks = np.pad(signal, (0, -len(signal) % size)).reshape(-1, size)
    lines = blocks @ basis
    energy = np.einsum("ij,ij->i", blocks, blocks)
    other_energy = np.maximum(energy - np.einsum("ij,ij->i", lines, lines), 0)
    hum = np.zeros_like(lines)
    for _ in range(2):
        residual = other_energy + ((lines - hum) ** 2).sum(axis=1)
        trust = (1 / (residual / (energy.mean() + 1e-20) + 1e-6))[:, None]
        # The last block may be mostly padding, which is quiet but holds no hum.
        trust[-1] = trust.min()
        smoothed = _smooth(np.hstack([trust * lines, trust]))
        hum = smoothed[:, :-1] / smoothed[:, -1:]
    return np.asarray((blocks - hum @ basis.T).ravel()[: len(signal)], np.float32)


def _smooth(columns: Array) -> Array:
    """All the columns in one convolution, with zeros between them: NumPy's calls cost most."""
    half = len(SPAN) // 2
    spaced = np.zeros((columns.shape[1], len(columns) + half), columns.dtype)
    spaced[:, :-half] = columns.T
    return np.convolve(spaced.ravel(), SPAN, "same").reshape(spaced.shape)[:, :-half].T


@cache
def _basis(rate: int) -> Array:
    size = rate // BLOCKS_A_SECOND
    phase = 2 * np.pi * np.outer(np.arange(size) / rate, LINES_HZ)
    return np.asarray(np.hstack([np.cos(phase), np.sin(phase)]) * np.sqrt(2 / size), np.float32)
