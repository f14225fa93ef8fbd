import subprocess
from dataclasses import replace

import pytest

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.i18n import catalogue
from murmurscope.report.index import index_page
from murmurscope.report.worklist import Entry, Heard, Opinion, Worklist, by_verdict, entry_for
from tests.report.browser import needed
from tests.report.referrals import referral
from tests.report.worklists import WORKLIST, entry, shown_counts, shown_worklist

CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"


@pytest.fixture
def show(browser, tmp_path):
    def show(worklist, language="en", width=1200, scripts=True, **options):
        pieces = index_page(worklist, catalogue.load(language), **options)
        (tmp_path / "index.html").write_text("".join(pieces), encoding="utf-8")
        return browser.open(tmp_path / "index.html", width, java_script_enabled=scripts)

    return show


def test_the_lists_and_counts_are_shown_as_given(browser, show, tmp_path):
    page = show(WORKLIST, listening_link="label.html", notes=["The stick is full."])
    assert shown_worklist(page) == {
        "refer": ["C1", "C2", "C3"],
        "listen": ["C3"],
        "repeat": ["Exam 4 B2Q9TD"],
        "echo": ["C5"],
        "closed": ["C6"],
        "clear": ["C8"],
        "call-back": ["C2", "C5", "C1", "C3", "Exam 4 B2Q9TD"],
    }
    assert shown_counts(page) == vars(WORKLIST.counts)
    first, overturned, faint = page.locator("#refer tbody tr").all_inner_texts()
    assert "strong signs" in first and "faint signs" in faint
    for expected in ("No murmur heard", "Murmur", "0/6", "2/6", "listeners disagree"):
        assert expected in overturned
    text = page.inner_text("body")
    for expected in ("1/3", "The stick is full.", "Skipped", "4/7", "do not mean a harmless"):
        assert expected in text
    links = page.evaluate("[...document.links].map(link => link.href)")
    wanted = ["label.html", *(exam.link for exam in WORKLIST.exams())]
    assert {(tmp_path / link).as_uri() for link in wanted} <= set(links)
    assert browser.complaints() == []


def test_each_day_counts_every_exam_once_by_the_devices_verdict(show):
    assert show(WORKLIST).eval_on_selector_all("#days tr", CELLS) == [
        ["Date", "Device", "Exams", "Refer", "Unsure", "No result", "No murmur heard"],
        ["2026-03-02", "K7M3WX", "7", "4", "1", "0", "2"],
        ["2026-03-02\xa0?", "B2Q9TD", "1", "0", "0", "1", "0"],
        ["Total", "", "8", "4", "1", "1", "2"],
    ]


def test_the_call_back_list_prints_alone_even_without_scripts(browser, show):
    page = show(WORKLIST, scripts=False, notes=["Some exams are missing."])
    page.click("a[href='#call-back']")
    command = [needed("pdftotext"), "-", "-"]
    text = subprocess.check_output(command, input=browser.pdf()).decode()
    assert text.count("\f") == 1
    for expected in ("Children to call back (5)", "C1", "C5", "555 0100", "exams are missing"):
        assert expected in text
    for other in ("C6", "C8", "Screened", "To refer", "Back to"):
        assert other not in text
    page.click("text=Back to the worklist")
    assert page.is_visible("#refer") and not page.is_visible("#call-back")


def test_what_people_typed_stays_text_and_links_stay_files(browser, show, tmp_path):
    markup = "\"'></td><img src=x>&amp;{{ 1 }}{0}"
    typed = dict.fromkeys(("name", "group", "consent", "follow_up", "echo"), markup)
    typed["opinions"] = (Opinion(heard=Heard.MURMUR, note=markup, listener=markup),)
    typed["details"] = ((markup, markup),)
    links = ("javascript:void(0)", "//elsewhere/a", '"><img src=x>', "a #1?.html")
    entries = [entry(1, "murmur", link=link, **typed) for link in links]
    page = show(Worklist(refer=entries, counts=WORKLIST.counts, name=markup))
    assert page.inner_text("#refer tbody tr").count(markup) == 9
    assert page.title().endswith(markup)
    for href in page.eval_on_selector_all("#refer a", "all => all.map(link => link.href)"):
        assert href.startswith(tmp_path.as_uri()) and "#" not in href
    assert page.locator("img").count() == 0
    assert browser.complaints() == []


@pytest.mark.parametrize("language", catalogue.available())
def test_it_fits_a_phone(show, language):
    page = show(WORKLIST, language, 320, listening_link="label.html", register_link="register.csv")
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    page.click("a[href='#call-back']")
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_files_are_listed_by_verdict_with_the_likeliest_murmur_first(show):
    first = Entry(link="a.html", verdict=Verdict.MURMUR, name="Ana", probability=0.5)
    entries = [first, replace(first, link="b.html", name="Bo", probability=0.9)]
    entries += [Entry(link=f"{each}.html", verdict=each, name=each) for each in list(Verdict)[1:]]
    page = show(by_verdict(entries))
    shown = shown_worklist(page)
    assert shown["refer"] + shown["repeat"] == ["Bo", "Ana", "unsure", "retry"]
    assert shown["clear"] == ["no_murmur"]
    assert page.locator("#days, #listen, #echo, .counts").count() == 0


def test_an_exam_to_repeat_has_a_cause_even_if_only_a_take_gave_one():
    unusable = referral("retry", [None, "retry"])
    assert entry_for(unusable, "").cause.startswith("No heart was heard")
    assert entry_for(replace(unusable, cause="Skipped"), "").cause == "Skipped"
    assert entry_for(referral("murmur", ["murmur", "retry"]), "").cause is None


def test_a_long_index_is_written_in_pieces():
    worklist = by_verdict(entry(number, "no_murmur") for number in range(3000))
    sizes = [len(piece) for piece in index_page(worklist)]
    assert max(sizes) < sum(sizes) / 4
