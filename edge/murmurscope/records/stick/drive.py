"""Read and write a stick's files defensively: no link is followed, and every read has a limit."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from murmurscope.errors import RecordsError
from murmurscope.i18n.markers import N_
from murmurscope.records.stick.write_order import commit, file_system_of

# Ends the name of a file while it is being written.
PARTIAL = ".part"
_REPAIR = (
    "Let a laptop check and repair it (Windows: Properties, Tools, Check; macOS: Disk Utility, "
    "First Aid; Linux: fsck), then sync again. Do not format it."
)


class StickError(RecordsError):
    """`reason` is the short form, for the OLED."""

    reason = N_("The stick cannot be written")


class StickFullError(StickError):
    reason = N_("The stick is full")

    def __init__(self) -> None:
        super().__init__("The stick is full. Make room on it, or use a larger one, and sync again.")


class ReadOnlyError(StickError):
    reason = N_("The stick is read-only")


class DamagedStickError(StickError):
    reason = N_("Repair it on a laptop")


class OddFileError(StickError):
    """A link, a special file or a huge one stands where a plain file or folder should."""

    reason = N_("The stick has a file in the way")


def short_reason(error: Exception) -> str:
    """What the OLED says of a failed sync. What is not the stick's fault is the records'."""
    if isinstance(error, StickError):
        return error.reason
    return N_("The device's records cannot be read")


class Drive:
    """A mounted stick. Paths are relative to its top, with forward slashes.

    The top folder is held open, so that nothing is written to the device's own card if the stick
    is unmounted. Files are never appended to or truncated, which FAT cannot do safely.
    """

    def __init__(self, root: Path) -> None:
        try:
            self._root = os.open(root, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise StickError(
                f"Cannot open {root} ({error.strerror}). Name the folder where the stick is."
            ) from error
        self._file_system = file_system_of(self._root)
        self._mounted_writable = not os.fstatvfs(self._root).f_flag & os.ST_RDONLY

    def close(self) -> None:
        os.close(self._root)

    def read(self, path: str, most_bytes: int) -> bytes | None:
        """A plain file's content, or None if there is nothing of that name."""
        folder, _, name = path.rpartition("/")
        with self._explained(path), suppress(FileNotFoundError), self._open(folder) as parent:
            # Checked before opening, since opening a device or a pipe can block.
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

    def holds(self, path: str, content: bytes) -> bool:
        try:
            return self.read(path, len(content)) == content
        except OddFileError:
            return False

    def write(self, path: str, content: bytes) -> None:
        """Put a file in place, durably, unless it is there already.

        If the stick is pulled out meanwhile, the file may be left missing or empty (see `commit`).
        So keep a copy first of anything that cannot be made again.
        """
        folder, _, name = path.rpartition("/")
        partial = name + PARTIAL
        with self._explained(path), self._open(folder, create=True) as parent:
            with suppress(FileNotFoundError):
                os.unlink(partial, dir_fd=parent)
            if self.holds(path, content):
                return
            try:
                flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
                with os.fdopen(os.open(partial, flags, 0o666, dir_fd=parent), "wb") as file:
                    file.write(content)
                    file.flush()
                    commit(self._file_system, parent, file.fileno(), partial, name)
            except BaseException:
                with suppress(OSError):
                    os.unlink(partial, dir_fd=parent)
                raise

    def remove(self, path: str) -> None:
        folder, _, name = path.rpartition("/")
        with self._explained(path), suppress(FileNotFoundError), self._open(folder) as parent:
            os.unlink(name, dir_fd=parent)
            os.fsync(parent)

    def files(self, folder: str = "") -> dict[str, int]:
        """The plain files' sizes by name."""
        return {name: s.st_size for name, s in self._list(folder) if stat.S_ISREG(s.st_mode)}

    def folders(self, folder: str = "") -> list[str]:
        return sorted(name for name, found in self._list(folder) if stat.S_ISDIR(found.st_mode))

    def has_room(self, size: int) -> bool:
        with self._explained("."):
            space = os.fstatvfs(self._root)
        # Some FUSE drivers report no size. The write itself then fails if the stick is full.
        return not space.f_blocks or space.f_bavail * space.f_frsize >= size

    def _list(self, folder: str) -> Iterator[tuple[str, os.stat_result]]:
        with (
            self._explained(folder),
            suppress(FileNotFoundError),
            self._open(folder) as opened,
            os.scandir(opened) as entries,
        ):
            for entry in entries:
                # A half-written exFAT entry is listed, but cannot be looked up.
                with suppress(FileNotFoundError):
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
    def _explained(self, path: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"{path}: {error.strerror}"
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise StickFullError from error
            if error.errno in (errno.ELOOP, errno.ENOTDIR, errno.EISDIR):
                raise _odd(path) from error
            # The kernel turns a writable stick read-only when it meets damage.
            locked = error.errno == errno.EROFS and not self._mounted_writable
            if locked or error.errno in (errno.EACCES, errno.EPERM):
                raise ReadOnlyError(
                    f"The stick is read-only ({cause}). Slide its lock switch, if it has one, "
                    "or use another stick."
                ) from error
            raise DamagedStickError(
                f"The stick is damaged, or was pulled out ({cause}). {_REPAIR}"
            ) from error


def _odd(path: str) -> OddFileError:
    return OddFileError(
        f"{path} on the stick, or a folder above it, is a link or the wrong kind of file. "
        "Move it away."
    )
