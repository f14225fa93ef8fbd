import numpy as np
import pytest
import pywt
from scipy import ndimage, signal

from murmurscope.analysis.signal import synthetic
from murmurscope.analysis.signal.denoising import (
    heursure_threshold,
    high_pass,
    high_pass_taps,
    kept_and_removed,
    normalise,
    shrink,
)

RATES = (2000, 4000)


def noise(count):
    return np.random.default_rng(0).standard_normal(count)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("count", [1000, 1024, 4001])
def test_the_high_pass_is_scipys_without_its_delay(rate, count):
    taps = signal.firwin(rate // 10 + 1, 60, pass_zero=False, fs=rate)
    assert high_pass_taps(rate) == pytest.approx(taps, abs=1e-12)
    expected = ndimage.convolve1d(noise(count), taps, mode="mirror")
    assert high_pass(noise(count), rate) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("hertz", "gain"), [(0, 0), (30, 0), (60, 0.5), (100, 1), (700, 1)])
def test_the_high_pass_cuts_at_60_hz(rate, hertz, gain):
    tone = np.cos(2 * np.pi * hertz * np.arange(rate + 1) / rate)
    assert high_pass(tone, rate) == pytest.approx(gain * tone, abs=0.005)


@pytest.mark.parametrize(
    ("detail", "threshold"),
    [
        # No more energy than noise has: the universal threshold.
        ([1, -1, 1, -1], np.sqrt(2 * np.log(4)) / 0.6745),
        # Sigma is 2.5 / 0.6745, and 4 x risk is 2.29, 0.95, -0.33, 25.1: least at the third.
        ([1, -2, 3, 20], 3),
        ([0, 0, 0, 5], 0),
    ],
)
def test_worked_thresholds(detail, threshold):
    assert heursure_threshold(np.array(detail, float)) == pytest.approx(threshold)


@pytest.mark.parametrize(("rate", "levels"), [(2000, 5), (4000, 6)])
def test_shrinkage_follows_the_definition_of_wden(rate, levels):
    samples = noise(rate + 1) * np.where(np.arange(rate + 1) % 700 < 100, 20, 1)
    coefficients = pywt.wavedec(samples, "db4", "symmetric", levels)
    for detail in coefficients[1:]:
        n, z = len(detail), np.abs(detail) / (np.median(np.abs(detail)) / 0.6745)
        a, threshold = np.sort(z), np.sqrt(2 * np.log(n))
        risks = [n - 2 * k + a[:k] @ a[:k] + (n - k) * a[k - 1] ** 2 for k in range(1, n + 1)]
        if (z @ z - n) / n >= np.log2(n) ** 1.5 / np.sqrt(n):
            threshold = min(threshold, a[np.argmin(risks)])
        detail[z <= threshold] = 0
    expected = pywt.waverec(coefficients, "db4", "symmetric")[: len(samples)]
    assert shrink(samples, rate) == pytest.approx(expected, abs=1e-9)
    assert shrink(samples.astype(np.float32), rate) == pytest.approx(expected, abs=1e-4)


def test_shrinkage_brings_a_noisy_beat_closer_to_the_clean_one():
    time = np.arange(8000) / 2000
    clean = np.sin(2 * np.pi * 90 * time) * np.exp(-(((time % 0.8 - 0.4) / 0.02) ** 2))
    noisy = clean + 0.05 * noise(len(time))
    assert np.std(shrink(noisy, 2000) - clean) < 0.6 * np.std(noisy - clean)


def test_normalising_gives_unit_range_and_zero_mean():
    assert normalise(np.array([10, 10, 12, 18])) == pytest.approx(np.array([-5, -5, -1, 11]) / 16)
    assert not normalise(np.full(9, 0.3)).any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_extreme_input_stays_finite_and_keeps_its_type(rate, dtype):
    limits, signs = np.finfo(dtype), np.sign(noise(rate // 2)).astype(dtype)
    click = np.where(np.arange(len(signs)) == 99, 1, signs * limits.tiny).astype(dtype)
    for samples in (signs * 0, signs * limits.max, signs * limits.smallest_subnormal, click):
        for result in (high_pass(samples, rate), shrink(samples, rate), normalise(samples)):
            assert (result.dtype, result.shape) == (dtype, samples.shape)
            assert np.isfinite(result).all()


def test_what_shrinkage_keeps_and_removes_is_pywavelets():
    heart = synthetic.heart(5, 2000)
    details = pywt.wavedec(heart, "db4", mode="symmetric", level=4)[:0:-1]
    kept = [np.abs(detail) > heursure_threshold(detail) for detail in details]
    expected = [(d[k] @ d[k], d[~k] @ d[~k]) for d, k in zip(details, kept, strict=True)]
    np.testing.assert_allclose(kept_and_removed(heart, range(1, 5)), expected, rtol=1e-3, atol=1e-6)
