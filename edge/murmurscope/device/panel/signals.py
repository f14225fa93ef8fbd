"""The LEDs and the buzzer.

One steady light is a result, and nothing else is; it winks twice if the pulse needs counting.
The clear LED lights for "no murmur heard", blinks when that result is recalled, and lights with
both others in the two tests. Other states differ in rhythm, so none needs colour vision.
"""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.device.exam.view import State, Stick, View
from murmurscope.device.panel.gpio import open_pin
from murmurscope.device.settings.schema import BuzzerSettings, LedSettings

# One tick of the main loop.
BEAT_S = 0.2
# Between attempts to open a pin that has failed.
REOPEN_S = 5.0
# A pattern has an entry for each tick: the LEDs that are lit, of R(efer), U(nsure) and C(lear).
RESULT_LIGHTS = {Verdict.MURMUR: "R", Verdict.UNSURE: "U", Verdict.NO_MURMUR: "C"}
FAULT_LIGHTS = ["R", "U"]
STICK_LIGHTS = {
    Stick.COPYING: ["RU", "U"],
    Stick.DONE: ["RU"] * 9 + [""],
    Stick.REFUSED: ["RU", ""],
    Stick.FAILED: FAULT_LIGHTS,
}

# A sound is a length in seconds and a count.
RESULT_BEEPS = {Verdict.NO_MURMUR: (0.5, 1), Verdict.UNSURE: (0.5, 2), Verdict.MURMUR: (0.5, 3)}
NEXT_BEEPS = (0.08, 1)
AGAIN_BEEPS = (0.08, 2)
FAULT_BEEPS = (0.08, 6)
STICK_BEEPS = {
    Stick.COPYING: NEXT_BEEPS,
    Stick.DONE: (0.08, 3),
    Stick.REFUSED: FAULT_BEEPS,
    Stick.FAILED: FAULT_BEEPS,
}


def light_pattern(view: View) -> list[str]:
    match view.state:
        case State.SELF_TEST:
            return ["RUC"]
        case State.READY:
            flash = "RU" if view.asks_again else "U"
            warning = [*FAULT_LIGHTS * 3, "", "", "", ""] if view.warns else []
            return [flash, ""] * view.site_number + [""] * 6 + warning
        case State.LIFT:
            return ["RU"] * 4 + [""] * 4
        case State.RECORDING:
            return _pulse(view.heart_rate_bpm) if view.heart_rate_bpm else ["U"] * 3 + [""] * 3
        case State.RESULT:
            assert view.verdict is not None
            light = RESULT_LIGHTS[view.verdict]
            return [light] * 12 + ["", light, ""] if view.warns_of_pulse else [light]
        case State.RECALL:
            assert view.verdict is not None
            return _number(RESULT_LIGHTS[view.verdict], view.exam_number)
        case State.STICK:
            assert view.stick is not None
            return STICK_LIGHTS[view.stick]
        case State.FAULT:
            return FAULT_LIGHTS
        case State.HOLD | State.POWER_OFF:
            return ["RU"]
        case State.UPGRADE:
            return STICK_LIGHTS[Stick.COPYING]
        case State.CHEST_PIECE:
            return ["RUC", "RUC", ""] * view.flashes + [""] * 6 if view.flashes else ["RU"]


def _pulse(bpm: int) -> list[str]:
    """A flash for each heartbeat, as nearly as the loop's tick allows."""
    return ["U"] + [""] * max(round(60 / bpm / BEAT_S) - 1, 1)


def _number(light: str, number: int | None) -> list[str]:
    """Both warning lights mark the start. Then each digit is so many flashes, and 0 is ten."""
    pause = [""] * 6
    pattern = ["RU"] * 5 + pause
    if number is None:
        return pattern + [light, ""] * 15 + pause  # a flicker, too long and fast for a digit
    for digit in str(number):
        pattern += [light, "", ""] * (int(digit) or 10) + pause
    return pattern


def beeps(view: View) -> tuple[float, int] | None:
    if view.state in (State.RECORDING, State.RECALL):
        return None
    if view.state is State.HOLD:
        return NEXT_BEEPS
    if view.stick is not None:
        return STICK_BEEPS[view.stick]
    if view.state is State.RESULT:
        assert view.verdict is not None
        return RESULT_BEEPS[view.verdict]
    if view.state is State.FAULT or view.warns:
        return FAULT_BEEPS
    return AGAIN_BEEPS if view.asks_again else NEXT_BEEPS


class _PinOutput:
    """Output pins that are released when one fails, and opened again a little later."""

    def __init__(self, pins: Mapping[str, int | None]) -> None:
        self._pins = {key: pin for key, pin in pins.items() if pin is not None}
        self._devices: dict[str, Any] = {}
        self._shown: object = None
        self._reopen_at = 0.0
        self.error: str | None = None

    def update(self, view: View | None) -> None:
        if self.error and time.monotonic() < self._reopen_at:
            return
        try:
            for key, pin in self._pins.items():
                if key not in self._devices:
                    self._devices[key] = open_pin("DigitalOutputDevice", pin)
            if view is not None:
                self._show(view)
        except Exception as error:
            self.close()
            self.error, self._reopen_at = str(error), time.monotonic() + REOPEN_S
        else:
            self.error = None

    def _show(self, view: View) -> None:
        raise NotImplementedError

    def close(self) -> None:
        for device in self._devices.values():
            # A pin that cannot be driven low may still be let go, and the others must be.
            with suppress(Exception):
                device.off()
            with suppress(Exception):
                device.close()
        self._devices.clear()
        self._shown = None


class Leds(_PinOutput):
    name = "LEDs"

    def __init__(self, settings: LedSettings) -> None:
        super().__init__({"R": settings.refer, "U": settings.unsure, "C": settings.clear})
        self._pattern: list[str] = []
        self._first_beat = 0

    def _show(self, view: View) -> None:
        beat = int(time.monotonic() / BEAT_S)
        if (pattern := light_pattern(view)) != self._pattern:
            self._pattern, self._first_beat = pattern, beat
        lit = pattern[(beat - self._first_beat) % len(pattern)]
        if lit != self._shown:
            # The clear LED is the first to go out and the last to light: never alone by accident.
            for key in sorted(self._devices, key=lambda key: (key == "C") == (key in lit)):
                self._devices[key].value = key in lit
            self._shown = lit


class Buzzer(_PinOutput):
    name = "buzzer"

    def __init__(
        self, settings: BuzzerSettings, before_beeps: Callable[[float], None] | None = None
    ) -> None:
        super().__init__({"buzzer": settings.pin})
        self._before_beeps = before_beeps

    def _show(self, view: View) -> None:
        sound = beeps(view)
        occasion = (view.state, view.site_number, view.attempt, view.stick, sound)
        if occasion == self._shown:
            return
        self._shown = occasion
        for device in self._devices.values():
            device.off()
            if sound:
                length_s, count = sound
                gap_s = max(length_s / 2, 0.1)
                if self._before_beeps:
                    self._before_beeps(count * (length_s + gap_s))
                device.blink(length_s, gap_s, count)
