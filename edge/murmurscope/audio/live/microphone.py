"""A microphone that reconnects by itself: this starts, monitors and restarts its process.

NumPy is imported only with the first block, so that the service can open the microphone sooner.
"""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, Protocol

from murmurscope.audio.live import capture
from murmurscope.audio.live.devices import CHANNELS
from murmurscope.audio.live.process import OPEN_TIMEOUT_S, Child, Packet
from murmurscope.errors import HardwareError
from murmurscope.i18n.markers import N_

if TYPE_CHECKING:
    from murmurscope.audio.take import Block, TakeBuffer

# With no data for this long, the stream counts as stalled.
STALL_S = 3.0
# The pause before a failed microphone is opened again.
RETRY_S = 2.0
# A microphone pops when its clock starts, so this much is discarded.
SETTLE_S = 0.8
# A constant signal for this long means that no microphone is on the wires.
SILENT_S = 2.0
# A wedged driver can give zeros until it is opened again.
REOPEN_SILENT_S = 30.0


class Trouble(Enum):
    MISSING = auto()
    LOST = auto()
    STALLED = auto()
    SILENT = auto()


@dataclass(frozen=True)
class MicrophoneFault:
    trouble: Trouble
    message: str


LOST = MicrophoneFault(Trouble.LOST, N_("The microphone was lost. Check its plug and cable."))
STALLED = MicrophoneFault(
    Trouble.STALLED,
    N_("The microphone stopped sending sound. Check its plug and the power supply."),
)
SILENT = MicrophoneFault(
    Trouble.SILENT,
    N_("The microphone gives only zeros. Check its wiring, and that it is not muted."),
)


class HeadphoneMonitor(Protocol):
    """Headphones. The capture process offers them its sound, and never waits for them."""

    error: str | None

    def fileno(self) -> int:
        """The socket on which the capture process sends that sound."""

    def tend(self) -> None:
        """Called with each block: start playing, or check that it goes on."""

    def follow(self, channel: int) -> None: ...

    def hush(self, seconds: float) -> None: ...

    def stop(self) -> None:
        """Close the sound card until the next `tend`."""

    def close(self) -> None: ...


class _Capture(Child):
    def __init__(self, action: str, subject: str, tap: int | None = None) -> None:
        taps = [] if tap is None else [tap]
        super().__init__(capture.__name__, action, subject, *map(str, taps), pass_fds=taps)


class Microphone:
    """The input named `wanted`, or the only one. Call `poll` often, and `close` at the end.

    With `channel` "auto", blocks keep both channels: only screening can tell which has the heart.
    """

    def __init__(
        self, wanted: str = "", channel: str = "auto", headphones: HeadphoneMonitor | None = None
    ) -> None:
        self.name = wanted
        self.fault: MicrophoneFault | None = None
        self._wanted = wanted
        self._capture: _Capture | None = None
        self._early = False
        self._deadline = 0.0  # for the next packet while capturing, else for the next start
        self.rate = self._channels = 0
        # How much sound has come since it was opened, and how much of the latest was constant.
        self._open_s = self._flat_s = 0.0
        self._channel = CHANNELS[channel]
        self._headphones = headphones
        if headphones and self._channel is not None:
            headphones.follow(self._channel)

    @property
    def running(self) -> bool:
        return self._capture is not None

    @property
    def headphones_error(self) -> str | None:
        return self._headphones.error if self._headphones else None

    def follow(self, channel: int | None) -> None:
        """Move the headphones to the channel of a block in which a heart was found."""
        if self._headphones and self._channel is None and channel is not None:
            self._headphones.follow(channel)

    def hush(self, seconds: float) -> None:
        """Silence the headphones, as while the buzzer sounds. The blocks are not touched."""
        if self._headphones:
            self._headphones.hush(seconds)

    def start(self, *, early: bool = False) -> None:
        """Begin opening it, without waiting. `poll` does this too, whenever it is not running.

        An `early` start may come before the card is there. If it fails, the next follows at once.
        """
        self._early = early
        tap = self._headphones.fileno() if self._headphones else None
        self._capture = _Capture("record", self._wanted, tap)
        self._deadline = time.monotonic() + OPEN_TIMEOUT_S
        self._open_s = self._flat_s = 0.0

    def poll(self, timeout_s: float) -> Block | None:
        """The next block, if one comes in time. Sets `fault`, and clears it when sound is back."""
        if self._capture is None:
            if time.monotonic() < self._deadline:
                time.sleep(timeout_s)
                return None
            self.start()
        assert self._capture is not None
        try:
            packet = self._capture.receive(timeout_s)
        except EOFError:
            self._fail(LOST)
            return None
        if packet is None:
            # A dead stream can go on looking active, so only data counts.
            if time.monotonic() > self._deadline:
                self._fail(STALLED)
            return None
        kind, moment, payload = packet
        if kind is Packet.ERROR and self._early:
            self._stop()
            self.start()
        elif kind is Packet.ERROR:
            self._fail(MicrophoneFault(Trouble.MISSING, payload.decode()))
        elif kind is Packet.OPENED:
            opened = json.loads(payload)
            self.name = opened["name"]
            self.rate, self._channels = opened["rate"], opened["channels"]
            if (self._channel or 0) >= self._channels:
                message = f'{self.name} has no right channel. Choose "auto" or "left".'
                self._fail(MicrophoneFault(Trouble.MISSING, message))
        else:
            return self._accept(self._block(payload, moment, kind is Packet.AUDIO_AFTER_GAP))
        return None

    def _block(self, payload: bytes, captured_at: float, after_gap: bool) -> Block:
        import numpy as np

        from murmurscope.audio.take import Block

        samples = np.frombuffer(payload, np.float32).reshape(-1, self._channels)
        if self._channel is not None:
            samples = samples[:, [self._channel]]
        return Block(samples, self.rate, captured_at, after_gap)

    def _accept(self, block: Block) -> Block | None:
        self._deadline = time.monotonic() + STALL_S
        if self._open_s < SETTLE_S:
            self._open_s += block.seconds
            return None
        if self._headphones:
            # Only once the microphone is open: PortAudio opens every card as it scans, and the
            # player's scan could make the microphone look busy.
            self._headphones.tend()
        if not block.flat:
            self.fault, self._flat_s = None, 0.0
            return block
        self._flat_s += block.seconds
        if self._flat_s >= REOPEN_SILENT_S:
            self._fail(SILENT)
        elif self._flat_s >= SILENT_S:
            self.fault = SILENT
        return block

    def _fail(self, fault: MicrophoneFault) -> None:
        self._stop()
        self.fault = fault
        self._deadline = time.monotonic() + RETRY_S

    def _stop(self) -> None:
        if self._headphones:
            self._headphones.stop()
        if self._capture is not None:
            self._capture.close()
            self._capture = None

    def close(self) -> None:
        self._stop()
        if self._headphones:
            self._headphones.close()


def record(
    microphone: Microphone,
    seconds: float,
    on_block: Callable[[TakeBuffer, Block], None] | None = None,
) -> TakeBuffer:
    """Record one whole take. Raises HardwareError if the microphone fails or drops samples."""
    from murmurscope.audio.take import DROPPED, TakeBuffer

    take = TakeBuffer()
    while not take.lasts(seconds):
        block = microphone.poll(1.0)
        if microphone.fault and not microphone.running:
            raise HardwareError(microphone.fault.message)
        if block is not None:
            take.add(block)
            if on_block:
                on_block(take, block)
    if take.dropped:
        raise HardwareError(DROPPED)
    return take


def list_devices(direction: str) -> list[str]:
    """The name of each "input" or "output" that PortAudio sees at this moment."""
    with closing(_Capture("list", direction)) as process:
        try:
            packet = process.receive(OPEN_TIMEOUT_S)
        except EOFError:
            packet = None
    if packet is None:
        raise HardwareError("PortAudio could not list the sound cards. Unplug and replug them.")
    kind, _, payload = packet
    if kind is Packet.ERROR:
        raise HardwareError(payload.decode())
    return list(json.loads(payload))
