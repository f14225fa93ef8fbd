"""The interfaces through which the exam gets sound, reaches the panel and saves its record."""

from __future__ import annotations

import time
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple, Protocol

from murmurscope.analysis.decision.finding import Cause
from murmurscope.device.exam.view import Notice, View
from murmurscope.records.exam import Exam, StoredExam

if TYPE_CHECKING:
    from murmurscope.audio.take import Block

# A press this soon after another, or after a take's end, was meant for what came before.
PRESS_GUARD_S = 1.0


class Gesture(Enum):
    """A hold is followed by LET_GO or, if it lasts, by ABANDON and then POWER_OFF."""

    PRESS = auto()
    HOLD = auto()
    LET_GO = auto()
    ABANDON = auto()
    POWER_OFF = auto()


class EndOfFileError(Exception):
    """The file is shorter than a take."""


class Cue(NamedTuple):
    """What a feed of recordings knows of its next take. A microphone knows none of it."""

    # The take is of this site, whichever was asked for.
    site: str | None = None
    # The current exam gets no more takes.
    new_patient: bool = False
    # There is no more sound for the site that is asked for again.
    lacking: bool = False
    # A reason, from the files' names, why this take's exam may not be cleared.
    suspicion: Cause | None = None


class Feed(Protocol):
    """Where takes come from. `again` says that `site` has already had a take in this exam."""

    @property
    def live(self) -> bool:
        """Whether someone holds a chest piece, and could move it."""

    @property
    def further_site(self) -> str | None:
        """The site of a recording of this patient that has yet to be played."""

    @property
    def fault(self) -> Notice | None:
        """Why nothing can be recorded now."""

    @property
    def warm(self) -> bool:
        """Whether sound has arrived at all."""

    @property
    def exhausted(self) -> bool:
        """Whether no further exam can begin."""

    @property
    def must_lift(self) -> bool:
        """Whether the chest piece has yet to leave the last site."""

    def cue(self, site: str, *, again: bool) -> Cue: ...

    def poll(self, timeout_s: float) -> Block | None:
        """Wait a little; during a take, give its next block."""

    def wants_take(self, pressed: bool) -> bool:
        """Whether a take should start now."""

    def dismisses_result(self, pressed: bool) -> bool:
        """Whether the next patient is on the way."""

    def begin_take(self, site: str, *, again: bool) -> str:
        """Start a take, and name its file if it has one."""

    def end_take(self, used_s: float) -> None:
        """The take is over, and was judged on this much sound."""

    def expect_move(self) -> None:
        """The next take is of another site or another patient."""

    def follow(self, channel: int) -> None:
        """The heart was found on this channel."""

    def close(self) -> None: ...


class Controls(Protocol):
    @property
    def has_button(self) -> bool: ...

    def show(self, view: View) -> None: ...

    def poll(self) -> Gesture | None:
        """Refresh the outputs and the watchdog, and return what the operator did."""

    def power_dipped_since(self, moment: float) -> bool: ...

    def until_next_tick(self) -> float:
        """Seconds until the loop's next tick, on which `poll` is due."""

    def pause(self, seconds: float) -> None: ...


class Saver(Protocol):
    @property
    def enabled(self) -> bool: ...

    def check(self) -> None: ...

    def save(self, exam: Exam) -> int | None:
        """The exam's number once it is durable, or None."""

    def save_unfinished(self, exam: Exam) -> None:
        """Store the exam so far. Its next save replaces it, under the same number."""

    def save_unattended(self, exam: Exam) -> None:
        """For when the service is ending, and nothing more can be shown."""

    def latest(self) -> StoredExam | None: ...


class Inputs:
    """Waits for sound or for the button, and ignores presses that come too quickly."""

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
        return self._feed.poll(0 if self.gesture else self._controls.until_next_tick())

    def guard(self) -> None:
        """Ignore presses for a moment."""
        self._ignore_presses_until = time.monotonic() + PRESS_GUARD_S
