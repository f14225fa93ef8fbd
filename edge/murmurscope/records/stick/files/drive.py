"""Read and write a stick's files defensively: no link is followed, and every read has a limit."""

import errno
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from murmurscope.errors import RecordsError
from murmurscope.i18n.markers import N_
from murmurscope.records.stick.files.write_order import commit, file_system_of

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


class _Folder(NamedTuple):
    """A folder that is held open or, on Windows, which cannot open one, its path."""

    descriptor: int | None
    path: Path = Path()

    def sync(self) -> None:
        if self.descriptor is not None:
            os.fsync(self.descriptor)

    def unlink(self, name: str) -> None:
        os.unlink(self.path / name, dir_fd=self.descriptor)

    def stat(self, name: str) -> os.stat_result:
        return os.stat(self.path / name, dir_fd=self.descriptor, follow_symlinks=False)

    def open_file(self, name: str, flags: int, mode: int = 0o666) -> int:
        # Each of these exists on only some systems.
        for flag in ("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY"):
            flags |= getattr(os, flag, 0)
        return os.open(self.path / name, flags, mode, dir_fd=self.descriptor)

    def open_folder(self, name: str, stack: ExitStack) -> "_Folder":
        if not stat.S_ISDIR(self.stat(name).st_mode):
            raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR))
        if self.descriptor is None:
            return _Folder(None, self.path / name)
        descriptor = self.open_file(name, os.O_RDONLY | os.O_DIRECTORY)
        stack.callback(os.close, descriptor)
        return _Folder(descriptor)


class Drive:
    """A mounted stick. Paths are relative to its top, with forward slashes.

    The top folder is held open, so that nothing is written to the device's own card if the stick
    is unmounted. Files are never appended to or truncated, which FAT cannot do safely.
    """

    def __init__(self, root: Path) -> None:
        self._root = _Folder(None, root)
        self._file_system: str | None = None
        self._mounted_writable = False
        try:
            if hasattr(os, "O_DIRECTORY"):
                descriptor = os.open(root, os.O_RDONLY | os.O_DIRECTORY)
                self._root = _Folder(descriptor)
                self._file_system = file_system_of(descriptor)
                self._mounted_writable = not os.fstatvfs(descriptor).f_flag & os.ST_RDONLY
            else:
                os.scandir(root).close()
        except OSError as error:
            raise StickError(
                f"Cannot open {root} ({error.strerror}). Name the folder where the stick is."
            ) from error

    def close(self) -> None:
        if self._root.descriptor is not None:
            os.close(self._root.descriptor)

    def read(self, path: str, most_bytes: int) -> bytes | None:
        """A plain file's content, or None if there is nothing of that name."""
        folder, _, name = path.rpartition("/")
        with self._explained(path), suppress(FileNotFoundError), self._open(folder) as parent:
            # Checked before opening, since opening a device or a pipe can block.
            found = parent.stat(name)
            if not stat.S_ISREG(found.st_mode):
                raise _odd(path)
            if found.st_size > most_bytes:
                raise OddFileError(
                    f"{path} on the stick has {found.st_size:,} bytes, and the limit is "
                    f"{most_bytes:,}. Check that it is the right file."
                )
            with os.fdopen(parent.open_file(name, os.O_RDONLY), "rb") as file:
                return file.read(found.st_size)
        return None

    def holds(self, path: str, content: bytes | bytearray) -> bool:
        try:
            return self.read(path, len(content)) == content
        except OddFileError:
            return False

    def write(self, path: str, content: bytes | bytearray, mode: int = 0o666) -> None:
        """Put a file in place, durably, unless it is there already.

        If the stick is pulled out meanwhile, the file may be left missing or empty (see `commit`).
        So keep a copy first of anything that cannot be made again.
        """
        folder, _, name = path.rpartition("/")
        partial = name + PARTIAL
        with self._explained(path), self._open(folder, create=True) as parent:
            with suppress(FileNotFoundError):
                parent.unlink(partial)
            if self.holds(path, content):
                return
            try:
                flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
                with os.fdopen(parent.open_file(partial, flags, mode), "wb") as file:
                    file.write(content)
                    file.flush()
                    if parent.descriptor is not None:
                        commit(self._file_system, parent.descriptor, file.fileno(), partial, name)
                        return
                    os.fsync(file.fileno())
                # Windows renames only a file that is closed.
                (parent.path / partial).replace(parent.path / name)
            except BaseException:
                with suppress(OSError):
                    parent.unlink(partial)
                raise

    def remove(self, path: str) -> None:
        folder, _, name = path.rpartition("/")
        with self._explained(path), suppress(FileNotFoundError), self._open(folder) as parent:
            parent.unlink(name)
            parent.sync()

    def files(self, folder: str = "") -> dict[str, int]:
        """The plain files' sizes by name."""
        return {name: s.st_size for name, s in self._list(folder) if stat.S_ISREG(s.st_mode)}

    def folders(self, folder: str = "") -> list[str]:
        return sorted(name for name, found in self._list(folder) if stat.S_ISDIR(found.st_mode))

    def has_room(self, size: int) -> bool:
        with self._explained("."):
            if self._root.descriptor is None:
                return shutil.disk_usage(self._root.path).free >= size
            space = os.fstatvfs(self._root.descriptor)
        # Some FUSE drivers report no size. The write itself then fails if the stick is full.
        return not space.f_blocks or space.f_bavail * space.f_frsize >= size

    def _list(self, folder: str) -> Iterator[tuple[str, os.stat_result]]:
        with (
            self._explained(folder),
            suppress(FileNotFoundError),
            self._open(folder) as opened,
            os.scandir(opened.path if opened.descriptor is None else opened.descriptor) as entries,
        ):
            for entry in entries:
                # A half-written exFAT entry is listed, but cannot be looked up.
                with suppress(FileNotFoundError):
                    yield entry.name, entry.stat(follow_symlinks=False)

    @contextmanager
    def _open(self, folder: str, *, create: bool = False) -> Iterator[_Folder]:
        with ExitStack() as stack:
            parent = self._root
            for name in filter(None, folder.split("/")):
                if create:
                    with suppress(FileExistsError):
                        os.mkdir(parent.path / name, dir_fd=parent.descriptor)
                        parent.sync()
                parent = parent.open_folder(name, stack)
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
                    "close any program that has that file open, or use another stick."
                ) from error
            raise DamagedStickError(
                f"The stick is damaged, or was pulled out ({cause}). {_REPAIR}"
            ) from error


def _odd(path: str) -> OddFileError:
    return OddFileError(
        f"{path} on the stick, or a folder above it, is a link or the wrong kind of file. "
        "Move it away."
    )
