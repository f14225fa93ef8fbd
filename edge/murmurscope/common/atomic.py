"""Write a file whole or not at all, by writing it under another name and renaming it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path, *, durable: bool = False) -> Iterator[Path]:
    """Yield a temporary path to write, which replaces `path` if the block ends without error.

    With `durable`, the old or the new content also survives a power cut, on a journalling file
    system. FAT gives no such promise.
    """
    # A durable file has one writer, and a fixed name lets it clear what a power cut left behind.
    partial = path.with_name(f"{path.name}.part" if durable else f".murmurscope-{os.getpid()}.part")
    partial.unlink(missing_ok=True)
    try:
        yield partial
        if durable:
            with partial.open("r+b") as file:
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    if durable:
        sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Make the folder's list of names survive a power cut."""
    if os.name != "posix":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
