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
from murmurscope.report.listening import ExamToHear, listener_key, listening_page, sound_script
from tests.report.listening import listed_exams, loaded, play_all, record_findings, save, start

TAKES = (("aortic", 0), ("mitral", 1), ("mitral", 2))


def exam(number, **changes):
    name = f"exam-{number:05}-K7M3WX"
    clips = [(f"a #1/{name}_{number}.flac", site, number) for site, number in TAKES]
    return ExamToHear(name=name, clips=clips, **{"sound": f"a #1/{name}.js"} | changes)


EXAMS = [exam(1), exam(2, queued=True), exam(3, queued=True)]
FIRST, SECOND, THIRD = (each.name for each in EXAMS)


@pytest.fixture
def write(tmp_path):
    (tmp_path / "a #1").mkdir()
    flac = encode_flac(Recording(heart(4, 4000), 4000))
    for each in EXAMS:
        takes = [((tmp_path / file).name, flac) for file, *_ in each.clips]
        (tmp_path / each.sound).write_bytes(sound_script(each.name, takes))
        for file, *_ in each.clips:
            (tmp_path / file).write_bytes(flac)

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
    page = start(browser.open(write()))
    assert listed_exams(page) == [SECOND, THIRD]
    titles = page.locator("h3 span").all_inner_texts()
    assert titles == ["Aortic", "Mitral, take 1", "Mitral, take 2"]
    loaded(page)
    press(page, "2", "f", "l", "+")
    assert page.locator(".play").nth(1).get_attribute("aria-pressed") == "true"
    assert page.get_attribute(".chest .playing", "data-site") == "mitral"
    assert page.locator(".controls label:has(:checked)").all_inner_texts() == ["Bell", "Loop"]
    assert page.inner_text("output") == "+3 dB"
    press(page, "3", "x", "t")
    page.keyboard.type("Soft, no thrill; 2/6")  # It holds letters that are keys elsewhere.
    press(page, "Enter")
    assert page.locator(".playing").count() == 0
    play_all(page)
    press(page, "n", "Enter")
    assert page.inner_text("#progress") == "Listener A · Heard: 2 of 2"
    saved = save(page, tmp_path)
    assert saved.name in page.inner_text("#message")
    content = json.loads(saved.read_text())
    assert (content["format"], content["version"]) == ("murmurscope-findings", 1)
    found = [(f["exam"], f["finding"], f["note"], f["takes"]) for f in content["findings"]]
    assert found[1:] == [
        (SECOND, "murmur", "Soft, no thrill; 2/6", {EXAMS[1].clips[2][0]: "murmur"}),
        (THIRD, "normal", "", {file: "normal" for file, *_ in EXAMS[2].clips}),
    ]
    scripts = [(tmp_path / each.sound).as_uri() for each in EXAMS[1:]]
    assert browser.requests()[1:3] == scripts
    assert browser.complaints() == []


def test_no_key_that_plays_records_a_finding_whatever_has_the_focus(browser, write):
    page = start(browser.open(write()))
    play_all(page)
    page.click("[value=normal]")
    press(page, "Enter")
    play_all(page)
    for control in ("[value=normal]", "[value=murmur]", "#takes input", "#exam", ".trace", "#note"):
        page.focus(control)
        press(page, "Space", "Shift+Digit1", "Numpad2", "ArrowRight", "ArrowDown", "Space")
    page.focus("#takes input")
    press(page, "Shift+Digit3")  # A French keyboard's 3.
    assert page.locator(".play").nth(2).get_attribute("aria-pressed") == "true"
    assert page.locator("[name=finding]:checked, #takes :checked").count() == 0
    assert "not on the stick yet: 1." in page.inner_text("#message")


def test_no_murmur_needs_every_take_to_have_been_played_by_this_listener(browser, write):
    page = start(browser.open(write()))
    loaded(page)
    press(page, "1", "2", "n")
    assert not page.is_checked("[value=normal]")
    press(page, "3", "n")
    assert page.is_checked("[value=normal]")
    page.click("#leave")
    loaded(start(page, "Listener B"))
    assert page.is_disabled("[value=normal]")


def test_each_save_is_a_new_file_of_what_the_stick_lacks(browser, write, tmp_path):
    page = start(browser.open(write()))
    loaded(page)
    press(page, "m")
    first = save(page, tmp_path)
    press(page, "Enter")
    loaded(page)
    press(page, "u")
    second = save(page, tmp_path)
    murmur, unknown = findings_in(second)
    assert first != second and findings_in(first) == [murmur]
    write([replace(EXAMS[1], findings=[murmur]), EXAMS[2]])
    page.reload()
    assert second.name in page.inner_text("#message")
    assert findings_in(save(page, tmp_path)) == [unknown]


def test_each_listener_has_their_own_queue_and_answers_on_any_laptop(browser, write, tmp_path):
    synced = {"id": "a", "finding": "murmur", "takes": {}, "signed": listener_key("José B")}
    page = browser.open_on_laptop(write([replace(EXAMS[1], findings=[synced]), EXAMS[2]]))
    browser.open_folder(tmp_path)
    loaded(start(page))
    assert (page.input_value("#exam"), page.locator("[name=finding]:checked").count()) == (
        SECOND,
        0,
    )
    press(page, "u")
    page.click("#leave")
    assert start(page, " jose  b").input_value("#exam") == THIRD
    press(page, "Shift+Enter")
    assert page.is_checked("[value=murmur]")
    page.click("#withdraw")
    browser.wait_until_saved()
    saved = [each for file in tmp_path.glob("findings/*") for each in findings_in(file)]
    assert sorted((each["listener"], each["finding"], each["replaces"]) for each in saved) == [
        ("Listener A", "unknown", []),
        ("jose b", "withdrawn", ["a"]),
    ]

    page = browser.open_on_laptop(tmp_path / "label.html")
    assert (page.input_value("#listener"), page.is_visible("main")) == ("", False)
    browser.open_folder(tmp_path)
    assert start(page).inner_text("#progress").endswith("1 of 2")


@pytest.mark.parametrize("storage", [True, False])
def test_unsaved_findings_are_not_lost_with_the_tab(browser, write, storage):
    page, asked = start(browser.open(write())), []
    page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.accept()))
    if not storage:
        page.evaluate("Storage.prototype.setItem = () => { throw new Error('full'); }; null")
    loaded(page)
    press(page, "m")
    page.reload()
    assert asked == ["beforeunload"]
    assert start(page).inner_text("#progress").endswith(f"Heard: {int(storage)} of 2")
    assert ("not on the stick yet" in page.inner_text("#message")) == storage
    assert browser.complaints() == []


@pytest.mark.parametrize("script", [None, "absent.js", "cut.js"])
def test_without_its_sound_script_an_exam_plays_from_its_files(browser, write, tmp_path, script):
    (tmp_path / "cut.js").write_bytes((tmp_path / EXAMS[0].sound).read_bytes()[:500])
    (tmp_path / EXAMS[0].clips[2][0]).unlink()
    page = start(browser.open(write([exam(1, sound=script)])))
    page.wait_for_selector("section:last-child .warning:visible")
    page.wait_for_selector("[data-sound=loaded] >> nth=1")
    press(page, "3", "2", "1")
    page.wait_for_function("() => document.querySelector('audio').currentTime > 0")
    assert page.locator(".warning:visible").count() == 1
    assert (page.is_disabled("[value=normal]"), page.is_disabled("[value=murmur]")) == (True, False)


def test_with_no_sound_no_answer_is_taken(browser, write, tmp_path):
    """As on Android, which opens a page without the files beside it."""
    (tmp_path / "alone").mkdir()
    page = start(browser.open(write().rename(tmp_path / "alone/label.html")))
    page.wait_for_selector("#hint:has-text('Use a laptop')")
    press(page, "1", "2", "3", "x", "m", "n", "u")
    assert page.inner_text("#progress").endswith("Heard: 0 of 2")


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
    odd = ExamToHear(name=markup, sound=None, clips=[(EXAMS[0].clips[0][0], markup, 0)])
    notes = {markup: markup}
    saved = record_findings(browser, write([odd]), {markup: "murmur"}, tmp_path, notes, markup)
    found = findings_in(saved)[-1]
    assert found["exam"] == found["note"] == found["listener"] == markup
    assert browser.page.inner_text("h3 span") == markup
    assert browser.page.locator("img").count() == 0
    assert browser.complaints() == []


def test_a_stick_without_sound_says_so(browser, write):
    page = start(browser.open(write([replace(EXAMS[0], clips=())])))
    press(page, "m", "Enter")
    assert page.is_visible("#empty") and page.is_hidden("#save")
    assert browser.complaints() == []


@pytest.mark.parametrize("language", catalogue.available())
def test_it_fits_a_phone_where_next_goes_to_the_top(browser, write, language):
    page = start(browser.open(write(language=language), 320))
    loaded(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    page.click("#next")
    assert page.evaluate("scrollY") == 0
