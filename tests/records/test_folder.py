import os
import tempfile
from contextlib import contextmanager, nullcontext
from pathlib import Path

import pytest

import murmurscope.records.flac  # noqa: F401 (other users may be unable to read the source)
from murmurscope.errors import RecordsError
from murmurscope.records.store import ExamStore
from tests.records.exams import contents, exam

SERVICE, MEMBER, STRANGER = 61001, 61002, 61003
IS_ROOT = os.geteuid() == 0
needs_root = pytest.mark.skipif(not IS_ROOT, reason="only root can act as several users")


@contextmanager
def acting_as(user):
    groups, group = os.getgroups(), os.getegid()
    os.setgroups([SERVICE] if user == MEMBER else [])
    os.setegid(user)
    os.seteuid(user)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(group)
        os.setgroups(groups)


@pytest.fixture
def store():
    """In the service's state folder; pytest's own folders are closed to other users."""
    with tempfile.TemporaryDirectory() as state:
        Path(state).chmod(0o775)
        if IS_ROOT:
            os.chown(state, SERVICE, SERVICE)
        yield ExamStore(Path(state, "records"))


@pytest.mark.parametrize("umask", [0o000, 0o077])
def test_files_are_open_to_owner_and_group_only(store, umask):
    previous = os.umask(umask)
    try:
        store.save(exam())
    finally:
        os.umask(previous)
    assert store.folder.stat().st_mode & 0o777 == 0o770
    assert {path.stat().st_mode & 0o777 for path in store.folder.iterdir()} == {0o660}


def test_a_write_protected_store_is_not_damage(store):
    with acting_as(SERVICE) if IS_ROOT else nullcontext():
        store.save(exam())
        database = store.folder / "exams.sqlite3"
        database.chmod(0o440)
        before = contents(store.folder)
        for use in (store.check, lambda: store.save(exam()), lambda: store.delete(1)):
            with pytest.raises(RecordsError, match="read-only"):
                use()
        assert store.numbers() == [1]
        assert contents(store.folder) == before
        database.chmod(0o660)
        assert store.save(exam()) == 2


@needs_root
@pytest.mark.parametrize("user", [0, MEMBER])
def test_the_service_can_write_whatever_others_leave(store, user):
    with acting_as(user):
        store.check()
    with acting_as(SERVICE):
        store.save(exam())
    (store.folder / "exams.sqlite3-journal").unlink()
    with acting_as(user):
        store.delete(1)
    assert {path.stat().st_gid for path in store.folder.iterdir()} == {SERVICE}
    with acting_as(SERVICE):
        assert store.save(exam(seconds=2)) == 2


@needs_root
def test_a_stranger_is_told_how_to_get_in_not_that_there_are_no_exams(store):
    store.save(exam())
    with acting_as(STRANGER), pytest.raises(RecordsError, match="join the group"):
        store.numbers()
