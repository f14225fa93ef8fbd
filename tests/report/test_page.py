import gc
import re
import subprocess
import weakref
from dataclasses import replace

import pytest
import soundfile

from murmurscope.analysis.decision.finding import DISCLAIMER, Verdict
from murmurscope.analysis.signal.synthetic import heart
from murmurscope.cli import main
from murmurscope.report.page import render_page
from murmurscope.screening.grouping import Mixed
from tests.records.exams import finding
from tests.report.browser import needed
from tests.report.referrals import referral

DECODE_EACH = """Promise.all([...document.querySelectorAll("image")].map(async drawn => {
    const image = new Image();
    image.src = drawn.href.baseVal;
    await image.decode();
    return image.naturalWidth > 0;
}))"""
MARKUP = """<img src=x onerror="document.title='run'"><script>alert(1)&amp; '><!--"""


@pytest.fixture
def page(tmp_path):
    return tmp_path / "report.html"


def test_a_rendered_report_is_freed_without_the_cycle_collector():
    """A sync renders thousands, and a full collection is too rare for a board with 512 MB."""
    shown = referral(Verdict.MURMUR, [Verdict.MURMUR])
    take = weakref.ref(shown.takes[0])
    gc.disable()
    try:
        render_page(shown)
        del shown
        assert take() is None
    finally:
        gc.enable()


def test_real_recordings_are_drawn_and_played_with_no_request(browser, page, data):
    files = sorted((data / "circor_originals").glob("40840_*.wav"))
    assert main(["report", *map(str, files), "-o", str(page)]) == 0
    shown = browser.open(page)
    shown.wait_for_selector(".player.ready >> nth=3")
    assert shown.locator("h3").all_inner_texts()[1] == "Pulmonary 40840_PV.wav"
    lengths = shown.eval_on_selector_all(".trace", "all => all.map(each => +each.ariaValueMax)")
    assert sorted(lengths) == sorted(round(soundfile.info(file).duration) for file in files)
    assert browser.page.evaluate(DECODE_EACH) == [True] * 4
    for mark in (".s1", ".s2", ".murmur-span"):
        assert (
            browser.page.evaluate(f"document.querySelectorAll('.waveform:has({mark})').length") == 4
        )
    assert browser.page.evaluate("document.querySelectorAll('.beat').length") == 4
    text = browser.page.evaluate("document.body.innerText")
    assert "Murmur heard: refer" in text
    assert DISCLAIMER in text
    assert re.search(r"Report made on \d{4}-\d\d-\d\d", text)
    assert browser.requests() == [page.as_uri()]
    assert browser.complaints() == []


def test_a_file_name_full_of_markup_stays_text(browser, page, tmp_path):
    readable, unreadable = tmp_path / f"{MARKUP}.wav", tmp_path / f"{MARKUP}\u202e\udcff.wav"
    soundfile.write(readable, heart(8, 2000, murmur=True), 2000)
    unreadable.touch()
    assert main(["report", str(readable), str(unreadable), "-o", str(page)]) == 1
    browser.open(page)
    names = browser.page.evaluate("[...document.querySelectorAll('.file')].map(e => e.innerText)")
    assert names == [f"{MARKUP}.wav", f"{MARKUP}\\u202e\\udcff.wav"]
    assert browser.page.evaluate("document.querySelector('audio').ariaLabel") == f"{MARKUP}.wav"
    assert browser.page.evaluate("document.querySelectorAll('img, script').length") == 1
    assert browser.requests() == [page.as_uri()]
    assert browser.complaints() == []


def test_the_browser_would_notice_a_request(browser, page):
    markup = render_page(referral("retry", [None]))
    page.write_text(markup.replace("<main>", '<main><img src="x.png">'), encoding="utf-8")
    browser.open(page)
    assert browser.complaints()
    assert (page.parent / "x.png").as_uri() in browser.requests()


def test_without_scripts_it_is_whole_and_the_browsers_own_player_plays(browser, page):
    page.write_text(render_page(referral("murmur", ["murmur", "no_murmur"])), encoding="utf-8")
    shown = browser.open(page, java_script_enabled=False)
    for part in ("audio", ".waveform", ".spectrogram", ".beat"):
        assert shown.locator(f"{part}:visible").count() == 2
    assert shown.locator(".controls:visible, button:visible").count() == 0
    played = shown.eval_on_selector("audio", "async audio => (await audio.play(), audio.duration)")
    assert played == pytest.approx(8)


def test_a_sites_takes_stand_together_and_the_chest_shows_its_worst(browser, page):
    made = referral("murmur", ["unsure", "no_murmur", None])
    again = replace(made.takes[0], finding=finding(Verdict.MURMUR, 8))
    page.write_text(render_page(replace(made, takes=(*made.takes, again))), encoding="utf-8")
    shown = browser.open(page)
    titles = ["Aortic, take 1", "Aortic, take 2", "Pulmonary", "Tricuspid"]
    assert shown.locator("h3").all_inner_texts() == titles
    dots = shown.eval_on_selector_all(".chest g", "all => all.map(dot => dot.classList[0])")
    assert dots == ["murmur", "no_murmur", "retry", "absent"]


def crowded():
    made = referral("murmur", ["murmur", "murmur", "unsure", "retry"], mixed=Mixed.SITES_REPEATED)
    takes = tuple(replace(take, file="Recording" * 6 + ".wav") for take in made.takes)
    return replace(made, takes=takes, loudest=takes[0])


def test_it_fits_a_phone(browser, page):
    page.write_text(render_page(crowded()), encoding="utf-8")
    browser.open(page, width=320).wait_for_selector(".player.ready")
    assert browser.page.evaluate("document.documentElement.scrollWidth") == 320


def test_four_sites_print_on_one_a4_page(browser, page, tmp_path):
    page.write_text(render_page(crowded()), encoding="utf-8")
    browser.open(page)
    printed = tmp_path / "report.pdf"
    printed.write_bytes(browser.pdf())
    info = subprocess.check_output([needed("pdfinfo"), printed], text=True)
    assert re.search(r"Pages: +1\n", info)
    assert "(A4)" in info
    text = subprocess.check_output([needed("pdftotext"), printed, "-"], text=True)
    for expected in ("Aortic", "Mitral", "Screening only", "Patient", "Clinician's findings"):
        assert expected in text
    assert "Half speed" not in text


def test_no_murmur_is_shaded_under_an_all_clear():
    shaded = '<g class="murmur-span">'
    assert shaded in render_page(referral("unsure", ["murmur", "no_murmur"]))
    assert shaded not in render_page(referral("no_murmur", ["murmur", "no_murmur"]))


def test_an_unusable_recording_gets_no_marks():
    assert 'class="s1"' in render_page(referral("unsure", ["unsure"]))
    assert 'class="s1"' not in render_page(referral("retry", ["retry"]))
