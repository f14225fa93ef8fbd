"""Faults at boot, and clearing up after the service."""

import os
import subprocess
import sys

import gpiozero
import numpy as np
import pytest

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.audio.live.microphone import STALLED, Microphone
from murmurscope.cli import main
from murmurscope.device import systemd
from murmurscope.device.clear import clear, remember_config
from murmurscope.device.exam.view import State
from murmurscope.device.fault_log import FaultLog
from murmurscope.device.panel.signals import REOPEN_S
from murmurscope.errors import BundleError
from murmurscope.screening.model_check import check_screener
from tests.device.simulation import HEART, HISS, ScriptedScreener


@pytest.mark.parametrize(
    "mistake",
    [
        "[leds]\nrefre = 5",
        "[leds]\nrefer = 27",
        "[leds]\nclear = 17",
        "[button]\npin = 27",
        "[leds",
    ],
)
def test_wrong_settings_flash_a_fault_until_they_are_put_right(device, mistake):
    device.configure(mistake)

    def operator():
        yield 10
        assert (device.view.state, device.view.notice.title) == (State.FAULT, "Wrong settings")
        assert set(device.board.history) - {""}
        assert not any("C" in lit for lit in device.board.history)
        assert not device.wire.starts
        device.configure()
        yield device.reaches(State.READY)

    device.run(operator())


@pytest.mark.parametrize("error", [BundleError("It is damaged."), ImportError("libm.so")])
def test_a_model_that_does_not_load_is_a_fault(device, error):
    device.screener = error

    def operator():
        yield 10
        assert (device.view.state, device.view.notice.title) == (State.FAULT, "Model failed")
        device.screener = ScriptedScreener()
        yield device.reaches(State.READY)

    device.run(operator())


def test_a_model_that_clears_a_loud_murmur_screens_nobody(device, monkeypatch):
    def clear_any_heart(samples, rate):
        is_noise = np.median(np.abs(samples)) > samples.std() / 2  # a heart is mostly quiet
        verdict = Verdict.RETRY if is_noise else Verdict.NO_MURMUR
        return Finding(verdict=verdict, duration_s=8, model="swapped")

    monkeypatch.setattr("murmurscope.device.screener.check_screener", check_screener)
    device.screener.screen = clear_any_heart

    def operator():
        yield 5
        yield from device.press()
        yield 10

    device.run(operator())
    assert (device.view.state, device.view.notice.title) == (State.FAULT, "Model failed")
    assert "loud synthetic murmur" in device.view.notice.detail
    assert {view.state for view in device.views} == {State.SELF_TEST, State.FAULT}


@pytest.mark.parametrize("journal", [False, True])
def test_faults_and_the_journal_are_in_english_whatever_the_operator_reads(
    device, monkeypatch, capsys, journal
):
    stdout = os.fstat(1)
    monkeypatch.setenv("JOURNAL_STREAM", f"{stdout.st_dev}:{stdout.st_ino + (not journal)}")
    device.config.write_text(f'language = "pt"\n{device.config.read_text()}')

    def operator():
        yield device.reaches(State.READY)
        device.wire.stalled = True
        yield device.reaches(State.FAULT)

    device.run(operator())
    assert ("Press the button." in capsys.readouterr().out) is journal
    assert FaultLog(device.store.folder).faults()[-1].message == STALLED.message


def test_the_headphones_are_hushed_before_the_buzzer_sounds(device, monkeypatch):
    hushes = []
    monkeypatch.setattr(Microphone, "hush", lambda _, seconds: hushes.append(seconds))
    device.configure(sites=1)
    device.screener.script.append(Verdict.MURMUR)
    device.run(device.takes(1))
    assert hushes == [pytest.approx(0.18), 2.25]  # one short beep, then three long


def test_takes_too_short_for_the_model_are_refused_at_boot(device):
    device.screener.min_seconds = 8

    def operator():
        yield device.reaches(State.FAULT)

    device.run(operator())
    assert "at least 8" in device.view.notice.detail


def test_with_no_gpio_the_console_carries_the_exam(device, monkeypatch, capsys, caplog):
    monkeypatch.setattr(gpiozero.Device, "pin_factory", None)
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "absent")
    device.configure(sites=1)

    def operator():
        yield device.reaches(State.RESULT)

    device.run(operator())
    assert "NO MURMUR HEARD" in capsys.readouterr().out
    assert set(device.view.broken) == {"button", "LEDs", "buzzer"}
    assert caplog.text.count("FAULT in the LEDs") == 1


@pytest.mark.parametrize(("sound", "state"), [(HISS, State.READY), (HEART, State.LIFT)])
def test_pins_that_come_late_bring_the_button_back(device, pins, monkeypatch, sound, state):
    monkeypatch.setattr(gpiozero.Device, "pin_factory", None)
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "absent")
    device.wire.sound = sound

    def operator():
        yield device.reaches(state)
        assert "button" in device.view.broken and not device.view.has_button
        gpiozero.Device.pin_factory = pins
        yield REOPEN_S + 1
        device.wire.sound = HEART
        yield 10
        assert device.view.state is State.READY
        assert device.view.has_button and not device.view.broken
        yield from device.start_take()

    device.run(operator())


def test_at_a_terminal_wrong_settings_end_the_command(board, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    (config := tmp_path / "device.toml").write_text("[exam]\nsecnds = 10")
    assert main(["run", "--config", str(config)]) == 1
    assert "Did you mean seconds?" in capsys.readouterr().err
    assert not board.history


@pytest.mark.parametrize("settings", ["version = 1", "[exam]\nsecnds = 10", "[leds", "", None])
def test_clear_works_whatever_has_become_of_the_settings(board, tmp_path, settings):
    board.memory[:] = b"\1" * len(board.memory)
    board.unplug_oled(False)
    if settings is not None:
        (tmp_path / "device.toml").write_text(settings)
    assert main(["run", "--clear", "--config", str(tmp_path / "device.toml")]) == 0
    assert board.dark


def test_clear_goes_by_the_settings_that_were_running(board, tmp_path, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    (config := tmp_path / "device.toml").write_text("[leds]\nclear = 5")
    remember_config(config)
    board.memory[5] = True
    config.write_text("[leds]\nenabled = false")
    assert clear(config) == []
    assert not board.memory[5]


def test_clear_puts_out_the_leds_even_if_the_oled_fails(board, tmp_path, capsys):
    board.memory[22] = True
    board.unplug_oled()
    (config := tmp_path / "device.toml").write_text("version = 1")
    assert main(["run", "--clear", "--config", str(config)]) == 1
    assert board.dark and "OLED could not be cleared" in capsys.readouterr().err


def test_clearing_capture_and_the_lamp_test_do_not_wait_for_numpy():
    code = (
        "import sys; sys.modules['numpy'] = None; "
        "import murmurscope.cli.run, murmurscope.device.panel.screens, "
        "murmurscope.audio.live.capture, murmurscope.device.service"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_watchdog_is_fed_by_the_loop_alone(device, monkeypatch):
    sent = []
    monkeypatch.setattr(systemd, "time", device.clock)
    monkeypatch.setattr(systemd.Notifier, "send", lambda *_: sent.append(device.clock.now) or True)

    def stuck_for_a_minute(finding):
        device.clock.sleep(60)
        return finding

    def operator():
        yield from device.takes(1)
        device.screener.on_finding = stuck_for_a_minute
        yield from device.takes(1)
        device.wire.plugged = False
        yield 30

    device.run(operator())
    *others, longest = sorted(np.diff(sent))
    assert max(others) < 1.5 and longest > 60
