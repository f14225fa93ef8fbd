import random
from collections import defaultdict
from dataclasses import asdict

import pytest

from murmurscope.analysis.decision.finding import CAUSES, Cause, Verdict
from murmurscope.records.stick.refresh import refresh
from murmurscope.report.worklist import Counts
from tests.device.stick.programme import (
    Device,
    save_findings,
    save_steps,
    save_table,
    type_in_register,
)
from tests.records.stick.cases import CASES, CODES, EXAMS, TYPED, exam
from tests.records.stick.receipts import put_exam
from tests.report.worklists import (
    LISTS,
    exams_listed,
    give_child,
    record_step,
    shown_counts,
    shown_worklist,
)

MARKED = """() => [...document.querySelectorAll(".list tbody tr")].map(row =>
    [row.querySelector(".code")?.textContent, row.textContent])"""


def put_children(stick, children):
    """Each child's exams, from `cases.exam`. What was added to them is newer than the pages."""
    register, steps, findings, labels = [], [], [], []
    for code, exams in enumerate(children):
        names = []
        for each in exams:
            number = len(register) + 1
            stamp = {"device": each["device"], "clock_trusted": each["clock"]}
            stamp["time"] = f"2026-03-02T{number // 60:02}:{number % 60:02}:00-03:00"
            names.append(put_exam(stick, number, each["letter"], **stamp | EXAMS[each["kind"]]))
            register.append({"exam": names[-1], "child_code": f"C{code}"} | each["cells"])
        for name, each in zip(names, exams, strict=True):
            for kind in each["steps"]:
                targets = {"undo": [str(len(steps) - 1)], "same_child": names}.get(kind, [])
                steps.append(
                    {"id": str(len(steps)), "exam": name, "kind": kind, "targets": targets}
                )
            for heard in each["heard"]:
                ids = {"id": f"f{len(findings)}", "replaces": []}
                ids["replaces"] += [f"f{len(findings) - 1}"] * (heard == "withdrawn")
                findings.append({"exam": name, "finding": heard} | ids)
            for site, label in zip(("aortic", "mitral"), each["labels"], strict=False):
                labels.append({"file": f"{name}_{site}.flac", "patient": name, "label": label})
    refresh(stick)
    save_table(stick / "register.csv", register)
    save_steps(stick / "steps-1.json", *steps)
    save_findings(stick / "findings-1.json", *findings)
    if labels:
        save_table(stick / "labels.csv", labels)


@pytest.fixture
def readings(browser, stick):
    """The page reading the folder itself, then as a sync wrote it: with scripts, and without."""

    def read():
        browser.open_on_laptop(stick / "index.html")
        browser.open_folder(stick)
        yield browser.page
        refresh(stick)
        yield browser.open(stick / "index.html")
        yield browser.open(stick / "index.html", java_script_enabled=False)
        assert browser.complaints() == []

    return read()


def test_each_child_is_on_the_right_lists_by_both_sets_of_rules(stick, readings):
    put_children(stick, [exams for exams, _ in CASES])
    counts = []
    for page in readings:
        shown, rows = shown_worklist(page), defaultdict(str)
        for code, text in page.evaluate(MARKED):
            rows[code] += text
        for number, (exams, expected) in enumerate(CASES):
            code, expected = f"C{number}", expected.split()
            found = [name for name in LISTS if code in shown[name]]
            assert found == [name for name in LISTS if name in expected], exams
            assert (code in shown["call-back"]) == bool({"refer", "repeat", "echo"} & set(found))
            assert ("one child?" in rows[code]) == ("?" in expected), exams
            if found == ["refer"]:
                assert ("check this note" in rows[code]) == ("check" in expected), exams
        counts.append((shown_counts(page), shown["refer"]))
    assert counts[0] == counts[1] == counts[2]


def test_one_code_is_one_child_however_it_is_spelled(stick, readings):
    put_children(stick, [[exam("clear", child_code=code) for code in case[:2]] for case in CODES])
    for page in readings:
        rows = [len(exams) for exams in exams_listed(page, "clear")]
        assert rows == [size for *_, same in CODES for size in ([2] if same else [1, 1])]
        assert "Exams with no child's code: 6." in page.inner_text("#to-do")


def test_order_causes_and_counts(stick):
    put_children(
        stick,
        [
            [exam("faint")],
            [exam("clear", heard="murmur")],
            [exam("plain", heard="murmur")],
            [exam("plain", heard="normal")],
            [exam("plain", echo_finding="abnormal: VSD")],
            [exam("unsure", heard="unknown"), exam("unsure", steps="echo_normal same_child")],
            [exam("skipped")],
        ],
    )
    worklist, _ = refresh(stick)
    referred = [(entry.name, entry.verdict) for entry in worklist.refer]
    assert referred == [("C2", "murmur"), ("C1", "no_murmur"), ("C0", "murmur")]
    assert [entry.cause for entry in worklist.repeat] == [CAUSES[Cause.MISSING_SITE]]
    counts = Counts(screened=7, flagged=5, seen=2, confirmed=1, compared=3, agreed=1)
    assert asdict(worklist.counts) == asdict(counts)


@pytest.mark.parametrize("seed", range(3))
def test_no_notes_codes_or_syncs_take_a_referral_off_the_list(browser, device, stick, seed):
    """Only a step or a finding on that very exam may. All the others share two codes with it."""
    rng, other = random.Random(seed), Device(stick.with_name("other"))
    other.stick("trust", stick)
    notes = [text for (_, place), texts in TYPED.items() if place == "check" for text in texts]
    exams, referred, moved = [device.name(1)], set(), set()

    def sync(_):
        each, verdict = rng.choice([device, other]), rng.choice([Verdict.MURMUR, *Verdict])
        exams.append(each.name(each.examine(verdict, seconds=0.1)))
        referred.update(exams[-1:] * (verdict is Verdict.MURMUR))
        device.sync(stick), other.sync(stick)

    def type_note(name):
        column = rng.choice(["follow_up", "echo_finding", "consent", "group", "Remarks"])
        harmless = [text for text in notes if text not in ("normal", "closed")]
        type_in_register(stick, {name: {column: rng.choice(harmless)}})

    def type_code(name):
        type_in_register(stick, {name: {"child_code": rng.choice(["A-1", "a-01", "B", ""])}})

    def give_code(name):
        give_child(browser.page, name, child_code=rng.choice(["A-1", "B"]))

    def record_note(name):
        kind = rng.choice(["note", "family_told", "not_reached"])
        record_step(browser.page, name, kind, text=rng.choice([*notes, "closed"]))

    def move_on(name):
        moved.add(name)
        if rng.random() < 0.3:
            save_findings(stick / f"findings-{name}.json", {"exam": name, "finding": "normal"})
        else:
            save_steps(stick / f"steps-{name}.json", {"exam": name, "kind": "closed"})

    for _ in range(4):
        sync(None)
    actions = [type_note, type_code, type_code, give_code, record_note, move_on]
    for _ in range(3):
        page = browser.open_on_laptop(stick / "index.html")
        browser.open_folder(stick)
        for action in rng.choices(actions, k=8):
            action(rng.choice(exams))
            browser.wait_until_saved()
            page.evaluate("dispatchEvent(new Event('focus'))")
            browser.wait_until_saved()
            assert referred - moved <= set().union(*exams_listed(page, "refer"))
        on_page = {name: exams_listed(page, name) for name in LISTS}
        refresh(stick)
        page = browser.open(stick / "index.html", java_script_enabled=False)
        assert {name: exams_listed(page, name) for name in LISTS} == on_page
        assert referred - moved <= set().union(*exams_listed(page, "call-back"))
        sync(None)
    assert referred - moved
