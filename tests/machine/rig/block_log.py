"""Read the log of QEMU's blklogwrites driver, which has the format of Linux's dm-log-writes."""

import struct
from typing import NamedTuple

SECTOR = 512
# Magic number, version, count of entries.
_HEADER = struct.Struct("<QQQ")
# First sector, count of sectors, flags. Each entry has a sector to itself, and its data follows.
_ENTRY = struct.Struct("<QQQ")
_DISCARD = 4


class Write(NamedTuple):
    offset: int
    data: bytes
    # How long the log was once this write had been done.
    log_size: int


def read_writes(path):
    """The writes in the order in which the disk did them."""
    log = path.read_bytes()
    count = _HEADER.unpack_from(log)[2] if len(log) >= SECTOR else 0
    writes, position = [], SECTOR
    for _ in range(count):
        sector, length, flags = _ENTRY.unpack_from(log, position)
        position += SECTOR
        if length and not flags & _DISCARD:
            data = log[position : position + length * SECTOR]
            position += len(data)
            writes.append(Write(sector * SECTOR, data, position))
    return writes
