import json

import numpy as np
import pytest
import soundfile
from scipy.signal import butter, sosfilt

from murmurscope.analysis.signal.synthetic import heart
from murmurscope.cli import main
from murmurscope.device.checks import chest_piece, guided_takes
from murmurscope.device.checks.checklist import Checklist
from murmurscope.device.exam.view import State
from murmurscope.device.settings.reading import load_config
from murmurscope.device.settings.schema import RecordsSettings
from tests.device.board import BUTTON_PIN
from tests.device.simulation import Clock, Wire

RATE = 4000


def hiss(sound, level):
    return sound + level * sound.std() * np.random.default_rng(0).normal(size=len(sound))


def filtered(sound, kind, hz):
    return sosfilt(butter(4, hz, kind, fs=RATE, output="sos"), sound)


def buzz(sound):
    return sound + 20 * sound.std() * (np.arange(len(sound)) * 50 / RATE % 1 - 0.5)


# Made otherwise than the lab's builds, from which the limits came.
FLAWED = {
    "leak": lambda sound: hiss(filtered(sound, "highpass", 300), 0.4),
    "muffling": lambda sound: hiss(filtered(sound, "lowpass", 55), 0.05),
    "hiss": lambda sound: hiss(sound, 2),
    "hum": buzz,
    "gain": lambda sound: np.round(sound / np.abs(sound).max() * 6),
}


@pytest.fixture
def grade(data, tmp_path, capsys):
    """Grades a healthy child's takes, changed by a function, through the command."""

    def run(change):
        for site in ("PV", "TV", "MV"):
            sound = change(
                soundfile.read(data / f"circor_originals/49853_{site}.wav", 12 * RATE)[0]
            )
            soundfile.write(tmp_path / f"{site}.wav", sound / np.abs(sound).max(), RATE, "FLOAT")
        status = main(["doctor", "--chest-piece", str(tmp_path), "--json"])
        result = json.loads(capsys.readouterr().out)
        assert status == (result["grade"] == "fail")
        return result

    return run


def test_a_good_build_passes_and_the_margin_ranks_noisier_ones(grade):
    results = [grade(lambda sound, level=level: hiss(sound, level)) for level in (0, 0.3, 0.7, 2)]
    assert (results[0]["grade"], results[0]["cause"], results[-1]["grade"]) == (
        "pass",
        None,
        "fail",
    )
    margins = [result["margin"] for result in results]
    assert margins == sorted(set(margins), reverse=True)


@pytest.mark.parametrize("flaw", FLAWED)
def test_each_flaw_is_named(grade, flaw):
    result = grade(FLAWED[flaw])
    assert result["grade"] != "pass" and result["cause"] == flaw


@pytest.mark.parametrize(
    ("sound", "words"),
    [
        (np.zeros(10 * RATE), "No heart was heard"),
        (heart(10, RATE, murmur=True), "Try another chest"),
    ],
    ids=["silence", "murmur"],
)
def test_no_build_passes_without_a_healthy_heart(tmp_path, capsys, sound, words):
    soundfile.write(tmp_path / "take.wav", sound, RATE, "FLOAT")
    assert main(["doctor", "--chest-piece", str(tmp_path / "take.wav")]) == 1
    said = capsys.readouterr()
    assert said.out.startswith("FAIL") and words in said.out and "3 takes" in said.err


def test_files_that_cannot_be_graded_are_named(tmp_path, capsys):
    soundfile.write(tmp_path / "short.wav", heart(2, RATE), RATE)
    soundfile.write(tmp_path / "broken.wav", np.full(10 * RATE, np.nan), RATE, "FLOAT")
    causes = {"short.wav": "is shorter than", "absent.wav": "absent.wav", "broken.wav": "holds NaN"}
    for name, cause in causes.items():
        assert main(["doctor", "--chest-piece", str(tmp_path / name)]) == 1
        said = capsys.readouterr()
        assert cause in said.err and not said.out
    assert main(["doctor", str(tmp_path / "short.wav")]) == 2


def noted(records):
    return next(check for check in Checklist(records).checks() if check.part == "chest piece")


def test_the_command_records_three_takes_and_keeps_the_grade(tmp_path, monkeypatch, capsys):
    Wire(monkeypatch, Clock(monkeypatch)).sound = (
        FLAWED["gain"](heart(20, RATE)).astype("f") / 2**15
    )
    (tmp_path / "device.toml").write_text('[records]\nfolder = "records"')
    assert main(["doctor", "--chest-piece", "--config", str(tmp_path / "device.toml")]) == 1
    assert capsys.readouterr().err.count("Hold the chest piece") == 3
    assert "Likely cause: gain" in noted(RecordsSettings(True, tmp_path / "records")).message


@pytest.fixture
def held_at_power_on(device, pins, screener, monkeypatch):
    """Gives a function that lets the button go."""
    monkeypatch.setattr(guided_takes, "time", device.clock)
    monkeypatch.setattr(chest_piece, "reference_screener", lambda _: screener)
    pin = pins.pin(BUTTON_PIN)
    let_go = pin.drive_high
    monkeypatch.setattr(pin, "drive_high", lambda: None)

    def release():
        monkeypatch.setattr(pin, "drive_high", let_go)
        let_go()

    return release


def test_the_button_runs_it_and_no_exam_is_stored(device, held_at_power_on):
    device.wire.sound = FLAWED["gain"](device.wire.sound).astype("f") / 2**15

    def operator():
        yield device.reaches(State.CHEST_PIECE)
        held_at_power_on()
        yield from device.start_take()
        yield from device.press()  # A take that is broken off is asked for again.
        yield from device.takes(3)
        yield device.reaches(State.CHEST_PIECE)
        assert device.view.notice.title == "FAIL" and "wrong gain" in device.view.notice.advice
        yield lambda: device.board.lit == "RUC"
        yield from device.press()
        assert device.view.between_exams and device.view.site_count == 4

    device.run(operator())
    assert not device.results and not device.store.numbers()
    assert noted(load_config(device.config).records).status == "FAIL"


@pytest.mark.parametrize("stuck", [True, False], ids=["stuck button", "left alone"])
def test_screening_starts_if_nobody_takes_the_test(device, held_at_power_on, stuck):
    def operator():
        yield device.reaches(State.CHEST_PIECE)
        if not stuck:
            held_at_power_on()
        yield lambda: device.view.between_exams

    device.run(operator())
    assert any(view.site_count == 3 for view in device.views) != stuck
