"""Headphones that reconnect by themselves: this starts, monitors and restarts their process."""

import json
import time

from murmurscope.audio.live import tap
from murmurscope.audio.live.process import OPEN_TIMEOUT_S, Child, Packet, require_live_sound
from murmurscope.playback import player
from murmurscope.playback.choices import Tone

# The player reports once a second. With no report for this long, it is restarted.
STALL_S = 4.0
# The pause before failed headphones are tried again.
RETRY_S = 5.0
LOST = "The headphones were lost. Check their plug."


class Headphones:
    """A `Microphone`'s `HeadphoneMonitor`. No method raises or blocks: failures go to `error`."""

    def __init__(self, wanted: str, tone: Tone) -> None:
        require_live_sound()
        self.name = wanted
        self.error: str | None = None
        # The player's last report; empty unless it is playing.
        self.state: dict[str, float] = {}
        self._wanted, self._tone = wanted, tone
        self._channel: int | None = None
        self._player: Child | None = None
        self._deadline = 0.0  # for the next report while playing, else for the next start
        # Both ends are kept here, so that either process can be replaced under the other.
        self._near, self._far = tap.open_pair()

    def fileno(self) -> int:
        return self._near.fileno()

    def follow(self, channel: int) -> None:
        self._channel = channel
        tap.offer(self._near, tap.Kind.CHANNEL, channel)

    def hush(self, seconds: float) -> None:
        tap.offer(self._near, tap.Kind.HUSH, seconds)

    def tend(self) -> None:
        try:
            if self._player is not None:
                self._read_reports(self._player)
            elif time.monotonic() >= self._deadline:
                self._start()
        except EOFError:
            self._fail(LOST)
        except OSError as error:
            self._fail(f"The headphones' process could not run ({error.strerror}).")

    def _start(self) -> None:
        tone, end = self._tone, self._far.fileno()
        arguments = (str(end), self._wanted, tone.filter, str(tone.volume_db))
        self._player = Child(player.__name__, *arguments, json.dumps(self._channel), pass_fds=[end])
        self._deadline = time.monotonic() + OPEN_TIMEOUT_S

    def _read_reports(self, process: Child) -> None:
        while packet := process.receive(0):
            kind, _, payload = packet
            if kind is Packet.ERROR:
                self._fail(payload.decode())
                return
            if kind is Packet.OPENED:
                self.name = json.loads(payload)["name"]
                continue
            if not self.state and self._channel is not None:
                self.follow(self._channel)  # one sent while the socket was full was dropped
            self.error, self.state = None, json.loads(payload)
            self._deadline = time.monotonic() + STALL_S
        if time.monotonic() > self._deadline:
            self._fail(LOST)

    def _fail(self, message: str) -> None:
        self.stop()
        self.error, self._deadline = message, time.monotonic() + RETRY_S

    def stop(self) -> None:
        if self._player is not None:
            self._player.close()
        self._player, self.state, self._deadline = None, {}, 0.0

    def close(self) -> None:
        self.stop()
        self._near.close()
        self._far.close()
