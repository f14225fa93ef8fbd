"""A screening programme from the first exam to the echo, as its lead sees it in a browser."""

from murmurscope.analysis.decision.finding import CAUSES, Cause, Strength, Verdict
from murmurscope.records.stick.exams.copies import exam_key
from tests.device.stick.programme import (
    Device,
    command,
    new_stick,
    save_steps,
    table,
    type_in_register,
)
from tests.report.listening import listed_exams, record_findings, start
from tests.report.worklists import shown_counts, shown_worklist

CLEAR = {"verdict": Verdict.NO_MURMUR}
PLAIN = {"verdict": Verdict.MURMUR, "strength": Strength.CONFIDENT, "murmur_probability": 0.97}
FAINT = {"verdict": Verdict.MURMUR, "strength": Strength.SUSPECTED, "murmur_probability": 0.4}
UNSURE = {"verdict": Verdict.UNSURE, "cause": Cause.POOR_SOUND}
MARKUP = "<img src=x onerror=alert(1)>"


def test_two_devices_a_register_a_clinician_a_repeat_and_an_echo(tmp_path, browser):
    north, south = Device(tmp_path / "north"), Device(tmp_path / "south")
    stick = new_stick(tmp_path / "stick", "--name", "Escola São João")
    children = {
        north: {"Ana": CLEAR, "Bruno": FAINT, "Célia": PLAIN, "Davi": UNSURE},
        south: {"Eva": CLEAR, "Félix": FAINT, "Gil": PLAIN, "Hugo": UNSURE},
    }
    exams = {}
    for device, results in children.items():
        device.stick("trust", stick)
        exams |= {code: device.name(device.examine(**result)) for code, result in results.items()}
        device.sync(stick)

    def worklist():
        shown = shown_worklist(browser.open(stick / "index.html"))
        return {name: set(codes) for name, codes in shown.items() if codes}

    # The lead types the codes, and rebuilds the pages on the laptop.
    type_in_register(stick, {exams[code]: {"child_code": code, "group": "3º A"} for code in exams})
    command("stick", "refresh", stick)
    assert worklist() == {
        "refer": {"Bruno", "Célia", "Félix", "Gil"},
        "listen": {"Bruno", "Davi", "Félix", "Hugo"},
        "repeat": {"Davi", "Hugo"},
        "clear": {"Ana", "Eva"},
        "call-back": {"Bruno", "Célia", "Davi", "Félix", "Gil", "Hugo"},
    }
    queue = listed_exams(start(browser.open(stick / "label.html")))
    assert set(queue) == {exams[code] for code in ("Bruno", "Davi", "Félix", "Hugo")}

    # A clinician overturns an all-clear and, after a sync, a referral.
    page = stick / "label.html"
    record_findings(browser, page, {exams["Ana"]: "murmur"}, stick, {exams["Ana"]: MARKUP})
    north.sync(stick)
    record_findings(browser, page, {exams["Bruno"]: "normal", exams["Gil"]: "murmur"}, stick)

    # Davi is examined again on the other device, and two children are sent for an echo.
    repeat = south.name(south.examine(**CLEAR))
    south.sync(stick)
    sent = {"follow_up": "encaminhada, em 12/03"}
    type_in_register(stick, {repeat: {"child_code": "davi "}, exams["Célia"]: sent})
    # Neither device has a clock, so nothing shows which exam came first.
    save_steps(
        stick / "steps.json",
        {"exam": repeat, "kind": "same_child", "targets": [repeat, exams["Davi"]]},
    )
    north.sync(stick)
    type_in_register(stick, {exams["Gil"]: sent | {"echo_finding": "anormal: CIV", "Tel": "555"}})
    south.sync(stick)

    assert worklist() == {
        "refer": {"Ana", "Félix"},
        "listen": {"Félix", "Hugo"},
        "repeat": {"Hugo"},
        "echo": {"Célia"},
        "closed": {"Bruno", "Gil"},
        "clear": {"davi", "Eva"},
        "call-back": {"Ana", "Célia", "Félix", "Hugo"},
    }
    index = browser.open(stick / "index.html")
    assert shown_worklist(index)["refer"] == ["Ana", "Félix"]
    counts = {"screened": 8, "flagged": 4, "seen": 1, "confirmed": 1, "agreed": 1, "compared": 3}
    assert shown_counts(index) == counts
    for words in ("Escola São João", MARKUP, CAUSES[Cause.POOR_SOUND]):
        assert words in index.inner_text("body")
    assert index.locator(".warning:visible").all_inner_texts() == []
    assert browser.complaints() == []
    assert not any(code in page.read_text() for code in ("Bruno", "Hugo", "onerror=alert"))
    verdicts = {exam_key(row["file"]): row["verdict"] for row in table(stick / "exams.csv")}
    assert [verdicts[exam_key(exams[code])] for code in ("Ana", "Bruno")] == ["no_murmur", "murmur"]
