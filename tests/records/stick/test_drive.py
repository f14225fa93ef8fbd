"""The order of the block writes is tested under a real kernel, by `make check-device`."""

import errno
import os
from contextlib import closing

import pytest

from murmurscope.records.stick.files import drive, write_order
from murmurscope.records.stick.files.drive import Drive, StickError


@pytest.mark.parametrize("file_system", ["vfat", "exfat", None])
def test_each_way_of_writing_creates_replaces_and_tidies_up(tmp_path, monkeypatch, file_system):
    monkeypatch.setattr(drive, "file_system_of", lambda descriptor: file_system)
    with closing(Drive(tmp_path)) as stick:
        stick.write("folder/file", b"old")
        (tmp_path / "folder/file.part").write_bytes(b"left by a pulled stick")
        stick.write("folder/file", b"newer")
        assert (stick.files("folder"), stick.read("folder/file", 5)) == ({"file": 5}, b"newer")


def test_the_file_system_is_named_as_linux_names_it():
    with open("/proc/self/stat") as file:  # noqa: PTH123
        assert write_order.file_system_of(file.fileno()) == "proc"


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        (errno.EROFS, "Repair it on a laptop"),  # It was writable when it was mounted.
        (errno.EIO, "Repair it on a laptop"),
        (errno.ENOSPC, "The stick is full"),
    ],
)
def test_a_failed_write_keeps_the_old_file_and_says_what_helps(tmp_path, monkeypatch, code, reason):
    def fail(descriptor):
        raise OSError(code, os.strerror(code))

    (tmp_path / "file").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with closing(Drive(tmp_path)) as stick, pytest.raises(StickError) as raised:
        stick.write("file", b"new")
    assert raised.value.reason == reason
    assert [path.read_bytes() for path in tmp_path.glob("file*")] == [b"old"]
