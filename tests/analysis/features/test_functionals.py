import re

import numpy as np
import pytest
from scipy import signal, stats

from murmurscope.analysis.features.contour import Contour
from murmurscope.analysis.features.descriptors import DESCRIPTORS, Spectrogram
from murmurscope.analysis.features.functionals import (
    GENERAL_NAMES,
    LAGS,
    MODULATION_NAMES,
    NAMES,
    STATISTICS,
    functionals,
)


def beats(rate):
    """Tones across the band, pulsing 75 times a minute."""
    time = np.arange(6 * rate) / rate
    tones = sum(np.sin(2 * np.pi * hertz * time + hertz) for hertz in range(33, 940, 37))
    return tones / 60 * (1.1 + np.sin(2 * np.pi * 1.25 * time)) / 2


def test_the_spectrogram_is_scipys():
    _, _, expected = signal.spectrogram(
        beats(2000), 2000, "hann", 100, 60, detrend=False, scaling="spectrum"
    )
    assert Spectrogram(beats(2000), 2000).power == pytest.approx(expected[1:50].T / 2, abs=1e-11)


def test_a_tone_is_described_as_one():
    features = functionals(0.5 * np.sin(2 * np.pi * 300 * np.arange(4000) / 2000), 2000, NAMES)
    # A Hann window spreads its power over three bins as 1 : 4 : 1.
    assert features["centroid.mean"] == pytest.approx(300)
    assert features["roll_off_50.mean"] == pytest.approx(300)
    assert features["spread.mean"] == pytest.approx(20 / np.sqrt(3), rel=1e-4)
    assert features["entropy.mean"] == pytest.approx(stats.entropy([1, 4, 1], base=2))
    assert features["band_260_340.p50"] == pytest.approx(10 * np.log10(1.5 * 0.25**2))
    assert features["band_100_140.p50"] < -100


def test_the_statistics_are_scipys():
    values = np.random.default_rng(0).gamma(2, size=300)
    expected = {
        "skewness": stats.skew(values),
        "kurtosis": stats.kurtosis(values, fisher=False),
        "p10": np.percentile(values, 10),
        "p99": np.percentile(values, 99),
        "iqr": stats.iqr(values),
        "peaks_per_second": len(signal.find_peaks(values)[0]) / (298 / 50),
    }
    assert {name: STATISTICS[name](Contour(values)) for name in expected} == pytest.approx(expected)


def test_a_pulse_is_periodic_and_noise_is_not():
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, 12000)
    assert functionals(beats(2000), 2000, ["level.periodicity"])["level.periodicity"] > 0.8
    assert functionals(noise, 2000, ["level.periodicity"])["level.periodicity"] < 0.3


def test_names_mean_the_same_at_either_rate_whatever_lies_above_1000_hz():
    whistle = 0.1 * np.sin(2 * np.pi * 1500 * np.arange(24000) / 4000)
    # Counts jump on a boundary, and the slope feels leakage folding into the empty top bins.
    names = [name for name in NAMES if not re.search("share_|peaks_|^slope", name)]
    expected = functionals(beats(2000), 2000, names)
    assert functionals(beats(4000) + whistle, 4000, names) == pytest.approx(expected, 0.03, 0.05)


def test_only_what_is_named_is_computed(monkeypatch):
    everything, names = functionals(beats(2000), 2000, NAMES), ["slope_delta.iqr", "level.p1"]
    for descriptor in DESCRIPTORS.keys() - {"slope", "level"}:
        monkeypatch.delitem(DESCRIPTORS, descriptor)
    assert list(functionals(beats(2000), 2000, names).items()) == [
        (name, everything[name]) for name in names
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("samples", [np.zeros(1000), np.full(1000, 1e300), np.eye(1000)[500]])
def test_half_a_second_of_anything_gives_numbers(samples):
    assert np.isfinite(list(functionals(samples, 2000, NAMES).values())).all()


def bursts(milliseconds):
    """A 300 Hz tone for that long in each second, 20 dB over its background."""
    time = np.arange(16000) / 2000
    return np.sin(2 * np.pi * 300 * time) * np.where(time % 1 < milliseconds / 1000, 0.5, 0.05)


def test_a_band_is_held_by_a_murmur_but_not_by_a_heart_sound():
    names = ["swing_260_340.range", "held_260_340.range"]
    brief, long = (list(functionals(bursts(ms), 2000, names).values()) for ms in (60, 300))
    assert brief == pytest.approx([20, 0], abs=3)
    assert long == pytest.approx([20, 20], abs=3)


def test_modulations_do_not_depend_on_gain():
    sound = bursts(300) + np.random.default_rng(0).normal(0, 0.02, 16000)
    names = [name for name in MODULATION_NAMES if not re.search("share_|peaks_", name)]
    expected = functionals(sound, 2000, names)
    assert functionals(sound / 4, 2000, names) == pytest.approx(expected, abs=1e-3)


def test_a_lag_is_the_autocorrelation_at_that_delay():
    wave = Contour(np.sin(2 * np.pi * np.arange(1600) / 16))
    assert [LAGS[f"lag_{ms}ms"](wave) for ms in (40, 80, 160)] == pytest.approx(
        [np.sqrt(0.5), 0, -1], abs=0.01
    )


def test_the_features_that_released_bundles_list_keep_their_values():
    sound = bursts(300) + np.random.default_rng(0).normal(0, 0.02, 16000)
    values = np.array(list(functionals(sound, 2000, GENERAL_NAMES).values()))
    assert NAMES[:1188] == GENERAL_NAMES
    # Every value counts in this sum, which release 0.1.0 gave.
    assert np.arcsinh(values) @ np.cos(np.arange(1188)) == pytest.approx(-8.0664693, abs=1e-6)
