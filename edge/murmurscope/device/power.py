"""Detect undervoltage: a weak power bank corrupts the card long before the board stops."""

import logging
import math
import time
from contextlib import suppress
from pathlib import Path

from murmurscope.i18n.markers import N_

log = logging.getLogger(__name__)

SENSORS = Path("/sys/class/hwmon")
ADVICE = N_("The supply voltage is low, which can corrupt the card. Charge or change the battery.")
# The kernel holds its alarm for 2 s after a dip, however short.
READ_S = 1.0
# A failing supply dips now and then: one warning covers them all.
WARN_S = 60.0


def find_alarm() -> Path | None:
    """The Pi's undervoltage alarm; None on any other computer."""
    for name in SENSORS.glob("*/name"):
        with suppress(OSError):
            if name.read_text().strip() == "rpi_volt":
                return name.with_name("in0_lcrit_alarm")
    return None


class PowerWatch:
    """Remembers the last dip in the supply voltage. Call `poll` at least once a second."""

    def __init__(self) -> None:
        self._alarm = find_alarm()
        self._read_at = self._dipped_at = -math.inf

    @property
    def has_sensor(self) -> bool:
        return self._alarm is not None

    @property
    def low(self) -> bool:
        return self.dipped_since(time.monotonic() - WARN_S)

    def dipped_since(self, moment: float) -> bool:
        """Whether the voltage was low at any time from that monotonic time on."""
        return self._dipped_at >= moment

    def poll(self) -> None:
        now = time.monotonic()
        if now - self._read_at < READ_S:
            return
        self._read_at = now
        # The sensor's kernel module may load after the service has started.
        self._alarm = self._alarm or find_alarm()
        with suppress(OSError):
            if self._alarm and self._alarm.read_text().strip() == "1":
                if not self.low:
                    log.warning("%s", ADVICE)
                self._dipped_at = now
