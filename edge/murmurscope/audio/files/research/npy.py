"""NumPy's .npy and .npz. Nothing in them is ever unpickled."""

import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from murmurscope.audio.limits import MAX_BYTES, MAX_CHANNELS, TOO_LARGE
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

# A header is a Python literal, and a damaged one fails in as many ways.
_DAMAGE = (
    *(ValueError, TypeError, SyntaxError, EOFError, OverflowError, MemoryError, RuntimeError),
    *(tokenize.TokenError, zipfile.BadZipFile, zlib.error),
)


def read_npy(path: Path) -> dict[str, Array]:
    with _naming_damage():
        return _plain("array", np.asarray(np.load(path, mmap_mode="r", allow_pickle=False)))


def read_npz(path: Path) -> dict[str, Array]:
    variables: dict[str, Array] = {}
    with _naming_damage(), zipfile.ZipFile(path) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        if sum(member.file_size for member in members) > MAX_BYTES:
            raise AudioError(TOO_LARGE)
        for member in members:
            with archive.open(member) as file:
                values = np.lib.format.read_array(file, allow_pickle=False)
            variables |= _plain(member.filename.removesuffix(".npy"), values)
    return variables


def _plain(name: str, values: Array) -> dict[str, Array]:
    """The array, or each field of a structured one, if it holds real numbers or a few names."""
    fields = {field: values[field] for field in values.dtype.names or ()} or {name: values}
    return {
        name: field
        for name, field in fields.items()
        if field.dtype.kind in "iuf" or (field.dtype.kind == "U" and field.size <= MAX_CHANNELS)
    }


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except _DAMAGE:
        raise AudioError(
            "The file is damaged or cut short, or holds Python objects, which are not safe to "
            "load. Save a plain array of numbers with numpy.save."
        ) from None
