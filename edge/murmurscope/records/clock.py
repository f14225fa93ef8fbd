"""Whether there is evidence that the time of day is right.

An offline Pi resumes from the time it last saved, which looks plausible and is wrong.
"""

import sys
import time
from contextlib import suppress
from pathlib import Path

_EARLIEST_PLAUSIBLE = 1_735_689_600  # 2025-01-01; a clock with a flat battery restarts before it.
_TOLERANCE_S = 60
_TIME_ERROR = 5  # adjtimex(2): the clock is not synchronised.


def clock_is_trusted(root: Path = Path("/")) -> bool:
    """True if the clock was synchronised since boot, or a hardware clock agrees with it."""
    return time.time() > _EARLIEST_PLAUSIBLE and (
        _timesyncd_has_synchronised(root)
        or _kernel_is_synchronised(root)
        or _hardware_clock_agrees(root)
    )


def _timesyncd_has_synchronised(root: Path) -> bool:
    with suppress(OSError):
        return (root / "run/systemd/timesync/synchronized").exists()
    return False


def _kernel_is_synchronised(root: Path) -> bool:
    with suppress(OSError):
        # A system-call filter, as a confined service has, may kill a process for even asking.
        if sys.platform == "linux" and b"Seccomp:\t0" in (root / "proc/self/status").read_bytes():
            return 0 <= _kernel_clock_state() < _TIME_ERROR
    return False


def _kernel_clock_state() -> int:
    import ctypes

    read_only_request = ctypes.create_string_buffer(512)  # A zeroed struct timex, amply sized.
    return int(ctypes.CDLL(None).adjtimex(read_only_request))


def _hardware_clock_agrees(root: Path) -> bool:
    # Having one is not enough: a Pi 5's counts from 1970 at each power-on if it has no battery.
    for reading in root.glob("sys/class/rtc/rtc*/since_epoch"):
        with suppress(OSError, ValueError):
            if abs(int(reading.read_text()) - time.time()) < _TOLERANCE_S:
                return True
    return False
