"""What may happen only between exams: showing the USB stick's progress, and new settings."""

import math
import time
from pathlib import Path

from murmurscope.device.exam.view import Notice, State, Stick, View
from murmurscope.device.stick import state as stick_state
from murmurscope.device.stick.state import Progress, StickState, Update
from murmurscope.i18n.catalogue import Phrase
from murmurscope.i18n.markers import N_

# How often the settings file and the stick's state are read.
CHECK_S = 0.5


class NewSettings(BaseException):
    """The settings file has changed, and no exam is under way: restart the service's loop."""


class IdleTasks:
    """Watches the stick's unit, and the settings file if one is given."""

    def __init__(self, config_path: Path | None) -> None:
        self._path = config_path
        self._settings = self._read_settings()
        self._checked_at = -math.inf
        self._progress: Progress | None = None
        self._dismissed = False

    def poll(self) -> View | None:
        """The stick's screen, if there is one to show. Raises `NewSettings`."""
        if time.monotonic() - self._checked_at >= CHECK_S:
            self._checked_at = time.monotonic()
            if self._read_settings() != self._settings:
                raise NewSettings
            if (progress := stick_state.current()) != self._progress:
                self._progress, self._dismissed = progress, False
        return stick_view(self._progress) if self._progress and not self._dismissed else None

    def dismiss(self) -> None:
        """Hide a finished sync's outcome, so that a stick left in does not cover the prompts."""
        self._dismissed = bool(self._progress and self._progress.state is not StickState.COPYING)

    def _read_settings(self) -> bytes | None:
        try:
            return self._path.read_bytes() if self._path else None
        except OSError:
            return None


def stick_view(progress: Progress) -> View:
    if progress.state is StickState.COPYING:
        stick, title, advice = Stick.COPYING, N_("Copying"), N_("Do not remove the stick")
    elif progress.state is StickState.REFUSED:
        stick, title, advice = Stick.REFUSED, N_("Refused"), N_("This stick is not trusted")
    elif progress.state is StickState.FAILED:
        stick, title, advice = Stick.FAILED, N_("Failed"), progress.reason or N_("Try it again")
    elif progress.update is Update.REJECTED:
        stick, title = Stick.FAILED, N_("No update")
        advice = N_("The settings or model were refused")
    elif progress.paired:
        stick, title = Stick.DONE, N_("Paired")
        advice = Phrase("Exams copied: {count}", count=progress.copied)
    elif progress.update is Update.APPLIED:
        stick, title = Stick.DONE, N_("Updated")
        advice = N_("New settings or model in use")
    else:
        stick, title = Stick.DONE, N_("Done")
        advice = Phrase("Exams copied: {count}", count=progress.copied)
    advice = advice if isinstance(advice, Phrase) else Phrase(advice)
    detail = Phrase("USB stick: {title}. {advice}.", title=Phrase(title), advice=advice)
    done = progress.copied / progress.total if progress.total else 0.0
    return View(State.STICK, Notice(title, advice, detail), stick=stick, progress=done)
