"""Decode with libsndfile: WAV, FLAC, AIFF, Ogg, MP3 and more."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from murmurscope.audio.files.sound.headers import FLOAT, PCM, PatchedFile, repair_header, wav_layout
from murmurscope.audio.limits import (
    BLOCK_SAMPLES,
    HAS_GAP,
    MAX_SECONDS,
    MOST_MISSING_S,
    TOO_LONG,
    check_layout,
)
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

# More than one MP3 frame and a short tag.
_MOST_BYTES_LEFT_OVER = 2048
_STDERR = 2
_stderr_lock = threading.RLock()


class UnknownFormatError(AudioError):
    """libsndfile cannot read the file, or not all of it. Another decoder may."""

    def __init__(self, reason: str) -> None:
        super().__init__(
            f"The file is damaged or its encoding is unusual ({reason}). "
            "Copy it again, or save it as 16-bit WAV."
        )


class _ForwardReader(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every read, which puts clicks into MP3 and fails on a FLAC
        # file whose length was never filled in.
        return False


class SndfileDecoder:
    rate_given = False

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            self._repair = repair_header(file)
            wav = wav_layout(file)
            file.seek(0)
            plain = wav.encoding in (PCM, FLOAT) if wav else file.read(4) == b"fLaC"
        self.notes = self._repair.notes
        self._quiet: Callable[[], AbstractContextManager[None]]
        self._quiet = nullcontext if plain else _silenced_stderr
        with self._quiet(), self._open() as (sound, file):
            self.rate: int = sound.samplerate
            check_layout(self.rate, sound.channels)
            if _reaches(sound, MAX_SECONDS * self.rate):
                raise AudioError(TOO_LONG)
            if sound.format in ("MP3", "OGG") and _stops_early(sound, file):
                raise UnknownFormatError("the sound goes on past its stated length")

    def decode(self) -> Iterator[Array]:
        with self._open() as (sound, file):
            # Counted here: in some codecs, such as GSM, even asking for the position fails.
            frames = 0
            while True:
                block = np.empty(
                    (BLOCK_SAMPLES // sound.channels, sound.channels),
                    np.int32 if self._repair.low_24_bits else np.float32,
                )
                try:
                    with self._quiet():
                        block = sound.read(out=block)
                except soundfile.LibsndfileError:
                    # A killed recorder cuts the last frame short. An earlier error loses sound.
                    if file.read(1):
                        raise AudioError(
                            f"The file is damaged after {frames / self.rate:.0f} s. "
                            "Copy it from the recorder again."
                        ) from None
                    with suppress(soundfile.LibsndfileError):
                        yield block[: sound.tell() - frames]
                    return
                if not len(block):
                    _check_whole(sound, frames)
                    return
                frames += len(block)
                yield (block << 8).astype(np.float32) / 2**31 if block.dtype == np.int32 else block

    @contextmanager
    def _open(self) -> Iterator[tuple[soundfile.SoundFile, BinaryIO]]:
        with PatchedFile(self._path, self._repair.patches) as file:
            try:
                # Opened without its name, so that the content alone decides the format.
                # libsndfile closes a descriptor even when it fails, so it gets its own.
                with self._quiet():
                    sound = _ForwardReader(file if self._repair.patches else os.dup(file.fileno()))
            except soundfile.LibsndfileError as error:
                raise UnknownFormatError(error.error_string.rstrip(". ")) from None
            with sound:
                yield sound, file


@contextmanager
def _silenced_stderr() -> Iterator[None]:
    """libmpg123 prints to the process's stderr, and libsndfile has no switch for that."""
    with _stderr_lock, Path(os.devnull).open("wb") as nowhere:
        try:
            stderr = os.dup(_STDERR)
        except OSError:  # It is closed already.
            yield
            return
        try:
            os.dup2(nowhere.fileno(), _STDERR)
            yield
        finally:
            os.dup2(stderr, _STDERR)
            os.close(stderr)


def _check_whole(sound: soundfile.SoundFile, frames: int) -> None:
    """libsndfile steps over damaged Ogg pages with no error. The last page knows the length."""
    missing_s = (sound.frames - frames) / sound.samplerate
    if sound.format == "OGG" and MOST_MISSING_S < missing_s < MAX_SECONDS:
        raise AudioError(HAS_GAP.format(seconds=missing_s))


def _reaches(sound: soundfile.SoundFile, frame: int) -> bool:
    """Whether there is sound at `frame`. A header may overstate the length, or not know it."""
    if sound.frames <= frame:
        return False
    try:
        return bool(sound.seek(frame) == frame and len(sound.read(1)))
    except soundfile.LibsndfileError:
        return False


def _stops_early(sound: soundfile.SoundFile, file: BinaryIO) -> bool:
    """Whether data follows the stated end, as in streamed MP3 and in files that were joined."""
    return _reaches(sound, sound.frames - 1) and bool(
        file.read(_MOST_BYTES_LEFT_OVER + 1)[_MOST_BYTES_LEFT_OVER:]
    )
