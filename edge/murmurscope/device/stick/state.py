"""How the stick's unit tells the screening service what to show: a small file a partition.

The service only reads. Imports stay light, since it does so for as long as it runs.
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
# How long news lasts that no plugged-in stick keeps alive.
LINGER_S = 30.0
_UNREADABLE = (OSError, ValueError, LookupError, TypeError)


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


def current() -> Progress | None:
    """What to show now, if anything."""
    news = []
    with suppress(OSError):
        for path in FOLDER.glob("*.json"):
            with suppress(*_UNREADABLE):
                note = json.loads(path.read_bytes())
                if _still_holds(note):
                    news.append(_progress(note["shown"]))
    return min(news, key=lambda each: list(StickState).index(each.state), default=None)


class Announcer:
    """`node` is the partition that the unit mounted, or None for a sync by hand."""

    def __init__(self, node: Path | None) -> None:
        self._node = node
        self._path = FOLDER / f"{node.name if node else 'by-hand'}.json"

    def show(self, progress: Progress) -> None:
        if self._node and progress.state is not StickState.COPYING:
            # No outcome is shown while the stick is mounted: someone would pull it out.
            waiting = Progress(StickState.COPYING, progress.copied, progress.total)
            self._write(waiting, outcome=progress)
        else:
            self._write(progress)

    def release(self, *, still_mounted: bool) -> None:
        """Show the outcome that was held back, or else that the sync never reached one."""
        outcome = Progress(StickState.FAILED, reason=N_("Not finished. Plug it in again"))
        if not still_mounted:
            with suppress(*_UNREADABLE):
                outcome = _progress(json.loads(self._path.read_bytes())["outcome"])
        self._write(outcome)

    def _write(self, shown: Progress, outcome: Progress | None = None) -> None:
        note = {
            "shown": asdict(shown),
            "outcome": outcome and asdict(outcome),
            "node": self._node and str(self._node),
            "plugging": _plugging(self._node),
            "monotonic_s": time.monotonic(),
        }
        # A computer that is no stethoscope has no such folder.
        with suppress(OSError), replacing(self._path) as partial:
            partial.write_text(json.dumps(note))


def _still_holds(note: dict[str, Any]) -> bool:
    if note["plugging"] is None:
        return bool(time.monotonic() - note["monotonic_s"] < LINGER_S)
    return bool(note["plugging"] == _plugging(Path(note["node"])))


def _plugging(node: Path | None) -> int | None:
    """The next stick gets the same name in /dev, but a new inode."""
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
    )
