import tracemalloc
from dataclasses import replace

import pytest

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.i18n import catalogue
from murmurscope.report.index import Entry, entry_for, index_page
from tests.report.referrals import referral

CELLS = "[...document.querySelectorAll('{} tr')].map(row => [...row.cells].map(c => c.innerText))"


def entry(number, verdict, device="K7M3WX", day=2, **changes):
    made = Entry(
        link=f"{device}/{number}.html",
        verdict=Verdict(verdict),
        device=device,
        number=number,
        time=f"2026-03-{day:02}T09:15:00-03:00",
        clock_trusted=True,
    )
    return replace(made, **changes)


ENTRIES = [
    entry(16, "no_murmur"),
    entry(17, "murmur", incomplete=True),
    entry(18, "unsure", day=3),
    entry(17, "murmur", "B2Q9TD"),
    entry(18, "retry", "B2Q9TD", clock_trusted=False),
]


@pytest.fixture
def show(browser, tmp_path):
    def show(entries, language="en", width=1200, **options):
        pieces = index_page(lambda: iter(entries), catalogue.load(language), **options)
        (tmp_path / "index.html").write_text("".join(pieces), encoding="utf-8")
        browser.open(tmp_path / "index.html", width)

    return show


def test_referrals_come_first_and_each_device_has_its_days(browser, show, tmp_path):
    show(ENTRIES, labelling_link="label.html", notes=["The stick is full."])
    assert browser.page.evaluate(CELLS.format("section:first-of-type tbody")) == [
        ["Exam 17", "K7M3WX", "2026-03-02 09:15", "Refer (incomplete)"],
        ["Exam 17", "B2Q9TD", "2026-03-02 09:15", "Refer"],
    ]
    assert browser.page.evaluate(CELLS.format(".days")) == [
        ["Date", "Device", "Screened", "Refer", "Unsure", "No result", "No murmur heard"],
        ["2026-03-02", "B2Q9TD", "1", "1", "0", "0", "0"],
        ["2026-03-02", "K7M3WX", "2", "1", "0", "0", "1"],
        ["2026-03-02\xa0?", "B2Q9TD", "1", "0", "0", "1", "0"],
        ["2026-03-03", "K7M3WX", "1", "0", "1", "0", "0"],
        ["Total", "", "5", "2", "1", "1", "1"],
    ]
    wanted = ["label.html", *(each.link for each in ENTRIES)]
    links = browser.page.evaluate("[...document.links].map(link => link.href)")
    assert sorted(links) == sorted((tmp_path / link).as_uri() for link in wanted)
    assert "The stick is full." in browser.page.evaluate("document.body.innerText")
    assert browser.complaints() == []


def test_names_stay_text_and_links_stay_files(browser, show, tmp_path):
    markup = "<img src=x>&amp;"
    links = ("javascript:void(0)", "//elsewhere/a", '"><img src=x>', "a #1?.html")
    show([Entry(link=link, verdict=Verdict.MURMUR, name=markup) for link in links])
    for href, words in browser.page.evaluate("[...document.links].map(a => [a.href, a.innerText])"):
        assert href.startswith(tmp_path.as_uri()) and "#" not in href
        assert words == markup
    assert browser.page.evaluate("document.images.length") == 0


@pytest.mark.parametrize("language", catalogue.available())
def test_it_fits_a_phone(browser, show, language):
    show(ENTRIES, language, 320, labelling_link="label.html")
    assert browser.page.evaluate("document.documentElement.scrollWidth") == 320


def test_the_index_reassures_no_more_than_the_page():
    made = entry_for(referral("no_murmur", ["no_murmur", None]), "a.html")
    assert (made.verdict, made.incomplete) == ("unsure", True)


def test_memory_stays_flat():
    def peak(count):
        tracemalloc.start()
        for _ in index_page(lambda: (entry(n, "no_murmur") for n in range(count))):
            pass
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2000) < peak(20) + 20_000
