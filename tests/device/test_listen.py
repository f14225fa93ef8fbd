"""`murmurscope listen` on a real PortAudio stream."""

import json
import os
import re
import sys

import numpy as np
import pytest

from murmurscope.analysis.decision.finding import DOUBTS, Doubt, Finding, Verdict
from murmurscope.cli import main
from murmurscope.playback.headphones import Headphones
from murmurscope.screening.stream import Stream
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


def test_audibility_and_the_cause_of_doubt_are_shown(wire, capsys, monkeypatch):
    muffled = {"audibility": 0.21, "doubt": Doubt.MUFFLED, "reason": DOUBTS[Doubt.MUFFLED]}
    finding = Finding(verdict=Verdict.UNSURE, duration_s=1, model="m", **muffled)
    monkeypatch.setattr(Stream, "finish", lambda _: finding)
    assert main(["listen", "--seconds", "1"]) == 0
    assert "Audibility 21%" in (output := capsys.readouterr().out) and "too muffled" in output


@pytest.mark.parametrize(("channel", "heard"), [("auto", True), ("right", True), ("left", False)])
def test_the_heart_is_found_beside_a_hissing_channel(wire, capsys, channel, heard):
    hiss = np.random.default_rng(0).uniform(-0.9, 0.9, len(HEART))
    wire.sound = np.float32(np.column_stack([hiss, 0.01 * HEART]))
    assert main(["listen", "--channel", channel, "--json"]) == 0
    assert (json.loads(capsys.readouterr().out)["verdict"] != "retry") == heard


def test_missing_headphones_are_a_warning_and_the_verdict_stands(wire, capsys, monkeypatch):
    monkeypatch.setattr(Headphones, "tend", lambda self: self._fail("No sound output was found."))
    wire.sound = HEART
    assert main(["listen", "--json"]) == 0
    without = capsys.readouterr().out
    assert main(["listen", "--json", "--headphones"]) == 0
    output = capsys.readouterr()
    assert output.out == without and "No sound output" in output.err


def test_with_wait_the_recording_begins_at_enter(monkeypatch, capsys):
    clock = Clock(monkeypatch)
    wire, enter_at = Wire(monkeypatch, clock), clock.now + 30
    keyboard, keys = os.pipe()

    def place_it_and_press_enter():
        if clock.now > enter_at:
            wire.sound, clock.on_tick = HEART, lambda: None
            os.write(keys, b"\n")
            os.close(keys)

    clock.on_tick = place_it_and_press_enter
    with os.fdopen(keyboard) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        assert main(["listen", "--wait", "--seconds", "8", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["heart_rate_bpm"] == pytest.approx(90, abs=5)


def test_the_rate_shows_while_it_records_and_the_pulse_at_the_end(wire, capsys, monkeypatch):
    wire.sound = HEART
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["listen", "--seconds", "7", "--pulse-range", "120", "180"]) == 0
    output = capsys.readouterr()
    assert "4.0 of 7 s\r" in output.err and re.search(r"6.0 of 7 s  \d+ bpm", output.err)
    assert "Pulse slow: " in output.out and "header" not in output.out
