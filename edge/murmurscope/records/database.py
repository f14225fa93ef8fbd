"""The SQLite file: its schema, how it is opened, and what its failures mean."""

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from murmurscope.errors import RecordsError
from murmurscope.records.folder import DATABASE, JOURNAL, make_file

FORMAT_VERSION = 4
# How long a command waits for a lock that the service holds.
COMMAND_WAIT_S = 10.0
_APPLICATION_ID = 0x4D524D52  # "MRMR"
_VERSION_1 = (
    """CREATE TABLE exams (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        time TEXT NOT NULL,
        clock_trusted INTEGER NOT NULL,
        verdict TEXT NOT NULL,
        murmur_probability REAL,
        model TEXT NOT NULL,
        operating_point TEXT NOT NULL,
        software TEXT NOT NULL
    )""",
    """CREATE TABLE sites (
        exam INTEGER NOT NULL REFERENCES exams ON DELETE CASCADE,
        position INTEGER NOT NULL,
        site TEXT NOT NULL,
        finding TEXT,
        flac BLOB,
        PRIMARY KEY (exam, position)
    )""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
)
_VERSION_2 = (
    "ALTER TABLE exams ADD COLUMN device TEXT",
    "ALTER TABLE exams ADD COLUMN retakes INTEGER",
    "ALTER TABLE exams ADD COLUMN duration_s REAL",
    "ALTER TABLE exams ADD COLUMN undervoltage INTEGER",
    "ALTER TABLE exams ADD COLUMN incomplete INTEGER",
    "ALTER TABLE sites ADD COLUMN skipped INTEGER",
    "UPDATE exams SET device = :device",
)
_VERSION_3 = (
    "ALTER TABLE exams ADD COLUMN strength TEXT",
    "ALTER TABLE exams ADD COLUMN cause TEXT",
    # NULL marks an older exam, whose verdict `exam_from_dict` checks against its sites.
    "ALTER TABLE exams ADD COLUMN reported_verdict TEXT",
    "ALTER TABLE sites ADD COLUMN take_order INTEGER",
    "ALTER TABLE sites ADD COLUMN is_other_take INTEGER",
)
_VERSION_4 = (
    "ALTER TABLE exams ADD COLUMN pulse TEXT",
    "ALTER TABLE exams ADD COLUMN heart_rate_bpm INTEGER",
    "ALTER TABLE exams ADD COLUMN early_beats INTEGER",
    "ALTER TABLE exams ADD COLUMN longest_pause_s REAL",
)
# A new file takes the same steps as an old one, so that the two cannot differ.
_MIGRATIONS = (_VERSION_1, _VERSION_2, _VERSION_3, _VERSION_4)
# Every statement is fixed and tested, so an SQL error or a broken constraint is the file's fault.
_DAMAGE_CODES = (
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_ERROR,
    sqlite3.SQLITE_CONSTRAINT,
)


class DamagedError(RecordsError):
    """The file's content is wrong, as opposed to the file being out of reach."""

    def __init__(self, folder: Path, cause: object) -> None:
        super().__init__(
            f"The exam records in {folder} are damaged ({cause!r}). "
            "Copy the folder for safe keeping, and replace the card if this happens again."
        )


class FullError(RecordsError):
    def __init__(self, folder: Path) -> None:
        super().__init__(
            f"The card that holds {folder} is full. Export old exams to another drive with "
            "`murmurscope records export`, then remove them with `murmurscope records delete`."
        )


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turn the failures of SQLite and of the file system into a RecordsError."""
    try:
        yield
    except UnicodeDecodeError as error:  # In a row, or in the schema that an error quotes.
        raise DamagedError(folder, "unreadable text") from error
    except (sqlite3.Error, OSError) as error:
        raise _explain(error, folder) from error


def _explain(error: Exception, folder: Path) -> RecordsError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    number = getattr(error, "errno", None)
    if code in _DAMAGE_CODES:
        return DamagedError(folder, str(error))
    if code == sqlite3.SQLITE_FULL or number in (errno.ENOSPC, errno.EDQUOT):
        return FullError(folder)
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return RecordsError(
            f"The exam records in {folder} are locked by another program. Close it and try again."
        )
    if code == sqlite3.SQLITE_READONLY or number == errno.EROFS:
        return RecordsError(
            f"The exam records in {folder} are read-only. "
            "Check that the card is mounted for writing and that this user may write there."
        )
    if code == sqlite3.SQLITE_CANTOPEN or isinstance(error, PermissionError):
        return RecordsError(
            f"Cannot open the exam records in {folder} ({error}). "
            "Use sudo, or join the group that owns the folder."
        )
    return RecordsError(
        f"Cannot use the exam records in {folder} ({error}). Check the folder and its card."
    )


@contextmanager
def reading(folder: Path) -> Iterator[sqlite3.Connection | None]:
    """One consistent view of the store, or None if nothing was ever saved. Creates no file."""
    with explained(folder):
        if not (folder / DATABASE).exists():
            yield None
            return
        with _connect(folder, COMMAND_WAIT_S) as connection:
            connection.execute("BEGIN")
            yield connection if version(connection, folder) else None


@contextmanager
def writing(folder: Path, wait_s: float) -> Iterator[sqlite3.Connection]:
    """One transaction on the existing file, durable once the block has ended."""
    with explained(folder), _connect(folder, wait_s) as connection:
        connection.execute("BEGIN")
        is_blank = version(connection, folder) == 0
        connection.execute("COMMIT")
        _prepare_to_write(connection, folder, is_blank)
        connection.execute("BEGIN IMMEDIATE")
        yield connection
        connection.execute("COMMIT")


def _connect(folder: Path, wait_s: float) -> closing[sqlite3.Connection]:
    # Readers ask for `rw` too, to roll back a save that was cut short. It never creates the file.
    address = f"{(folder / DATABASE).absolute().as_uri()}?mode=rw"
    connection = sqlite3.connect(address, timeout=wait_s, isolation_level=None, uri=True)
    connection.text_factory = bytes.decode  # The default hides a decoding error's type.
    connection.row_factory = sqlite3.Row
    return closing(connection)


def version(connection: sqlite3.Connection, folder: Path) -> int:
    """The format's version: 0 if the file has no tables yet. Raises if it is not one of ours."""
    (stored,) = connection.execute("PRAGMA user_version").fetchone()
    if stored > FORMAT_VERSION:
        raise RecordsError(
            f"The exam records in {folder} have format version {stored}, and this murmurscope "
            f"reads up to version {FORMAT_VERSION}. Upgrade murmurscope."
        )
    if stored > 0:
        return int(stored)
    if connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise DamagedError(folder, "no format version")
    return 0


def _prepare_to_write(connection: sqlite3.Connection, folder: Path, is_blank: bool) -> None:
    # The journal file is kept, with the folder's group. If SQLite made it, it would get the
    # writer's group. WAL mode is no use here, because even its readers create files.
    make_file(folder / JOURNAL)
    connection.execute("PRAGMA journal_mode = TRUNCATE")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA secure_delete = ON")
    if is_blank:
        connection.execute("PRAGMA auto_vacuum = FULL")  # Deleting gives the space back.


def migrate(connection: sqlite3.Connection, folder: Path, device: str) -> None:
    """Within `writing`, bring a blank or older file up to date. No audio is rewritten."""
    for migration in _MIGRATIONS[version(connection, folder) :]:
        for statement in migration:
            connection.execute(statement, {"device": device})
    connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
