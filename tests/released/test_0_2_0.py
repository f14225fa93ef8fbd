"""What release 0.2.0 stored opens whole, with the verdicts that it reported.

| Exam | Stored    | Reported  | Takes                                                |
|------|-----------|-----------|------------------------------------------------------|
| 1    | no_murmur | unsure    | Two heart rates, which 0.1.0 had cleared             |
| 2    | no_murmur | no_murmur | Four sites and a retake                              |
| 3    | murmur    | murmur    | Cancelled after a murmur at the first site           |
| 4    | unsure    | unsure    | One site clear, one skipped                          |
| 5    | unsure    | retry     | Noise three times, then a skipped site               |
| 6    | murmur    | murmur    | Two unsure sites, each taken twice; no audio kept    |
| 7    | murmur    | murmur    | A murmur at the second site; no audio; undervoltage  |
"""

import json
import shutil
from pathlib import Path

import pytest

from murmurscope.cli import main
from murmurscope.model import shipped
from murmurscope.records import database
from murmurscope.records.stick.refresh import refresh
from murmurscope.records.store import ExamStore
from murmurscope_lab.cli import main as lab
from murmurscope_lab.datasets.own import load_own
from tests.records.exams import contents, exam
from tests.released.comparing import (
    SAME_FINDING,
    assert_keeps,
    format_version,
    json_lines,
    listed,
    rows,
    settings,
)

DEVICE = "F9HHKN"
RECORDS = ("--folder", "records")
CIRCOR_2 = ("--model", "circor-2")
FRAMES_SHA256 = "f501c5f3d8e68137e2f14ae5d8e12c5c89a82547af532236c264a7e2d8eb6ce5"


@pytest.fixture
def release():
    return "0.2.0"


@pytest.fixture(autouse=True)
def same_board(stored, monkeypatch):
    monkeypatch.setattr("murmurscope.records.identity.BOARD_SERIAL", stored / "serial-number")


def sync(capsys):
    (outcome,) = json_lines(capsys, "stick", "sync", "stick", "--config", "clinic.toml")
    return outcome


def labelled(folder):
    return {(item.path.name, item.label) for item in load_own(Path(folder))}


def test_records_are_read_whole_and_left_as_they_are(stored, results, capsys):
    before = contents(stored / "records")
    assert_keeps(listed(capsys), results["records"])
    assert_keeps(json_lines(capsys, "records", "summary", *RECORDS), results["summary"])
    assert main(["records", "export", "again", *RECORDS]) == 0
    assert contents(stored / "records") == before
    assert_keeps(rows("again/exams.csv"), rows("export/exams.csv"), ignoring=["export_version"])
    assert all(row in rows("again/labels.csv") for row in rows("export/labels.csv"))
    for take in Path("export").glob("*.flac"):
        assert Path("again", take.name).read_bytes() == take.read_bytes()


def test_each_exam_keeps_the_verdict_that_was_reported(results, capsys):
    for number, verdict in results["reported"].items():
        (day,) = json_lines(capsys, "records", "summary", number, *RECORDS)
        counted = {"murmur": "referred", "no_murmur": "cleared"}.get(verdict, "unsure")
        assert day[counted] == 1, number


def test_exported_columns_keep_their_places():
    assert main(["records", "export", "again", *RECORDS]) == 0
    for table in ("exams.csv", "labels.csv"):
        then, now = (list(rows(f"{folder}/{table}")[0]) for folder in ("export", "again"))
        assert now[: len(then)] == then


def test_the_first_write_migrates_the_records_and_loses_nothing(stored, results, capsys):
    store = ExamStore(stored / "records")
    assert store.save(exam()) == 8
    assert format_version() == database.FORMAT_VERSION
    assert_keeps(listed(capsys, "1-7"), results["records"])
    assert store.flac(2, 3) == Path(f"export/exam-00002-{DEVICE}_mitral.flac").read_bytes()
    assert store.exam(8).device == DEVICE


def test_settings_mean_the_same(results):
    assert_keeps(settings("device.toml"), results["settings"])
    assert_keeps(settings("clinic.toml"), results["clinic_settings"])


def test_its_stick_is_still_paired_and_lacks_nothing(results, capsys):
    assert_keeps(json_lines(capsys, "stick", "list", *RECORDS), results["sticks"])
    assert_keeps(sync(capsys), results["sync"] | {"copied": 0, "lacking": 0})


def test_a_sync_adds_to_its_stick_and_keeps_every_take_and_label(stored, capsys):
    def typed_or_recorded():
        patterns = ("*/*/*.flac", "earlier-labels/*", "murmurscope-*.json")
        return {path: path.read_bytes() for p in patterns for path in Path("stick").glob(p)}

    before, labels, exams = typed_or_recorded(), rows("stick/labels.csv"), rows("stick/exams.csv")
    ExamStore(stored / "records").save(exam())
    assert sync(capsys)["copied"] == 1
    assert typed_or_recorded().items() >= before.items()
    assert rows("stick/labels.csv")[: len(labels)] == labels
    assert_keeps(rows("stick/exams.csv")[: len(exams)], exams, ignoring=["export_version"])
    index = Path("stick/index.html").read_text()
    assert all(f"exam-{number:05d}-{DEVICE}.html" in index for number in range(1, 9))
    assert labelled("stick") == labelled(Path(__file__).parent / "0.2.0/stick") != set()


def test_its_sticks_labels_count_and_nothing_on_it_passes_for_edited(stored):
    worklist, notes = refresh(Path("stick"))
    referred = {entry.number: entry for entry in worklist.refer}
    assert (sorted(referred), referred[3].name, notes) == ([2, 3, 6, 7], "Criança A", [])
    assert [opinion.note for opinion in referred[2].opinions] == ["sopro suave; ouvir de novo"]
    assert len(rows("stick/register.csv")) == 7
    page = Path("stick/label.html").read_text()
    assert ('lang="pt"' in page, "Crian" in page, "ouvir de novo" in page) == (True, False, False)


def test_its_bundle_finds_the_same_in_its_export(results, capsys):
    then = [take for patient in results["patients"] for take in patient["recordings"]]
    assert_keeps(json_lines(capsys, "replay", *CIRCOR_2, "export"), then, **SAME_FINDING)
    patient = json_lines(capsys, "replay", *CIRCOR_2, "--by-patient", "export")[0]
    assert set(patient) >= set(results["patients"][0])


def test_stopping_early_keeps_its_keys_and_columns(results, capsys):
    take = results["stopped_early"]["file"]
    (now,) = json_lines(capsys, "replay", *CIRCOR_2, "--stop-early", take)
    assert set(now) >= set(results["stopped_early"])
    assert main(["replay", "--csv", "--stop-early", take]) == 0
    then = results["stop_early_csv"].split(",")
    assert capsys.readouterr().out.splitlines()[0].split(",")[: len(then)] == then


def test_a_bundle_that_it_exported_finds_the_same(results, capsys):
    for network in shipped.folder("circor-2").glob("frames.*"):
        shutil.copy(network, "bundle")
    now = json_lines(capsys, "replay", "--model", "bundle", "export")
    assert_keeps(now, results["adapted"], **SAME_FINDING)


def test_an_adapted_run_still_exports_with_circor_2s_network(results, capsys):
    Path("clinic").mkdir()
    shutil.copy(f"export/exam-00002-{DEVICE}_aortic.flac", "clinic")
    shutil.rmtree("bundle")
    assert lab(["export", "run", "--out", "bundle"]) == 0
    checksums = json.loads(Path("bundle/manifest.json").read_text())["checksums"]
    assert checksums["frames.tflite"] == FRAMES_SHA256
    now = json_lines(capsys, "replay", "--model", "bundle", "export")
    assert_keeps(now, results["adapted"], **SAME_FINDING)
