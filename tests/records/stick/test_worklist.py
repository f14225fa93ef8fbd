from dataclasses import replace

import pytest

from murmurscope.analysis.decision.finding import CAUSES, Cause, Strength, Verdict
from murmurscope.records.stick.refresh import refresh
from murmurscope.records.store import SiteRecord
from murmurscope.report.worklist import Counts
from tests.device.stick.programme import save_findings, type_in_register
from tests.records.exams import finding, hiss

HEARD = SiteRecord("aortic", finding(), hiss())
EXAMS = {
    "clear": {"verdict": Verdict.NO_MURMUR},
    "plain": {"verdict": Verdict.MURMUR, "strength": Strength.PLAIN, "murmur_probability": 0.95},
    "faint": {"verdict": Verdict.MURMUR, "strength": Strength.FAINT, "murmur_probability": 0.4},
    "unsure": {"verdict": Verdict.UNSURE, "cause": Cause.TOO_CLOSE},
    "skipped": {
        "verdict": Verdict.UNSURE,
        "cause": Cause.MISSING_SITE,
        "sites": (HEARD, SiteRecord("mitral", None, None, skipped=True)),
    },
    "gated": {
        "verdict": Verdict.MURMUR,
        "strength": Strength.FAINT,
        "sites": (HEARD, replace(HEARD, site="mitral", finding=finding(audibility=0.0))),
    },
    "two people": {"verdict": Verdict.UNSURE, "cause": Cause.RATES_APART},
    "silent": {
        "verdict": Verdict.RETRY,
        "sites": (replace(HEARD, finding=finding(Verdict.RETRY)),),
    },
}
LISTS = ("refer", "listen", "repeat", "echo", "closed", "clear")


@pytest.fixture
def worklist_of(device, stick):
    """Each row is (kinds of exam, listeners' findings on the first, cells of the register)."""
    device.store.delete(1)

    def make(*children):
        cells, findings = {}, []
        for code, (kinds, heard, typed) in enumerate(children):
            names = [device.name(device.examine(**EXAMS[kind])) for kind in kinds]
            cells |= {name: {"child_code": f"C{code}"} for name in names}
            cells[names[0]] |= typed
            findings += [{"exam": names[0], "finding": each} for each in heard]
        device.sync(stick)
        type_in_register(stick, cells)
        save_findings(stick / "findings.json", *findings)
        return refresh(stick)[0]

    return make


CASES = [
    (["clear"], [], {}, "clear"),
    (["plain"], [], {}, "refer"),
    (["faint"], [], {}, "refer listen"),
    (["unsure"], [], {}, "listen repeat"),
    (["silent"], [], {}, "repeat"),
    # A listener's finding counts.
    (["clear"], ["murmur"], {}, "refer"),
    (["plain"], ["normal"], {}, "closed"),
    (["unsure"], ["normal"], {}, "clear"),
    (["unsure"], ["unknown"], {}, "repeat"),
    (["faint"], ["unknown"], {}, "refer"),
    (["clear"], ["normal", "murmur"], {}, "refer"),
    # Nobody can clear what was not heard.
    (["skipped"], ["normal"], {}, "repeat"),
    (["gated"], ["normal"], {}, "repeat"),
    (["two people"], ["normal"], {}, "repeat"),
    # One child's exams.
    (["unsure", "clear"], [], {}, "clear"),
    (["clear", "unsure"], [], {}, "listen repeat"),
    (["plain", "clear"], [], {}, "refer"),
    (["plain", "plain"], ["normal"], {}, "refer"),
    (["unsure", "plain"], [], {"follow_up": "3 May"}, "echo"),
    # The register.
    (["plain"], [], {"follow_up": "not yet"}, "refer"),
    (["plain"], [], {"consent": "no"}, "refer"),
    (["plain"], [], {"follow_up": "closed"}, "closed"),
    (["plain"], [], {"follow_up": "sent", "echo_finding": "ask Dr Lee"}, "echo"),
    (["plain"], [], {"echo_finding": "normal"}, "closed"),
    (["unsure"], [], {"follow_up": "again on Monday"}, "listen repeat"),
    (["clear"], [], {"follow_up": "referred: faints"}, "echo"),
]


def test_each_child_is_on_the_right_lists(worklist_of):
    worklist = worklist_of(*(case[:3] for case in CASES))
    for code, case in enumerate(CASES):
        on = [name for name in LISTS if f"C{code}" in (e.name for e in getattr(worklist, name))]
        assert on == case[3].split(), case
    assert all(entry.cause for entry in worklist.repeat)
    assert len(list(worklist.exams())) == sum(len(case[0]) for case in CASES)


def test_order_causes_and_counts(worklist_of):
    worklist = worklist_of(
        (["faint"], [], {}),
        (["clear"], ["murmur"], {}),
        (["plain"], ["murmur"], {}),
        (["plain"], ["normal"], {}),
        (["plain"], [], {"echo_finding": "abnormal: VSD"}),
        (["unsure", "unsure"], ["unknown"], {"echo_finding": "normal"}),
        (["skipped"], [], {}),
    )
    assert [(entry.name, entry.verdict) for entry in worklist.refer] == [
        ("C2", "murmur"),
        ("C1", "no_murmur"),
        ("C0", "murmur"),
    ]
    assert [entry.cause for entry in worklist.repeat] == [CAUSES[Cause.MISSING_SITE]]
    assert worklist.counts == Counts(
        screened=7, flagged=5, seen=2, confirmed=1, compared=3, agreed=1
    )
