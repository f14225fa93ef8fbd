import subprocess
from dataclasses import replace

import pytest

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.report.index import index_page
from murmurscope.report.worklist import Entry, by_verdict, entry_for
from tests.report.browser import needed
from tests.report.referrals import referral
from tests.report.worklists import entry, shown_worklist

WORKLIST = by_verdict(
    [
        entry(1, "murmur", strength="plain", see_first=True),
        entry(2, "murmur", strength="faint", incomplete=True),
        entry(3, "retry", device="B2Q9TD", clock_trusted=False, cause="Skipped"),
        entry(4, "no_murmur", others=(entry(5, "unsure"),)),
    ]
)
CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"


@pytest.fixture
def show(browser, tmp_path):
    def show(worklist, scripts=True, **options):
        pieces = index_page(worklist, **options)
        (tmp_path / "index.html").write_text("".join(pieces), encoding="utf-8")
        return browser.open(tmp_path / "index.html", java_script_enabled=scripts)

    return show


def test_the_lists_are_shown_as_given(browser, show, tmp_path):
    page = show(WORKLIST, notes=["The stick is full."])
    called = ["Exam 1 K7M3WX", "Exam 2 K7M3WX", "Exam 3 B2Q9TD"]
    assert {name: shown for name, shown in shown_worklist(page).items() if shown} == {
        "refer": called[:2],
        "repeat": called[2:],
        "clear": ["Exam 4 K7M3WX"],
        "call-back": called,
    }
    first, faint = page.locator("#refer tbody tr").all_inner_texts()
    assert "strong signs" in first and "faint signs" in faint
    for expected in ("The stick is full.", "Skipped", "do not mean a harmless"):
        assert expected in page.inner_text("body")
    links = page.evaluate("[...document.links].map(link => link.href)")
    assert {(tmp_path / exam.link).as_uri() for exam in WORKLIST.exams()} <= set(links)
    assert browser.complaints() == []


def test_each_day_counts_every_exam_once_by_the_devices_verdict(show):
    assert show(WORKLIST).eval_on_selector_all("#days tr", CELLS) == [
        ["Date", "Device", "Exams", "Refer", "Unsure", "No result", "No murmur heard"],
        ["2026-03-02", "K7M3WX", "4", "2", "1", "0", "1"],
        ["2026-03-02\xa0?", "B2Q9TD", "1", "0", "0", "1", "0"],
        ["Total", "", "5", "2", "1", "1", "1"],
    ]


def test_the_call_back_list_prints_alone_even_without_scripts(browser, show):
    groups = [replace(WORKLIST.refer[0], group=group, name=group) for group in ("10A", "9B")]
    worklist = replace(WORKLIST, refer=[groups[0], replace(groups[1], details=("555 0100",))])
    page = show(worklist, scripts=False, notes=["Some exams are missing."])
    assert shown_worklist(page)["call-back"][:2] == ["9B", "10A"]
    page.click("a[href='#call-back']")
    command = [needed("pdftotext"), "-", "-"]
    text = subprocess.check_output(command, input=browser.pdf()).decode()
    assert text.count("\f") == 1
    for expected in ("Children to call back (3)", "Exam 3", "555 0100", "exams are missing"):
        assert expected in text
    for other in ("Exam 4", "Each day", "To refer", "Back to"):
        assert other not in text
    page.click("#call-back >> text=Back to the worklist")
    assert page.is_visible("#refer") and not page.is_visible("#call-back")


def test_names_stay_text_and_links_stay_files(browser, show, tmp_path):
    markup = "\"'></td><img src=x>&amp;{{ 1 }}{0}"
    links = ("javascript:void(0)", "//elsewhere/a", '"><img src=x>', "a #1?.html")
    entries = [Entry(link=link, verdict=Verdict.MURMUR, name=markup) for link in links]
    page = show(replace(by_verdict(entries), name=markup))
    assert page.inner_text("#refer a") == markup
    assert page.title().endswith(markup)
    for href in page.eval_on_selector_all("#refer a", "all => all.map(link => link.href)"):
        assert href.startswith(tmp_path.as_uri()) and "#" not in href
    assert page.locator("img").count() == 0
    assert browser.complaints() == []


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
