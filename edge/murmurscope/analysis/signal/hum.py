"""Cancel mains hum, by a weighted least-squares fit of slowly varying sinusoids."""

from functools import cache

import numpy as np

from murmurscope.common.arrays import Array, overlapping_rows

# Both mains frequencies, with their second and third harmonics.
LINES_HZ = (50, 60, 100, 120, 150, 180)
# A tenth of a second holds whole cycles of every line, which makes them orthogonal.
BLOCKS_PER_SECOND = 10
# Smooths each line's amplitude and phase over 31 blocks (3 s), so they may drift that slowly.
SMOOTHING_KERNEL = np.hanning(33)[1:-1].astype(np.float32)


def remove_hum(signal: Array, rate: int) -> Array:
    """Subtract the steady `LINES_HZ` from (samples,) at `rate` Hz. Returns float32 (samples,).

    Each block is weighted by the inverse of its residual energy, in two passes, so the hum is
    estimated mostly between the heart sounds. A notch filter would instead ring after every beat,
    and fill the very silence in which a soft murmur is heard.
    """
    basis = _basis(rate)
    size = len(basis)
    blocks = np.concatenate([signal, np.zeros(-len(signal) % size, signal.dtype)]).reshape(-1, size)
    lines = blocks @ basis
    energy = _squares(blocks)
    other_energy = np.maximum(energy - _squares(lines), 0)
    hum, mean_energy = np.zeros(lines.shape, lines.dtype), float(energy.sum()) / len(energy) + 1e-20
    for _ in range(2):
        residual = other_energy + _squares(lines - hum)
        weight = (1 / (residual / mean_energy + 1e-6))[:, None]
        # The last block may be mostly padding, which is quiet but holds no hum.
        weight[-1] = weight.min()
        smoothed = _smooth(np.concatenate([weight * lines, weight], axis=1))
        hum = smoothed[:, :-1] / smoothed[:, -1:]
    return np.asarray((blocks - hum @ basis.T).ravel()[: len(signal)], np.float32)


def _squares(rows: Array) -> Array:
    """Each row's sum of squares."""
    return np.asarray((rows[:, None] @ rows[:, :, None]).ravel())


def _smooth(columns: Array) -> Array:
    """Smooth each column, as one matrix product over a sliding view of the rows."""
    blank = np.zeros((len(SMOOTHING_KERNEL) // 2, columns.shape[1]), columns.dtype)
    padded = np.concatenate([blank, columns, blank]).ravel()
    shifted = overlapping_rows(padded, columns.size, columns.shape[1])
    return np.asarray(SMOOTHING_KERNEL @ shifted).reshape(columns.shape)


@cache
def _basis(rate: int) -> Array:
    """Orthonormal cosines, then sines, of every line: (samples in a block, 2 * lines)."""
    size = rate // BLOCKS_PER_SECOND
    phase = 2 * np.pi * np.outer(np.arange(size) / rate, LINES_HZ)
    return np.asarray(np.hstack([np.cos(phase), np.sin(phase)]) * np.sqrt(2 / size), np.float32)
