"""gpiozero's real lgpio factory, over a stand-in for lgpio 0.2.2 and the kernel's list of chips."""

import sys
import warnings
from contextlib import closing, suppress

import gpiozero
import pytest
from gpiozero.pins import local

from murmurscope.device.panel.button import ButtonPin
from murmurscope.device.panel.gpio import open_pin
from murmurscope.errors import HardwareError

ZERO_2, PI_4, PI_5 = 0x902120, 0xC03114, 0xC04170
SOC = [f"gpio-brcmstb@107d{address}" for address in ("508500", "508520", "517c00", "517c20")]
NEWEST_PI_5 = dict(enumerate([*SOC, "pinctrl-rp1"], 11))


class Lgpio:
    SET_PULL_UP, SET_PULL_DOWN, SET_PULL_NONE = 32, 64, 128
    RISING_EDGE, FALLING_EDGE, BOTH_EDGES = 1, 2, 3
    OUTPUT = 2

    class error(Exception):  # noqa: N801, N818
        pass

    def __init__(self, chips):
        self.chips, self.open = chips, []
        self.modes, self.levels = {}, {}

    def gpiochip_open(self, number):
        if number not in self.chips:
            raise self.error("can not open gpiochip")
        self.open.append(number << 16 | len(self.open))
        return self.open[-1]

    def gpiochip_close(self, handle):
        self.open.remove(handle)

    def gpio_get_chip_info(self, handle):
        return [0, 54, f"gpiochip{handle >> 16}", self.chips[handle >> 16]]

    def gpio_claim_input(self, handle, line, flags=0):
        # As in lgpio, a line that is an input already keeps its pull.
        if self.modes.get((handle >> 16, line), self.OUTPUT) & self.OUTPUT:
            self.modes[handle >> 16, line] = flags

    def gpio_claim_output(self, handle, line, level=0):
        self.modes[handle >> 16, line], self.levels[handle >> 16, line] = self.OUTPUT, level

    def gpio_free(self, handle, line):
        del self.modes[handle >> 16, line]

    def gpio_get_mode(self, handle, line):
        return self.modes[handle >> 16, line]

    def gpio_read(self, handle, line):
        pulled_up = bool(self.gpio_get_mode(handle, line) & self.SET_PULL_UP)
        return self.levels.get((handle >> 16, line), pulled_up)

    def gpio_write(self, handle, line, level):
        self.levels[handle >> 16, line] = level

    def gpio_claim_alert(self, *_):
        pytest.fail("An alert starts lgpio's busy thread.")


@pytest.fixture
def pi(monkeypatch):
    def boot(revision, chips):
        lgpio = Lgpio(chips)
        monkeypatch.setitem(sys.modules, "lgpio", lgpio)
        monkeypatch.setattr(local, "get_pi_revision", lambda: revision)
        return lgpio

    monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
    monkeypatch.setattr(gpiozero.Device, "pin_factory", None)
    yield boot
    with suppress(AttributeError):
        gpiozero.Device.pin_factory.close()
    sys.modules.pop("gpiozero.pins.lgpio", None)


@pytest.mark.parametrize(
    ("revision", "chips", "header"),
    [
        (ZERO_2, {0: "pinctrl-bcm2835"}, 0),
        (PI_4, {0: "pinctrl-bcm2711", 1: "raspberrypi-exp-gpio"}, 0),
        (PI_5, dict(enumerate([*SOC, "pinctrl-rp1"])), 4),
        (PI_5, {0: "pinctrl-rp1", 4: "pinctrl-rp1", **dict(enumerate(SOC, 10))}, 0),
        (PI_5, NEWEST_PI_5, 15),
        (PI_5, {0: "ftdi-cbus", **NEWEST_PI_5}, 15),
    ],
)
def test_only_the_headers_chip_is_driven(pi, revision, chips, header):
    lgpio = pi(revision, chips)
    with open_pin("DigitalOutputDevice", 17) as led, open_pin("DigitalOutputDevice", 22):
        led.on()
        assert lgpio.levels == {(header, 17): 1, (header, 22): 0}


def test_the_button_is_pulled_up_and_read_without_alerts(pi):
    lgpio = pi(PI_5, NEWEST_PI_5)
    with closing(ButtonPin(23)) as button:
        assert lgpio.modes[15, 23] == lgpio.SET_PULL_UP and not button.edges()
        lgpio.levels[15, 23] = 0
        assert [edge.down for edge in button.edges()] == [True]


@pytest.mark.parametrize(
    ("chips", "cause"), [({}, "no /dev/gpiochip can be opened"), ({0: SOC[0]}, SOC[0])]
)
def test_without_the_headers_chip_no_other_is_driven_or_left_open(pi, chips, cause):
    lgpio = pi(PI_5, chips)
    with pytest.raises(HardwareError, match=cause):
        open_pin("DigitalOutputDevice", 17)
    assert not lgpio.modes and not lgpio.open


def test_a_librarys_unrelated_warning_is_not_given_as_the_cause(pi):
    lgpio = pi(PI_5, {})
    opens = lgpio.gpiochip_open

    def warn_and_open(number):
        warnings.warn("SwigPyPacked has no __module__", DeprecationWarning, stacklevel=1)
        return opens(number)

    lgpio.gpiochip_open = warn_and_open
    with pytest.raises(HardwareError, match="no /dev/gpiochip can be opened"):
        open_pin("DigitalOutputDevice", 17)


def test_a_gpiozero_that_ignores_the_number_is_refused(pi, monkeypatch):
    lgpio = pi(PI_5, {4: SOC[0], 15: "pinctrl-rp1"})
    from gpiozero.pins.lgpio import LGPIOFactory

    opens = LGPIOFactory.__init__
    monkeypatch.setattr(LGPIOFactory, "__init__", lambda self, chip: opens(self, 4))
    with pytest.raises(HardwareError, match="upgrade it"):
        open_pin("DigitalOutputDevice", 17)
    assert not lgpio.modes


def test_a_library_named_in_the_environment_is_respected(pi, monkeypatch):
    lgpio = pi(PI_5, NEWEST_PI_5)
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    open_pin("DigitalOutputDevice", 17).close()
    assert not lgpio.open
