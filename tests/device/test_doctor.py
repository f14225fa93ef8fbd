import re
from dataclasses import replace

import numpy as np
import pytest

from murmurscope import Screener
from murmurscope.analysis.decision.finding import DOUBTS, Doubt, Finding, Verdict
from murmurscope.audio.live import gain_control
from murmurscope.cli import main
from murmurscope.device import doctor, power
from murmurscope.device.checks import panel, sound
from murmurscope.device.doctor import Status, check_device
from murmurscope.device.fault_log import FaultLog
from murmurscope.device.panel import button
from tests.device.board import BUTTON_PIN
from tests.device.simulation import HEART, ZEROS, Clock, Wire

USB = "USB Audio Device: - (hw:1,0)"


@pytest.fixture
def settings(tmp_path, monkeypatch):
    monkeypatch.setattr(doctor, "SERVICE_FOLDER", tmp_path / "service")
    monkeypatch.setattr(sound, "ALSA_DEVICES", tmp_path / "pcm")
    monkeypatch.setattr(panel, "SHOW_S", 0)
    path = tmp_path / "device.toml"
    path.write_text('[microphone]\nname = "steth"\n[records]\nfolder = "records"\n')
    return path


@pytest.fixture
def wire(monkeypatch):
    clock = Clock(monkeypatch)
    monkeypatch.setattr(panel, "time", clock)
    monkeypatch.setattr(button, "time", clock)
    monkeypatch.setattr(sound, "list_devices", lambda _: ["wire"])
    return Wire(monkeypatch, clock)


@pytest.fixture
def failures(settings, wire, board):
    def run(more="", ask=None):
        settings.write_text(settings.read_text() + more)
        checks = check_device(settings, ask)
        return {check.part: check.message for check in checks if check.status is Status.FAIL}

    return run


def test_a_sound_device_passes_and_each_part_is_really_used(
    settings, board, attached_chest, capsys, monkeypatch
):
    monkeypatch.setattr(sound, "RECORD_S", 1.0)
    attached_chest.plug_in()
    sound.ALSA_DEVICES.write_text(
        "00-00: bcm2835 Headphones : bcm2835 Headphones : playback 8\n"
        "07-00: USB Audio : USB Audio : playback 1 : capture 1\n"
    )
    assert main(["doctor", "--config", str(settings)]) == 0
    output = capsys.readouterr().out
    assert "Recorded from steth" in output and "Nothing failed" in output
    assert "ALSA: USB Audio (hw:7,0)\n" in output and "cannot open USB Audio (hw:7,0)" in output
    assert list(filter(None, board.history)) == ["R", "U", "C"]
    assert board.dark and (settings.parent / "records/exams.sqlite3").exists()


@pytest.mark.parametrize(
    ("more", "part", "remedy"),
    [
        ("[exam]\nsecnds = 9", "settings", "Did you mean seconds?"),
        ('[model]\nfolder = "absent"', "model", "absent"),
        ("[oled]\naddress = 0x3D", "OLED", "Set [oled] address = 0x3C"),
        ("[oled]\nbus = 5", "OLED", "I2C is switched on"),
    ],
)
def test_a_wrong_setting_fails_its_part_alone(failures, more, part, remedy):
    ((failed, message),) = failures(more).items()
    assert failed == part and remedy in message


def test_zeros_fail_the_microphone_and_the_command(settings, wire, board, capsys):
    wire.sound = ZEROS
    assert main(["doctor", "--config", str(settings)]) == 1
    assert "only zeros" in (output := capsys.readouterr().out) and "To fix: microphone." in output


@pytest.mark.parametrize(("switch", "failed"), [(["numid=9"], ["microphone"]), ([], [])])
def test_automatic_gain_control_must_be_off(failures, wire, monkeypatch, switch, failed):
    wire.name = USB
    monkeypatch.setattr(gain_control, "switches_on", {"1": switch}.get)
    assert list(failures()) == failed


def test_the_button_must_be_pressed_when_asked(failures, pins):
    def press(request):
        if "button" in request:
            pins.pin(BUTTON_PIN).drive_low()

    assert not failures(ask=press)
    assert "No press came" in failures(ask=lambda _: None)["button"]


def test_a_stuck_button_is_named(failures, pins, monkeypatch):
    monkeypatch.setattr(pins.pin(BUTTON_PIN), "drive_high", lambda: None)
    assert "reads as pressed" in failures()["button"]


def test_a_running_service_keeps_its_hardware(failures, board, wire):
    doctor.SERVICE_FOLDER.mkdir()
    assert "systemctl stop" in failures()["hardware"]
    assert not board.history and not wire.starts


def checks_of(settings, more=""):
    settings.write_text(settings.read_text().replace('"steth"', f'"steth"\n{more}'))
    return {check.part: check for check in check_device(settings, None)}


def beside_hiss(heart):
    hiss = np.random.default_rng(1).uniform(-0.9, 0.9, len(heart))
    return np.float32(np.column_stack([hiss, 0.01 * heart]))


def test_each_channel_is_shown_and_the_quiet_one_with_the_heart_is_judged(settings, wire, board):
    wire.sound = beside_hiss(HEART)
    checks = checks_of(settings)
    _, left, right = checks["microphone"].message.split("\n")
    assert re.fullmatch(r"left: peak -?\d dB, no heart", left)
    assert re.fullmatch(r"right: peak -4\d dB, a heart", right)
    assert re.match(r"A heart was heard at [89]\d bpm.\nAudibility", checks["chest piece"].message)


@pytest.mark.parametrize(
    ("sound", "channel", "cause"),
    [
        (beside_hiss(HEART), "left", "on the other channel"),
        (np.column_stack([HEART, 0 * HEART]), "right", "chosen channel is silent"),
        (HEART, "right", "no right channel"),
    ],
)
def test_a_wrong_channel_fails(settings, wire, board, sound, channel, cause):
    wire.sound = sound
    check = checks_of(settings, f'channel = "{channel}"')["microphone"]
    assert check.status is Status.FAIL and cause in check.message


@pytest.mark.parametrize(
    ("audibility", "doubt", "status", "words"),
    [
        (0.93, None, Status.OK, "Audibility 93%"),
        (0.93, Doubt.TOO_CLOSE, Status.OK, "Audibility 93%"),
        (0.2, None, Status.NOTE, "Look for a leak"),
        (0.2, Doubt.MUFFLED, Status.NOTE, DOUBTS[Doubt.MUFFLED]),
        (None, None, Status.OK, "not measured"),
    ],
)
def test_a_poor_chest_piece_is_told_from_a_good_one(
    settings, wire, board, monkeypatch, audibility, doubt, status, words
):
    said = {"verdict": Verdict.UNSURE, "audibility": audibility, "doubt": doubt}
    monkeypatch.setattr(Screener, "screen", lambda *_: Finding(duration_s=8, model="m", **said))
    monkeypatch.setattr("murmurscope.device.screener.check_screener", lambda _: None)
    check = checks_of(settings)["chest piece"]
    assert check.status is status and words in check.message


def test_a_model_that_clears_a_loud_murmur_fails(failures, monkeypatch):
    screen = Screener.screen

    def deaf(*arguments):
        finding = screen(*arguments)
        heard = finding.verdict is Verdict.MURMUR
        return replace(finding, verdict=Verdict.NO_MURMUR) if heard else finding

    monkeypatch.setattr(Screener, "screen", deaf)
    assert "clears a loud synthetic murmur" in failures()["model"]


def test_the_status_text_has_faults_and_power_and_touches_no_hardware(
    settings, wire, board, monkeypatch, tmp_path
):
    doctor.SERVICE_FOLDER.mkdir()
    FaultLog(tmp_path / "records").add("The microphone was lost.")
    (tmp_path / "hwmon1").mkdir()
    (tmp_path / "hwmon1/name").write_text("rpi_volt\n")
    (tmp_path / "hwmon1/in0_lcrit_alarm").write_text("1\n")
    monkeypatch.setattr(power, "SENSORS", tmp_path)
    text = doctor.status_text(settings)
    assert re.findall(r"^FAIL +(\w+)", text, re.MULTILINE) == ["power"]
    assert "passed its self-test" in text and "The microphone was lost." in text
    assert not board.history and not wire.starts


def test_a_model_without_the_chosen_operating_point_is_a_note_and_no_failure(settings):
    settings.write_text('[model]\nname = "circor-1"\noperating_point = "screening"\n')
    settings.write_text(settings.read_text() + "[records]\nenabled = false\n")
    (check,) = (check for check in doctor.check_unattended(settings) if check.part == "model")
    assert check.status is Status.NOTE and "sensitive" in check.message
