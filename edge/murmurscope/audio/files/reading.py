"""Read an audio file in blocks, whatever recorded it."""

import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from murmurscope.audio.files.decoder import Decoder, same_rate
from murmurscope.audio.files.detection import STDIN_NAMES, decoder_for
from murmurscope.audio.files.folders import why_empty
from murmurscope.audio.files.options import NO_OPTIONS, ReadOptions
from murmurscope.audio.limits import MAX_SECONDS, TOO_LONG
from murmurscope.audio.recording import Recording
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError


class AudioFile:
    """A file that has passed the checks that need no decoding."""

    def __init__(self, decoder: Decoder, options: ReadOptions) -> None:
        self._decoder = decoder
        self.rate = decoder.rate
        # The file states no rate, so the user's was taken on trust.
        self.rate_given = decoder.rate_given
        # What was repaired or left out, which the user should be told.
        self.notes = list(decoder.notes)
        if options.rate and not same_rate(options.rate, self.rate):
            self.notes.append(
                f"It was read at its own rate, {self.rate} Hz, and not at --rate {options.rate}."
            )

    def blocks(self) -> Iterator[Array]:
        """The sound from its start, as float32 (frames, channels)."""
        frames = 0
        for block in self._decoder.decode():
            frames += len(block)
            if frames > MAX_SECONDS * self.rate:
                raise AudioError(TOO_LONG)
            if not np.isfinite(block).all():
                raise AudioError(
                    "The file holds NaN or infinite samples. Export it again, as 16-bit WAV."
                )
            if len(block):
                yield block
        if not frames:
            raise AudioError("The file holds a header but no sound. Record it again.")


@contextmanager
def open_audio(
    path: str | Path, options: ReadOptions = NO_OPTIONS, tick: Callable[[], None] = lambda: None
) -> Iterator[AudioFile]:
    """Open a file, or `-`, for reading in blocks. Errors leave naming the file to the caller.

    `tick` is called now and then while a long text log is parsed.
    """
    try:
        if str(path) in STDIN_NAMES:
            from murmurscope.audio.files.piped import open_stdin

            with open_stdin(options) as decoder:
                yield AudioFile(decoder, options)
        elif stat.S_ISDIR(Path(path).stat().st_mode):
            # A folder that cannot be searched raises its own cause here.
            for entry in Path(path).iterdir():
                entry.lstat()
            raise AudioError(f"The folder {why_empty(Path(path))}")
        else:
            yield AudioFile(decoder_for(Path(path), options, tick), options)
    except FileNotFoundError:
        raise AudioError("There is no such file. Check the path.") from None
    except OSError as error:
        raise AudioError(
            f"It cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None


def read_audio(path: str | Path, options: ReadOptions = NO_OPTIONS) -> Recording:
    """A whole file in memory; mono is (frames,). Errors name the file."""
    try:
        with open_audio(path, options) as audio:
            samples = np.concatenate(list(audio.blocks()))
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from None
    return Recording(samples[:, 0] if samples.shape[1] == 1 else samples, audio.rate)
