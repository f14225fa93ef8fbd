"""Detect interleaved channels that pass for one. Stereo would play at half speed, hiding a murmur.

Interleaving N channels puts an image of their spectrum at 1/N of the sample rate. One channel has
no such image. It is found by its spectral coherence with the original, or by its power.
"""

import numpy as np

from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

# Four, six and eight channels show as two.
_CHANNEL_COUNTS = (2, 3)
# The short-time Fourier transform's frames. Their length is a multiple of each count.
_FRAMES = 48
_FRAME_MULTIPLE = 6
_SHORTEST_FRAME = 48
_LONGEST_FRAME = 12_000
# The bins whose level varies most get a vote: a heart comes in beats, and hum or hiss is steady.
_VOTERS = 12
_FEWEST_VOTES = 6
# Rayleigh's statistic for a constant phase between a bin and its image. Chance gives e^-8.
_LOCKED = 8
# Unrelated channels are not phase-locked, but their image has at least this share of the level,
_STRONG_IMAGE = 0.6
# and both are this many times the level in the trough between them.
_ABOVE_TROUGH = 2.5


def interleaved_channels(samples: Array) -> int:
    """How many channels take turns in `samples`, of shape (n,); 1 if there is no sign of more."""
    spectra = _spectra(samples)
    if not spectra.size:
        return 1
    return next((count for count in _CHANNEL_COUNTS if _has_image(spectra, count)), 1)


def interleaving_error(channels: int) -> AudioError:
    return AudioError(
        f"The samples seem to be {channels} interleaved channels, as in stereo, and would play "
        f"too slowly. Give --channels {channels}, or save one channel alone."
    )


def _spectra(samples: Array) -> Array:
    """Complex (frames, bins), from frames all along `samples`."""
    length = min(len(samples) // _FRAMES, _LONGEST_FRAME) // _FRAME_MULTIPLE * _FRAME_MULTIPLE
    if length < _SHORTEST_FRAME:
        return np.empty((0, 0))
    starts = np.linspace(0, len(samples) // length - 1, _FRAMES).astype(int) * length
    frames = np.array([samples[start : start + length] for start in starts], np.float64)
    if not np.abs(frames).max() < 1e100:
        return np.empty((0, 0))
    # Each channel may have an offset of its own.
    cycles = frames.reshape(_FRAMES, -1, _FRAME_MULTIPLE)
    centred = (cycles - cycles.mean(axis=1, keepdims=True)).reshape(_FRAMES, -1)
    return np.fft.fft(centred * np.hanning(length))


def _has_image(spectra: Array, count: int) -> bool:
    length = spectra.shape[1]
    # Loud frames count for more, but by the square root, so that no click decides.
    weights = np.sqrt(np.abs(spectra))
    level = weights.mean(axis=0) ** 2
    low = np.arange(2, length // (2 * count))
    bins = low[np.argsort(weights[:, low].std(axis=0))[-_VOTERS:]]
    images = bins + length // count
    phases = np.angle(spectra[:, bins]) - np.angle(spectra[:, images])
    resultant = np.abs((weights[:, bins] * np.exp(1j * phases)).sum(axis=0))
    locked = resultant**2 > _LOCKED * (weights[:, bins] ** 2).sum(axis=0)
    # Two equal channels leave the faintest image: πf of the original, at f cycles a sample. One
    # under half of that comes from upsampling by linear interpolation.
    plausible = level[images] > np.pi * bins / length / 2 * level[bins]
    trough = np.median(level[low[len(low) * 3 // 4 :]])
    strong = level[images] > np.maximum(_STRONG_IMAGE * level[bins], _ABOVE_TROUGH * trough)
    return int(((locked & plausible) | strong).sum()) >= _FEWEST_VOTES
