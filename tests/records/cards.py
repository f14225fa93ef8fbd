"""Scenarios on a small file system of their own. Run inside a private mount namespace."""

import subprocess
import sys
from contextlib import suppress
from itertools import product
from pathlib import Path

import pytest

from murmurscope.errors import RecordsError
from murmurscope.records.export import export_exams
from murmurscope.records.store import ExamStore
from tests.records.exams import contents, exam


def fill(card):
    with suppress(OSError), (card / "filler").open("wb", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def refuses(store, cause):
    for use in (store.check, lambda: store.save(exam(seconds=5))):
        with pytest.raises(RecordsError, match=cause):
            use()
    assert not list(store.folder.glob("damaged-*"))


def full_of_exams(card):
    store, shown = ExamStore(card / "records"), []
    with pytest.raises(RecordsError, match="is full"):
        for _ in range(100):
            shown.append(store.save(exam(seconds=5)))
    refuses(store, "is full")
    assert len(shown) > 5
    assert store.numbers() == shown
    assert all(store.flac(number, 3) for number in shown)
    store.delete(1)
    store.delete(2)
    assert store.save(exam(seconds=5)) == shown[-1] + 1


def full_to_the_last_byte(card):
    store = ExamStore(card / "records")
    for seed in range(3):
        store.save(exam(seconds=5, seed=seed))
    fill(card)
    refuses(store, "is full")
    with pytest.raises(RecordsError, match=r"Cannot export.*No space"):
        export_exams(product([store], [1]), card / "export")
    assert not contents(card / "export")
    store.delete(1)
    assert store.numbers() == [2, 3]
    (card / "filler").unlink()
    assert store.save(exam()) == 4


def full_from_the_start(card):
    store = ExamStore(card / "records")
    fill(card)
    refuses(store, "is full")
    assert store.numbers() == []
    (card / "filler").unlink()
    assert store.save(exam()) == 1


def read_only(card):
    store = ExamStore(card / "records")
    store.save(exam())
    subprocess.run(["mount", "-o", "remount,bind,ro", card], check=True)
    refuses(store, "read-only")
    refuses(ExamStore(card / "new"), "read-only")
    with pytest.raises(RecordsError, match="read-only"):
        store.delete(1)
    assert export_exams(product([store], store.numbers()), card.parent / "export").recordings == 4
    subprocess.run(["mount", "-o", "remount,bind,rw", card], check=True)
    assert store.save(exam()) == 2


if __name__ == "__main__":
    mount_point = Path(sys.argv[1], "card")
    mount_point.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "card", mount_point], check=True)
    globals()[sys.argv[2]](mount_point)
