import errno
import re
import sqlite3
import subprocess
import sys
import zlib
from contextlib import closing
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest
import soundfile

from murmurscope.analysis.decision.finding import DISCLAIMER, Verdict
from murmurscope.analysis.signal.synthetic import heart
from murmurscope.cli import main
from murmurscope.errors import RecordsError
from murmurscope.i18n import catalogue
from murmurscope.records import store as store_module
from murmurscope.records.store import ExamStore, SiteRecord
from murmurscope.report import saving
from murmurscope.report.referral import MAX_DRAWN
from tests.records.exams import exam, finding, hiss
from tests.report.browser import needed


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def recording(name, murmur=False):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(name, heart(8, 2000, murmur=murmur, seed=zlib.crc32(name.encode())), 2000)
    return name


def report(*words, status=0, page="report.html"):
    assert main(["report", *words]) == status
    return Path(page).read_text(encoding="utf-8")


def exam_report(stored, *words, status=0):
    if stored:
        ExamStore(Path("records")).save(stored)
    words = ("--exam", "1", "--folder", "records", *words)
    return report(*words, status=status, page="exam-00001.html")


@pytest.mark.parametrize("trusted", [True, False])
def test_an_exam_is_reported_as_stored(monkeypatch, trusted):
    monkeypatch.setattr(store_module, "clock_is_trusted", lambda: trusted)
    sites = (
        SiteRecord("aortic", finding(), hiss()),
        SiteRecord("pulmonary", finding(), None),
        SiteRecord("mitral", None, None),
    )
    page = exam_report(exam(Verdict.UNSURE, sites=sites))
    for expected in ("exam 1", "Incomplete", "The audio was not kept", "Not recorded", "test-1"):
        assert expected in page
    assert page.count("<audio") == 1
    assert ("Date uncertain" in page) != trusted


def test_the_loudest_site_is_found_among_those_recorded():
    found = (None, finding(Verdict.MURMUR, murmur_probability=0.8), finding(Verdict.MURMUR))
    sites = map(SiteRecord, ("aortic", "pulmonary", "mitral"), found, [None] * 3)
    assert "Clearest: mitral." in exam_report(exam(Verdict.MURMUR, sites=sites))


def test_a_referral_needs_neither_the_model_nor_intact_audio():
    page = exam_report(exam(Verdict.MURMUR), "--model", "absent")
    assert "Murmur heard: refer" in page
    with closing(sqlite3.connect("records/exams.sqlite3")) as connection:
        connection.executescript("UPDATE sites SET flac = x'00' WHERE position = 0")
    page = exam_report(None, status=1)
    assert "The stored audio is damaged" in page
    assert page.count("<audio") == 3


def test_an_unreadable_file_spoils_the_all_clear(capsys):
    assert "<h2>No murmur heard" in report(recording("7_AV.wav"))
    page = report("7_AV.wav", "7_MV.wav", "-o", "report.html", status=1)
    assert "<h2>Incomplete" in page
    assert "No usable recording: mitral" in page
    assert "7_MV.wav: There is no such file" in capsys.readouterr().err
    assert "<h2>No result" in report("7_MV.wav", "-o", "report.html", status=1)


def test_of_many_files_all_are_listed_and_the_murmur_is_drawn():
    for number in range(10, 22):
        recording(f"7_{number}.wav", murmur=number == 21)
    page = report(".", "7_10.wav")
    assert page.count('class="file"') == 12
    assert page.count("<audio") == MAX_DRAWN
    assert 'aria-label="7_21.wav"' in page
    assert "several people" in page


@pytest.mark.parametrize(
    "names",
    [
        ("7_AV.wav", "8_AV.wav"),
        ("N_089_sit_Aor.wav", "N_090_sit_Mit.wav"),
        ("school_045_AV.wav", "school_046_AV.wav"),
    ],
)
def test_two_peoples_files_get_a_warning_and_no_all_clear(names, capsys):
    page = report(*map(recording, names))
    assert "may be several people" in page
    assert "<h2>Unsure: not an all-clear" in page
    assert "--patient-pattern" in capsys.readouterr().err


@pytest.mark.parametrize(
    "names", [("aortic_1.wav", "mitral_1.wav"), ("N_089_sit_Aor.wav", "N_089_sup_Mit.wav")]
)
def test_one_persons_files_get_no_warning(names):
    for name in names:
        recording(name)
    assert "several people" not in report(".")


def test_several_patients_forced_on_to_one_page_get_a_warning():
    recording("p1/aortic.wav"), recording("p2/aortic.wav", murmur=True)
    page = report(".", "-o", "report.html")
    assert "several people" in page
    assert "Murmur heard: p2/aortic.wav." in page


def links(index):
    rows = re.findall(r'<tr><td> *<a href="([^"]+)".*?<b class="(\w+)"', index)
    return [(verdict, link) for link, verdict in rows]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("in/{patient}_{site}.wav", []),
        ("in/{patient}/{site}.wav", []),
        ("in/{patient}/rec_{site}.wav", []),
        ("in/{patient}_{site}.wav", ["--by-patient"]),
        ("in/{patient}/{site}.wav", ["--by-folder"]),
        ("in/school_{patient}_{site}.wav", ["--patient-pattern", r"_(\d+)_"]),
    ],
)
def test_a_folder_of_patients_gets_a_page_each_and_an_index(name, words, capsys):
    for patient, site in product(("45", "46"), ("AV", "MV")):
        recording(name.format(patient=patient, site=site), murmur=patient == "46")
    index = report("in", *words, page="reports/index.html")
    assert links(index) == [("murmur", "46.html"), ("no_murmur", "45.html")]
    assert ("is taken for a patient" in capsys.readouterr().err) == (not words)
    assert "46_AV" not in Path("reports/45.html").read_text(encoding="utf-8")
    assert "screening: 46</h1>" in Path("reports/46.html").read_text(encoding="utf-8")


def test_patients_names_cannot_collide_or_leave_the_folder():
    for name in ("index", "a b", "a+b", "A b", ".."):
        recording(f"in/{name}_AV.wav")
    index = report("in", "--by-patient", "-o", "out", page="out/index.html")
    pages = {link.lower() for _, link in links(index)}
    assert pages == {"index-2.html", "a_b.html", "a_b-2.html", "a_b-3.html", "patient.html"}


def test_a_range_of_exams_gets_a_page_each_and_an_index(capsys):
    store = ExamStore(Path("records"))
    for verdict in (Verdict.NO_MURMUR, Verdict.NO_MURMUR, Verdict.MURMUR, Verdict.UNSURE):
        store.save(exam(verdict))
    with closing(sqlite3.connect("records/exams.sqlite3")) as connection:
        connection.executescript("UPDATE sites SET finding = '{' WHERE exam = 4")
    words = ("--folder", "records", "-o", "out", "--exam")
    index = report(*words, "2-900", status=1, page="out/index.html")
    assert links(index) == [("murmur", "exam-00003.html"), ("no_murmur", "exam-00002.html")]
    assert "Damaged, and left out: exam-00004." in index
    assert len(list(Path("out").iterdir())) == 3
    assert main(["report", *words, "50-60"]) == 1
    assert "50-60" in capsys.readouterr().err


def test_an_exam_shows_its_device_and_what_interrupted_it():
    sites = (
        SiteRecord("aortic", finding(Verdict.MURMUR), hiss()),
        SiteRecord("pulmonary", None, None, skipped=True),
    )
    page = exam_report(
        replace(exam(Verdict.MURMUR, sites=sites), incomplete=True, undervoltage=True)
    )
    device = ExamStore(Path("records")).exam(1).device
    for expected in (
        f"Device {device}",
        "exam is incomplete",
        "Skipped: pulmonary",
        "power was low",
    ):
        assert expected in page


def test_another_patients_report_is_kept_even_under_the_same_file_name(capsys):
    first = report(recording("take.wav", murmur=True))
    assert report("take.wav") == first
    assert sorted(Path().glob("*.html")) == [Path("report.html")]
    assert "<h2>No murmur" in report(recording("take.wav"), page="report-2.html")
    assert Path("report.html").read_text(encoding="utf-8") == first
    said = capsys.readouterr()
    assert "report.html exists and may be another patient's" in said.err
    assert "Wrote report-2.html" in said.out


def test_a_report_by_0_1_0_is_replaced_only_by_name_and_with_a_word(capsys):
    old = '<!doctype html>\n<html lang="en" data-generator="murmurscope">\n'
    Path("report.html").write_text(old, encoding="utf-8")
    assert report(recording("a.wav")) == old
    assert report("a.wav", "-o", "report.html") != old
    assert "Replaced report.html" in capsys.readouterr().err


def test_a_failed_write_leaves_the_earlier_report_whole():
    def full():
        yield b"<!doctype"
        raise OSError(errno.ENOSPC, "No space left on device")

    before = report(recording("a.wav"))
    with pytest.raises(RecordsError, match="No space"):
        saving.write(Path("report.html"), full())
    assert Path("report.html").read_text(encoding="utf-8") == before
    assert len(list(Path().iterdir())) == 2


@pytest.mark.parametrize("language", ["en", "fr"])
def test_a_pdf_is_a_real_one_of_one_page(language):
    pytest.importorskip("plutoprint")
    files = [recording(f"7_{site}.wav", murmur=True) for site in ("AV", "PV", "TV", "MV")]
    for _ in range(2):  # The second replaces the first.
        assert main(["report", *files, "-o", "7.PDF", "--language", language]) == 0
    read = subprocess.run([needed("pdftotext"), "7.PDF", "-"], capture_output=True, text=True)
    assert (read.stderr, read.stdout.count("\f")) == ("", 1)
    words, translate = " ".join(read.stdout.split()), catalogue.load(language).gettext
    for expected in ("Murmur heard: refer", DISCLAIMER, "Examiner", "S1"):
        assert " ".join(translate(expected).split()) in words
    assert subprocess.check_output(["pdfimages", "-list", "7.PDF"]).count(b" image ") >= 4


def test_several_patients_get_a_pdf_each():
    pytest.importorskip("plutoprint")
    files = (recording("7_AV.wav"), recording("8_AV.wav"))
    index = report(*files, "--by-patient", "-o", "school.pdf", page="school.html")
    assert [Path(link).read_bytes()[:5] for _, link in links(index)] == [b"%PDF-"] * 2


def test_without_the_extra_a_pdf_is_refused_by_name(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "plutoprint", None)
    assert main(["report", recording("a.wav"), "-o", "a.pdf"]) == 1
    assert "murmurscope[pdf]" in capsys.readouterr().err
    assert not Path("a.pdf").exists()


def test_raw_samples_and_text_logs_are_read_and_so_is_standard_input():
    counts = (heart(8, 2000, murmur=True) * 30_000).astype("<i2")
    counts.tofile("a.raw")
    Path("b.csv").write_text("\n".join(map(str, counts)), encoding="ascii")
    raw = ("--rate", "2000", "--encoding", "s16le")
    command = [sys.executable, "-m", "murmurscope", "report", "-", *raw, "-o", "piped.html"]
    subprocess.run(command, input=counts.tobytes(), check=True)
    for page in (
        report("a.raw", *raw, "--channels", "1"),
        report("b.csv", "--rate", "2000", "-o", "b.html", page="b.html"),
        Path("piped.html").read_text(encoding="utf-8"),
    ):
        assert "<h2>Murmur heard: refer" in page
        assert page.count("<audio") == 1


def test_the_language_is_the_one_asked_for_or_else_the_devices(capsys):
    ExamStore(Path("records")).save(exam())
    settings = f'language = "pt"\n[records]\nfolder = "{Path.cwd()}/records"\n'
    Path("device.toml").write_text(settings, encoding="utf-8")
    words = ("--exam", "1", "--config", "device.toml")
    assert "<h2>Nenhum sopro ouvido" in report(*words, page="exam-00001.html")
    assert "<h2>Aucun souffle" in report(*words, "--language", "fr", page="exam-00001.html")
    assert main(["report", *words, "--language", "tlh"]) == 2
    assert "Choose en, es, fr, pt" in capsys.readouterr().err


def test_a_recording_is_never_overwritten():
    before = Path(recording("a.wav")).read_bytes()
    assert main(["report", "-o", "a.wav", recording("b.wav")]) == 2
    assert Path("a.wav").read_bytes() == before


@pytest.mark.parametrize("words", [[], [""], ["12"], ["1-40"], ["a.wav", "--exam", "1"]])
def test_wrong_usage_points_to_the_exam_option(words, capsys):
    assert main(["report", *words]) == 2
    assert "--exam" in capsys.readouterr().err


@pytest.mark.parametrize(
    "names", ["1_aortic 2_mitral", "sitting_AV supine_AV", "take1/AV take2/AV"]
)
def test_one_childs_folder_is_not_split_into_a_referral_and_an_all_clear(names):
    for murmur, name in enumerate(names.split()):
        recording(f"child/{name}.wav", bool(murmur))
    assert "refer</h2>" in report("child")
    assert not Path("reports").exists()


@pytest.mark.parametrize("name", ["a.docx", "a.TXT"])
def test_html_is_not_written_under_another_formats_name(name, capsys):
    assert main(["report", recording("ana.wav"), "-o", name]) == 2
    assert ".html or .pdf" in capsys.readouterr().err
    assert not Path(name).exists()


def test_a_closing_slash_makes_a_folder():
    assert report(recording("ana.wav"), "-o", "new/", page="new/report.html")


def test_a_pattern_that_misses_a_file_is_warned_of(capsys):
    report(recording("ana.wav"), "--patient-pattern", r"(\d+)", page="reports/index.html")
    assert "does not match ana.wav" in capsys.readouterr().err
