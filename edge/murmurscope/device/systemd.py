"""systemd's notification protocol: one datagram a message, too little to add a library for."""

import logging
import os
import socket
import time

log = logging.getLogger(__name__)

# How often the watchdog is fed. The unit allows 15 s.
FEED_S = 1.0


def stdout_is_journal() -> bool:
    """Compares JOURNAL_STREAM with the real stream, since terminals can inherit the variable."""
    try:
        stream = os.fstat(1)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


class Notifier:
    """Sends sd_notify messages. It does nothing unless systemd started this process."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._fed_at: float | None = None
        self._failing = False

    @property
    def supervised(self) -> bool:
        return bool(self._address)

    def alive(self) -> None:
        """Report READY, then feed the watchdog. Call it from the main loop, so a hang is seen."""
        now = time.monotonic()
        if self._fed_at is None:
            if self.send("READY=1"):
                self._fed_at = now - FEED_S
        elif now - self._fed_at >= FEED_S:
            self.send("WATCHDOG=1")
            self._fed_at = now

    def send(self, message: str) -> bool:
        if not self._address:
            return False
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                channel.sendto(message.encode(), self._address)
        except OSError as error:
            if not self._failing:
                log.warning("systemd cannot be notified: %s", error)
            self._failing = True
        else:
            self._failing = False
        return not self._failing
