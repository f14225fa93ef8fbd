import io
import json
import random
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
import soundfile

from murmurscope import __version__
from murmurscope.analysis.decision.finding import Cause, Problem, Verdict
from murmurscope.analysis.rhythm.pulse import Pulse
from murmurscope.errors import RecordsError
from murmurscope.records import store as store_module
from murmurscope.records.exam import exam_from_dict
from murmurscope.records.store import ExamStore, SiteRecord
from tests.records.exams import as_an_older_release_stored_it, contents, exam, finding, hiss

# What release 0.1.0 wrote. Never edit this: every later release must still read it.
VERSION_1 = """
PRAGMA auto_vacuum = FULL;
PRAGMA application_id = 1297239378;
PRAGMA user_version = 1;
CREATE TABLE exams (number INTEGER PRIMARY KEY AUTOINCREMENT, time TEXT NOT NULL,
    clock_trusted INTEGER NOT NULL, verdict TEXT NOT NULL, murmur_probability REAL,
    model TEXT NOT NULL, operating_point TEXT NOT NULL, software TEXT NOT NULL);
CREATE TABLE sites (exam INTEGER NOT NULL REFERENCES exams ON DELETE CASCADE,
    position INTEGER NOT NULL, site TEXT NOT NULL, finding TEXT, flac BLOB,
    PRIMARY KEY (exam, position));
INSERT INTO exams VALUES
    (7, '2026-03-04T09:15:00+03:00', 1, 'murmur', 0.97, 'circor-1', 'sensitive', '0.1.0');
INSERT INTO sites VALUES (7, 0, 'aortic', '{"verdict": "murmur", "murmur_probability": 0.97,
    "quality": 0.9, "reason": null, "heart_rate_bpm": 104, "duration_s": 15.0, "s1_s": [0.31],
    "s2_s": [0.55], "model": "circor-1", "problem": null, "unclear_probability": 0.01,
    "murmur_timing": "holosystolic", "murmur_spans_s": [[0.35, 0.5]]}',
    x'664c6143');
INSERT INTO sites VALUES (7, 1, 'pulmonary', '{"verdict": "retry", "reason": "Silent.",
    "duration_s": 15.0, "model": "circor-1", "problem": "silent"}', NULL);
INSERT INTO sites VALUES (7, 2, 'mitral', NULL, NULL);
UPDATE sqlite_sequence SET seq = 9;
"""


@pytest.fixture
def store(tmp_path):
    return ExamStore(tmp_path / "what? #1 100%" / "records")


def sql(store, script):
    with closing(sqlite3.connect(store.folder / "exams.sqlite3")) as connection:
        connection.executescript(script)


def test_an_exam_comes_back_as_it_was_saved(store):
    sites = (
        SiteRecord("aortic", finding(Verdict.MURMUR), hiss(2)),
        SiteRecord("pulmonary", finding(), None),
        SiteRecord("tricuspid", finding(Verdict.RETRY), hiss()),
        SiteRecord("'); DROP TABLE exams; --", None, None),
    )
    assert store.save(exam(Verdict.MURMUR, sites=sites)) == 1
    stored = ExamStore(store.folder).exam(1)
    assert [(s.site, s.finding, s.has_audio) for s in stored.sites] == [
        (s.site, s.finding, s.audio is not None) for s in sites
    ]
    assert (stored.verdict, stored.murmur_probability) == (Verdict.MURMUR, 0.25)
    assert (stored.model, stored.software) == ("test-1", __version__)
    assert datetime.fromisoformat(stored.time) <= datetime.now(UTC)
    assert soundfile.info(io.BytesIO(store.flac(1, 0))).duration == 2
    assert store.flac(1, 1) is None


def test_a_version_1_store_is_read_and_continued(tmp_path):
    store = ExamStore(tmp_path)
    sql(store, VERSION_1)
    stored = store.exam(7)
    assert (stored.local_time, stored.clock_trusted) == ("2026-03-04 09:15", True)
    assert stored.sites[0].finding.murmur_spans_s == ((0.35, 0.5),)
    assert stored.sites[1].finding.problem is Problem.SILENT
    assert [site.usable for site in stored.sites] == [True, False, False]
    assert store.flac(7, 0) == b"fLaC"
    assert store.save(exam()) == 10
    assert store.numbers() == [7, 10]


@pytest.mark.parametrize("trusted", [True, False])
def test_the_clocks_standing_is_stored(store, monkeypatch, trusted):
    monkeypatch.setattr(store_module, "clock_is_trusted", lambda: trusted)
    assert store.exam(store.save(exam())).clock_trusted is trusted


def test_exams_keep_their_order_when_the_clock_went_back(store):
    store.save(exam())
    store.save(exam())
    sql(store, "UPDATE exams SET time = '1970-01-01T00:00:00+00:00' WHERE number = 2")
    assert store.numbers() == [1, 2]


def test_reading_creates_and_changes_nothing(store):
    assert store.numbers() == []
    with pytest.raises(RecordsError, match="no exam 1"):
        store.delete(1)
    assert not store.folder.parent.exists()
    store.save(exam())
    before = contents(store.folder)
    store.exam(store.numbers()[0])
    assert contents(store.folder) == before


def test_check_uses_up_no_number(store):
    store.check()
    assert store.numbers() == []
    assert store.save(exam()) == 1


def test_deleting_leaves_no_trace_and_frees_no_number(store):
    for seed in range(3):
        store.save(exam(seed=seed))
    gone = [store.flac(number, site)[-2000:-1968] for number in (1, 3) for site in range(4)]
    kept = store.flac(2, 0)
    database = store.folder / "exams.sqlite3"
    before = database.read_bytes()
    assert sum(piece in before for piece in gone) >= 6  # A piece may straddle two pages.
    store.delete(1)
    store.delete(3)
    everything = b"".join(contents(store.folder).values())
    assert not any(piece in everything for piece in gone)
    assert database.stat().st_size < len(before) * 0.6
    assert (store.numbers(), store.flac(2, 0)) == ([2], kept)
    assert store.save(exam()) == 4


DAMAGE = {
    "not a database": lambda content: b"garbage!" * 999,
    "cut short": lambda content: content[: len(content) // 2],
    "tables wiped": lambda content: content[:4096].ljust(len(content), b"\0"),
    "schema mangled": lambda content: content.replace(b"TABLE sites", b"TABLE sitez"),
    "schema not text": lambda content: content.replace(b"TABLE sites", b"T\xffBLE sites"),
    "version lost": lambda content: content[:60] + bytes(4) + content[64:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_database_is_set_aside_and_numbering_goes_on(store, damage, caplog):
    database = store.folder / "exams.sqlite3"
    store.save(exam())
    for round_ in (1, 2):
        damaged = DAMAGE[damage](database.read_bytes())
        database.write_bytes(damaged)
        with pytest.raises(RecordsError, match="damaged"):
            store.exam(round_)
        assert database.read_bytes() == damaged
        assert store.save(exam()) == round_ + 1
        assert (store.folder / f"damaged-{round_}/exams.sqlite3").read_bytes() == damaged
        assert f"damaged-{round_}" in caplog.text
    assert store.numbers() == [3]


@pytest.mark.parametrize("lose", [lambda path: path.unlink(), lambda path: path.write_bytes(b"")])
def test_numbering_outlives_the_database(store, lose):
    store.save(exam())
    lose(store.folder / "exams.sqlite3")
    assert store.numbers() == []
    assert store.save(exam()) == 2


def test_random_damage_gives_a_named_error_and_never_an_old_number(tmp_path):
    original = ExamStore(tmp_path)
    small = exam(seconds=0.1)
    for _ in range(3):
        original.save(small)
    content = (tmp_path / "exams.sqlite3").read_bytes()
    rng = random.Random(0)
    saved = []
    for trial in range(60):
        damaged = bytearray(content)
        for _ in range(8):  # Where a page keeps its header and its rows.
            place = rng.randrange(0, len(content), 4096) + rng.randrange(-150, 50)
            damaged[place] = rng.randrange(256)
        store = ExamStore(tmp_path / str(trial))
        store.folder.mkdir()
        (store.folder / "exams.sqlite3").write_bytes(damaged)
        (store.folder / "last-number-3").touch()
        for number in (1, 2, 3):
            with suppress(RecordsError):
                store.exam(number)
        with suppress(RecordsError):
            saved.append(store.save(small))
    assert len(saved) >= 55
    assert min(saved) == 4


def test_a_newer_format_is_refused_by_name_and_left_untouched(store):
    store.save(exam())
    sql(store, "DROP TABLE sites; PRAGMA user_version = 99; PRAGMA journal_mode = WAL")
    before = contents(store.folder)
    for use in (store.check, store.numbers, lambda: store.save(exam()), lambda: store.delete(1)):
        with pytest.raises(RecordsError, match=r"format version 99.*Upgrade"):
            use()
    assert contents(store.folder) == before


@pytest.mark.parametrize("lock", ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE", "BEGIN"])
def test_a_locked_database_is_not_damage(store, monkeypatch, lock):
    monkeypatch.setattr(store_module, "_SAVE_WAIT_S", 0.01)
    store.save(exam())
    with closing(sqlite3.connect(store.folder / "exams.sqlite3", isolation_level=None)) as other:
        other.execute(lock)
        other.execute("SELECT * FROM exams").fetchall()
        for use in (store.check, lambda: store.save(exam())):
            with pytest.raises(RecordsError, match="locked"):
                use()
    assert store.save(exam()) == 2
    assert store.numbers() == [1, 2]


def test_writers_at_once_never_share_a_number(store, monkeypatch):
    monkeypatch.setattr(store_module, "_SAVE_WAIT_S", 60)
    with ThreadPoolExecutor(4) as pool:
        numbers = sorted(pool.map(store.save, [exam(seconds=0.1)] * 16))
    assert numbers == store.numbers() == list(range(1, 17))


def test_a_file_in_the_folders_place_is_named(tmp_path):
    (tmp_path / "records").touch()
    with pytest.raises(RecordsError, match="Check the folder"):
        ExamStore(tmp_path / "records").save(exam())


def test_importing_the_store_does_not_load_numpy():
    code = "import sys, murmurscope.records.store; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_every_take_comes_back_with_its_site_its_order_and_its_audio(store):
    sites = [SiteRecord("aortic", finding(), hiss(1), order=1), SiteRecord("mitral", None, None)]
    other = SiteRecord("aortic", finding(Verdict.UNSURE), hiss(2), order=2)
    made = exam(Verdict.UNSURE, sites=sites)
    stored = store.exam(store.save(replace(made, other_takes=(other,), cause=Cause.MISSING_SITE)))
    assert [site.site for site in stored.sites] == ["aortic", "mitral"]
    assert [(t.site, t.order, t.finding) for t in stored.other_takes] == [
        ("aortic", 2, other.finding)
    ]
    assert soundfile.info(io.BytesIO(store.flac(1, 2))).duration == 2
    assert stored.cause is Cause.MISSING_SITE
    assert exam_from_dict(json.loads(json.dumps(stored.as_dict()))) == stored


def test_only_an_older_releases_all_clear_needs_every_take_clear(store):
    sites = [SiteRecord("aortic", finding(), None), SiteRecord("mitral", finding("unsure"), None)]
    assert store.exam(store.save(exam(sites=sites))).verdict is Verdict.NO_MURMUR
    as_an_older_release_stored_it(store)
    old = store.exam(1)
    assert (old.verdict, old.shown_verdict) == (Verdict.UNSURE, Verdict.NO_MURMUR)
    assert exam_from_dict(old.as_dict()) == old


@pytest.mark.parametrize(("chance", "strength"), [(0.97, "plain"), (0.6, "faint")])
def test_an_older_releases_referral_gets_a_strength(store, chance, strength):
    site = SiteRecord("aortic", finding(Verdict.MURMUR, murmur_probability=chance), None)
    store.save(exam(Verdict.MURMUR, sites=[site]))
    as_an_older_release_stored_it(store)
    assert store.exam(1).strength == strength


PULSE = {"pulse": Pulse.IRREGULAR, "heart_rate_bpm": 72, "early_beats": 3, "longest_pause_s": 1.25}


def test_the_pulse_comes_back_from_the_store_and_from_json(store):
    beats = {"beat_intervals_s": ((0.3, 0.5), (0.8, 1.25)), "odd_beats_s": (0.8,)}
    heard = finding(**PULSE, **beats)
    stored = store.exam(store.save(replace(exam(sites=[SiteRecord("a", heard, None)]), **PULSE)))
    assert stored.as_dict().items() >= PULSE.items() and stored.sites[0].finding == heard
    again = exam_from_dict(json.loads(json.dumps(stored.as_dict())))
    assert again == stored
    assert again.pulse is again.sites[0].finding.pulse is Pulse.IRREGULAR


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_an_earlier_releases_exams_have_no_pulse_before_or_after_migration(tmp_path, release):
    released = Path(__file__).parents[1] / "released" / release / "records"
    store = ExamStore(Path(shutil.copytree(released, tmp_path / "records")))
    before = list(map(store.exam, store.numbers()))
    assert before and {getattr(each, key) for each in before for key in PULSE} == {None}
    assert store.exam(store.save(replace(exam(), **PULSE))).pulse is Pulse.IRREGULAR
    after = [replace(store.exam(each.number), device=each.device) for each in before]
    assert after == before


def test_an_unfinished_exam_is_replaced_only_by_itself(store):
    first = replace(exam(Verdict.MURMUR), incomplete=True)
    assert store.save_unfinished(first) == store.save_unfinished(first) == 1
    assert (store.numbers(), ExamStore(store.folder).stamps()) == ([1], [])
    second = exam(Verdict.MURMUR, seed=1)
    assert store.save_unfinished(second) == 2
    assert [number for number, *_ in store.stamps()] == [1]
    assert store.save(replace(second, sites=second.sites[:2])) == 2
    assert [len(store.exam(number).takes) for number, *_ in store.stamps()] == [4, 2]
    assert store.save(second) == 3


def test_a_replacement_that_fails_leaves_the_unfinished_exam(store, monkeypatch):
    unfinished = exam(Verdict.MURMUR)
    before = store.exam(store.save_unfinished(unfinished))
    with monkeypatch.context() as patch, pytest.raises(RecordsError):
        patch.setattr(store_module, "_INSERT_TAKE", "SELECT ?")
        store.save(replace(unfinished, retakes=3))
    assert store.exam(1) == before and store.flac(1, 3) and len(store.stamps()) == 1
