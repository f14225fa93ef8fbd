"""Kill a saving process at random moments, and check the store. Prints what happened as JSON.

Its own program, because forking is only safe from a process with no threads.
"""

import json
import os
import random
import signal
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path

from murmurscope.records.flac import encode_flac
from murmurscope.records.store import ExamStore
from tests.records.exams import exam

EXAM = exam()
KILLS_PER_STORE = 10  # So that some kills land while a store is being created.


def save_until_killed(store, delay_s):
    """The numbers that were shown before the kill."""
    reader, writer = os.pipe()
    child = os.fork()
    if not child:
        try:
            os.write(writer, b"\n")
            while True:
                os.write(writer, b"%d\n" % store.save(EXAM))
        finally:
            os._exit(1)
    os.close(writer)
    with os.fdopen(reader) as shown:
        shown.readline()
        time.sleep(delay_s)
        os.kill(child, signal.SIGKILL)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        return [int(line) for line in shown]


def verify(store, shown, audio):
    assert len(set(shown)) == len(shown), "a number was shown twice"
    assert set(shown) <= set(store.numbers()), "a shown exam was lost"
    for number in store.numbers():
        assert [s.finding for s in store.exam(number).sites] == [s.finding for s in EXAM.sites]
        assert [store.flac(number, position) for position in range(4)] == audio
    assert not list(store.folder.glob("damaged-*"))


def main(root, kills):
    audio = [encode_flac(site.audio) for site in EXAM.sites]
    rng = random.Random(0)
    counts = {"kills": 0, "shown": 0, "in_mid_transaction": 0}
    for round_ in range(kills // KILLS_PER_STORE):
        started = time.monotonic()
        ExamStore(root / "pace").save(EXAM)
        save_s = time.monotonic() - started
        store, shown = ExamStore(root / str(round_)), []
        journal = store.folder / "exams.sqlite3-journal"
        for _ in range(KILLS_PER_STORE):
            shown += save_until_killed(store, rng.uniform(0, 4 * save_s))
            counts["kills"] += 1
            counts["in_mid_transaction"] += journal.exists() and journal.stat().st_size > 0
            if rng.random() < 0.5:  # Otherwise the next save, not a reader, has to recover.
                verify(store, shown, audio)
        counts["shown"] += len(shown)
        verify(store, [*shown, store.save(EXAM)], audio)
        with closing(sqlite3.connect(store.folder / "exams.sqlite3")) as connection:
            assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            assert not connection.execute("PRAGMA foreign_key_check").fetchall()
    print(json.dumps(counts))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
