import numpy as np
import pytest
from scipy.signal import stft

from murmurscope.analysis.signal import synthetic
from murmurscope.analysis.signal.hum import remove_hum
from murmurscope.analysis.signal.spectrogram import levels, power_spectrogram
from murmurscope.analysis.signal.windows import RATE
from murmurscope.common.arrays import mirrored, runs


def test_the_spectrogram_is_scipys():
    signal = synthetic.heart(3, RATE)
    *_, spectrum = stft(signal, nperseg=100, noverlap=60, boundary="even", padded=False)
    expected = np.abs(spectrum[1:41].T * 50) ** 2
    np.testing.assert_allclose(power_spectrogram(signal), expected, rtol=1e-3, atol=1e-6)


def test_levels_cancel_gain_and_a_microphones_response():
    power = np.random.default_rng(0).uniform(1, 100, (200, 40))
    np.testing.assert_allclose(levels(power * np.linspace(5, 50, 40)), levels(power), atol=0.01)


@pytest.mark.parametrize("hz", [50, 49.95, 60, 120, 150])
def test_hum_falls_by_25_db_and_the_heart_stays(hz):
    heart = synthetic.heart(15, RATE)
    hum = np.sin(2 * np.pi * hz * np.arange(len(heart)) / RATE).astype(np.float32) * heart.std()
    assert (remove_hum(heart + hum, RATE) - remove_hum(heart, RATE)).std() < 0.056 * hum.std()
    assert (remove_hum(heart, RATE) - heart).std() < 0.1 * heart.std()


@pytest.mark.parametrize(("length", "before", "after"), [(9, 3, 8), (9, 0, 0), (3, 5, 1)])
def test_mirroring_is_numpys(length, before, after):
    signal = np.arange(length)
    assert np.array_equal(
        mirrored(signal, before, after), np.pad(signal, (before, after), "reflect")
    )


def test_runs():
    assert runs(np.array([1, 1, 0, 1], bool)).tolist() == [[0, 2], [3, 4]]
