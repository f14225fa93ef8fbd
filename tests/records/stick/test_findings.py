import re
import shutil
from pathlib import Path

import pytest

from murmurscope.analysis.decision.finding import Strength, Verdict
from murmurscope.records.stick.refresh import refresh
from murmurscope_lab.datasets.own import load_own
from tests.device.stick.programme import (
    command,
    save_findings,
    save_steps,
    save_table,
    table,
    type_in_register,
)
from tests.report.listening import start


@pytest.fixture
def label(device, stick):
    """Saves a table with a label for each take: two of a cleared exam, then two of a referral."""
    device.examine(Verdict.MURMUR, seed=1, strength=Strength.CONFIDENT)
    device.sync(stick)
    blank = table(stick / "labels.csv")

    def save(name, *labels):
        rows = [row | {"label": label} for row, label in zip(blank, labels, strict=True)]
        save_table(stick / name, rows)

    return save


def referred(stick):
    """The opinions on each exam that is to be referred, by its number."""
    return {
        entry.number: sorted(opinion.heard for opinion in entry.opinions)
        for entry in refresh(stick)[0].refer
    }


def training_set(stick):
    return [(item.patient, item.label, item.audible) for item in load_own(stick)]


def test_a_browsers_copy_is_taken_in_for_good(stick, label):
    label("labels (1).csv", "murmur", "", "", "")
    assert referred(stick) == {1: ["murmur"], 2: []}
    label("labels (1).csv", "", "", "normal", "normal")
    assert referred(stick) == {1: ["murmur"]}
    (stick / "labels (1).csv").unlink()
    assert referred(stick) == {1: ["murmur"]}


def test_two_that_disagree_are_both_shown_and_not_trained_on(device, stick, label, caplog):
    label("labels.csv", "normal", "normal", "murmur", "")
    label("Copy of labels.csv", "murmur", "", "murmur", "normal")
    assert referred(stick) == {1: ["murmur", "normal"], 2: ["murmur"]}
    name = device.name(2)
    assert training_set(stick) == [(name, "present", True), (name, "present", False)]
    assert "disagreeing: 1." in caplog.text


@pytest.mark.parametrize("other", ["", "unknown", "fine?"])
def test_a_referral_stands_until_every_take_is_normal(stick, label, other):
    label("labels.csv", "", "", "normal", other)
    assert list(referred(stick)) == [2]


def test_a_label_that_is_not_understood_is_pointed_out(stick, label):
    label("labels.csv", "", "murmur 2/6", "", "")
    (note,) = refresh(stick)[1]
    assert "lines of labels.csv are not understood: 3." in note


def test_labels_survive_being_saved_over_and_can_be_corrected(stick, label):
    label("labels.csv", "murmur", "", "murmur", "murmur")
    refresh(stick)
    label("labels.csv", "", "", "normal", "normal")
    for _ in range(2):
        assert referred(stick) == {1: ["murmur"]}


def test_a_listener_can_change_their_mind(device, stick, label):
    first = {"id": "a", "exam": device.name(1), "finding": "murmur"}
    save_findings(stick / "findings-2.json", first)
    assert 1 in referred(stick)
    second = first | {"id": "b", "replaces": ["a"], "finding": "normal"}
    save_findings(stick / "Dr Lee.json", second)
    assert 1 not in referred(stick)


@pytest.mark.parametrize(
    "content",
    [b"", b"[" * 50_000, b'{"format": "murmurscope-findings", "version": 2, "findings": []}'],
)
def test_a_file_that_cannot_be_read_is_named(stick, label, content):
    for name in ("findings-1.json", "labels (1).csv", "._labels.csv", "other.json"):
        (stick / name).write_bytes(content)
    assert [note.split(" cannot")[0] for note in refresh(stick)[1]] == [
        "findings-1.json",
        "labels (1).csv",
    ]


def test_takes_have_the_same_numbers_on_the_report_and_the_clinicians_page(browser, tmp_path):
    """In this exam the take that stands for the aortic site was the last of three there."""
    stick = shutil.copytree(Path(__file__).parents[2] / "released/0.3.0/stick", tmp_path / "old")
    refresh(stick, "en")
    (report,) = stick.rglob("exam-00004-*.html")
    titles = browser.open(report).locator("h3").all_inner_texts()
    page = start(browser.open(stick / "label.html"))
    assert page.locator("h3 span").all_inner_texts() == titles
    files = page.eval_on_selector_all("#takes input", "all => all.map(tick => tick.value)")
    endings = ["aortic_2.flac", "aortic_3.flac", "aortic.flac", "mitral.flac"]
    assert [file.partition("_")[2] for file in files] == endings


def test_the_clinicians_page_keeps_its_queue_and_holds_no_name_or_note(browser, device, stick):
    exam = device.name(device.examine(Verdict.UNSURE, seed=1))
    finding = {"exam": exam, "finding": "normal", "listener": "Listener Z", "note": "a soft one"}
    save_findings(stick / "findings.json", finding)
    device.sync(stick)
    assert not re.search("Listener Z|a soft one", (stick / "label.html").read_text())
    for listener, heard in (("Listener A", "0 of 1"), ("Listener Z", "1 of 1")):
        page = start(browser.open(stick / "label.html"), listener)
        assert page.inner_text("#progress").endswith(heard)
    command("report", "--exam", 2, "--folder", stick, "-o", report := stick.with_name("2.html"))
    assert "No murmur (Listener Z) a soft one" in report.read_text()


def test_the_lab_takes_findings_patients_and_consent_from_the_stick(device, stick, label):
    device.examine(seed=2)
    device.examine(seed=3)
    device.sync(stick)
    names = [device.name(number) for number in range(1, 5)]
    ticked = {f"{device.id}/0001-0100/{names[1]}_mitral.flac": "murmur"}
    findings = [{"exam": name, "finding": "normal"} for name in names]
    findings[1] |= {"finding": "murmur", "takes": ticked}
    save_findings(stick / "findings-1.json", *findings)
    save_steps(
        stick / "steps.json", {"exam": names[1], "kind": "child", "values": {"child_code": "7"}}
    )
    cells = [{"child_code": "007"}, {}, {"consent": "ask the aunt"}, {"consent": "Sim"}]
    type_in_register(stick, dict(zip(names, cells, strict=True)))
    found = training_set(stick)
    child = found[0][0]
    assert child in ("007", "7")
    assert found == [
        *[(child, "present", False)] * 2,
        (child, "present", True),
        *[(names[3], "absent", True)] * 2,
    ]
