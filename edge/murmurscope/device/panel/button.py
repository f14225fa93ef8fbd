"""Read the button, and turn its edges into gestures: a press, or a hold with three stages.

The pin is polled fifty times a second. Asking lgpio for edges instead starts a thread that wakes
every half millisecond, which costs a Pi over 3% of a core for as long as it waits for a patient.
"""

import threading
import time
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from murmurscope.device.exam.ports import Gesture
from murmurscope.device.panel.gpio import open_pin

# Shorter than the quickest press.
SAMPLE_S = 0.02
# Contacts have stopped bouncing after this long.
BOUNCE_S = 0.015
# The seconds for which the button must be held to reach each stage.
HOLD_STAGES = ((1.0, Gesture.HOLD), (2.0, Gesture.ABANDON), (6.0, Gesture.POWER_OFF))


class Edge(NamedTuple):
    down: bool
    at: float  # monotonic


class ButtonPin:
    """A button already down when it is opened counts for nothing: it may be stuck."""

    def __init__(self, pin: int) -> None:
        self._input = open_pin("InputDevice", pin, pull_up=True)
        self._down = self._stuck = self.is_down
        self._settled_at = 0.0
        self._edges: list[Edge] = []
        self._lock = threading.Lock()
        self._closing = threading.Event()
        # The exam's loop polls too seldom to see a quick press.
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    @property
    def is_down(self) -> bool:
        return bool(self._input.is_active)

    def edges(self) -> list[Edge]:
        """The presses and releases since the last call."""
        self._sample()
        with self._lock:
            edges, self._edges = self._edges, []
        return edges

    def _watch(self) -> None:
        while not self._closing.wait(SAMPLE_S):
            with suppress(Exception):  # a lasting failure is raised to the caller of `edges`
                self._sample()

    def _sample(self) -> None:
        with self._lock:
            down, now = self.is_down, time.monotonic()
            if down == self._down or now < self._settled_at:
                return
            if not self._stuck:
                self._edges.append(Edge(down, now))
            self._down, self._stuck, self._settled_at = down, False, now + BOUNCE_S

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._input.close()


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
