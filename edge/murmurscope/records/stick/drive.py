"""A stick's files, reached without trusting it: no link is followed, and no read is unbounded."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from murmurscope.errors import RecordsError
from murmurscope.i18n.markers import N_

# One name for whatever is being written, so that the next sync tidies up after a pulled stick.
PARTIAL = "unfinished.part"


class StickError(RecordsError):
    reason = N_("The stick cannot be written")


class StickFullError(StickError):
    reason = N_("The stick is full")

    def __init__(self) -> None:
        super().__init__("The stick is full. Make room on it, or use a larger one, and sync again.")


class ReadOnlyError(StickError):
    reason = N_("The stick is read-only")


class OddFileError(StickError):
    """A link, a special file or a huge one stands where a plain file or folder should."""

    reason = N_("The stick has a file in the way")


class Drive:
    """Paths are relative, with forward slashes, and made by this program.

    The root is held open, so nothing lands on the card beneath if the stick is unmounted.
    """

    def __init__(self, root: Path) -> None:
        try:
            self._root = os.open(root, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise StickError(
                f"Cannot open {root} ({error.strerror}). Name the folder where the stick is."
            ) from error

    def close(self) -> None:
        os.close(self._root)

    def read(self, path: str, most_bytes: int) -> bytes | None:
        """A plain file's content, or None if there is nothing of that name."""
        folder, _, name = path.rpartition("/")
        with _explained(path), suppress(FileNotFoundError), self._open(folder) as parent:
            # Looked at before it is opened: opening a device or a pipe can act, or block.
            found = os.stat(name, dir_fd=parent, follow_symlinks=False)
            if not stat.S_ISREG(found.st_mode):
                raise _odd(path)
            if found.st_size > most_bytes:
                raise OddFileError(
                    f"{path} on the stick has {found.st_size:,} bytes, and the limit is "
                    f"{most_bytes:,}. Check that it is the right file."
                )
            flags = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
            with os.fdopen(os.open(name, flags, dir_fd=parent), "rb") as file:
                return file.read(found.st_size)
        return None

    def write(self, path: str, content: bytes | Iterable[bytes]) -> int:
        """Put a file in place whole or not at all, durably. Gives its size."""
        folder, _, name = path.rpartition("/")
        chunks = [content] if isinstance(content, bytes) else content
        with _explained(path), self._open(folder, create=True) as parent:
            with suppress(FileNotFoundError):
                os.unlink(PARTIAL, dir_fd=parent)
            try:
                flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
                with os.fdopen(os.open(PARTIAL, flags, 0o666, dir_fd=parent), "wb") as file:
                    size = sum(map(file.write, chunks))
                    file.flush()
                    os.fsync(file.fileno())
                os.replace(PARTIAL, name, src_dir_fd=parent, dst_dir_fd=parent)
            except BaseException:
                with suppress(OSError):
                    os.unlink(PARTIAL, dir_fd=parent)
                raise
            os.fsync(parent)
        return size

    def remove(self, path: str) -> None:
        folder, _, name = path.rpartition("/")
        with _explained(path), suppress(FileNotFoundError), self._open(folder) as parent:
            os.unlink(name, dir_fd=parent)
            os.fsync(parent)

    def files(self, folder: str = "") -> dict[str, int]:
        """The plain files' sizes by name."""
        return {name: s.st_size for name, s in self._list(folder) if stat.S_ISREG(s.st_mode)}

    def folders(self, folder: str = "") -> list[str]:
        return sorted(name for name, found in self._list(folder) if stat.S_ISDIR(found.st_mode))

    def has_room(self, size: int) -> bool:
        with _explained("."):
            space = os.fstatvfs(self._root)
        # Some drivers report no size at all. Writing will tell.
        return not space.f_blocks or space.f_bavail * space.f_frsize >= size

    def _list(self, folder: str) -> Iterator[tuple[str, os.stat_result]]:
        with (
            _explained(folder),
            suppress(FileNotFoundError),
            self._open(folder) as opened,
            os.scandir(opened) as entries,
        ):
            for entry in entries:
                yield entry.name, entry.stat(follow_symlinks=False)

    @contextmanager
    def _open(self, folder: str, *, create: bool = False) -> Iterator[int]:
        with ExitStack() as stack:
            parent = self._root
            for name in filter(None, folder.split("/")):
                if create:
                    with suppress(FileExistsError):
                        os.mkdir(name, dir_fd=parent)
                        os.fsync(parent)
                parent = os.open(name, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=parent)
                stack.callback(os.close, parent)
            yield parent


@contextmanager
def _explained(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise StickFullError from error
        if error.errno in (errno.ELOOP, errno.ENOTDIR, errno.EISDIR):
            raise _odd(path) from error
        if error.errno in (errno.EROFS, errno.EACCES, errno.EPERM):
            raise ReadOnlyError(
                f"The stick is read-only ({path}: {error.strerror}). "
                "Unlock it, or let a laptop check and repair it."
            ) from error
        raise StickError(
            f"The stick failed at {path} ({error.strerror}). Plug it in again; if it fails "
            "again, let a laptop check and repair it."
        ) from error


def _odd(path: str) -> OddFileError:
    return OddFileError(
        f"{path} on the stick, or a folder above it, is a link or the wrong kind of file. "
        "Move it away."
    )
