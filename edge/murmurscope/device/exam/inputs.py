"""Wait for sound or for the button, and ignore presses that come too quickly."""

import time

from murmurscope.audio.take import Block
from murmurscope.device.exam.ports import Controls, Feed, Gesture

# A press this soon after another, or after a take's end, was meant for what came before.
PRESS_GUARD_S = 1.0


class Inputs:
    def __init__(self, feed: Feed, controls: Controls) -> None:
        self._feed = feed
        self._controls = controls
        self._ignore_presses_until = 0.0
        self.gesture: Gesture | None = None  # of the last step

    @property
    def pressed(self) -> bool:
        return self.gesture is Gesture.PRESS

    @property
    def held(self) -> bool:
        return self.gesture is Gesture.HOLD

    def step(self) -> Block | None:
        """Wait for sound or for the loop's next tick, whichever comes first."""
        self.gesture = self._controls.poll()
        if self.pressed:
            if time.monotonic() < self._ignore_presses_until:
                self.gesture = None
            self.guard()
        return self._feed.poll(0 if self.gesture else self._controls.until_next_beat())

    def guard(self) -> None:
        """Ignore presses for a moment."""
        self._ignore_presses_until = time.monotonic() + PRESS_GUARD_S
