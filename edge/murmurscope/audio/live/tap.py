"""A copy of the microphone's sound for the headphones, sent on a non-blocking socket.

Whatever the other end does not take in time is dropped, so it cannot hold up a recording.
"""

import socket
import struct
import time
from contextlib import suppress
from enum import IntEnum
from typing import NamedTuple

# Longer blocks add latency. Shorter ones wake two processes more often, which is most of the cost.
BLOCK_S = 0.025
_HEADER = struct.Struct("<Qdd")
_LONGEST_BYTES = 1 << 16


class Kind(IntEnum):
    """What a message's value is."""

    MONO = 1  # the rate of the float32 samples that follow
    STEREO = 2
    HUSH = 3  # seconds of silence
    CHANNEL = 4  # the channel to play


class Message(NamedTuple):
    kind: Kind
    value: float
    sent_at: float  # monotonic
    samples: bytes


def open_pair() -> tuple[socket.socket, socket.socket]:
    """The end to send on, and the end to receive from."""
    return socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)


def offer(end: socket.socket, kind: Kind, value: float, samples: bytes = b"") -> None:
    with suppress(OSError):
        end.send(_HEADER.pack(kind, value, time.monotonic()) + samples, socket.MSG_DONTWAIT)


def receive(end: socket.socket) -> Message:
    data = end.recv(_LONGEST_BYTES)
    kind, value, sent_at = _HEADER.unpack_from(data)
    return Message(Kind(kind), value, sent_at, data[_HEADER.size :])
