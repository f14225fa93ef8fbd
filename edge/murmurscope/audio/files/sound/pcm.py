"""Samples with no header. libsndfile has no unsigned ones over 8 bits, and wants a whole file."""

import io
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import soundfile

from murmurscope.audio.files.decoder import read_at
from murmurscope.audio.files.interleaving import interleaved_channels, interleaving_error
from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.sound.widths import PROBE_FRAMES, hidden_32_bits
from murmurscope.audio.limits import BLOCK_SAMPLES, MAX_SECONDS, TOO_LONG, check_layout
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

_COMPANDED = {"mulaw": "ULAW", "alaw": "ALAW"}
# A pipe cannot be read ahead, so the channels are checked as sound accumulates.
_CHECKED_AFTER_S = (3, 8, 16)
_MOST_CHECKED_FRAMES = 1 << 19


class PcmDecoder:
    """`read(offset, count)` gives fewer bytes than asked for only at the end.

    If the layout is `given` by the user and not by a header, the samples are checked against it.
    """

    def __init__(
        self,
        read: Callable[[int, int], bytes],
        rate: int,
        encoding: str,
        channels: int,
        *,
        given: bool = False,
    ) -> None:
        check_layout(rate, channels)
        self.rate = rate
        self.rate_given = given
        self.notes: list[str] = []
        self.frame_bytes = sample_bytes(encoding) * channels
        self._read, self._encoding, self._channels = read, encoding, channels

    def decode(self) -> Iterator[Array]:
        return _checking_channels(self._blocks(), self.rate) if self.rate_given else self._blocks()

    def _blocks(self) -> Iterator[Array]:
        # A second at most, so that sound from a live pipe is judged as it comes.
        frames = min(BLOCK_SAMPLES // self._channels, self.rate) // 2 * 2
        offset = 0
        while content := self._read(offset, frames * self.frame_bytes):
            offset += len(content)
            self._check_width(content[: 2 * PROBE_FRAMES * self.frame_bytes])
            whole = content[: len(content) - len(content) % self.frame_bytes]
            yield to_floats(whole, self._encoding).reshape(-1, self._channels)

    def _check_width(self, content: bytes) -> None:
        order = self._encoding.removeprefix("s16")
        if order in ("le", "be") and (
            kind := hidden_32_bits(content, self._channels, "<" if order == "le" else ">")
        ):
            raise AudioError(
                "The samples seem to have 32 bits, not 16, and would play at half speed. Read them "
                f"with --encoding {kind}{order}, or with --channels {2 * self._channels}."
            )


def _checking_channels(blocks: Iterator[Array], rate: int) -> Iterator[Array]:
    """Pass blocks on, but raise if their first seconds of sound hold interleaved channels."""

    def check() -> None:
        for channel in np.concatenate(heard).T if heard else ():
            if (count := interleaved_channels(channel)) > 1:
                raise interleaving_error(count * heard[0].shape[1])

    heard: list[Array] = []
    due = [min(seconds * rate, _MOST_CHECKED_FRAMES) for seconds in _CHECKED_AFTER_S]
    for block in blocks:
        if due and (block != block[:1]).any():
            heard.append(block)
            if sum(map(len, heard)) >= due[0]:
                check()
                due.pop(0)
        yield block
    if due:
        check()


def open_raw(path: Path, options: ReadOptions) -> PcmDecoder:
    decoder = raw_decoder(partial(read_at, path), options)
    if path.stat().st_size // decoder.frame_bytes > MAX_SECONDS * decoder.rate:
        raise AudioError(TOO_LONG)
    return decoder


def raw_decoder(read: Callable[[int, int], bytes], options: ReadOptions) -> PcmDecoder:
    if not (options.rate and options.encoding):
        flags = {"--rate HZ": options.rate, "--encoding (such as s16le)": options.encoding}
        missing = " and ".join(flag for flag, given in flags.items() if not given)
        raise AudioError(
            f"Raw samples state neither their rate nor their encoding. Give {missing}."
        )
    return PcmDecoder(read, options.rate, options.encoding, options.channels, given=True)


def sample_bytes(encoding: str) -> int:
    return 1 if encoding in (*_COMPANDED, "u8", "s8") else int(encoding[-4:-2]) // 8


def to_floats(content: bytes, encoding: str) -> Array:
    """Full scale becomes 1, by a power of two: the steps between integers stay as they are."""
    if encoding in _COMPANDED:
        return _expansion(encoding)[np.frombuffer(content, np.uint8)]
    size = sample_bytes(encoding)
    order = ">" if encoding.endswith("be") else "<"
    if encoding.startswith("f"):
        with np.errstate(over="ignore", invalid="ignore"):
            return np.frombuffer(content, f"{order}f{size}").astype(np.float32)
    low_first = np.frombuffer(content, np.uint8).reshape(-1, size)[:, :: 1 if order == "<" else -1]
    used = 3 if encoding.startswith("s24") else size
    words = np.zeros((len(low_first), 4), np.uint8)
    words[:, 4 - used :] = low_first[:, :used]
    if encoding.startswith("u"):
        words[:, 3] ^= 0x80
    return words.view("<i4").ravel().astype(np.float32) / np.float32(2**31)


@cache
def _expansion(encoding: str) -> Array:
    codes = io.BytesIO(bytes(range(256)))
    layout = {"format": "RAW", "subtype": _COMPANDED[encoding], "samplerate": 8000, "channels": 1}
    return np.asarray(soundfile.read(codes, dtype="float32", **layout)[0])
