from contextlib import closing

import pytest

from murmurscope.device.panel import button
from murmurscope.device.panel.button import ButtonPin
from tests.device.board import BUTTON_PIN
from tests.device.rig import wait_until
from tests.device.simulation import Clock


@pytest.fixture
def clock(monkeypatch):
    clock = Clock(monkeypatch)
    monkeypatch.setattr(button, "time", clock)
    return clock


def test_a_press_between_two_calls_is_kept(pins):
    with closing(ButtonPin(BUTTON_PIN)) as button:
        for count, move in enumerate(("drive_low", "drive_high"), 1):
            getattr(pins.pin(BUTTON_PIN), move)()
            wait_until(lambda count=count: len(button._edges) == count, "the pin to be read")
        down, up = button.edges()
        assert down.down and not up.down and up.at > down.at and not button.edges()


def test_bouncing_contacts_make_one_press(pins, clock):
    pin, edges = pins.pin(BUTTON_PIN), []
    with closing(ButtonPin(BUTTON_PIN)) as button:
        for first, other in ((pin.drive_low, pin.drive_high), (pin.drive_high, pin.drive_low)):
            for move in (first, other, first, other, first):
                move()
                edges += button.edges()
                clock.sleep(0.002)
            clock.sleep(0.1)
        assert [edge.down for edge in edges + button.edges()] == [True, False]


def test_a_button_that_is_down_at_the_start_counts_only_once_pressed_anew(pins, clock, monkeypatch):
    pin, edges = pins.pin(BUTTON_PIN), []
    with monkeypatch.context() as held:
        held.setattr(pin, "drive_high", lambda: None)
        button = ButtonPin(BUTTON_PIN)
    with closing(button):
        assert button.is_down
        for move in (pin.drive_low, pin.drive_high, pin.drive_low):
            move()
            clock.sleep(1)
            edges.append([edge.down for edge in button.edges()])
    assert edges == [[], [], [True]]
