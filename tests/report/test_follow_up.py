"""A stick's index.html, used as a programme's nurse would."""

import json
import shutil
import subprocess
from datetime import date

import pytest

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.i18n import catalogue
from murmurscope.records.stick.refresh import refresh
from tests.device.stick.programme import (
    new_stick,
    save_findings,
    save_steps,
    table,
    type_in_register,
)
from tests.records.exams import contents
from tests.records.stick.cases import EXAMS
from tests.records.stick.receipts import put_exam
from tests.report.browser import needed
from tests.report.firefox import firefox
from tests.report.worklists import (
    give_child,
    open_exam,
    record_step,
    shown_counts,
    shown_worklist,
)

MESSAGE = "() => document.getElementById('message').textContent"


@pytest.fixture
def stick(tmp_path):
    return new_stick(tmp_path / "stick", "--name", "North school")


def put_exams(stick, *kinds):
    names = [put_exam(stick, number, **EXAMS[kind]) for number, kind in enumerate(kinds, 1)]
    refresh(stick)
    return names


def opened(browser, stick):
    page = browser.open_on_laptop(stick / "index.html")
    browser.open_folder(stick)
    return page


def printed(browser):
    command = [needed("pdftotext"), "-layout", "-", "-"]
    return subprocess.check_output(command, input=browser.pdf()).decode().split("\f")[:-1]


def follow_twenty_children(page, exams):
    """Of 20 children, the first four are referred, and three of them have had their echo."""
    page.click(".enter-codes")
    for number in range(1, 21):
        page.fill("#child [name=child_code]", f"SJ-{number}")
        page.click("#save-child")
    give_child(page, exams[0], group="3A", contact="555 0101")
    record_step(page, exams[0], "family_told")
    record_step(page, exams[0], "echo_booked", "2026-04-07")
    record_step(page, exams[1], "referred")
    record_step(page, exams[1], "echo_abnormal", text="small VSD")
    for exam in exams[2:4]:
        record_step(page, exam, "echo_normal")


def assert_followed(page):
    shown = shown_worklist(page)
    assert (shown["call-back"], shown["echo"]) == (["SJ-1"], ["SJ-1"])
    assert shown["closed"] + shown["clear"] == [f"SJ-{number}" for number in range(2, 21)]
    assert list(shown_counts(page).values())[:4] == [20, 4, 3, 1]
    text = page.evaluate("() => document.body.innerText")
    assert all(each in text for each in ("555 0101", "2026-04-07", "small VSD", "Family told"))


def test_twenty_children_in_chromium_are_found_on_another_laptop(browser, stick, tmp_path):
    exams = put_exams(stick, *["plain"] * 4, *["clear"] * 16)
    before = contents(stick)
    follow_twenty_children(page := opened(browser, stick), exams)
    browser.wait_until_saved()
    assert page.evaluate(MESSAGE) == "Everything is saved on the stick."
    assert browser.complaints() == []
    assert contents(stick).items() > before.items()
    assert_followed(opened(browser, shutil.move(stick, tmp_path / "another drive")))


def test_twenty_children_in_firefox_are_found_on_another_laptop(browser, stick, tmp_path):
    exams = put_exams(stick, *["plain"] * 4, *["clear"] * 16)
    with firefox(tmp_path / "profile") as page:
        page.goto((stick / "index.html").as_uri())
        follow_twenty_children(page, exams)
        saved = page.download()
        page.reload()
        page.open_folder(stick)
        assert f"Move {saved.name} from" in page.evaluate(MESSAGE)
        shutil.move(saved, stick)
        page.open_folder(stick)
        assert page.evaluate(MESSAGE) == "Everything is saved on the stick."
        assert page.evaluate("() => localStorage.length") == 0

        # Firefox keeps its storage by the page's path, so this one starts with none.
        moved = shutil.move(stick, tmp_path / "another drive")
        page.goto((moved / "index.html").as_uri())
        page.open_folder(moved)
        assert_followed(page)
    refresh(moved)
    assert_followed(browser.open(moved / "index.html"))


def test_two_laptops_merge_and_a_step_can_be_undone_on_either(browser, stick, tmp_path):
    first, second = put_exams(stick, "plain", "plain")
    page = browser.open(stick / "index.html")
    record_step(page, first, "closed", text="moved away")
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / "later.json")
    record_step(opened(browser, stick), second, "referred")
    browser.wait_until_saved()

    shutil.move(tmp_path / "later.json", stick)
    page = opened(browser, stick)
    assert [len(shown_worklist(page)[name]) for name in ("refer", "echo", "closed")] == [0, 1, 1]
    open_exam(page, first)
    page.click(".undo")
    assert "moved away" in page.inner_text("#history .undone")
    browser.wait_until_saved()
    worklist, notes = refresh(stick)
    assert (len(worklist.refer), len(worklist.echo), notes) == (1, 1, [])


def test_nothing_is_lost_with_a_pulled_stick_or_written_to_another(browser, stick, tmp_path):
    (exam,) = put_exams(stick, "plain")
    put_exams(other := new_stick(tmp_path / "other"), "plain")
    page = browser.open_on_laptop(stick / "index.html")
    browser.open_folder(other)
    assert "does not hold this page" in page.evaluate(MESSAGE)
    browser.open_folder(stick)
    record_step(page, exam, "family_told")
    browser.wait_until_saved()
    (saved,) = stick.glob("steps/*/*")
    saved.write_bytes(b"")  # It had not left the laptop's cache.
    pulled = stick.rename(tmp_path / "pulled")
    other.rename(stick)
    record_step(page, exam, "referred")
    browser.wait_until_saved()
    assert "could not be read or written" in page.evaluate(MESSAGE)
    assert not (stick.rename(other) / "steps").exists()

    pulled.rename(stick)
    page.on("dialog", lambda dialog: dialog.accept())
    page.reload()
    browser.open_folder(stick)
    assert page.evaluate("offeredAgain") == "stick"
    worklist, notes = refresh(stick)
    assert ([kind for kind, *_ in worklist.echo[0].steps], notes) == (
        ["family_told", "referred"],
        [],
    )


def test_the_register_works_both_ways(browser, stick):
    first, second = put_exams(stick, "plain", "plain")
    typed = {"child_code": "A", "follow_up": "mãe comunicada", "Notes": "two;\nlines"}
    type_in_register(stick, {first: typed, second: {"follow_up": "closed"}})
    page = opened(browser, stick)
    give_child(page, first, child_code="Ć-1", contact="0612", consent="yes", name="=1+1")
    record_step(page, first, "echo_abnormal", "2026-04-07", "VSD")
    open_exam(page, second)
    page.click(".undo")
    browser.wait_until_saved()

    def synced():
        worklist, notes = refresh(stick)
        assert ([entry.number for entry in worklist.refer], notes) == ([2], [])
        row = next(row for row in table(stick / "register.csv", ";") if row["exam"] == first)
        return row, worklist.closed[0]

    row, _ = synced()
    filled = {"child_code": "Ć-1", "contact": "0612", "consent": "yes", "name": "'=1+1"}
    assert row.items() >= (typed | filled).items()
    assert row["echo_finding"] == "echo abnormal, 2026-04-07, VSD"

    # The spreadsheet drops the number's zero. Its user corrects the rest, to earlier values.
    type_in_register(stick, {first: {"child_code": "A", "contact": "612", "consent": ""}})
    for _ in range(2):
        row, entry = synced()
        assert (entry.name, row["contact"], row["consent"]) == ("A", "0612", "")

    open_exam(page := opened(browser, stick), first)
    page.click("#history li:has-text('Echo abnormal') .undo")
    page.click("#history li:has-text('0612') .undo")
    browser.wait_until_saved()
    assert len(refresh(stick)[0].refer) == 2
    row = next(row for row in table(stick / "register.csv", ";") if row["exam"] == first)
    assert (row["child_code"], row["contact"], row["echo_finding"]) == ("A", "", "")


def test_the_page_asks_whether_two_exams_are_one_child(browser, stick):
    first, second = put_exams(stick, "plain", "plain")
    page = opened(browser, stick)
    give_child(page, first, child_code="SJ-006")
    give_child(page, second, child_code="SJ-6")
    record_step(page, second, "echo_normal")
    assert shown_worklist(page)["refer"] == ["SJ-006"]
    page.click("#to-do button")
    page.click("#same-child")
    assert (shown_worklist(page)["refer"], page.inner_text("#to-do")) == ([], "")


def test_slips_of_the_hand_are_caught_as_they_are_made(browser, stick):
    first, *_ = put_exams(stick, "plain", "plain", "plain")
    page = opened(browser, stick)
    page.click(".enter-codes")
    for group in ("3A", "3B"):
        page.fill("#child [name=child_code]", "SJ-1")
        page.fill("#child [name=group]", group)
        page.click("#save-child")
    assert page.is_visible("#question")
    page.fill("#child [name=child_code]", "SJ-2")
    page.click("#done")

    record_step(page, first, "echo_normal", "2099-01-01")
    assert shown_worklist(page)["closed"] == []
    record_step(page, first, "echo_abnormal")
    page.fill("#search", "abnormal")
    assert page.inner_text("#closed .tag.plain >> nth=-1") == "Echo abnormal"
    page.once("dialog", lambda question: question.accept())
    record_step(page, first, "echo_normal")
    assert page.inner_text("#confirmed") == "0"


def test_the_call_back_list_and_the_families_sheets_print(browser, stick):
    exams = put_exams(stick, "plain", "unsure", "clear", *["plain"] * 40)
    groups = {exam: {"child_code": f"C{n}", "group": "10A"} for n, exam in enumerate(exams)}
    groups[exams[0]] |= {"group": "2B", "contact": "555 0100", "language": "Português"}
    groups[exams[1]] |= {"group": "9", "language": "fr"}
    type_in_register(stick, groups)
    save_steps(
        stick / "steps.json", {"exam": exams[0], "kind": "echo_booked", "date": "2026-04-07"}
    )
    page = opened(browser, stick)
    assert shown_worklist(page)["call-back"] == ["C0", "C1", *(f"C{n}" for n in range(3, 43))]
    page.click("a[href='#call-back']")
    first, *_, last = sheets = printed(browser)
    for expected in ("to call back (42)", "555 0100", "2026-04-07", f"1/{len(sheets)}"):
        assert expected in first
    assert f"Printed on {date.today():%B %-d, %Y}" in first
    assert f"{len(sheets)}/{len(sheets)}" in last
    assert "Screened" not in "".join(sheets)

    page.click("#all-families")
    portuguese, french, english, *others = printed(browser)
    assert len(others) == 39
    assert "ecocardiograma" in portuguese and "7 de abril de 2026" in portuguese
    assert "votre enfant" in french and "C1" in french
    assert "heart murmur" in english


def test_search_finds_a_child_even_far_down_a_long_list(browser, stick):
    exams = put_exams(stick, *["clear"] * 105)
    type_in_register(stick, {exams[-1]: {"child_code": "SJ-006", "name": "José Silva"}})
    page = opened(browser, stick)
    assert "SJ-006" not in shown_worklist(page)["clear"]
    for words in ("silva jose", "sj-6", "exam 105"):
        page.fill("#search", words)
        assert shown_worklist(page)["clear"] == ["SJ-006"]
    page.fill("#search", "")
    page.click("#clear .show-all")
    assert len(shown_worklist(page)["clear"]) == 105


def test_a_report_shows_a_finding_at_once_and_keeps_it_from_the_next_sync(browser, stick):
    (exam,) = put_exams(stick, "unsure")
    (report := next(stick.rglob("exam-*.html"))).unlink()
    refresh(stick)
    finding = {"exam": exam, "finding": "murmur", "listener": "Listener A", "note": "<b>2/6"}
    save_findings(stick / "findings.json", finding)
    page = opened(browser, stick)
    page.goto(page.evaluate("document.querySelector('#refer a').href"))
    assert page.inner_text("#opinions") == "Murmur (Listener A) <b>2/6"
    refresh(stick)
    assert browser.open(report).inner_text("#opinions") == "Murmur (Listener A) <b>2/6"


def test_what_people_typed_stays_text(browser, stick):
    markup = "\"'></td></script><img src=x>&amp;{{ 1 }}{0}"
    (exam,) = put_exams(stick, "plain")
    columns = ("child_code", "name", "group", "contact", "consent", "follow_up", "language", markup)
    type_in_register(stick, {exam: dict.fromkeys(columns, markup)})
    save_steps(stick / "steps.json", {"exam": exam, "kind": "note", "text": markup})
    finding = {"exam": exam, "finding": "murmur", "listener": markup, "note": markup}
    save_findings(stick / "findings.json", finding)
    refresh(stick)
    for scripts, times in ((False, 9), (True, 11)):
        page = browser.open(stick / "index.html", java_script_enabled=scripts)
        assert page.inner_text("#refer tbody tr").count(markup) == times
        assert page.locator("img").count() == 0
    open_exam(page, exam)
    page.click("#family")
    assert page.inner_text("#sheets").count(markup) == 3
    assert browser.complaints() == []


@pytest.mark.parametrize(
    "steps", [[{"id": "a", "exam": "", "kind": "of a later release"}], [None], {"id": "a"}]
)
def test_a_file_of_steps_that_cannot_be_read_is_named(browser, stick, steps):
    put_exams(stick, "plain")
    content = {"format": "murmurscope-steps", "version": 1, "steps": steps}
    (stick / "steps-1.json").write_text(json.dumps(content))
    shown = opened(browser, stick).inner_text("body > .checked-again")
    assert [shown] == refresh(stick)[1]
    assert shown.startswith("steps-1.json cannot be read")


@pytest.mark.parametrize("language", catalogue.available())
def test_it_fits_a_phone(browser, stick, language):
    exam = put_exam(stick, 1, verdict=Verdict.MURMUR)
    refresh(stick, language)
    page = browser.open(stick / "index.html", 320)
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    open_exam(page, exam)
    assert page.eval_on_selector("dialog", "form => form.scrollWidth <= form.clientWidth")
    page.click("#done")
    page.click("a[href='#call-back']")
    assert page.evaluate("document.documentElement.scrollWidth") == 320
