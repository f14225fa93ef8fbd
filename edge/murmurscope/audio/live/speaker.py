"""A sound output whose writes time out: a card that stops taking sound raises an error."""

import math
import time

import numpy as np

from murmurscope.audio.live import devices, tap
from murmurscope.common.arrays import Array
from murmurscope.errors import HardwareError

# The output buffer's capacity. The caller decides how full to keep it, and so the latency.
BUFFER_S = 0.4
# A buffer that stays full for this long means that the card has stopped.
STALL_S = 2.0
FAILED = "The headphones failed ({}). Check their plug, and stop other programs that use them."
STALLED = "The headphones stopped taking sound. Check their plug."


class Speaker:
    """The output named `wanted`, at its own rate."""

    def __init__(self, wanted: str) -> None:
        outputs = devices.scan("output")
        self.name = devices.choose_output(list(outputs), wanted)
        card = outputs[self.name]
        self.rate: int = round(card["default_samplerate"])
        self._channels = min(card["max_output_channels"], 2)

        import sounddevice

        self._failure = sounddevice.PortAudioError
        devices.split_buffer(BUFFER_S, tap.BLOCK_S)
        try:
            self._stream = sounddevice.RawOutputStream(
                device=card["index"],
                samplerate=self.rate,
                channels=self._channels,
                dtype="float32",
                blocksize=round(self.rate * tap.BLOCK_S),
                latency=BUFFER_S,
            )
            self._stream.start()
        except self._failure as error:
            raise HardwareError(FAILED.format(error)) from None
        self._capacity = self._room()
        self.capacity_s = self._capacity / self.rate

    def _room(self) -> int:
        try:
            return int(self._stream.write_available)
        except self._failure as error:
            raise HardwareError(FAILED.format(error)) from None

    @property
    def queued_s(self) -> float:
        """How much of what was written has yet to be played."""
        return max(self._capacity - self._room(), 0) / self.rate

    def write(self, sound: Array) -> bool:
        """Queue mono `sound`, (frames,), for both ears. Returns True after a buffer underrun."""
        frames = np.repeat(sound.astype(np.float32), self._channels).reshape(-1, self._channels)
        ran_dry, deadline = False, math.inf
        while len(frames):
            if room := self._room():
                try:
                    ran_dry |= self._stream.write(frames[:room].tobytes())
                except self._failure as error:
                    raise HardwareError(FAILED.format(error)) from None
                frames, deadline = frames[room:], math.inf
            elif time.monotonic() > (deadline := min(deadline, time.monotonic() + STALL_S)):
                raise HardwareError(STALLED)
            else:
                time.sleep(2 * tap.BLOCK_S)
        return ran_dry

    def finish(self) -> None:
        """Wait until all has been heard, by filling the card with silence behind it."""
        self.write(np.zeros(self._capacity, np.float32))

    def close(self) -> None:
        self._stream.close(ignore_errors=True)
