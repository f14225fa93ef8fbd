"""Find the recordings in folders, and the files that are passed over though they may be some."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from murmurscope.audio.files.decoder import read_at
from murmurscope.audio.files.detection import (
    HEAD_BYTES,
    STDIN_NAMES,
    describes_itself,
    read_arrays,
    unread_format,
)
from murmurscope.audio.files.options import FORMATS, NO_OPTIONS, ReadOptions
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
# Photographs that begin as MP4 or WAV does, and the pages and unfinished copies on a stick.
_NEVER_SOUND = (".heic", ".heif", ".avif", ".webp", ".html", ".js", ".json", ".part")
# Suffixes that say nothing of the content: it may be a log, or raw samples.
_VAGUE_SUFFIXES = re.compile(r"|\.(dat|data|asc|lvm|out|\d+)")
# Two seconds at the lowest rate, at two bytes a sample or a line.
_FEWEST_BYTES = 2000


class PassedOver(NamedTuple):
    """A file that may be a recording but was not taken for one, and how to have it read."""

    file: str
    remedy: str


class Found(NamedTuple):
    recordings: list[str]
    passed_over: list[PassedOver]


def search(paths: Iterable[str | Path], options: ReadOptions = NO_OPTIONS) -> Found:
    """Files as given, and each folder's recordings at any depth, sorted.

    A folder with none is returned as if it were a recording, so that opening it reports why.
    """
    recordings, others = _sort_files(paths, options)
    read = set(map(os.path.abspath, recordings))
    unread = {os.path.abspath(file): file for file in others}  # noqa: PTH100
    remedies = {file: _remedy(file, read, options) for at, file in unread.items() if at not in read}
    passed_over = [PassedOver(str(file), remedy) for file, remedy in remedies.items() if remedy]
    return Found(recordings, passed_over)


def find_audio(paths: Iterable[str | Path], options: ReadOptions = NO_OPTIONS) -> list[Path]:
    """The recordings that `search` finds. A folder with none is an error."""
    return as_paths(_sort_files(paths, options)[0])


def as_paths(recordings: Iterable[str]) -> list[Path]:
    """Raises for a folder that holds no recording."""
    paths = []
    for name in recordings:
        path = Path(name)
        if _is_folder(name) and os.access(name, os.R_OK | os.X_OK):
            raise AudioError(f"{path} {why_empty(path)}")
        # Path drops the `./` that tells a file named `-` from standard input.
        paths.append(path.absolute() if str(path) == "-" != name else path)
    return paths


def why_empty(folder: Path) -> str:
    """The rest of a sentence about a folder in which no recording was found."""
    everything = ReadOptions(formats=tuple(FORMATS))
    files = (file for file in _walk(folder, set()) if _is_wanted(file, everything))
    if kinds := sorted({kind for file in files if (kind := _format_by_suffix(file))}):
        return f"holds no audio file. To read its other files, add --formats {','.join(kinds)}."
    return "holds no audio file. Choose the folder with the recordings."


def _sort_files(paths: Iterable[str | Path], options: ReadOptions) -> tuple[list[str], list[Path]]:
    """The recordings, and the folders' other files."""
    recordings: list[str] = []
    others: list[Path] = []
    for given in map(str, paths):
        if _is_folder(given):
            files = {file: _is_wanted(file, options) for file in _walk(Path(given), set())}
            recordings += [str(file) for file, wanted in files.items() if wanted] or [given]
            others += (file for file, wanted in files.items() if not wanted)
        else:
            recordings.append(given)
    return _without_doubles(recordings, options), others


def _is_folder(path: str) -> bool:
    # Path.is_dir raises where access is denied.
    return path not in STDIN_NAMES and os.path.isdir(path)  # noqa: PTH112


def _without_doubles(files: list[str], options: ReadOptions) -> list[str]:
    """A WFDB record is several files, and its heart sound may be a WAV file: keep one of them."""
    if not any(file.lower().endswith(".hea") for file in files):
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
    return kind != "text" or _is_long_log(file)


def _is_long_log(file: Path) -> bool:
    from murmurscope.audio.files.logs.text_lines import is_long_log

    return not re.match(_TABLES, file.name) and is_long_log(file)


def _format_by_suffix(file: Path) -> str | None:
    return next((name for name, ends in FORMATS.items() if file.suffix.lower() in ends), None)


def _remedy(file: Path, read: set[str], options: ReadOptions) -> str | None:
    """How to have a file read. None for notes, annotations and parts of recordings in `read`."""
    if file.name.startswith(".") or file.suffix.lower() in _NEVER_SOUND:
        return None
    kind = _format_by_suffix(file)
    # Where a file cannot be examined, nothing rules it out, and opening it names the cause.
    with suppress(OSError, AudioError):
        if not file.is_file() or (kind != "wfdb" and file.stat().st_size < _FEWEST_BYTES):
            return None
        head = read_at(file, 0, HEAD_BYTES)
        if message := unread_format(head, file.suffix):
            return message
        if not _may_hold_sound(file, head, read, options):
            return None
    if kind:
        return f"To read it, add --formats {kind}."
    return "To read it, name it in the command, or give it its format's suffix."


def _may_hold_sound(file: Path, head: bytes, read: set[str], options: ReadOptions) -> bool:
    from murmurscope.audio.files.logs.text_lines import is_text
    from murmurscope.audio.files.research import variables, wfdb

    kind = _format_by_suffix(file)
    # A WFDB record is represented by its header.
    if header := wfdb.header_of(file):
        if file != header or os.path.abspath(header) in read:  # noqa: PTH100
            return False
        heart = wfdb.heart_file(header, options)
        return heart is not None and os.path.abspath(heart) not in read  # noqa: PTH100
    if (arrays := read_arrays(file, head)) is not None:
        return variables.may_hold_sound(arrays)
    if kind == "raw" or describes_itself(head):
        return True
    if kind == "text":
        return _is_long_log(file)
    is_vague = bool(_VAGUE_SUFFIXES.fullmatch(file.suffix.lower()))
    return is_vague and (_is_long_log(file) or not is_text(file))
