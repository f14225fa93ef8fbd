import csv
import json
import sqlite3
from contextlib import closing
from itertools import product

import pytest

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.signal.synthetic import heart
from murmurscope.audio.recording import Recording
from murmurscope.cli import main
from murmurscope.errors import DataError, RecordsError
from murmurscope.records.export import export_exams
from murmurscope.records.identity import device_id
from murmurscope.records.store import ExamStore, SiteRecord
from murmurscope_lab.datasets.item import ABSENT, PRESENT
from murmurscope_lab.datasets.own import load_own
from tests.records.exams import contents, exam, finding, hiss, screened_exam


@pytest.fixture
def store(tmp_path):
    return ExamStore(tmp_path / "records")


@pytest.fixture
def target(tmp_path):
    return tmp_path / "export"


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_every_site_has_a_row_and_every_take_awaits_a_label(store, target):
    sites = (
        SiteRecord("aortic", finding(Verdict.MURMUR), hiss()),
        SiteRecord("pulmonary", finding(), None),
        SiteRecord("tricuspid", finding(Verdict.RETRY), hiss()),
        SiteRecord("mitral", None, None),
    )
    export_exams(product([store], [store.save(exam(Verdict.MURMUR, sites=sites))]), target)
    table, name = rows(target / "exams.csv"), f"exam-00001-{device_id(store.folder)}"
    assert [(row["site"], row["site_verdict"], row["file"]) for row in table] == [
        ("aortic", "murmur", f"{name}_aortic.flac"),
        ("pulmonary", "no_murmur", ""),
        ("tricuspid", "retry", f"{name}_tricuspid.flac"),
        ("mitral", "", ""),
    ]
    assert {(r["exam"], r["verdict"], r["export_version"]) for r in table} == {("1", "murmur", "3")}
    assert (target / table[0]["file"]).read_bytes() == store.flac(1, 0)
    assert rows(target / "labels.csv") == [
        {"file": f"{name}_{site}.flac", "patient": name, "label": ""}
        for site in ("aortic", "tricuspid")
    ]


def test_odd_text_makes_no_formula_and_no_path(store, target):
    site = SiteRecord("=cmd|/../x", finding(reason="@SUM(A1)"), hiss())
    export_exams(product([store], [store.save(exam(sites=[site, site]))]), target)
    table = rows(target / "exams.csv")
    assert (table[0]["site"], table[0]["site_reason"]) == ("'=cmd|/../x", "'@SUM(A1)")
    assert len(list(target.glob("exam-00001-*.flac"))) == 2


def test_filled_in_labels_load_for_training_and_are_never_overwritten(store, target):
    export_exams(product([store], [store.save(exam()), store.save(exam())]), target)
    with pytest.raises(DataError, match="blank"):
        load_own(target)
    labels = target / "labels.csv"
    first, second = store.exam(1).name, store.exam(2).name
    text = labels.read_text().replace(f"{first},", f"{first},murmur")
    labels.write_text(text.replace(f"{second},", f"{second},normal"))
    assert [(item.patient, item.label) for item in load_own(target)] == (
        [(first, PRESENT)] * 4 + [(second, ABSENT)] * 4
    )
    before = contents(target)
    with pytest.raises(RecordsError, match="overwrites nothing"):
        export_exams(product([store], [1]), target)
    assert contents(target) == before


@pytest.mark.parametrize("garbage", ["'{'", "'[]'", "CAST(x'ff' AS TEXT)"])
def test_a_damaged_exam_does_not_hold_back_the_rest(store, target, garbage):
    numbers = [store.save(exam()), store.save(exam())]
    with closing(sqlite3.connect(store.folder / "exams.sqlite3")) as connection:
        connection.executescript(f"UPDATE sites SET finding = {garbage} WHERE exam = 1")
    done = export_exams(product([store], numbers), target)
    assert (done.exams, done.recordings, done.damaged) == (1, 4, [1])


def test_replay_gives_each_exam_its_stored_verdict(store, target, screener, capsys):
    for murmur in (True, False):
        # As from an SPH0645: very quiet, on a large offset.
        takes = [heart(8, 48_000, murmur=murmur, seed=seed) * 1e-4 - 0.05 for seed in range(2)]
        store.save(screened_exam(screener, [Recording(take, 48_000) for take in takes]))
    export_exams(product([store], store.numbers()), target)
    assert main(["replay", "--by-patient", "--json", str(target)]) == 0
    replayed = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [(row["patient"], row["verdict"], len(row["recordings"])) for row in replayed] == [
        (store.exam(1).name, "murmur", 2),
        (store.exam(2).name, "no_murmur", 2),
    ]
    for number, row in enumerate(replayed, 1):
        stored = store.exam(number)
        assert row["verdict"] == stored.verdict
        assert row["murmur_probability"] == pytest.approx(stored.murmur_probability, abs=0.01)
