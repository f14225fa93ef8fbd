"""The denoising of Bondareva et al. (2021): high-pass, wavelet shrinkage, normalisation.

Signals are (samples,), and `rate` is in Hz. Every window is high-passed; shrinkage and
normalisation serve the bundles and features that follow the paper.
"""

import math
from functools import cache

import numpy as np

from murmurscope.common.arrays import Array, mirrored, overlapping_rows, peak_of

# The paper's cut-off.
CUTOFF_HZ = 60
# The FIR's length. It gives a transition from about 45 to 75 Hz, and 50 dB of rejection below it.
FILTER_SECONDS = 0.1
# Outputs per row of the matrix product that applies the filter.
BLOCK_SAMPLES = 64
# The top of the approximation band, which is not thresholded: the paper's six levels at 4 kHz.
APPROXIMATION_HZ = 31.25
# The median of |x| for Gaussian noise of unit variance, which turns a MAD into a deviation.
GAUSSIAN_MEDIAN = 0.6745
# The db4 wavelet's decomposition filters: the low-pass, and its quadrature mirror.
DB4_LOW = np.array(
    [
        -0.0105974018,
        0.0328830117,
        0.0308413818,
        -0.1870348117,
        -0.0279837694,
        0.6308807679,
        0.7148465706,
        0.2303778133,
    ],
    np.float32,
)
DB4_HIGH = DB4_LOW[::-1] * np.resize(np.array([-1, 1], np.float32), len(DB4_LOW))


def high_pass_taps(rate: float) -> Array:
    """A Hamming-windowed sinc of odd length, with unit gain at half the sample rate."""
    half = round(FILTER_SECONDS * rate / 2)
    lags = np.arange(-half, half + 1)
    cutoff = 2 * CUTOFF_HZ / rate
    taps: Array = ((lags == 0) - cutoff * np.sinc(cutoff * lags)) * np.hamming(len(lags))
    taps /= taps @ np.cos(np.pi * lags)
    return taps


def high_pass(signal: Array, rate: float) -> Array:
    """A zero-phase FIR high-pass at 60 Hz. The ends are mirrored, so they do not click."""
    unit, peak = _unit_scale(signal)
    matrix = _filter_matrix(rate, unit.dtype)
    half = (len(matrix) - BLOCK_SAMPLES) // 2
    padded = mirrored(unit, half, half + -len(unit) % BLOCK_SAMPLES)
    rows = overlapping_rows(padded, len(matrix), BLOCK_SAMPLES)
    return _rescale((rows @ matrix).ravel()[: len(unit)], peak)


def shrink(signal: Array, rate: float) -> Array:
    """Wavelet shrinkage, as MATLAB's `wden(x, 'heursure', 'h', 'mln', 6, 'db4')` at 4 kHz."""
    import pywt

    unit, peak = _unit_scale(signal)
    levels = round(math.log2(rate / 2 / APPROXIMATION_HZ))
    approximation, *details = pywt.wavedec(unit, "db4", mode="symmetric", level=levels)
    kept = [detail * (np.abs(detail) > heursure_threshold(detail)) for detail in details]
    return _rescale(pywt.waverec([approximation, *kept], "db4", "symmetric")[: len(unit)], peak)


def kept_and_removed(signal: Array, levels: range) -> Array:
    """The energy that `shrink` would keep and remove at each of `levels`, as (levels, 2).

    Level 1 is the finest. No inverse transform is needed, so the forward one is written out here,
    which spares every start the import of PyWavelets.
    """
    energies, approximation = [], signal
    for level in range(1, levels.stop):
        padded = np.concatenate([approximation[5::-1], approximation, approximation[:-8:-1]])
        approximation = np.convolve(padded, DB4_LOW, "valid")[::2]
        if level in levels:
            detail = np.convolve(padded, DB4_HIGH, "valid")[::2]
            kept = detail * (np.abs(detail) > heursure_threshold(detail))
            energies.append((kept @ kept, (detail - kept) @ (detail - kept)))
    return np.array(energies)


def heursure_threshold(detail: Array) -> float:
    """The hard threshold for one level's detail coefficients, by heuristic SURE.

    It is the universal threshold, sigma * sqrt(2 ln n), if the level holds little but noise.
    Otherwise it is the smaller of that and the minimiser of Stein's unbiased risk estimate (SURE).
    Sigma comes from the median absolute coefficient.

    The result is in the coefficients' own units: SURE picks one of them, and rounding must not
    decide whether that one survives.
    """
    magnitudes = np.sort(np.abs(detail)).astype(np.float64)
    n = len(magnitudes)
    sigma = float(magnitudes[(n - 1) // 2] + magnitudes[n // 2]) / 2 / GAUSSIAN_MEDIAN
    if sigma <= magnitudes[-1] * 1e-100:
        # Mostly digital silence: there is no noise to remove.
        return 0.0
    universal = sigma * math.sqrt(2 * math.log(n))
    squares = (magnitudes / sigma) ** 2
    if (squares.sum() - n) / n < math.log2(n) ** 1.5 / math.sqrt(n):
        return universal
    # SURE's risk, less a constant, when the largest `above` coefficients are kept.
    above = np.arange(n - 1.0, -1, -1)
    risk = np.cumsum(squares) + above * (squares + 2)
    return min(float(magnitudes[np.argmin(risk)]), universal)


def normalise(signal: Array) -> Array:
    """Scale to a range of 1 (as from -0.5 to 0.5), then centre. A constant becomes zeros."""
    unit, _ = _unit_scale(signal)
    span = np.ptp(unit)
    centred: Array = (unit - unit.mean()) / span if span else np.zeros_like(unit)
    return centred


@cache
def _filter_matrix(rate: float, dtype: np.dtype[np.floating]) -> Array:
    """The taps as a Toeplitz matrix: BLAS is several times faster than `np.convolve`."""
    padded = np.pad(high_pass_taps(rate), BLOCK_SAMPLES - 1)
    rows = np.lib.stride_tricks.sliding_window_view(padded, BLOCK_SAMPLES)
    return np.ascontiguousarray(rows[:, ::-1], dtype)


def _unit_scale(signal: Array) -> tuple[Array, float]:
    """The signal with a peak of 1, so that no sum overflows, and the peak that it had."""
    floats = signal if signal.dtype == np.float32 else signal.astype(np.float64)
    peak = peak_of(floats) or 1.0
    return floats / floats.dtype.type(peak), peak


def _rescale(unit: Array, peak: float) -> Array:
    largest = np.finfo(unit.dtype).max
    # Filtering raises a peak less than this many times, so only a huge signal can overflow.
    if peak < float(largest) / 100:
        return np.asarray(unit * unit.dtype.type(peak))
    with np.errstate(over="ignore"):
        return np.asarray(np.clip(unit * unit.dtype.type(peak), -largest, largest))
