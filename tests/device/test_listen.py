"""`murmurscope listen` on a real PortAudio stream."""

import json
import sys

import pytest

from murmurscope.cli import main
from tests.device.simulation import HEART, ZEROS, Clock, Wire


@pytest.fixture
def wire(monkeypatch):
    return Wire(monkeypatch, Clock(monkeypatch))


def test_a_real_murmur_through_a_real_stream(attached_chest, data, capsys):
    attached_chest.plug_in()
    for _ in range(3):  # a busy machine can drop samples
        attached_chest.play(data / "circor_originals/40840_MV.wav")
        if main(["listen", "--device", "steth", "--seconds", "6", "--json"]) == 0:
            break
    row = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert (row["verdict"], row["device"], row["file"]) == ("murmur", "steth", None)
    assert row["duration_s"] == pytest.approx(6, abs=0.2)


def test_a_wrong_name_is_an_error_that_lists_the_right_ones(attached_chest, capsys):
    attached_chest.plug_in()
    assert main(["listen", "--device", "nonesuch", "--json"]) == 1
    output = capsys.readouterr()
    assert "'steth'" in output.err and "'steth'" in json.loads(output.out)["error"]


def test_zeros_ask_for_a_retry(wire, capsys):
    wire.sound = ZEROS
    assert main(["listen", "--json"]) == 0
    row = json.loads(capsys.readouterr().out)
    assert (row["verdict"], row["problem"]) == ("retry", "silent")


@pytest.mark.parametrize(("sound", "reading"), [(HEART, " dB"), (ZEROS, "silent")])
def test_a_terminal_gets_a_level_meter(wire, capsys, monkeypatch, sound, reading):
    wire.sound = sound
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["listen", "--seconds", "6"]) == 0
    output = capsys.readouterr()
    assert output.err.count(reading) == 30 and "6.0 of 6 s" in output.err
    assert ("#" in output.err) == (sound is HEART)
    assert "not a certified medical device" in output.out


@pytest.mark.parametrize("seconds", ["0", "-1", "nan", "inf", "long"])
def test_a_senseless_length_is_wrong_usage(seconds):
    with pytest.raises(SystemExit, match="2"):
        main(["listen", "--seconds", seconds])
