"""The headphones' process: `python -m murmurscope.playback.player TAP NAME FILTER VOLUME CHANNEL`.

It plays what comes on the socket TAP, and reports once a second that it is still playing.
"""

import json
import socket
import sys
import time
from typing import BinaryIO

from murmurscope.audio.live import devices, tap
from murmurscope.audio.live.process import Packet, send, serve
from murmurscope.playback.choices import Tone

# How often the parent is told that sound is playing.
REPORT_S = 1.0
# Older sound, such as what queued while the card opened, is dropped: it would only add latency.
# It may even be from an earlier microphone, at another rate.
STALE_S = 0.3


def _play(pipe: BinaryIO, end: socket.socket, wanted: str, tone: Tone, channel: int | None) -> None:
    # This process is restarted until headphones appear, so look for them before importing NumPy.
    devices.choose_output(list(devices.scan("output")), wanted)
    import numpy as np

    from murmurscope.audio.live.speaker import Speaker
    from murmurscope.playback.live import LiveSound

    speaker = Speaker(wanted)
    send(pipe, Packet.OPENED, json.dumps({"name": speaker.name, "rate": speaker.rate}).encode())
    live: LiveSound | None = None
    hushed_until = fresh_from = report_at = 0.0
    transits: list[float] = []
    while True:
        message = tap.receive(end)
        if message.kind is tap.Kind.CHANNEL:
            channel = int(message.value)
        elif message.kind is tap.Kind.HUSH:
            hushed_until = max(hushed_until, message.sent_at + message.value)
        elif message.sent_at < max(fresh_from, time.monotonic() - STALE_S):
            continue
        elif live is None:
            live = LiveSound(speaker, tone, message.value, channel)
            fresh_from = time.monotonic()
        else:
            live.channel = channel
            if message.sent_at < hushed_until:
                live.hush(tap.BLOCK_S)
            live.play(np.frombuffer(message.samples, np.float32).reshape(-1, message.kind))
            transits.append((now := time.monotonic()) - message.sent_at)
            if now >= report_at:
                state = {
                    "drop_outs": live.drop_outs,
                    "cushion_s": live.cushion_s,
                    "transit_s": sum(transits) / len(transits),
                }
                send(pipe, Packet.PLAYING, json.dumps(state).encode())
                transits, report_at = [], now + REPORT_S


def main(tap_fd: str, wanted: str, filter_name: str, volume_db: str, channel: str) -> None:
    end, tone = socket.socket(fileno=int(tap_fd)), Tone(filter_name, float(volume_db))
    serve(
        lambda pipe: _play(pipe, end, wanted, tone, json.loads(channel)),
        "The headphones would not play ({!r}). Check their plug.",
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
