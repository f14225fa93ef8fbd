"""How the stick's systemd unit tells the screening service what to show.

The unit writes a small JSON file for each partition, and the service polls them. The service
imports this module at start-up, so its imports stay light.
"""

import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any

from murmurscope.common.atomic import replacing
from murmurscope.i18n.markers import N_

FOLDER = Path("/run/murmurscope-stick")
# How long an outcome stays on show after a sync by hand, or once the stick has been pulled out.
LINGER_S = 30.0
_UNREADABLE = (OSError, ValueError, LookupError, TypeError)
_NOT_FINISHED = N_("Not finished. Plug it in again")
_NOT_MOUNTED = N_("Check it on a laptop")


class StickState(StrEnum):
    """In order of precedence, for two sticks or a stick with two partitions."""

    COPYING = "copying"
    FAILED = "failed"
    DONE = "done"
    REFUSED = "refused"


class Update(StrEnum):
    """What became of the settings or the model that a stick brought."""

    APPLIED = "applied"
    REJECTED = "rejected"


@dataclass(frozen=True)
class Progress:
    state: StickState
    copied: int = 0
    total: int = 0
    update: Update | None = None
    reason: str | None = None
    paired: bool = False


def current() -> Progress | None:
    """What to show now, if anything."""
    news = []
    with suppress(OSError):
        for path in FOLDER.glob("*.json"):
            with suppress(*_UNREADABLE):
                note = json.loads(path.read_bytes())
                if note["shown"] and _still_holds(note):
                    news.append(_progress(note["shown"]))
    return min(news, key=lambda each: list(StickState).index(each.state), default=None)


class Announcer:
    """Writes one partition's state. `node` is its entry in /dev, or None for a sync by hand."""

    def __init__(self, node: Path | None) -> None:
        self._node = node
        self._path = FOLDER / f"{node.name if node else 'by-hand'}.json"
        self._copying = False

    def show(self, progress: Progress) -> None:
        """Under the unit, an outcome waits for `release`: people pull the stick on seeing it."""
        if progress.state is StickState.COPYING:
            self._copying = True
            self._write(progress, outcome=_failed(_NOT_FINISHED))
        elif self._node:
            waiting = Progress(StickState.COPYING, progress.copied, progress.total)
            self._write(waiting if self._copying else None, outcome=progress)
        else:
            self._write(progress)

    def admit(self) -> None:
        """Show that a trusted stick is in use, while the unit repairs it and mounts it again."""
        self._write(Progress(StickState.COPYING), outcome=_failed(_NOT_MOUNTED))

    def release(self, *, still_mounted: bool) -> None:
        """Show the outcome that was held back. If there is none, the stick never mounted."""
        outcome, plugging = _failed(_NOT_MOUNTED), _plugging(self._node)
        with suppress(*_UNREADABLE):
            note = json.loads(self._path.read_bytes())
            if plugging in (None, note["plugging"]):
                outcome = _progress(note["outcome"])
        pulled_too_soon = plugging is None and outcome.state is StickState.FAILED
        if still_mounted or pulled_too_soon:
            outcome = _failed(_NOT_FINISHED)
        self._write(outcome)

    def _write(self, shown: Progress | None, outcome: Progress | None = None) -> None:
        note = {
            "shown": shown and asdict(shown),
            "outcome": outcome and asdict(outcome),
            "node": self._node and str(self._node),
            "plugging": _plugging(self._node),
            "monotonic_s": time.monotonic(),
        }
        # A computer that is no stethoscope has no such folder.
        with suppress(OSError), replacing(self._path) as partial:
            partial.write_text(json.dumps(note))


def _failed(reason: str) -> Progress:
    return Progress(StickState.FAILED, reason=reason)


def _still_holds(note: dict[str, Any]) -> bool:
    if note["plugging"] is None:
        return bool(time.monotonic() - note["monotonic_s"] < LINGER_S)
    return bool(note["plugging"] == _plugging(Path(note["node"])))


def _plugging(node: Path | None) -> int | None:
    """Identifies one plugging-in: the next stick gets the same name in /dev, but a new inode."""
    with suppress(OSError):
        return node.stat().st_ino if node else None
    return None


def _progress(values: dict[str, Any]) -> Progress:
    return Progress(
        StickState(values["state"]),
        int(values["copied"]),
        int(values["total"]),
        values["update"] and Update(values["update"]),
        values["reason"],
        bool(values["paired"]),
    )
