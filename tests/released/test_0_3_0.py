"""What release 0.3.0 stored opens whole.

| Exam | Verdict   | Takes                              | On the stick                            |
|------|-----------|------------------------------------|-----------------------------------------|
| 1    | no_murmur | No audio kept                      | Left out by its limit                   |
| 2    | no_murmur | A retake                           | A listener's finding, changed to murmur |
| 3    | murmur    | Cancelled after the first site     | A label, and a date under `follow_up`   |
| 4    | unsure    | Three at one site                  | No consent                              |
| 5    | murmur    | No audio kept                      | An abnormal echo                        |
| 6    | murmur    | No audio kept; undervoltage        | Free text under `follow_up`             |
| 7    | unsure    | One site skipped; no audio kept    | Closed                                  |
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

from murmurscope.model import shipped
from murmurscope.records import database
from murmurscope.records.stick.refresh import refresh
from murmurscope.records.store import ExamStore
from murmurscope_lab.cli import main as lab
from tests.records.exams import exam
from tests.released.comparing import (
    SAME_FINDING,
    assert_keeps,
    format_version,
    json_lines,
    listed,
    rows,
    with_verdict,
)

# These hold for this release's files just as they do for those of 0.2.0.
from tests.released.test_0_2_0 import (  # noqa: F401
    labelled,
    same_board,
    sync,
    test_each_exam_keeps_the_verdict_that_was_reported,
    test_exported_columns_keep_their_places,
    test_its_stick_is_still_paired_and_lacks_nothing,
    test_records_are_read_whole_and_left_as_they_are,
    test_settings_mean_the_same,
)
from tests.report.worklists import shown_worklist

DEVICE = "TRNTDD"
CIRCOR_3 = ("--model", "circor-3")
FRAMES_SHA256 = "f895b9e2ea740a0e83829e4992d9f89def879f818bb31e74415ad2a61e513e8b"


@pytest.fixture
def release():
    return "0.3.0"


def test_the_first_write_loses_nothing(stored, results, capsys):
    store = ExamStore(stored / "records")
    assert store.save(exam()) == 8
    assert format_version() == database.FORMAT_VERSION
    assert_keeps(listed(capsys, "1-7"), results["records"])
    assert store.flac(4, 3) == Path(f"export/exam-00004-{DEVICE}_aortic_3.flac").read_bytes()
    assert store.exam(8).device == DEVICE


def test_a_sync_adds_to_its_stick_and_keeps_all_that_was_typed(stored, capsys):
    def unchanging():
        patterns = ("*/*/*.flac", "findings/*", "findings-*", "murmurscope-*.json")
        return {path: path.read_bytes() for p in patterns for path in Path("stick").glob(p)}

    before, exams = unchanging(), rows("stick/exams.csv")
    tables = {path: path.read_bytes() for path in Path("stick").glob("[lr]*.csv")}
    ExamStore(stored / "records").save(exam())
    assert sync(capsys)["copied"] == 1
    assert unchanging().items() >= before.items()
    assert [path.read_bytes().startswith(content) for path, content in tables.items()] == [True] * 2
    assert_keeps(rows("stick/exams.csv")[: len(exams)], exams, ignoring=["export_version"])
    assert not [*Path("stick").glob("earlier-exams"), *Path("stick").glob("earlier-pages")]
    assert labelled("stick") == {
        (f"exam-00002-{DEVICE}_mitral.flac", "present"),
        (f"exam-00003-{DEVICE}_aortic.flac", "present"),
    }


@pytest.mark.parametrize("scripts", [False, True])
def test_its_stick_shows_everything_that_was_typed(results, browser, scripts):
    assert refresh(Path("stick"))[1] == []
    page = browser.open(Path("stick/index.html").absolute(), java_script_enabled=scripts)
    # Free text no longer counts as a referral that was made.
    expected = results["worklist"] | {"refer": ["SJ-002", "SJ-006"], "echo": ["SJ-003"]}
    assert {name: sorted(shown_worklist(page)[name]) for name in expected} == expected
    rows = csv.DictReader(
        Path("stick/register.csv").read_text("cp1252").splitlines(), delimiter=";"
    )
    columns = ("child_code", "group", "follow_up", "echo_finding", "Teléfono")
    typed = [row[column] for row in rows for column in columns]
    text = page.inner_text("body")
    assert [cell for cell in (*typed, "suave, 2/6", "Listener A") if cell not in text] == []


def test_its_bundle_finds_the_same_in_its_export(results, capsys):
    then = [take for patient in results["patients"] for take in patient["recordings"]]
    assert_keeps(json_lines(capsys, "replay", *CIRCOR_3, "export"), then, **SAME_FINDING)
    patient = json_lines(capsys, "replay", *CIRCOR_3, "--by-patient", "export")[0]
    assert set(patient) >= set(results["patients"][0])


def test_a_bundle_that_it_exported_finds_the_same(results, capsys):
    for network in shipped.folder("circor-3").glob("frames.*"):
        shutil.copy(network, "bundle")
    now = json_lines(capsys, "replay", "--model", "bundle", "export")
    assert_keeps(now, with_verdict(results["adapted"], "_3.flac", "no_murmur"), **SAME_FINDING)


def test_an_adapted_run_still_exports_with_circor_3s_network(results, capsys):
    Path("clinic").mkdir()
    shutil.copy(f"export/exam-00002-{DEVICE}_aortic.flac", "clinic")
    shutil.rmtree("bundle")
    assert lab(["export", "run", "--out", "bundle"]) == 0
    checksums = json.loads(Path("bundle/manifest.json").read_text())["checksums"]
    assert checksums["frames.tflite"] == FRAMES_SHA256
    now = json_lines(capsys, "replay", "--model", "bundle", "export")
    assert_keeps(now, with_verdict(results["adapted"], "_3.flac", "no_murmur"), **SAME_FINDING)
