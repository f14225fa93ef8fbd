"""What the guided exam does for patients: in quiet, in noisy rooms, and for a whole school."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from murmurscope.analysis.decision.finding import Strength, Verdict
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN
from murmurscope_lab.evaluation.guided_exam import GuidedExam
from murmurscope_lab.evaluation.metrics import Estimate, Table, estimate, share
from murmurscope_lab.evaluation.tables.accuracy import predictive_value

Exams = Sequence[GuidedExam]

# The school that the table of 1,000 children imagines.
CHILDREN = 1000
WITH_MURMUR = 50
POSITIVE = {
    "unsure_is_positive": (Verdict.MURMUR, Verdict.UNSURE),
    "unsure_is_negative": (Verdict.MURMUR,),
}
RESULTS = {"cleared": Verdict.NO_MURMUR, "unsure": Verdict.UNSURE, "referred": Verdict.MURMUR}


def guided_exam_table(exams: Exams) -> Table:
    """A row for each murmur label, for the groups that matter most, and for everyone."""
    groups = {label: _having(exams, label) for label in (PRESENT, UNKNOWN, ABSENT)} | {
        "present_grade_2_or_3": _louder(exams),
        "present_four_sites": [exam for exam in _having(exams, PRESENT) if exam.sites == 4],
        "absent_four_sites": [exam for exam in _having(exams, ABSENT) if exam.sites == 4],
        "absent_infants": [
            exam for exam in _having(exams, ABSENT) if exam.item.details.get("Age") == "Infant"
        ],
        "all": exams,
    }
    table: Table = {}
    for name, group in groups.items():
        if not group:
            continue
        table[name] = {"patients": len(group)}
        table[name] |= {column: _told(group, verdict) for column, verdict in RESULTS.items()}
        for column in ("extra_takes", "takes_lacking", "listened_s"):
            values = np.array([getattr(exam, column) for exam in group])
            table[name][column] = estimate(lambda each: float(each.mean()), _people(group), values)
    return table


def screening_table(exams: Exams) -> Table:
    """The usual four measures, with `unsure` counted as a positive result and as a negative one."""
    known = [exam for exam in exams if exam.item.label != UNKNOWN]
    is_ill = np.array([exam.item.label == PRESENT for exam in known])
    if is_ill.all() or not is_ill.any():
        return {}
    people, table = np.array(_people(known)), Table()
    chance = partial(estimate, partial(predictive_value, WITH_MURMUR / CHILDREN), people.tolist())
    for column, verdicts in POSITIVE.items():
        positive = np.array([exam.verdict in verdicts for exam in known])
        rows = {
            "test_sensitivity": share(people[is_ill].tolist(), positive[is_ill]),
            "test_specificity": share(people[~is_ill].tolist(), ~positive[~is_ill]),
            "test_ppv": chance(is_ill, positive),
            "test_npv": estimate(_negative_predictive_value, people.tolist(), is_ill, ~positive),
        }
        for row, value in rows.items():
            table.setdefault(row, {})[column] = value
    return table


def _negative_predictive_value(is_ill: Array, negative: Array) -> float:
    return 1 - predictive_value(WITH_MURMUR / CHILDREN, is_ill, negative)


def room_table(rooms: Mapping[str, Exams]) -> Table:
    """A row for each condition that was put on every site, or on one."""
    return {
        name: {
            "healthy_cleared": _told(_having(exams, ABSENT), Verdict.NO_MURMUR),
            "healthy_referred": _told(_having(exams, ABSENT), Verdict.MURMUR),
            "murmurs_referred": _told(_having(exams, PRESENT), Verdict.MURMUR),
            "murmurs_cleared": _told(_having(exams, PRESENT), Verdict.NO_MURMUR),
            "louder_murmurs_cleared": _told(_louder(exams), Verdict.NO_MURMUR),
        }
        for name, exams in rooms.items()
        if exams
    }


def school_table(points: Mapping[str, Exams]) -> Table:
    """How many of `CHILDREN` get each result, at each operating point."""
    table: Table = {}
    counts = {"healthy": (ABSENT, CHILDREN - WITH_MURMUR), "murmurs": (PRESENT, WITH_MURMUR)}
    for point, exams in points.items():
        for who, (label, count) in counts.items() if exams else ():
            for result, verdict in RESULTS.items():
                cell = _times(_told(_having(exams, label), verdict), count)
                table.setdefault(f"{who}_{result}", {})[f"children_at_{point}"] = cell
    return table


def strength_table(exams: Exams) -> Table:
    """What the cardiologist found in the patients who were referred, by the referral's strength."""
    table: Table = {}
    for strength in Strength:
        if group := [each for each in exams if each.exam and each.exam.strength is strength]:
            outcomes = [exam.item.details.get("Outcome") == "Abnormal" for exam in group]
            table[str(strength)] = {
                "has_murmur": share(_people(group), [exam.item.label == PRESENT for exam in group]),
                "abnormal_outcome": share(_people(group), outcomes),
            }
    return table


def _times(fraction: Estimate, count: int) -> Estimate:
    def scaled(value: float | None) -> float | None:
        return None if value is None else round(value * count, 1)

    return Estimate(
        value=scaled(fraction["value"]),
        low=scaled(fraction["low"]),
        high=scaled(fraction["high"]),
        n=fraction["n"],
    )


def _told(exams: Exams, verdict: Verdict) -> Estimate:
    return share(_people(exams), [exam.verdict is verdict for exam in exams])


def _people(exams: Exams) -> list[str]:
    return [exam.item.person for exam in exams]


def _having(exams: Exams, label: str) -> Exams:
    return [exam for exam in exams if exam.item.label == label]


def _louder(exams: Exams) -> Exams:
    grades = ("II/VI", "III/VI")
    return [exam for exam in exams if exam.item.details.get("Systolic murmur grading") in grades]
