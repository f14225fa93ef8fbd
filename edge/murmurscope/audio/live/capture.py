"""The capture process: `python -m murmurscope.audio.live.capture record NAME [TAP]`.

TAP is the descriptor of the headphones' socket. `... list input` and `... list output` name the
devices instead. NumPy stays out of this process, which saves 17 MB.
"""

import json
import queue
import socket
import sys
import threading
import time
from typing import Any, BinaryIO

from murmurscope.audio.live import devices, gain_control, tap
from murmurscope.audio.live.process import Packet, send, serve

# The length of each block sent to the parent: one pass of its loop.
BLOCK_S = 0.2
# PortAudio's input buffer, long enough to ride out a busy processor.
BUFFER_S = 0.6
# If the parent falls 10 s behind, blocks are dropped and the gap is reported.
MAX_BACKLOG_BLOCKS = 50
# alsa-restore.service can switch a new card's automatic gain back on just after it is opened, so
# it is switched off a second time after this long.
RESTORED_S = 5.0


def _record(pipe: BinaryIO, wanted: str, headphones: socket.socket | None = None) -> None:
    inputs = devices.scan("input")
    name = devices.choose_input(list(inputs), wanted)
    rate = round(inputs[name]["default_samplerate"])
    # An I2S microphone is on either channel of a stereo pair.
    channels = min(inputs[name]["max_input_channels"], 2)
    _keep_gain_steady(name)
    # Headphones need sound in small pieces. The parent gets the same blocks with or without them.
    piece_s = tap.BLOCK_S if headphones else BLOCK_S
    frame_bytes = 4 * channels
    block_bytes = round(rate * BLOCK_S) * frame_bytes
    waiting = bytearray()
    blocks: queue.SimpleQueue[tuple[Packet, bytes, float]] = queue.SimpleQueue()
    gap = False

    def on_audio(samples: Any, _frames: int, _times: Any, status: Any) -> None:
        nonlocal gap
        gap = gap or status.input_overflow or status.input_underflow
        waiting.extend(piece := bytes(samples))
        if headphones:
            tap.offer(headphones, tap.Kind(channels), rate, piece)
        if len(waiting) < block_bytes:
            return
        overfull = blocks.qsize() >= MAX_BACKLOG_BLOCKS
        if not overfull:
            kind = Packet.AUDIO_AFTER_GAP if gap else Packet.AUDIO
            ended_at = time.monotonic() - (len(waiting) - block_bytes) / frame_bytes / rate
            blocks.put((kind, bytes(waiting[:block_bytes]), ended_at))
        gap = overfull
        del waiting[:block_bytes]

    import sounddevice

    if headphones:
        devices.split_buffer(BUFFER_S, piece_s)
    with sounddevice.RawInputStream(
        device=inputs[name]["index"],
        samplerate=rate,
        channels=channels,
        dtype="float32",  # keeps all 24 bits of a quiet I2S microphone
        blocksize=round(rate * piece_s),
        latency=BUFFER_S,
        callback=on_audio,
    ):
        opened = {"name": name, "rate": rate, "channels": channels}
        send(pipe, Packet.OPENED, json.dumps(opened).encode())
        while True:
            send(pipe, *blocks.get())


def _keep_gain_steady(name: str) -> None:
    if card := gain_control.card_number(name):
        gain_control.switch_off(card)
        again = threading.Timer(RESTORED_S, gain_control.switch_off, [card])
        again.daemon = True
        again.start()


def main(action: str, subject: str, tap_fd: str = "") -> None:
    def work(pipe: BinaryIO) -> None:
        if action == "list":
            send(pipe, Packet.NAMES, json.dumps(list(devices.scan(subject))).encode())
        else:
            _record(pipe, subject, socket.socket(fileno=int(tap_fd)) if tap_fd else None)

    serve(work, "The microphone would not open ({}). Stop other programs that use it.")


if __name__ == "__main__":
    main(*sys.argv[1:])
