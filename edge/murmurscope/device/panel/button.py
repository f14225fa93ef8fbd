"""Turn the button's edges into gestures: a press, or a hold with three stages."""

import time
from collections import deque

from murmurscope.device.exam.ports import Gesture
from murmurscope.device.panel.button_pin import ButtonPin

# The seconds for which the button must be held to reach each stage.
HOLD_STAGES = ((1.0, Gesture.HOLD), (2.0, Gesture.ABANDON), (6.0, Gesture.POWER_OFF))


class Button:
    def __init__(self, pin: int) -> None:
        self._pin = ButtonPin(pin)
        self.was_down_at_start = self._pin.is_down
        self._gestures: deque[Gesture] = deque()
        self._down_at: float | None = None
        self._stage = 0

    @property
    def is_down(self) -> bool:
        return self._pin.is_down

    def poll(self) -> Gesture | None:
        """The next gesture. A hold gives each stage as it is reached, and never skips one."""
        for down, moment in self._pin.edges():
            if down:
                self._down_at, self._stage = moment, 0
            elif self._down_at is not None:
                self._advance(moment - self._down_at)
                if self._stage < 2:
                    self._gestures.append(Gesture.LET_GO if self._stage else Gesture.PRESS)
                self._down_at = None
        if self._down_at is not None:
            self._advance(time.monotonic() - self._down_at)
        return self._gestures.popleft() if self._gestures else None

    def _advance(self, held_s: float) -> None:
        for seconds, gesture in HOLD_STAGES[self._stage :]:
            if held_s >= seconds:
                self._gestures.append(gesture)
                self._stage += 1

    def close(self) -> None:
        self._pin.close()
