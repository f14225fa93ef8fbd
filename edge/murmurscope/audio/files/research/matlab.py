"""The numbers and short texts in MATLAB's files, of versions 4 to 7.

SciPy reads these too, but is too heavy for the device and unpacks a file of any size. This reader
agrees with it on its sample files, and bounds its memory.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from murmurscope.audio.files.decoder import read_at
from murmurscope.audio.limits import MAX_BYTES, TOO_LARGE
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
_HDF5_VERSION = 0x0200
# Types of data element.
_NUMBERS = {
    **{1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4"},
    **{7: "f4", 9: "f8", 12: "i8", 13: "u8"},
}
_CHARACTERS = {**_NUMBERS, 17: "u2", 18: "u4"}
_MATRIX = 14
_COMPRESSED = 15
_UTF_8 = 16
# Classes of array, and their flags.
_CELL = 1
_STRUCT = 2
_TEXT = 4
_NUMERIC = range(6, 16)
_LOGICAL = 0x200
_COMPLEX = 0x800
_V4_NUMBERS = ("f8", "f4", "i4", "i2", "u2", "u1")
# Bounds on nesting, on text (only names and units matter) and on the work that a file can cause.
_DEEPEST = 8
_MOST_CHARACTERS = 4096
_MOST_ELEMENTS = 200_000
_NO_TEXT = np.array([], str)
_SAVE_AGAIN = "Save it again with save('name.mat', 'x', 'fs', '-v7')."


def has_header(path: Path) -> bool:
    return read_at(path, _HEADER_BYTES - 2, 2) in _BYTE_ORDERS


def read_variables(path: Path) -> dict[str, Array]:
    head = read_at(path, 0, _HEADER_BYTES)
    # Version 4 has no header, and begins with a small integer.
    order = None if 0 in head[:4] else _BYTE_ORDERS.get(head[126:])
    if order and struct.unpack(f"{order}H", head[124:126])[0] == _HDF5_VERSION:
        raise AudioError(f"This is a MATLAB v7.3 file (HDF5), which is not read. {_SAVE_AGAIN}")
    if head.startswith(b"# Created by Octave"):
        raise AudioError(f"This is Octave's text format, which is not read. {_SAVE_AGAIN}")
    if path.stat().st_size > MAX_BYTES:
        raise AudioError(TOO_LARGE)
    content = memoryview(path.read_bytes())
    try:
        if order:
            return dict(_Version5(order).variables(content[_HEADER_BYTES:]))
        return dict(_version_4(content))
    except (ValueError, LookupError, struct.error, zlib.error):
        raise AudioError(f"The file is damaged, cut short or not MATLAB's. {_SAVE_AGAIN}") from None


def _version_4(content: memoryview) -> Iterator[tuple[str, Array]]:
    for _ in range(_MOST_ELEMENTS):
        if not content:
            return
        # The first integer's decimal digits: byte order, zero, type of number, kind of matrix.
        order = "<" if struct.unpack_from("<I", content)[0] < 1000 else ">"
        code, rows, columns, imaginary, name_bytes = struct.unpack_from(f"{order}5I", content)
        if code // 100 != (0 if order == "<" else 10) or imaginary > 1:
            raise ValueError
        dtype = np.dtype(order + _V4_NUMBERS[code // 10 % 10])
        start, size = 20 + name_bytes, rows * columns * dtype.itemsize
        values = np.frombuffer(content[start : start + size], dtype)
        values = values.reshape((rows, columns), order="F")
        if code % 10 == 1:
            yield _text(content[20:start]), _strings(values)
        elif not (code % 10 or imaginary):
            yield _text(content[20:start]), values
        content = content[start + size * (1 + imaginary) :]
    raise ValueError


class _Version5:
    def __init__(self, order: str) -> None:
        self._order = order
        self._bytes_left = MAX_BYTES
        self._elements_left = _MOST_ELEMENTS

    def variables(self, content: memoryview) -> Iterator[tuple[str, Array]]:
        for kind, body in self._elements(content):
            unpacked = (
                self._elements(self._inflate(body)) if kind == _COMPRESSED else [(kind, body)]
            )
            for inner_kind, matrix in unpacked:
                if inner_kind == _MATRIX:
                    yield from self._matrix(matrix, None, 0)

    def _elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        while len(content) >= 8:
            self._elements_left -= 1
            if self._elements_left < 0:
                raise AudioError(f"It holds too many variables. {_SAVE_AGAIN}")
            kind, size = struct.unpack_from(f"{self._order}II", content)
            if kind >> 16:  # Up to four bytes share eight with their type and size.
                yield kind & 0xFFFF, content[4:8][: kind >> 16]
                content = content[8:]
                continue
            # libsndfile overstates its last matrix; the numbers inside are checked all the same.
            if 8 + size > len(content) + (8 if kind == _MATRIX else 0):
                raise ValueError
            yield kind, content[8 : 8 + size]
            content = content[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]

    def _inflate(self, body: memoryview) -> memoryview:
        content = zlib.decompressobj().decompress(body, self._bytes_left + 1)
        self._bytes_left -= len(content)
        if self._bytes_left < 0:
            raise AudioError(TOO_LARGE)
        return memoryview(content)

    def _matrix(
        self, content: memoryview, name: str | None, depth: int
    ) -> Iterator[tuple[str, Array]]:
        if not content or depth > _DEEPEST:
            return
        parts = list(self._elements(content))
        (flags,) = struct.unpack_from(f"{self._order}I", parts[0][1])
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _TEXT, *_NUMERIC) or flags & (_COMPLEX | _LOGICAL):
            return
        shape = np.frombuffer(parts[1][1], f"{self._order}u4").tolist()
        # MATLAB keeps its objects' insides in a variable with no name.
        if not (name := name or _text(parts[2][1])) or len(shape) > 32:
            return
        if kind in _NUMERIC:
            # Whole numbers are stored in the smallest type that holds them, whatever their class.
            values = np.frombuffer(parts[3][1], self._order + _NUMBERS[parts[3][0]])
            yield name, values.reshape(shape, order="F")
        elif kind == _TEXT:
            yield name, self._characters(*parts[3], shape) if parts[3:] else _NO_TEXT
        elif kind == _CELL:
            for number, (_, cell) in enumerate(parts[3:], 1):
                yield from self._matrix(cell, f"{name}{{{number}}}", depth + 1)
        else:
            (width,) = struct.unpack(f"{self._order}I", parts[3][1])
            names, fields = parts[4][1], len(parts[4][1]) // max(width, 1)
            for index, (_, field) in enumerate(parts[5:] if fields else ()):
                record = name if math.prod(shape) == 1 else f"{name}({index // fields + 1})"
                key = _text(names[index % fields * width :][:width])
                yield from self._matrix(field, f"{record}.{key}", depth + 1)

    def _characters(self, kind: int, content: memoryview, shape: list[int]) -> Array:
        if len(content) > 4 * _MOST_CHARACTERS:
            return _NO_TEXT
        if kind == _UTF_8:
            codes = np.frombuffer(str(content, "utf-8", "replace").encode("utf-32-le"), "<u4")
        else:
            codes = np.frombuffer(content, self._order + _CHARACTERS[kind])
        return (
            _strings(codes.reshape(shape, order="F"))
            if codes.size == math.prod(shape)
            else _NO_TEXT
        )


def _strings(codes: Array) -> Array:
    """A string for each row of a matrix of character codes."""
    if codes.ndim != 2 or not 0 < codes.size <= _MOST_CHARACTERS:
        return _NO_TEXT
    printable = np.where((codes >= ord(" ")) & (codes < 0xD800), codes, ord(" ")).astype(int)
    return np.array(["".join(map(chr, row)) for row in printable])


def _text(content: memoryview) -> str:
    return bytes(content[:64]).partition(b"\0")[0].decode(errors="replace")
