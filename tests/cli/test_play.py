from unittest.mock import Mock

import numpy as np
import pytest
import soundfile

from murmurscope.analysis.signal import synthetic
from murmurscope.cli import main
from murmurscope.playback.chain import CEILING
from murmurscope.records.store import ExamStore
from tests.records.exams import exam

MURMUR = synthetic.heart(6, 4000, murmur=True)


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_heart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("heart.wav", MURMUR, 4000)


def played(*arguments, name="out.wav"):
    assert main(["play", *arguments, "-o", name]) == 0
    sound, rate = soundfile.read(name)
    assert rate == 16000 and np.abs(sound).max() <= CEILING
    return sound


def centre_hz(sound):
    power = np.abs(np.fft.rfft(sound)) ** 2
    return power @ np.fft.rfftfreq(len(sound), 1 / 16000) / power.sum()


@pytest.mark.parametrize("name", ["wide", "denoised"])
def test_what_would_be_played_is_written_and_still_holds_the_murmur(screener, name):
    sound = played("heart.wav", "--filter", name, name="out.FLAC")
    assert len(sound) / 16000 == pytest.approx(6.25, abs=0.01)
    assert screener.screen(sound, 16000).verdict == "murmur"


def test_the_bell_is_deeper_than_the_diaphragm():
    bell = played("heart.wav", "--filter", "bell", name="bell.wav")
    assert centre_hz(bell) < 0.7 * centre_hz(played("heart.wav", "--filter", "diaphragm"))


def test_half_speed_is_twice_as_long_at_the_same_pitch():
    usual, slow = played("heart.wav"), played("heart.wav", "--half-speed", name="slow.wav")
    assert len(slow) / len(usual) == pytest.approx(2, abs=0.01)
    assert centre_hz(slow) == pytest.approx(centre_hz(usual), rel=0.1)


@pytest.mark.parametrize("rate", [500, 11025, 96000])
def test_any_rate_and_offset_plays_for_its_own_length_without_a_thump(rate):
    soundfile.write("a.wav", 0.5 + 0.01 * synthetic.heart(3, rate), rate, "FLOAT")
    sound = played("a.wav")
    assert len(sound) / 16000 == pytest.approx(3.25, abs=0.01)
    assert np.abs(sound[-1600:]).max() < 0.01 and np.abs(sound).max() > 0.05


def test_the_channel_with_the_heart_is_played_unless_another_is_chosen():
    hiss = np.random.default_rng(0).uniform(-0.9, 0.9, len(MURMUR))
    soundfile.write("two.wav", np.column_stack([hiss, 0.1 * MURMUR]), 4000)
    assert centre_hz(played("two.wav")) < 200
    assert centre_hz(played("two.wav", "--channel", "left", name="left.wav")) > 400


@pytest.mark.parametrize(
    ("words", "device"), [("--headphones heart.wav", ""), ("--headphones USB heart.wav", "USB")]
)
def test_a_file_after_the_headphones_flag_is_played(monkeypatch, words, device):
    speaker = Mock(return_value=Mock(rate=8000))
    monkeypatch.setattr("murmurscope.cli.play.Speaker", speaker)
    assert main(["play", *words.split()]) == 0
    speaker.assert_called_once_with(device)
    frames = sum(len(call.args[0]) for call in speaker.return_value.write.call_args_list)
    assert frames / 8000 == pytest.approx(6.25, abs=0.01)


def test_a_stored_exam_plays_site_by_site(tmp_path, capsys):
    ExamStore(tmp_path / "records").save(exam())
    whole = played("--exam", "1", "--folder", "records")
    assert capsys.readouterr().err.split()[2::3] == ["aortic", "pulmonary", "tricuspid", "mitral"]
    one = played("--exam", "1", "--folder", "records", "--site", "mitral", name="one.wav")
    np.testing.assert_array_equal(one, whole[-len(one) :])


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("", 2, "Name recordings"),
        ("heart.wav --exam 1", 2, "Name recordings"),
        ("heart.wav --site mitral", 2, "--site goes with --exam"),
        ("heart.wav -o heart.wav", 2, "heart.wav exists"),
        ("heart.wav -o out.txt", 2, "must end in .wav or .flac"),
        ("heart.wav -o absent/out.wav", 1, "Cannot write"),
        ("heart.wav absent.wav -o out.wav", 1, "absent.wav: There is no such file"),
        ("heart.wav --channel right -o out.wav", 1, "no right channel"),
        ("--exam 7 --folder . -o out.wav", 1, "exam 7"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_left_or_lost(
    tmp_path, capsys, arguments, status, message
):
    before = (tmp_path / "heart.wav").read_bytes()
    assert main(["play", *arguments.split()]) == status
    assert message in capsys.readouterr().err
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"heart.wav": before}
