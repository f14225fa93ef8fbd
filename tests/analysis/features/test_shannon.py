import numpy as np
import pytest
from scipy import ndimage, signal

from murmurscope.analysis.features.shannon import (
    NAMES,
    find_peaks,
    shannon_envelope,
    shannon_features,
)


def bumps(times, rate):
    time = np.arange(3 * rate) / rate
    return sum(0.4 * np.exp(-(((time - centre) / 0.01) ** 2)) for centre in times)


@pytest.mark.parametrize("rate", [2000, 4000])
def test_a_worked_rhythm(rate):
    features = shannon_features(bumps([0.2, 0.5, 1.0, 1.4, 2.2], rate), rate)
    intervals, times = [0.8, 0.5, 0.3, 0.4, 0.5, 0.187], [2.2, 1.4, 0.2, 0.5, 1.06, 0.703]
    assert tuple(features) == NAMES
    assert list(features.values()) == pytest.approx([*intervals, *times, 5], abs=0.002)


def test_the_envelope_and_its_peaks_are_scipys():
    samples = np.random.default_rng(0).uniform(-0.5, 0.5, 12000) * bumps([0.3, 0.36, 2], 4000)
    energy = -(samples**2) * np.log10(samples**2 + 1e-300)
    expected = ndimage.uniform_filter1d(energy, 100, mode="constant")
    assert shannon_envelope(samples, 4000) == pytest.approx(expected / expected.max(), abs=1e-9)
    curve = np.random.default_rng(1).random(2000).repeat(3)
    assert find_peaks(curve, 0.9, 40).tolist() == (
        signal.find_peaks(curve, height=0.9, distance=40)[0].tolist()
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [0, 1, 2])
def test_too_few_peaks_still_give_numbers(count):
    features = shannon_features(np.zeros(6000) + bumps([1, 2][:count], 2000), 2000)
    assert features["shannon_peak_count"] == count
    assert np.isfinite(list(features.values())).all()
