"""Rebuild a disk as a power cut after each of its logged writes would leave it.

This runs in the guest for sticks, and on the host for ext4. A prefix of the log models a disk that
writes in order. It does not model flash that reorders writes or damages other sectors.
"""

import ctypes
import fcntl
import math
import os
import subprocess
import tempfile
import traceback
from contextlib import contextmanager, suppress
from pathlib import Path

_CHUNK = 2**14
_SHORT_WRITE_BLOCKS = 16
_READ_ONLY = 1  # MS_RDONLY
_DROP_CACHE = 0x1261  # BLKFLSBUF
_libc = ctypes.CDLL(None, use_errno=True)


def pieces(data, block):
    """Where a write can be torn: at each block of a short one, and in the middle of a long one.

    Short writes hold the file system's own structures, and long ones hold files' contents.
    """
    blocks = math.ceil(len(data) / block)
    step = block * (1 if blocks <= _SHORT_WRITE_BLOCKS else math.ceil(blocks / 2))
    return [(start, data[start : start + step]) for start in range(0, len(data), step)]


class Replay:
    """`device` is a loop device that holds the disk at each cut in turn."""

    def __init__(self, image_before, writes, file_system, mount_point, block):
        self._size = image_before.stat().st_size
        self.file_system, self.mount_point = file_system, mount_point
        self._writes = [
            (write.offset + start, piece, write.log_size)
            for write in writes
            for start, piece in pieces(write.data, block)
        ]
        # Only the chunks that are in use, since the disk is written afresh for each cut.
        self._chunks = {}
        with image_before.open("rb") as image:
            while chunk := image.read(_CHUNK):
                if chunk != bytes(_CHUNK):
                    self._chunks[image.tell() // _CHUNK - 1] = bytearray(chunk)
        self.device = ""
        self.cut = 0
        # How much of the log had been done in full at this cut, in bytes.
        self.log_done = 0
        self.faults = []

    def run(self, check):
        """Call `check()` at each cut, and give a summary. A failure does not stop it."""
        with self._loop_device():
            for offset, data, log_size in self._writes:
                self.cut += 1
                self._apply(offset, data)
                if self.cut == len(self._writes) or self._writes[self.cut][2] != log_size:
                    self.log_done = log_size
                os.fsync(self._loop)
                os.ftruncate(self._image, 0)
                os.ftruncate(self._image, self._size)
                self.overwrite(self._chunks)
                try:
                    check()
                except Exception as error:
                    line = traceback.extract_tb(error.__traceback__)[-1].line
                    self.faults.append(
                        f"cut {self.cut} (byte {offset}): {error!r:.400} at `{line}`"
                    )
        return {"cuts": len(self._writes), "faults": self.faults}

    def changes(self):
        """What has been written to the disk since this cut, for `overwrite`."""
        os.fsync(self._loop)
        found, position = {}, 0
        with suppress(OSError):  # There is no more data.
            while True:
                index = os.lseek(self._image, position, os.SEEK_DATA) // _CHUNK
                chunk = os.pread(self._image, _CHUNK, index * _CHUNK)
                if chunk != self._chunks.get(index):
                    found[index] = chunk
                position = (index + 1) * _CHUNK
        return found

    def overwrite(self, chunks):
        fcntl.ioctl(self._loop, _DROP_CACHE)
        for index, chunk in chunks.items():
            os.pwrite(self._image, chunk, index * _CHUNK)

    @contextmanager
    def mounted(self, *, read_only=False):
        """By the system call: starting mount(8) would take longer than the check."""
        names = (self.device, self.mount_point, self.file_system)
        if _libc.mount(*map(os.fsencode, names), _READ_ONLY * read_only, None):
            raise OSError(ctypes.get_errno(), "It does not mount")
        try:
            yield self.mount_point
        finally:
            unmount(self.mount_point)

    @contextmanager
    def _loop_device(self):
        with tempfile.NamedTemporaryFile(dir="/dev/shm") as image:
            image.truncate(self._size)
            self.device = subprocess.check_output(
                ["losetup", "--find", "--show", image.name], text=True
            ).strip()
            try:
                with Path(self.device).open("rb") as device:
                    self._image, self._loop = image.fileno(), device.fileno()
                    yield
            finally:
                subprocess.run(["losetup", "--detach", self.device], check=True)

    def _apply(self, offset, data):
        while data:
            index, start = divmod(offset, _CHUNK)
            part, data = data[: _CHUNK - start], data[_CHUNK - start :]
            self._chunks.setdefault(index, bytearray(_CHUNK))[start : start + len(part)] = part
            offset += len(part)


def unmount(mount_point):
    if _libc.umount(os.fsencode(mount_point)):
        raise SystemExit(f"Cannot unmount: {os.strerror(ctypes.get_errno())}")


def read_files(folder):
    """Each file's content by its path. One that cannot be read has None."""
    files = {}
    for parent, _, names in os.walk(folder):
        for name in names:
            path = f"{parent}/{name}"
            try:
                with open(path, "rb", buffering=0) as file:  # noqa: PTH123
                    content = file.read()
            except FileNotFoundError:
                # An exFAT entry torn between two sectors is listed, but names no file.
                continue
            except OSError:
                content = None
            files[path.removeprefix(f"{folder}/")] = content
    return files
