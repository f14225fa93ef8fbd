import threading
import time

import pytest

from murmurscope.device.card import notices, start
from murmurscope.device.exam.view import State, View
from murmurscope.device.settings.schema import Config
from murmurscope.i18n import catalogue
from tests.device.board import BUTTON_PIN, FINGER_S
from tests.device.panel.gallery import defects

MISTAKE = notices.line_mistake(123, "")


@pytest.mark.parametrize("code", catalogue.available())
def test_every_notice_fits_the_oled(code):
    faults = [
        MISTAKE,
        notices.file_mistake(""),
        notices.not_upgraded(""),
        notices.NO_DATA_PARTITION,
    ]
    views = [View(State.UPGRADE, notices.UPGRADING), *(View(State.FAULT, each) for each in faults)]
    assert [each for view in views for each in defects(view, catalogue.load(code))] == []


def test_a_mistake_is_shown_until_a_press_and_then_the_panel_is_dark(board, pins):
    shown = threading.Thread(target=start.show_mistake, args=(Config(), MISTAKE))
    shown.start()
    while shown.is_alive() and not (board.lit and board.picture().getbbox()):
        time.sleep(FINGER_S)
    assert shown.is_alive()
    pins.pin(BUTTON_PIN).drive_low()
    time.sleep(2 * FINGER_S)
    pins.pin(BUTTON_PIN).drive_high()
    shown.join(start.MISTAKE_S / 2)
    assert not shown.is_alive()
    assert not any("C" in lit for lit in board.history) and board.lit == ""
