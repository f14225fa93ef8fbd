import shutil

import pytest

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.records.stick.refresh import refresh
from murmurscope.records.store import SiteRecord
from tests.device.stick.programme import (
    command,
    save_findings,
    save_steps,
    save_table,
    table,
    type_in_register,
)
from tests.records.exams import contents, finding
from tests.report.worklists import open_exam, shown_worklist


@pytest.fixture
def exams(device, stick):
    """Amara has exams 2 and 3, and something of hers is in every kind of file. Zoë has exam 1."""
    device.examine(Verdict.MURMUR, seed=1)
    device.examine(sites=(SiteRecord("aortic", finding(), None),))
    device.sync(stick)
    kept, *erased = names = [device.name(number) for number in (1, 2, 3)]
    hers = {"child_code": "Amara", "Notes": 'her "aunt";\nAmara senior'}
    type_in_register(stick, dict.fromkeys(erased, hers) | {kept: {"child_code": "Zoë"}})
    labels = [row | {"label": "murmur", "note": '5" tall'} for row in table(stick / "labels.csv")]
    labels[-1]["note"] = "Amara"
    save_table(stick / "labels (1).csv", labels, encoding="utf-16", delimiter="\t")
    for name, child in zip(names, ("Zoë", "Amara"), strict=False):
        save_findings(stick / f"findings-{name[9]}.json", *[{"exam": name, "finding": "murmur"}])
        save_steps(stick / f"steps-{name[9]}.json", {"exam": name, "kind": "note", "text": child})
    device.sync(stick)
    type_in_register(stick, {kept: {"group": "3º A"}})
    save_table(stick / "exams.csv", [row | {"seen": ""} for row in table(stick / "exams.csv")])
    device.sync(stick)
    shutil.copy(stick / "register.csv", stick / "register.csv.part")
    return names


def assert_erased(device, stick, exams):
    """Only the step that asked for it still has her exams' names."""
    for path, content in contents(stick).items():
        text = content.replace(b"\0", b"").decode("latin-1")
        assert "Amara" not in text, path
        names_them = any(name in text + path.name for name in exams[1:])
        assert not names_them or '"erase"' in text or path.name == "index.html", path
    for path in (stick / "exams.csv", *stick.glob("earlier-exams/*")):
        assert {row["exam"] for row in table(path)} == {"1"}
    assert len(list(stick.rglob("*.flac"))) == 2
    assert device.store.numbers() == [1, 2, 3]


def assert_stays_erased(device, stick, exams):
    assert_erased(device, stick, exams)
    assert device.sync(stick)["copied"] == 0
    assert_erased(device, stick, exams)
    worklist, notes = refresh(stick)
    (entry,) = worklist.refer
    assert (entry.name, entry.group, entry.steps) == ("Zoë", "3º A", (("note", "", "Zoë"),))
    assert (len(entry.opinions), worklist.counts.screened) == (2, 1)
    assert [note for note in notes if "earlier-exams" not in note] == []


def erase_on_page(page, exam):
    page.on("dialog", lambda dialog: dialog.accept())
    open_exam(page, exam)
    page.click("#erase")


def test_the_page_erases_a_child_at_once(browser, device, stick, exams):
    page = browser.open_on_laptop(stick / "index.html")
    browser.open_folder(stick)
    erase_on_page(page, exams[1])
    browser.wait_until_saved()
    assert page.inner_text("#to-do") == ""
    assert shown_worklist(browser.open(stick / "index.html"))["call-back"] == ["Zoë"]
    assert browser.complaints() == []
    assert_stays_erased(device, stick, exams)


def test_a_download_erases_a_child_at_the_next_sync(browser, device, stick, exams):
    erase_on_page(page := browser.open(stick / "index.html"), exams[1])
    assert "Not erased yet" in page.inner_text("#to-do")
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(stick / download.value.suggested_filename)
    device.sync(stick)
    assert_stays_erased(device, stick, exams)


def test_the_command_erases_a_child_and_an_old_register_brings_nothing_back(device, stick, exams):
    old, before = (stick / "register.csv").read_bytes(), contents(stick)
    command("stick", "erase", stick, "amara", status=2)
    command("stick", "erase", stick, "nobody", "--yes", status=2)
    assert contents(stick) == before
    command("stick", "erase", stick, "amara", "--yes")
    assert_erased(device, stick, exams)
    (stick / "register.csv").write_bytes(old)
    refresh(stick)
    assert_stays_erased(device, stick, exams)
