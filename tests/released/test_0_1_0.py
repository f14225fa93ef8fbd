"""What release 0.1.0 stored opens whole."""

import json
import shutil
from pathlib import Path

import pytest

from murmurscope.cli import main
from murmurscope.errors import RecordsError
from murmurscope.records import database
from murmurscope.records.identity import device_id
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
    with_verdict,
)

CIRCOR_1 = ("--model", "circor-1")
FRAMES_SHA256 = "cfdfe5608e1d4e9bdfddacc43f29c2997c3c2f7cd7002b734b31906c4be2a989"


@pytest.fixture
def release():
    return "0.1.0"


def test_records_are_read_whole_and_left_as_they_are(stored, results, capsys):
    before = contents(stored / "records")
    assert_keeps(listed(capsys), results["records"])
    assert main(["report", "--exam", "3", "--folder", "records"]) == 0
    assert main(["records", "export", "again", "--folder", "records"]) == 0
    assert contents(stored / "records") == before
    assert_keeps(rows("again/exams.csv"), rows("export/exams.csv"), ignoring=["export_version"])
    assert all(row in rows("again/labels.csv") for row in rows("export/labels.csv"))
    for take in Path("export").glob("*.flac"):
        assert Path("again", take.name).read_bytes() == take.read_bytes()


def test_the_first_write_migrates_the_records_and_loses_nothing(stored, results, capsys):
    store = ExamStore(stored / "records")
    assert store.save(exam()) == 5
    assert format_version() == database.FORMAT_VERSION
    assert_keeps(listed(capsys, "1-4"), results["records"])
    assert store.flac(3, 0) == Path("export/exam-00003_aortic.flac").read_bytes()
    old = store.exam(1)
    assert old.device == store.exam(5).device == device_id(store.folder) is not None
    assert (old.retakes, old.duration_s, old.undervoltage) == (None, None, None)


def test_a_migration_that_is_cut_short_changes_nothing(stored, results, capsys, monkeypatch):
    store = ExamStore(stored / "records")
    with monkeypatch.context() as patch, pytest.raises(RecordsError, match="is full"):
        patch.setattr("murmurscope.records.store._TYPICAL_EXAM_BYTES", 2**62)
        store.check()
    assert format_version() == 1
    store.check()
    assert format_version() == database.FORMAT_VERSION
    assert_keeps(listed(capsys), results["records"])


def test_deleting_needs_no_room_for_a_migration(stored):
    store = ExamStore(stored / "records")
    store.delete(1)
    assert (store.numbers(), format_version()) == ([3, 4], 1)


def test_settings_mean_the_same(stored, results):
    assert_keeps(settings("device.toml"), results["settings"])


def test_its_bundle_finds_the_same_in_its_export(stored, results, capsys):
    then = [take for patient in results["patients"] for take in patient["recordings"]]
    for backend in ("tflite", "onnx"):
        now = json_lines(capsys, "replay", *CIRCOR_1, "--backend", backend, "export")
        assert_keeps(now, then, **SAME_FINDING)
    patients = json_lines(capsys, "replay", *CIRCOR_1, "--by-patient", "export")
    # 0.1.0 cleared the last patient, although the export says that a site was skipped.
    *whole, skipped = results["patients"]
    assert_keeps(patients, [*whole, skipped | {"verdict": "unsure"}], **SAME_FINDING)
    assert patients[-1]["cause"] == "missing_site"


def test_its_export_loads_for_training(stored):
    labels = Path("export/labels.csv")
    labels.write_bytes(labels.read_bytes().replace(b",\r\n", b",normal\r\n"))
    patients = [item.patient for item in load_own(Path("export"))]
    assert patients == ["exam-00001", "exam-00001", "exam-00003", "exam-00004"]


def test_an_adapted_run_still_exports_with_the_network_it_was_fitted_on(stored, results, capsys):
    Path("clinic").mkdir()
    shutil.copy("export/exam-00001_aortic.flac", "clinic")
    assert lab(["export", "run", "--out", "adapted"]) == 0
    checksums = json.loads(Path("adapted/manifest.json").read_text())["checksums"]
    assert checksums["frames.tflite"] == FRAMES_SHA256
    now = json_lines(capsys, "replay", "--model", "adapted", "export")
    assert_keeps(now, with_verdict(results["adapted"], "4_aortic.flac", "unsure"), **SAME_FINDING)
