"""Find audio files and read them in blocks, whatever recorded them."""

import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import numpy as np

from murmurscope.audio.files.decoder import Decoder
from murmurscope.audio.files.detection import STDIN_NAMES, decoder_for
from murmurscope.audio.files.options import FORMATS, NO_OPTIONS, ReadOptions
from murmurscope.audio.limits import MAX_SECONDS, TOO_LONG
from murmurscope.audio.recording import Recording
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

# Suffixes only pick files out of a folder; the content decides how a file is read.
SUFFIXES = (
    *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".flac", ".aif", ".aiff", ".aifc", ".au", ".caf"),
    *(".ogg", ".oga", ".opus", ".mp3", ".m4a", ".mp4", ".mov", ".aac", ".3gp", ".3gpp", ".3ga"),
    *(".amr", ".webm", ".weba", ".mka", ".wma"),
)
# macOS's resource forks and Android's deleted files keep an audio file's suffix.
_NOT_RECORDINGS = ("._", ".trashed-")
_SYSTEM_FOLDERS = (".", "$RECYCLE.BIN", "System Volume Information", "lost+found")
# Tables that lie beside recordings, and can be long enough to pass for a log.
_TABLES = r"(?i)(labels|exams|reference|folds|results)\b"

_File = TypeVar("_File", str, Path)


class AudioFile:
    """A file that has passed the checks that need no decoding."""

    def __init__(self, decoder: Decoder, options: ReadOptions) -> None:
        self._decoder = decoder
        self.rate = decoder.rate
        # What was mended or passed over, which the user should be told.
        self.notes = list(decoder.notes)
        if options.rate and abs(options.rate / self.rate - 1) > 0.01:
            self.notes.append(f"It was read at its own rate, {self.rate} Hz, and not at --rate.")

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


def find_audio(paths: Iterable[str | Path], options: ReadOptions = NO_OPTIONS) -> list[Path]:
    """Files as given, and each folder's recordings at any depth, sorted."""
    found = []
    for given in paths:
        path = Path(given)
        if str(given) in STDIN_NAMES:
            found.append(path)
        elif not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where access is denied)
            # Path drops the `./` that tells a file named `-` from standard input.
            found.append(path.absolute() if str(path) == "-" else path)
        elif recordings := [file for file in _walk(path, set()) if _is_wanted(file, options)]:
            found += recordings
        else:
            raise AudioError(f"{path} {_holds_nothing(path)}")
    return without_doubles(found, options)


def without_doubles(files: list[_File], options: ReadOptions = NO_OPTIONS) -> list[_File]:
    """A WFDB record is several files, and its heart sound may be a WAV file: keep one of them."""
    if not any(str(file).lower().endswith(".hea") for file in files):
        return files
    from murmurscope.audio.files.research.wfdb import doubles_among

    doubles = doubles_among([Path(file) for file in files], options)
    return [file for file in files if Path(file) not in doubles]


def _walk(folder: Path, visited: set[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in visited:
        return
    visited.add(real)
    try:
        entries = sorted((path, path.is_dir()) for path in folder.iterdir())
    except OSError:
        # It may hold recordings, so it must not go unmentioned: opening it names the cause.
        yield folder
        return
    for path, is_folder in entries:
        if is_folder:
            if not path.name.startswith(_SYSTEM_FOLDERS):
                yield from _walk(path, visited)
        elif not path.name.startswith(_NOT_RECORDINGS):
            yield path


def _is_wanted(file: Path, options: ReadOptions) -> bool:
    if file.name.lower().endswith(SUFFIXES):
        return True
    kind = _format_by_suffix(file)
    if kind not in options.searched_formats:
        return os.path.isdir(file)  # noqa: PTH112
    if kind != "text":
        return True
    from murmurscope.audio.files.logs.text_lines import is_long_log

    return not re.match(_TABLES, file.name) and is_long_log(file)


def _format_by_suffix(file: Path) -> str | None:
    return next((name for name, ends in FORMATS.items() if file.suffix.lower() in ends), None)


def _holds_nothing(folder: Path) -> str:
    everything = ReadOptions(formats=tuple(FORMATS))
    files = (file for file in _walk(folder, set()) if _is_wanted(file, everything))
    if kinds := sorted({kind for file in files if (kind := _format_by_suffix(file))}):
        return f"holds no audio file. To read its other files, add --formats {','.join(kinds)}."
    return "holds no audio file. Choose the folder with the recordings."


@contextmanager
def open_audio(path: str | Path, options: ReadOptions = NO_OPTIONS) -> Iterator[AudioFile]:
    """Open a file, or `-`, for reading in blocks. Errors leave naming the file to the caller."""
    try:
        if str(path) in STDIN_NAMES:
            from murmurscope.audio.files.piped import open_stdin

            with open_stdin(options) as decoder:
                yield AudioFile(decoder, options)
        elif stat.S_ISDIR(Path(path).stat().st_mode):
            # A folder that cannot be searched raises its own cause here.
            for entry in Path(path).iterdir():
                entry.lstat()
            raise AudioError(f"The folder {_holds_nothing(Path(path))}")
        else:
            yield AudioFile(decoder_for(Path(path), options), options)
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
