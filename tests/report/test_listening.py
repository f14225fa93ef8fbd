import base64
import io
import json
from dataclasses import replace

import pytest
import soundfile

from murmurscope.analysis.signal.synthetic import heart
from murmurscope.audio.recording import Recording
from murmurscope.i18n import catalogue
from murmurscope.records.flac import encode_flac
from murmurscope.report.listening import listening_page, sound_script
from murmurscope.report.worklist import Clip, ExamToHear, Heard
from tests.report.listening import listed_exams, record_findings, save

SITES = ("aortic", "mitral", "mitral")


def exam(number, **changes):
    name = f"exam-{number:05}-K7M3WX"
    clips = tuple(Clip(f"a #1/{name}_{place}.flac", site) for place, site in enumerate(SITES))
    return ExamToHear(name=name, clips=clips, **{"sound": f"a #1/{name}.js"} | changes)


EXAMS = [exam(1), exam(2, queued=True), exam(3, queued=True)]
FIRST, SECOND, THIRD = (each.name for each in EXAMS)


@pytest.fixture
def write(tmp_path):
    (tmp_path / "a #1").mkdir()
    flac = encode_flac(Recording(heart(4, 4000), 4000))
    for each in EXAMS:
        takes = [((tmp_path / clip.file).name, flac) for clip in each.clips]
        (tmp_path / each.sound).write_bytes(sound_script(each.name, takes))
        for clip in each.clips:
            (tmp_path / clip.file).write_bytes(flac)

    def write(exams=EXAMS, language="en"):
        pieces = listening_page(exams, catalogue.load(language))
        (tmp_path / "label.html").write_text("".join(pieces), encoding="utf-8")
        return tmp_path / "label.html"

    return write


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def findings_in(path):
    return json.loads(path.read_text(encoding="utf-8"))["findings"]


def test_a_clinician_works_through_the_queue_by_keyboard_alone(browser, write, tmp_path):
    page = browser.open(write())
    assert listed_exams(page) == [SECOND, THIRD]
    titles = page.locator("h3 span").all_inner_texts()
    assert titles == ["Aortic", "Mitral, take 1", "Mitral, take 2"]
    page.wait_for_selector(".player.ready >> nth=2")
    press(page, "2", "f", "l", "+")
    assert page.locator(".play").nth(1).get_attribute("aria-pressed") == "true"
    assert page.get_attribute(".chest .playing", "data-site") == "mitral"
    assert page.locator(".controls label:has(:checked)").all_inner_texts() == ["Bell", "Loop"]
    assert page.inner_text("output") == "+3 dB"
    press(page, "Shift+Digit3", "t")
    page.keyboard.type("Soft, no thrill; 2/6")  # It holds letters that are keys elsewhere.
    press(page, "Enter")
    assert page.locator(".playing").count() == 0
    press(page, "m", "n", "Enter")
    assert page.inner_text("#progress") == "Heard: 2 of 2"
    saved = save(page, tmp_path)
    assert saved.name in page.inner_text("#message")
    content = json.loads(saved.read_text())
    assert (content["format"], content["version"]) == ("murmurscope-findings", 1)
    found = [(f["exam"], f["finding"], f["note"], f["takes"]) for f in content["findings"]]
    assert found == [
        (SECOND, "murmur", "Soft, no thrill; 2/6", {EXAMS[1].clips[2].file: "murmur"}),
        (THIRD, "normal", "", {clip.file: "normal" for clip in EXAMS[2].clips}),
    ]
    scripts = [(tmp_path / each.sound).as_uri() for each in EXAMS[1:]]
    assert browser.requests()[1:3] == scripts
    assert browser.complaints() == []


def test_each_save_is_a_new_file_of_what_the_stick_lacks(browser, write, tmp_path):
    page = browser.open(write())
    press(page, "m")
    first = save(page, tmp_path)
    press(page, "Enter", "u")
    second = save(page, tmp_path)
    murmur, unknown = findings_in(second)
    assert first != second and findings_in(first) == [murmur]

    taken_in = replace(EXAMS[1], heard=(Heard.MURMUR,), finding_ids=(murmur["id"],))
    write([taken_in, EXAMS[2]])
    page.reload()
    assert findings_in(save(page, tmp_path)) == [unknown]
    assert page.is_checked("[value=murmur]")
    press(page, "u", "n")
    changed = next(each for each in findings_in(save(page, tmp_path)) if each["exam"] == SECOND)
    assert (changed["finding"], changed["replaces"]) == ("normal", [murmur["id"]])
    assert changed["id"] != murmur["id"]


def test_two_listeners_at_one_laptop_keep_their_own_findings(browser, write, tmp_path):
    page = browser.open(write())
    press(page, "m")
    for name in ("Ana", "Bo"):
        page.fill("#listener", name)
        press(page, "Enter")
    assert page.locator("[name=finding]:checked").count() == 0
    press(page, "n")
    saved = findings_in(save(page, tmp_path))
    found = [(each["listener"], each["finding"], each["replaces"]) for each in saved]
    assert found == [("Ana", "murmur", []), ("Bo", "normal", [])]


@pytest.mark.parametrize("storage", [True, False])
def test_unsaved_findings_are_not_lost_with_the_tab(browser, write, storage):
    page, asked = browser.open(write()), []
    page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.accept()))
    if not storage:
        page.evaluate("Storage.prototype.setItem = () => { throw new Error('full'); }; null")
    press(page, "m")
    page.reload()
    assert asked == ["beforeunload"]
    assert page.inner_text("#progress") == f"Heard: {int(storage)} of 2"
    assert page.inner_text("#message") == "Not saved yet." * storage
    assert browser.complaints() == []


def test_an_earlier_finding_counts_as_heard_but_is_shown_only_on_request(browser, write):
    page = browser.open(write([replace(EXAMS[1], heard=(Heard.NORMAL,)), EXAMS[2]]))
    assert page.input_value("#exam") == THIRD
    press(page, "Shift+Enter")
    assert page.locator("[name=finding]:checked, #earlier p:visible").count() == 0
    page.click("summary")
    assert page.inner_text("#earlier p") == "No murmur"


@pytest.mark.parametrize("script", [None, "absent.js", "cut.js"])
def test_without_its_sound_script_an_exam_plays_from_its_files(browser, write, tmp_path, script):
    (tmp_path / "cut.js").write_bytes((tmp_path / EXAMS[0].sound).read_bytes()[:500])
    (tmp_path / EXAMS[0].clips[2].file).unlink()
    page = browser.open(write([exam(1, sound=script)]))
    page.wait_for_selector("section:last-child .warning:visible")
    press(page, "1")
    page.wait_for_function("() => document.querySelector('audio').currentTime > 0")
    assert page.locator(".warning:visible").count() == 1


def test_a_damaged_take_is_left_out_of_the_sound_script():
    flac = encode_flac(Recording(heart(2, 4000), 4000))
    script = sound_script(FIRST, [("good.flac", flac), ("bad.flac", flac[:20]), ("no.flac", b"")])
    assert script == sound_script(FIRST, [("good.flac", flac)]) != sound_script(FIRST, [])


def test_the_sound_script_holds_all_of_a_long_take():
    script = sound_script(FIRST, [("a.flac", encode_flac(Recording(heart(45, 4000), 4000)))])
    flac = base64.b64decode(script.split(b'"')[-2])
    assert soundfile.info(io.BytesIO(flac)).duration == pytest.approx(45)


def test_names_and_notes_stay_text(browser, write, tmp_path):
    markup = "</script><img src=x>\"'&amp; é"
    odd = ExamToHear(name=markup, sound=None, clips=(Clip(EXAMS[0].clips[0].file, markup),))
    notes = {markup: markup}
    saved = record_findings(browser, write([odd]), {markup: "murmur"}, tmp_path, notes, markup)
    (found,) = findings_in(saved)
    assert found["exam"] == found["note"] == found["listener"] == markup
    assert browser.page.inner_text("h3 span") == markup
    assert browser.page.locator("img").count() == 0
    assert browser.complaints() == []


def test_a_stick_without_sound_says_so(browser, write):
    page = browser.open(write([replace(EXAMS[0], clips=())]))
    press(page, "m", "Enter")
    assert page.is_visible("#empty") and page.is_disabled("#save")
    assert browser.complaints() == []


@pytest.mark.parametrize("language", catalogue.available())
def test_it_fits_a_phone(browser, write, language):
    page = browser.open(write(language=language), 320)
    page.wait_for_selector(".player.ready")
    assert page.evaluate("document.documentElement.scrollWidth") == 320
