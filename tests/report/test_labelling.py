import csv

import pytest
import soundfile

from murmurscope.analysis.signal.synthetic import heart
from murmurscope.i18n import catalogue
from murmurscope.report.labelling import Clip, labelling_page
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN
from murmurscope_lab.datasets.own import load_own
from tests.report.labelling import choose, label_in_browser

CLIPS = [
    Clip(f"K7M3WX/exam-{number}_{site}.flac", f"exam-{number}", site)
    for number in (1, 2, 3)
    for site in ("aortic", "mitral")
]
FILES = [clip.file for clip in CLIPS]
CHECKED = "[...document.querySelectorAll(':checked:is(input)')].map(input => input.value)"


@pytest.fixture
def make_page(browser, tmp_path):
    def make(saved="", clips=CLIPS, language="en"):
        page = tmp_path / "label.html"
        pieces = labelling_page(iter(clips), saved, catalogue.load(language))
        page.write_text("".join(pieces), encoding="utf-8")
        return page

    (tmp_path / "K7M3WX").mkdir()
    for file in FILES:
        soundfile.write(tmp_path / file, heart(1, 8000), 8000, "PCM_24")
    browser.open(make())
    yield make
    browser.evaluate("localStorage.clear()")


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def labels_of(path):
    return {row["file"]: row["label"] for row in rows_of(path)}


def load(browser, path):
    browser.evaluate("document.querySelector('#message').textContent = ''")
    browser.choose_file("#chosen", path)
    browser.wait_for("document.querySelector('#message').textContent")
    return browser.evaluate("document.querySelector('#message').textContent")


def test_the_lab_reads_what_the_page_saves(browser, make_page, tmp_path):
    labels = dict(zip(FILES, ["murmur", "normal", "normal", "unknown", "unknown"], strict=False))
    saved = label_in_browser(browser, make_page(language="pt"), labels, tmp_path / "downloads")
    assert browser.complaints() == []
    saved.rename(tmp_path / saved.name)
    assert [(item.patient, item.label, item.audible) for item in load_own(tmp_path)] == [
        ("exam-1", PRESENT, True),
        ("exam-1", PRESENT, False),
        ("exam-2", ABSENT, True),
        ("exam-3", UNKNOWN, True),
    ]


def test_takes_play_from_beside_the_page_and_a_missing_one_says_so(browser, make_page, tmp_path):
    odd = Clip("K7M3WX/a #1 50%?.flac", "exam-1", "aortic")
    (tmp_path / FILES[0]).rename(tmp_path / odd.file)
    browser.open(make_page(clips=[odd, CLIPS[0]]))
    play = "(async a => { await a.play(); return a.duration })(document.querySelector('audio'))"
    assert browser.evaluate(play) == 1
    browser.wait_for("document.querySelector('fieldset:last-child .warning:not([hidden])') != null")
    assert browser.evaluate("document.querySelector('fieldset .warning').hidden")
    assert all(url.startswith(tmp_path.as_uri()) for url in browser.requests())


def test_all_that_labels_csv_holds_is_kept(browser, make_page, tmp_path):
    present = (
        "Our labels\r\nFile;Patient ID;Label;Notes\r\n"
        'k7m3wx\\exam-1_aortic.flac;Zé;Present;"loud; ""harsh""\nat the base"\r\n'
        f"{FILES[1]};Zé;soft?;'=1+1;stray\r\n"
        f"{FILES[2]};Zé;;\r\n"
        f"{FILES[3]};exam-2;;\r\n"
        "elsewhere.wav;Ana;normal;\r\n"
    )
    saved = label_in_browser(browser, make_page(present), {FILES[4]: "normal"}, tmp_path / "d")
    assert [list(row.values()) for row in rows_of(saved)] == [
        ["k7m3wx\\exam-1_aortic.flac", "Zé", "Present", 'loud; "harsh"\nat the base', ""],
        [FILES[1], "Zé", "soft?", "'=1+1", "stray"],
        [FILES[2], "Zé", "", "", ""],
        [FILES[4], "exam-3", "normal", "", ""],
        ["elsewhere.wav", "Ana", "normal", "", ""],
    ]
    choose(browser, {})
    browser.click("#previous")
    browser.click("#previous")
    assert browser.evaluate(CHECKED) == ["murmur"]
    assert "Label in the file: soft?" in browser.evaluate("document.body.innerText")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_later_labels_csv_is_merged_in(browser, make_page, tmp_path, encoding):
    browser.open(make_page(f"file,patient,label\n{FILES[0]},exam-1,murmur\n"))
    choose(browser, {FILES[1]: "murmur"})
    later = tmp_path / "later.csv"
    lines = ["file,patient,label", f"{FILES[0]},,", f"{FILES[1]},,normal", f"{FILES[2]},Zé,normal"]
    later.write_text("\n".join(lines), encoding=encoding)
    assert "differ (1), your choices stand" in load(browser, later)
    saved = browser.download("#save", tmp_path / "downloads")
    assert labels_of(saved) == {FILES[0]: "murmur", FILES[1]: "murmur", FILES[2]: "normal"}
    assert rows_of(saved)[2]["patient"] == "Zé"


def test_choices_outlive_the_tab_but_not_a_later_change_in_the_file(browser, make_page, tmp_path):
    choose(browser, {FILES[0]: "murmur", FILES[1]: "murmur"})
    browser.open(make_page(f"file,patient,label\n{FILES[1]},exam-1,normal\n"))
    assert browser.events("Page.javascriptDialogOpening")
    assert browser.evaluate("document.querySelector('#patient').value") == "exam-2"
    saved = browser.download("#save", tmp_path / "downloads")
    assert labels_of(saved) == {FILES[0]: "murmur", FILES[1]: "normal"}


def test_a_file_that_cannot_be_read_is_never_replaced(browser, make_page, tmp_path):
    broken = f'file,patient,label\n"{FILES[0]},exam-1,murmur\n'
    saved = label_in_browser(browser, make_page(broken), {FILES[1]: "normal"}, tmp_path / "d")
    assert saved.name == "labels-new.csv"
    assert "no columns named file and label" in load(browser, tmp_path / FILES[0])


def test_markup_stays_text_and_formulas_stay_cells(browser, make_page, tmp_path):
    markup = "</script><img src=x><!--"
    page = make_page(f"file,label\nb,{markup}", [Clip("=a", markup, markup), Clip("b", markup, "")])
    saved = label_in_browser(browser, page, {"=a": "normal"}, tmp_path / "downloads")
    assert labels_of(saved) == {"'=a": "normal", "b": markup}
    assert browser.evaluate("document.querySelector('legend').innerText") == markup
    assert browser.evaluate("document.querySelectorAll('img').length") == 0


@pytest.mark.parametrize("language", catalogue.available())
def test_it_fits_a_phone(browser, make_page, language):
    browser.open(make_page(language=language), width=320)
    assert browser.evaluate("document.documentElement.scrollWidth") == 320


def test_with_no_takes_it_still_works(browser, make_page):
    browser.open(make_page(clips=[]))
    assert browser.evaluate("document.querySelector('#progress').innerText") == "Labelled: 0 of 0"
    assert browser.complaints() == []
