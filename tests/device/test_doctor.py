import pytest

from murmurscope.cli import main
from murmurscope.device import doctor
from murmurscope.device.doctor import Status, check_device
from tests.device.board import BUTTON_PIN
from tests.device.simulation import ZEROS, Clock, Wire

USB = "USB Audio Device: - (hw:1,0)"
MIXER = """numid=8,iface=MIXER,name='Mic Capture Switch'
  ; type=BOOLEAN,access=rw------,values=1
  : values=on
numid=9,iface=MIXER,name='Auto Gain Control'
  ; type=BOOLEAN,access=rw------,values=1
  : values={}
"""


@pytest.fixture
def settings(tmp_path, monkeypatch):
    monkeypatch.setattr(doctor, "SERVICE_FOLDER", tmp_path / "service")
    monkeypatch.setattr(doctor, "ALSA_DEVICES", tmp_path / "pcm")
    monkeypatch.setattr(doctor, "SHOW_S", 0)
    path = tmp_path / "device.toml"
    path.write_text('[microphone]\nname = "steth"\n[records]\nfolder = "records"\n')
    return path


@pytest.fixture
def wire(monkeypatch):
    clock = Clock(monkeypatch)
    monkeypatch.setattr(doctor, "time", clock)
    monkeypatch.setattr(doctor, "list_inputs", lambda: ["wire"])
    return Wire(monkeypatch, clock)


@pytest.fixture
def failures(settings, wire, board):
    def run(more="", ask=None):
        settings.write_text(settings.read_text() + more)
        checks = check_device(settings, ask)
        return {check.part: check.message for check in checks if check.status is Status.FAIL}

    return run


def test_a_sound_device_passes_and_each_part_is_really_used(
    settings, board, attached_chest, capsys
):
    attached_chest.plug_in()
    doctor.ALSA_DEVICES.write_text(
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


@pytest.mark.parametrize(("switch", "failed"), [("on", ["microphone"]), ("off", [])])
def test_automatic_gain_control_must_be_off(failures, wire, monkeypatch, switch, failed):
    wire.name = USB
    monkeypatch.setattr(doctor, "_mixer", {"1": MIXER.format(switch)}.get)
    assert list(failures()) == failed


def test_the_button_must_be_pressed_when_asked(failures, pins):
    def press(_):
        pins.pin(BUTTON_PIN).drive_low()
        pins.pin(BUTTON_PIN).drive_high()

    assert not failures(ask=press)
    assert "No press came" in failures(ask=lambda _: None)["button"]


def test_a_stuck_button_is_named(failures, pins, monkeypatch):
    monkeypatch.setattr(pins.pin(BUTTON_PIN), "drive_high", lambda: None)
    assert "reads as pressed" in failures()["button"]


def test_a_running_service_keeps_its_hardware(failures, board, wire):
    doctor.SERVICE_FOLDER.mkdir()
    assert "systemctl stop" in failures()["hardware"]
    assert not board.history and not wire.starts
