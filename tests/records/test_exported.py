import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from murmurscope.analysis.decision.finding import Cause, Verdict
from murmurscope.records.export import export_exams
from murmurscope.records.exported import ExportedExams
from murmurscope.records.store import ExamStore, SiteRecord
from tests.device.scripted import CLEAR, ScriptedScreener, take
from tests.records.exams import exam, finding, hiss

RELEASED = Path(__file__).parents[1] / "released"
AORTIC, MITRAL = (SiteRecord(site, finding(), hiss()) for site in ("aortic", "mitral"))
SKIPPED = SiteRecord("pulmonary", None, None, skipped=True)
WITH_BEATS = replace(take(CLEAR), s1_s=(0.3, 0.97, 1.61, 2.3), s2_s=(0.58, 1.26, 1.89, 2.59))


def cause_on_replay(files, clear=None):
    """What forbids an all-clear when every file sounds clear."""
    exported = ExportedExams().exam_of(files[0])
    return exported.judge(ScriptedScreener(), files, [clear or take(CLEAR)] * len(files)).cause


@pytest.fixture(params=["table", "table from a spreadsheet", "JSON"])
def export(request, tmp_path):
    def write(made):
        store, folder = ExamStore(tmp_path / "records"), tmp_path / "export"
        export_exams([(store, store.save(made))], folder)
        table, stored = folder / "exams.csv", store.exam(1)
        if request.param == "JSON":
            table.unlink()
            (folder / f"{stored.name}.json").write_text(json.dumps({"exam": stored.as_dict()}))
        elif request.param != "table":
            table.write_text(table.read_text("utf-8-sig").replace(",", ";"), "cp1252")
        return sorted(folder.glob("*.flac"))

    return write


def test_a_skipped_site_is_known(export):
    assert cause_on_replay(export(exam(sites=[AORTIC, SKIPPED, MITRAL]))) is Cause.MISSING_SITE


def test_every_take_must_be_there(export):
    files = export(replace(exam(sites=[AORTIC, MITRAL]), other_takes=(MITRAL,)))
    assert [file.stem.partition("_")[2] for file in files] == ["aortic", "mitral", "mitral_2"]
    assert cause_on_replay(files) is None
    assert cause_on_replay(files[:2]) is Cause.MISSING_SITE


@pytest.mark.parametrize("cause", [None, Cause.COPIES, Cause.ERASED, Cause.PASSED_OVER])
def test_what_only_the_device_could_tell_is_taken_from_it(export, cause):
    files = export(replace(exam(Verdict.UNSURE, sites=[AORTIC, MITRAL]), cause=cause))
    assert cause_on_replay(files, WITH_BEATS) is cause


def test_a_file_added_to_an_export_may_be_a_copy(export):
    files = export(exam(sites=[AORTIC, MITRAL]))
    assert cause_on_replay([*files, files[0].with_suffix(".wav")], WITH_BEATS) is Cause.COPIES


@pytest.mark.parametrize("damage", [b"", b"\xff\x00garbage"])
def test_a_damaged_record_gives_no_all_clear(export, damage):
    files = export(exam(sites=[AORTIC, MITRAL]))
    for record in (*files[0].parent.glob("*.json"), *files[0].parent.glob("exams.csv")):
        record.write_bytes(damage)
    assert cause_on_replay(files) is Cause.MISSING_SITE


def test_other_files_belong_to_no_exam(export, tmp_path):
    first, _ = export(exam(sites=[AORTIC, MITRAL]))
    for file in (shutil.copy(first, tmp_path), first.with_name("ana_aortic.flac"), "-"):
        assert ExportedExams().exam_of(file) is None


@pytest.mark.parametrize("folder", ["export", "stick"])
def test_the_skipped_sites_of_release_0_2_0_are_known(folder):
    def files(number):
        return sorted((RELEASED / "0.2.0" / folder).rglob(f"exam-0000{number}-*.flac"))

    assert (cause_on_replay(files(2)), cause_on_replay(files(4))) == (None, Cause.MISSING_SITE)
