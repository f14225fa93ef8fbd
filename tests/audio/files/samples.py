"""A short recording as an ADC would count it, and a check that a file holds just that."""

import numpy as np

from murmurscope.analysis.signal import synthetic
from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.reading import open_audio
from murmurscope.errors import AudioError

RATE = 2000
_HEART = synthetic.heart(2, RATE, murmur=True)
SIGNED = np.rint(_HEART / np.abs(_HEART).max() * 1900).astype(np.int16)
COUNTS = SIGNED.astype(int) + 2048
ECG = np.where(np.arange(len(COUNTS)) % 1500 < 30, 900, np.arange(len(COUNTS)) * 7 % 13)


def read(path, **options):
    """The samples, their rate, and the notes as one text."""
    with open_audio(path, ReadOptions(**options)) as audio:
        return np.concatenate(list(audio.blocks())), audio.rate, " ".join(audio.notes)


def assert_holds(path, expected=COUNTS, at=RATE, **options):
    """Sample for sample, whatever the scale and offset. Returns the notes."""
    samples, rate, notes = read(path, **options)
    assert (samples.shape, samples.dtype, rate) == ((len(expected), 1), np.float32, at)
    assert np.abs(samples).max() <= 1
    scaled = (samples[:, 0] - samples.min()) / np.ptp(samples) * np.ptp(expected)
    np.testing.assert_allclose(scaled + expected.min(), expected, atol=0.4)
    return notes


def refusal(path, **options):
    try:
        read(path, **options)
    except AudioError as error:
        return str(error)
    raise AssertionError(f"{path} was read")
