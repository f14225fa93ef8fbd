import subprocess

import numpy as np
import pytest
import soundfile as sf

from murmurscope.audio.files.options import ENCODINGS
from tests.audio.files.samples import RATE, SIGNED, assert_holds, read, refusal


def test_every_encoding_matches_ffmpeg(tmp_path):
    sf.write(tmp_path / "a.wav", np.c_[SIGNED * 16, -SIGNED], RATE)
    names = [name for name in ENCODINGS if "in32" not in name]
    outputs = [word for name in names for word in ("-f", name, f"{name}.raw")]
    subprocess.run(["ffmpeg", "-v", "error", "-i", "a.wav", *outputs], cwd=tmp_path, check=True)
    for name in names:
        samples, _, _ = read(tmp_path / f"{name}.raw", rate=RATE, encoding=name, channels=2)
        tolerance = 0.02 if name in ("u8", "s8", "mulaw", "alaw") else 0
        np.testing.assert_allclose(samples, sf.read(tmp_path / "a.wav")[0], 0, tolerance, name)


@pytest.mark.parametrize(("order", "name"), [("<", "s24in32le"), (">", "s24in32be")])
def test_24_bits_in_four_bytes(tmp_path, order, name):
    (SIGNED.astype(int) & 0xFFFFFF).astype(f"{order}i4").tofile(tmp_path / "a.raw")
    assert_holds(tmp_path / "a.raw", rate=RATE, encoding=name)


def test_a_start_like_mp3s_and_a_cut_end_do_no_harm(tmp_path):
    (tmp_path / "dump").write_bytes(b"\xff\xfb" + SIGNED[1:].tobytes() + b"\7")
    assert_holds(tmp_path / "dump", np.r_[-1025, SIGNED[1:]], rate=RATE, encoding="s16le")


def test_nothing_is_guessed(tmp_path):
    SIGNED.tofile(tmp_path / "a.raw")
    assert "Give --rate HZ and --encoding" in refusal(tmp_path / "a.raw")
    assert "Give --rate HZ." in refusal(tmp_path / "a.raw", encoding="s16le")
    assert "Give --encoding" in refusal(tmp_path / "a.raw", rate=RATE)


def test_a_header_outranks_the_flags(tmp_path):
    sf.write(tmp_path / "a.raw", SIGNED, RATE, format="WAV")
    assert "own rate" in assert_holds(tmp_path / "a.raw", rate=8000, encoding="u8", channels=2)


def test_32_bits_called_16_are_refused_by_name(tmp_path):
    (SIGNED.astype("<i4") << 16).tofile(tmp_path / "a.raw")
    assert "--encoding s32le" in refusal(tmp_path / "a.raw", rate=RATE, encoding="s16le")


def test_too_long(tmp_path):
    (tmp_path / "a.raw").write_bytes(bytes(31 * 60 * 500))
    assert "longer than 30 minutes" in refusal(tmp_path / "a.raw", rate=500, encoding="u8")
