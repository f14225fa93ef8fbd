"""Rename a finished file into place, in an order that survives the stick being pulled out.

FAT32 and exFAT have no journal, so the order of the block writes is all that protects a file. The
usual "fsync, rename, fsync the folder" is not safe on either, with Linux's drivers:

- On FAT32, fsync writes a file's directory entry before the allocation table. An entry that points
  at free clusters makes the kernel remount the stick read-only, at every later plugging.
- On FAT32, a rename writes the new entry before it erases the old one. If both point at the data,
  deleting the leftover frees the real file's clusters.
- On exFAT, a rename over a file leaves two entries of one name for a moment.

Making a folder is only safe with the mount option `dirsync`, which the device's unit gives.
"""

import os
from contextlib import suppress
from pathlib import Path

_MOUNTS = Path("/proc/self/mountinfo")
# sync_file_range(2): SYNC_FILE_RANGE_WAIT_BEFORE | _WRITE | _WAIT_AFTER.
_WRITE_AND_WAIT = 7


def file_system_of(descriptor: int) -> str | None:
    """Linux's name for the file system that holds an open file, such as "vfat" or "exfat"."""
    device = os.fstat(descriptor).st_dev
    wanted = f"{os.major(device)}:{os.minor(device)}"
    with suppress(OSError):
        for line in _MOUNTS.read_text(errors="replace").splitlines():
            mount, _, source = line.partition(" - ")
            if mount.split()[2] == wanted:
                return source.split()[0]
    return None


def commit(file_system: str | None, folder: int, file: int, partial: str, name: str) -> None:
    """Rename `partial` to `name`, durably. `folder` and `file` are open descriptors.

    After a cut at any block, `name` has its old or its new content, with two exceptions: on FAT32
    a name that is new may be an empty file, and on exFAT the name may be missing.
    """
    if file_system == "vfat":
        # The partial file's entry stays empty on the stick. The rename then switches `name` to
        # the new clusters in one sector.
        _write_data_only(file)
        os.fsync(folder)  # Writes the allocation table.
    elif file_system == "exfat":
        os.fsync(folder)  # Writes the allocation bitmap, before any entry that relies on it.
        os.fsync(file)
        with suppress(FileNotFoundError):
            os.unlink(name, dir_fd=folder)
    else:
        os.fsync(file)
    os.replace(partial, name, src_dir_fd=folder, dst_dir_fd=folder)
    if file_system == "vfat":
        os.fsync(file)  # Without `dirsync`, nothing else writes the renamed entry.
    os.fsync(folder)


def _write_data_only(file: int) -> None:
    """Write a file's data but not its directory entry, which `os` has no call for."""
    import ctypes

    sync_file_range = ctypes.CDLL(None, use_errno=True).sync_file_range
    sync_file_range.argtypes = (ctypes.c_int, ctypes.c_int64, ctypes.c_int64, ctypes.c_uint)
    if sync_file_range(file, 0, 0, _WRITE_AND_WAIT):
        code = ctypes.get_errno()
        raise OSError(code, os.strerror(code))
