import io
import json
import sqlite3
from contextlib import closing

import pytest

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.cli import main
from murmurscope.records import store as store_module
from murmurscope.records.store import ExamStore, SiteRecord
from tests.records.exams import exam, finding


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(store_module, "clock_is_trusted", lambda: False)
    store = ExamStore(tmp_path / "records")
    store.save(exam(Verdict.MURMUR, seconds=0.1))
    store.save(exam(seconds=0.1))
    sites = [
        SiteRecord("aortic", finding(), None),
        SiteRecord("\x1b[2J", finding(Verdict.RETRY), None),
    ]
    store.save(exam(Verdict.UNSURE, sites=sites))
    return store


@pytest.fixture
def records(store, capsys):
    def run(*words, status=0):
        assert main(["records", *map(str, words), "--folder", str(store.folder)]) == status
        return capsys.readouterr()

    return run


def objects(output):
    return [json.loads(line) for line in output.out.splitlines()]


def test_list(records):
    lines = records("list").out.splitlines()
    assert lines[1].split()[3:] == ["?", "murmur", "0.25", "4", "of", "4", "yes", "-"]
    assert lines[3].split()[3:] == ["?", "unsure", "0.25", "1", "of", "2", "no", "-"]
    assert "may be wrong" in lines[4]
    assert [row["number"] for row in objects(records("list", "2-99", "--json"))] == [2, 3]


def test_show(records):
    shown = records("show", "003").out
    assert "Exam 3: unsure" in shown
    assert "skipped" in shown
    assert "No heart was heard" in shown
    assert "\x1b" not in shown
    (row,) = objects(records("show", 1, "--json"))
    assert list(row) == [
        *("number", "time", "clock_trusted", "verdict", "murmur_probability"),
        *("model", "operating_point", "software", "sites"),
        *("device", "retakes", "duration_s", "undervoltage", "incomplete"),
        *("strength", "cause", "other_takes", "pulse", "heart_rate_bpm"),
        *("early_beats", "longest_pause_s", "reported_verdict"),
    ]
    assert row["sites"][0]["finding"]["verdict"] == "murmur"
    assert "no exam 9" in records("show", 9, status=1).err


def test_export(records, tmp_path):
    assert "3 exams and 8 recordings" in records("export", tmp_path / "all").out
    assert objects(records("export", tmp_path / "one", 2, "--json")) == [
        {"folder": str(tmp_path / "one"), "exams": 1, "recordings": 4}
    ]


def test_delete_needs_both_a_choice_and_consent(records, store, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    assert "--yes" in records("delete", 1, status=2).err
    assert "--all" in records("delete", "--yes", status=2).err
    records("delete", 1, "--all", "--yes", status=2)
    assert "no exam 9" in records("delete", 1, 9, "--yes", status=1).err
    monkeypatch.setattr("sys.stdin", Terminal("\n"))
    assert "Delete 3 exams" in records("delete", "--all", status=1).err
    assert store.numbers() == [1, 2, 3]
    monkeypatch.setattr("sys.stdin", Terminal("Y\n"))
    records("delete", 2)
    assert objects(records("delete", "1-3", "--yes", "--json")) == [{"deleted": 1}, {"deleted": 3}]
    assert store.numbers() == []


@pytest.mark.parametrize("number", ["x", "3-1", "1-", "9" * 30, "1.5"])
def test_a_bad_number_is_wrong_usage(records, number):
    with pytest.raises(SystemExit, match="2"):
        records("delete", number, "--yes")


def test_damage_is_named_and_the_rest_is_listed(records, store):
    with closing(sqlite3.connect(store.folder / "exams.sqlite3")) as connection:
        connection.executescript("UPDATE exams SET verdict = 'mur' WHERE number = 2")
    listed = objects(records("list", "--json", status=1))
    assert ["error" in row for row in listed] == [False, True, False]
    (store.folder / "exams.sqlite3").write_bytes(b"garbage" * 99)
    store.check()
    assert "damaged-1" in records("delete", "--all", "--yes").err
    assert (store.folder / "damaged-1/exams.sqlite3").exists()


def test_the_config_names_the_folder_and_listing_does_not_create_it(tmp_path, capsys):
    folder, config = tmp_path / "unused", tmp_path / "device.toml"
    config.write_text(f"[records]\nfolder = '{folder}'\n")
    assert main(["records", "--config", str(config), "list"]) == 0
    assert f"no exams in {folder}" in capsys.readouterr().err
    assert main(["records", "list", "--folder", str(folder)]) == 1
    assert not folder.exists()
