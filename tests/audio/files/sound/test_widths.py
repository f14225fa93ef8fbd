import numpy as np
import pytest
import soundfile as sf

from murmurscope.audio.files.sound.widths import hidden_32_bits
from tests.audio.files.samples import RATE, SIGNED, read

RANDOM = np.random.default_rng(0)
WIDE = SIGNED.astype("<i4")
LOW_BITS = RANDOM.integers(0, 2**16, len(WIDE), "<i4")


@pytest.mark.parametrize("container", ["WAV", "WAVEX"])
@pytest.mark.parametrize(
    "words",
    [
        WIDE << 16,
        WIDE << 16 | LOW_BITS,
        (WIDE << 14) - 2**27,
        WIDE,
        np.repeat(WIDE // 100, 8),
        WIDE * 100,
        (WIDE / 2048).astype("<f4"),
        np.c_[WIDE << 16 | LOW_BITS, 0 * WIDE],
        np.pad(WIDE << 16, (0, 9000)),
    ],
    ids=[
        "16 bits",
        "32",
        "SPH0645",
        "shifted",
        "faint",
        "half shifted",
        "float",
        "stereo",
        "then silent",
    ],
)
def test_32_bits_under_a_16_bit_header_are_read_at_their_speed(tmp_path, words, container):
    frames = words.reshape(len(words), -1)
    halves = frames.view("<i2").reshape(-1, frames.shape[1])
    sf.write(tmp_path / "a.wav", halves, RATE, format=container)
    samples, rate, notes = read(tmp_path / "a.wav")
    np.testing.assert_allclose(samples, frames / (2**31 if words.dtype.kind == "i" else 1), 1e-6)
    assert rate == RATE
    assert "samples have 32" in notes


@pytest.mark.parametrize(
    "samples",
    [
        SIGNED,
        SIGNED // 500,
        np.where(np.abs(SIGNED) > 400, SIGNED, 0),
        np.sign(SIGNED) * 16000,
        SIGNED + 16000,
        np.repeat(SIGNED, 2),
        np.c_[0 * SIGNED, SIGNED],
        np.c_[LOW_BITS - 2**15, SIGNED],
        np.where(np.arange(4000) == 1000, 30000, SIGNED // 900),
        np.tile([0, 9000, 0, -9000], 1000),
        LOW_BITS - 2**15,
    ],
)
def test_odd_16_bit_sound_is_left_alone(samples):
    assert hidden_32_bits(samples.astype("<i2").tobytes(), samples.ndim) is None
