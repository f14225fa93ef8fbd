"""Run a command, and turn the errors that a user can mend into a message and an exit status."""

import io
import os
import sys
from collections.abc import Callable
from pathlib import Path

from murmurscope.errors import MurmurscopeError, UsageError


def dispatch(program: str, command: Callable[[], int]) -> int:
    """The command's exit status; 2 for a usage error, 130 after Ctrl-C and 1 for other errors."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            # Started with that stream closed. Its stand-in lasts as long as the process.
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # File names need not be valid in the terminal's encoding.
            stream.reconfigure(errors="backslashreplace")
    try:
        status = command()
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as with `| head`; keep Python's own final flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (MurmurscopeError, OSError) as error:
        print(f"{program}: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        return 130
    return status
