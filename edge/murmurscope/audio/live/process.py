"""The processes that hold PortAudio, and the packets that they send on standard output.

PortAudio can spin for ever when a card loses power, and it scans for devices only once, so it
runs in a process that is killed and started afresh.
"""

import os
import select
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import IntEnum
from typing import BinaryIO

from murmurscope.errors import HardwareError, require_unix

# Kind, monotonic time, length of the payload.
HEADER = struct.Struct("<BdI")
# Starting Python and scanning every card can take this long on a board that is still booting.
OPEN_TIMEOUT_S = 20.0


class Packet(IntEnum):
    OPENED = 0  # JSON: name, rate, channels
    AUDIO = 1  # interleaved float32
    AUDIO_AFTER_GAP = 2
    ERROR = 3  # text
    NAMES = 4  # JSON: the inputs' or outputs' names
    PLAYING = 5  # JSON: how the headphones are doing


def require_live_sound() -> None:
    require_unix("Recording", "Record a file with another program, and use `murmurscope replay`.")


class Child:
    """One such process. It is spawned, since a fork would inherit the open GPIO lines."""

    def __init__(self, module: str, *arguments: str, pass_fds: Sequence[int] = ()) -> None:
        require_live_sound()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # ALSA complains about every device that it probes
            start_new_session=True,  # Ctrl-C is for the parent
            pass_fds=pass_fds,
        )
        assert self.process.stdout is not None
        self._pipe = self.process.stdout.fileno()
        self._buffer = bytearray()

    def receive(self, timeout_s: float) -> tuple[Packet, float, bytes] | None:
        """The next packet, or None after the timeout. Raises EOFError once the process ends."""
        deadline = time.monotonic() + timeout_s
        while True:
            if len(self._buffer) >= HEADER.size:
                kind, moment, length = HEADER.unpack_from(self._buffer)
                if len(self._buffer) >= (end := HEADER.size + length):
                    payload = bytes(self._buffer[HEADER.size : end])
                    del self._buffer[:end]
                    return Packet(kind), moment, payload
            if not select.select([self._pipe], [], [], max(deadline - time.monotonic(), 0))[0]:
                return None
            if not (chunk := os.read(self._pipe, 1 << 16)):
                raise EOFError
            self._buffer += chunk

    def close(self) -> None:
        self.process.kill()
        # A process stuck in the kernel cannot be killed, and must not block the caller.
        with suppress(subprocess.TimeoutExpired):
            self.process.communicate(timeout=1)


def send(pipe: BinaryIO, kind: Packet, payload: bytes, moment: float = 0.0) -> None:
    pipe.write(HEADER.pack(kind, moment, len(payload)) + payload)
    pipe.flush()


def serve(work: Callable[[BinaryIO], None], failure: str) -> None:
    """The child's side. An unforeseen error is reported as `failure`, with the cause in its {}."""
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    # Whatever a C library prints must not land among the packets.
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        work(pipe)
    except Exception as error:
        message = str(error) if isinstance(error, HardwareError) else failure.format(error)
        send(pipe, Packet.ERROR, message.encode(errors="replace"))


def _exit_with_parent() -> None:
    """Standard input ends when the parent does, even by SIGKILL: let go of the card."""
    os.read(0, 1)
    os._exit(0)
