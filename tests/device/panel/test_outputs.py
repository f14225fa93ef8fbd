"""The LEDs, buzzer, button and OLED, through gpiozero's and luma's real drivers."""

import threading
from contextlib import closing
from dataclasses import replace

import gpiozero
import pytest
from PIL import Image

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.device.exam.ports import Gesture
from murmurscope.device.exam.view import Notice, State, Stick, View
from murmurscope.device.panel import oled, signals
from murmurscope.device.panel.button import Button
from murmurscope.device.panel.gpio import open_pin
from murmurscope.device.panel.oled import Display, Oled
from murmurscope.device.panel.outputs import Panel, wired_outputs
from murmurscope.device.panel.screens import render
from murmurscope.device.panel.signals import Buzzer, Leds, light_pattern
from murmurscope.device.settings.schema import BuzzerSettings, Config, LedSettings, OledSettings
from murmurscope.errors import HardwareError
from tests.device.board import BUTTON_PIN, BUZZER_PIN, Bus
from tests.device.rig import wait_until
from tests.device.simulation import Clock

READY = View(State.READY, site="aortic", site_number=1, site_count=4)
RESULTS = [
    View(State.RESULT, verdict=verdict)
    for verdict in (Verdict.MURMUR, Verdict.UNSURE, Verdict.NO_MURMUR)
]
ALL_CLEAR = RESULTS[-1]
OTHERS = [
    *(replace(READY, state=state) for state in (State.SELF_TEST, State.LIFT, State.READY)),
    *(replace(READY, state=state) for state in (State.RECORDING, State.HOLD)),
    replace(READY, state=State.RECORDING, heart_rate_bpm=90),
    *(View(State.STICK, stick=stick) for stick in (Stick.COPYING, Stick.DONE, Stick.REFUSED)),
    View(State.RECALL, verdict=Verdict.MURMUR, exam_number=1),
    *(replace(READY, site_number=number) for number in (2, 3, 4)),
    replace(READY, attempt=2),
    replace(READY, broken=("OLED",)),
    View(State.FAULT, Notice("Title", "Advice", "Detail.")),
]


def test_states_differ_in_rhythm_or_count_and_only_a_result_is_one_steady_light():
    def without_colour(view):
        pattern = light_pattern(view)
        moves = len(set(pattern) - {""}) > 1
        return tuple(map(len, pattern)) if len(set(pattern)) > 1 else len(pattern[0]), moves

    looks = [without_colour(view) for view in OTHERS]
    assert len(set(looks)) == len(OTHERS)
    assert (1, False) not in looks
    assert [light_pattern(view) for view in RESULTS] == [["R"], ["U"], ["C"]]
    assert [view.state for view in OTHERS if "C" in "".join(light_pattern(view))] == [
        State.SELF_TEST
    ]


def test_the_leds_play_their_pattern_beat_by_beat(board, monkeypatch):
    clock, seen = Clock(monkeypatch), []
    clock.sleep(0.1)
    with closing(Leds(LedSettings())) as leds:
        for _ in range(11):
            leds.update(replace(READY, site_number=2))
            seen.append(board.lit)
            clock.sleep(signals.BEAT_S)
    assert seen == ["U", "", "U", "", "", "", "", "", "", "", "U"]


def test_leds_that_fail_go_dark_leave_the_oled_working_and_come_back(board, pins, monkeypatch):
    clock = Clock(monkeypatch)
    with closing(Panel(list(wired_outputs(Config())))) as panel:
        panel.show(ALL_CLEAR)
        with monkeypatch.context() as broken:
            broken.setattr(pins.pin(27), "_set_state", lambda _: 1 / 0)
            panel.show(READY)
        panel.refresh()
        assert not board.lit
        expected = render(replace(READY, broken=("LEDs",))).tobytes()
        wait_until(lambda: board.picture().tobytes() == expected, "the warning")
        clock.sleep(signals.REOPEN_S)
        panel.show(RESULTS[0])
        assert board.lit == "R" and panel.works("LEDs")


def test_the_buzzer_sounds_once_for_an_occasion_and_stops_for_a_recording(board, pins):
    with closing(Buzzer(BuzzerSettings())) as buzzer:
        for _ in range(3):
            buzzer.update(replace(READY, attempt=2))
        states = pins.pin(BUZZER_PIN).states
        wait_until(lambda: [each.state for each in states[1:]] == [1, 0, 1, 0], "two beeps")
        buzzer.update(RESULTS[0])
        wait_until(lambda: board.buzzing, "a long beep")
        buzzer.update(replace(READY, state=State.RECORDING, broken=("OLED",)))
        assert not board.buzzing
    assert len({signals.beeps(view) for view in [*RESULTS, READY, OTHERS[-1]]}) == 5


@pytest.mark.parametrize(
    ("held_s", "gestures"),
    [
        (0.2, [Gesture.PRESS]),
        (1.4, [Gesture.HOLD, Gesture.LET_GO]),
        (3, [Gesture.HOLD, Gesture.ABANDON]),
        (9, [Gesture.HOLD, Gesture.ABANDON, Gesture.POWER_OFF]),
    ],
)
def test_each_gesture_is_reported_once(pins, monkeypatch, held_s, gestures):
    clock, seen = Clock(monkeypatch), []
    with closing(Button(BUTTON_PIN)) as button:
        pins.pin(BUTTON_PIN).drive_low()
        seen.append(button.poll())
        for _ in range(round(held_s / 0.2)):
            clock.sleep(0.2)
            seen.append(button.poll())
        pins.pin(BUTTON_PIN).drive_high()
        seen += [button.poll(), button.poll()]
    assert list(filter(None, seen)) == gestures


def test_a_loop_that_was_held_up_still_gets_each_stage_of_a_hold(pins, monkeypatch):
    clock = Clock(monkeypatch)
    with closing(Button(BUTTON_PIN)) as button:
        pins.pin(BUTTON_PIN).drive_low()
        assert button.poll() is None
        clock.sleep(3)
        assert [button.poll() for _ in range(3)] == [Gesture.HOLD, Gesture.ABANDON, None]


def test_a_button_stuck_at_boot_does_not_switch_the_device_off(pins, monkeypatch):
    clock = Clock(monkeypatch)
    monkeypatch.setattr(pins.pin(BUTTON_PIN), "drive_high", lambda: None)
    with closing(Button(BUTTON_PIN)) as button:
        clock.sleep(60)
        assert button.poll() is None


def test_the_real_cause_is_named_when_gpiozero_falls_back(monkeypatch):
    def fall_back():
        fallback = gpiozero.PinFactoryFallback("lgpio: cannot create .lgd-nfy0")
        gpiozero.devices.warnings.warn(fallback, stacklevel=1)
        raise gpiozero.BadPinFactory("Unable to load any default pin factory!")

    monkeypatch.setattr(gpiozero.Device, "pin_factory", None)
    monkeypatch.setattr(gpiozero.Device, "_default_pin_factory", staticmethod(fall_back))
    with pytest.raises(HardwareError, match=r"lgd-nfy0.*python3-lgpio.*gpio group"):
        open_pin("DigitalOutputDevice", 17)


@pytest.mark.parametrize(("controller", "first_column"), [("ssd1306", 0), ("sh1106", 2)])
@pytest.mark.parametrize("upside_down", [False, True])
def test_each_controller_gets_the_picture(board, controller, first_column, upside_down):
    display = Display(OledSettings(controller=controller, upside_down=upside_down))
    display.draw(READY)
    expected = render(READY).transpose(Image.Transpose.ROTATE_180) if upside_down else render(READY)
    assert board.picture(first_column).tobytes() == expected.tobytes()
    display.draw(None)
    assert board.dark


@pytest.mark.parametrize("settings", [OledSettings(address=0x3D), OledSettings(bus=7)])
def test_a_panel_that_is_not_there_is_known_at_once(board, settings):
    with closing(Oled(settings)) as display:
        display.update(READY)
        assert "I2C device not found" in wait_until(lambda: display.error, "the error")


@pytest.mark.parametrize("part", ["bus", "drawing"])
def test_an_error_in_mid_draw_does_not_leave_the_last_result(board, monkeypatch, part):
    def fail(*_):
        raise OSError(121, "Remote I/O error") if part == "bus" else ValueError

    with closing(Oled(OledSettings())) as display:
        display.update(ALL_CLEAR)
        wait_until(lambda: not board.dark, "the result")
        with monkeypatch.context() as broken:
            if part == "bus":
                broken.setattr(Bus, "i2c_rdwr", fail)
            else:
                broken.setattr("murmurscope.device.panel.screens.render", fail)
            display.update(READY)
            wait_until(lambda: display.error and board.dark, "a dark panel")
        wait_until(lambda: board.picture().tobytes() == render(READY).tobytes(), "recovery")


def test_a_hung_bus_does_not_hold_up_the_leds(board, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(Bus, "i2c_rdwr", lambda *_: released.wait())
    monkeypatch.setattr(oled, "HUNG_S", 0.05)
    with closing(Panel(list(wired_outputs(Config())))) as panel:
        panel.show(ALL_CLEAR)
        panel.show(RESULTS[0])
        assert board.lit == "R"
        wait_until(lambda: not panel.works("OLED"), "the hang to be noticed")
        released.set()
        monkeypatch.setattr(oled, "HUNG_S", 30)
