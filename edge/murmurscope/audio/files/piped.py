"""Standard input. It is copied to a temporary file as it is read, so that it can be read again."""

import io
import signal
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from murmurscope.audio.files.decoder import Decoder
from murmurscope.audio.files.detection import HEAD_BYTES, decoder_for, describes_itself
from murmurscope.audio.files.options import ENCODINGS, ReadOptions
from murmurscope.audio.files.sound.headers import FLOAT, PCM, WavLayout, wav_layout
from murmurscope.audio.files.sound.pcm import PcmDecoder, raw_decoder
from murmurscope.audio.files.sound.widths import PROBE_FRAMES, READ_AS_32_BIT, hidden_32_bits
from murmurscope.audio.limits import MAX_BYTES, MAX_MEGABYTES, check_layout
from murmurscope.errors import AudioError

_WAV_HEADER_BYTES = 1024
# A program that cannot know the length claims about 2 or 4 GB.
_UNKNOWN_SIZE_FROM = 0x7FFF_0000


class _Spool:
    """Random access to a stream, which is read only as far as is asked for."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self._file = tempfile.NamedTemporaryFile(prefix="murmurscope-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._size = 0
        self._ended = False

    def read(self, offset: int, count: int) -> bytes:
        self._pull(offset + count)
        self._file.seek(offset)
        return self._file.read(count)

    def whole(self) -> Path:
        self._pull(MAX_BYTES + 1)
        if not self._ended:
            raise AudioError(f"More than {MAX_MEGABYTES} MB was piped in. Save it to a file first.")
        self._file.flush()
        return Path(self._file.name)

    def _pull(self, size: int) -> None:
        self._file.seek(self._size)
        while self._size < size and not self._ended:
            chunk = self._stream.read1(1 << 16)
            self._size += self._file.write(chunk)
            self._ended = not chunk


@lru_cache(maxsize=1)
def _spool_of(stream: Any) -> _Spool:
    return _Spool(stream)


@contextmanager
def open_stdin(options: ReadOptions) -> Iterator[Decoder]:
    if sys.stdin is None or sys.stdin.isatty():
        raise AudioError(
            "Nothing is piped in. Try `arecord -d 15 -f S16_LE | murmurscope replay -`."
        )
    with _surviving_ctrl_c():
        yield _decoder(_spool_of(sys.stdin.buffer), options)


def _decoder(spool: _Spool, options: ReadOptions) -> Decoder:
    """Plain samples are decoded as they arrive; anything else once it has ended."""
    head = spool.read(0, _WAV_HEADER_BYTES)
    if not head:
        raise AudioError("Standard input is empty. Check the command that feeds it.")
    if options.encoding and not describes_itself(head[:HEAD_BYTES]):
        return raw_decoder(spool.read, options)
    wav = wav_layout(io.BytesIO(head))
    if wav and wav.data_size >= _UNKNOWN_SIZE_FROM and (decoder := _endless_wav(spool, wav)):
        return decoder
    return decoder_for(spool.whole(), options)


def _endless_wav(spool: _Spool, wav: WavLayout) -> PcmDecoder | None:
    """A decoder for WAV of unknown length; None if its samples are not plain PCM or floats."""

    def read(offset: int, count: int) -> bytes:
        return spool.read(wav.data_start + offset, count)

    check_layout(wav.rate, wav.channels)
    kind = {PCM: "s", FLOAT: "f"}.get(wav.encoding, "?") + str(wav.bits)
    hidden = None
    if kind == "s16":
        hidden = hidden_32_bits(read(0, PROBE_FRAMES * 4 * wav.channels), wav.channels, wav.order)
    elif wav.low_24_bits:
        kind = "s24in32"
    encoding = "u8" if kind == "s8" else (hidden or kind) + ("le" if wav.order == "<" else "be")
    if encoding not in ENCODINGS:
        return None
    decoder = PcmDecoder(read, wav.rate, encoding, wav.channels)
    decoder.notes += [READ_AS_32_BIT] if hidden else []
    return decoder


@contextmanager
def _surviving_ctrl_c() -> Iterator[None]:
    """Ctrl-C reaches the whole pipeline. The first ends the recorder; a second ends us too."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, usual))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
