"""A progress bar that appears only once the work has proved long."""

import sys
import time
from contextlib import nullcontext
from typing import Any

from murmurscope.common.terminal import warn

DELAY_S = 1.0


class Progress:
    """Counts files on stderr, if that is a terminal. Short work never pays for importing tqdm."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._done = 0
        self._bar: Any = None
        self._show_at = time.monotonic() + DELAY_S if sys.stderr.isatty() else float("inf")

    def advance(self, files: int = 0) -> None:
        """Count finished files; with none, only keep the bar alive."""
        self._done += files
        if self._bar is not None:
            self._bar.update(files)
        elif time.monotonic() >= self._show_at:
            from tqdm import tqdm

            self._bar = tqdm(
                total=self._total, initial=self._done, unit="file", leave=False, miniters=0
            )

    def print(self, text: str) -> None:
        """Print to stdout, above the bar."""
        if self._bar is not None and sys.stdout.isatty():
            self._bar.write(text)
        else:
            print(text, flush=True)

    def warn(self, message: str) -> None:
        """Print a warning to stderr, above the bar."""
        with nullcontext() if self._bar is None else self._bar.external_write_mode(sys.stderr):
            warn(f"warning: {message}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
