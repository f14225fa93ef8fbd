"""How well murmurs are found, per patient and per recording."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN
from murmurscope_lab.evaluation.metrics import (
    Estimate,
    Table,
    auroc,
    challenge_label,
    estimate,
    share,
    weighted_accuracy,
)
from murmurscope_lab.evaluation.trials import Trial, Visit

Case = Trial | Visit
GRADES = ("I/VI", "II/VI", "III/VI")
PREVALENCES = (1, 5, 20)
RELIABILITY_EDGES = (0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 1)


def people(cases: Sequence[Case]) -> list[str]:
    return [case.item.person for case in cases]


def told(cases: Sequence[Case], *verdicts: Verdict) -> Estimate:
    return share(people(cases), [case.finding.verdict in verdicts for case in cases])


def having(cases: Sequence[Case], *labels: str) -> list[Case]:
    return [case for case in cases if case.item.label in labels]


def labelled(cases: Sequence[Case]) -> list[Case]:
    """Murmurs that can be heard, and normal hearts."""
    return [c for c in having(cases, PRESENT, ABSENT) if isinstance(c, Visit) or c.item.audible]


def truth_and_scores(cases: Sequence[Case]) -> tuple[Array, Array]:
    """Refused cases count too; one with no probability at all ranks lowest."""
    return (
        np.array([case.item.label == PRESENT for case in cases]),
        np.array([case.finding.murmur_probability or 0 for case in cases]),
    )


def ranking(cases: Sequence[Case]) -> Estimate:
    rows = labelled(cases)
    return estimate(auroc, people(rows), *truth_and_scores(rows))


def patient_table(visits: Mapping[str, Sequence[Visit]]) -> Table:
    """One column for each operating point."""
    table: Table = {}
    for point, cases in visits.items():
        rows = having(cases, PRESENT, UNKNOWN, ABSENT)
        present, absent = having(rows, PRESENT), having(rows, ABSENT)
        truth = np.array([case.item.label for case in rows])
        called = np.array([challenge_label(case.finding.verdict) for case in rows])
        louder = [case for case in present if _grade(case) in GRADES[1:]]
        column = {
            "weighted_accuracy": estimate(weighted_accuracy, people(rows), truth, called),
            "unweighted_average_recall": estimate(_average_recall, people(rows), truth, called),
            "sensitivity": told(present, Verdict.MURMUR),
            "specificity": told(absent, Verdict.NO_MURMUR),
            "murmur_cleared": told(present, Verdict.NO_MURMUR),
            "grade_2_or_3_cleared": told(louder, Verdict.NO_MURMUR),
            "absent_called_murmur": told(absent, Verdict.MURMUR),
            "unknown_not_called": told(having(rows, UNKNOWN), Verdict.UNSURE, Verdict.RETRY),
        }
        for name, value in column.items():
            table.setdefault(name, {})[point] = value
    return table


def confusion(visits: Sequence[Visit]) -> Table:
    counts = Counter((visit.item.label, visit.finding.verdict) for visit in visits)
    labels = sorted({label for label, _ in counts})
    return {label: {str(v): counts[label, v] for v in Verdict} for label in labels}


def recording_table(trials: Sequence[Trial], visits: Sequence[Visit]) -> Table:
    judged = [case for case in labelled(trials) if case.finding.verdict is not Verdict.RETRY]
    rows = {
        "auroc": ranking(trials),
        "auroc_per_patient": ranking(visits),
        "refused": told(having(trials, PRESENT, ABSENT), Verdict.RETRY),
        "calibration_error": estimate(
            _calibration_error, people(judged), *truth_and_scores(judged)
        ),
    }
    return {name: {"measured": value} for name, value in rows.items()}


def subgroup_table(visits: Sequence[Visit]) -> Table:
    groups: dict[str, list[Visit]] = {}
    keys: dict[str, Callable[[Visit], str | None]] = {
        "grade": _grade,
        "age": lambda visit: visit.item.details.get("Age"),
        "sex": lambda visit: visit.item.details.get("Sex"),
    }
    for name, key in keys.items():
        for visit in sorted(visits, key=lambda visit: key(visit) or ""):
            value = key(visit)
            if value and (value != "nan" or name == "age"):
                groups.setdefault(f"{name} {value.replace('nan', 'not given')}", []).append(visit)
    return {
        name: {
            "sensitivity": told(having(group, PRESENT), Verdict.MURMUR),
            "murmur_cleared": told(having(group, PRESENT), Verdict.NO_MURMUR),
            "specificity": told(having(group, ABSENT), Verdict.NO_MURMUR),
        }
        for name, group in groups.items()
    }


def outcome_table(visits: Sequence[Visit]) -> Table:
    """By CirCor's `Outcome`: what a cardiologist concluded from everything, echo included."""
    groups = {
        f"{outcome.lower()}_outcome": [
            v for v in visits if v.item.details.get("Outcome") == outcome
        ]
        for outcome in ("Abnormal", "Normal")
    }
    return {
        name: {str(v): told(group, v) for v in (Verdict.MURMUR, Verdict.NO_MURMUR)}
        for name, group in groups.items()
        if group
    }


def predictive_table(visits: Mapping[str, Sequence[Visit]]) -> Table:
    """The chance of a murmur after each result, were the murmurs like those measured here."""
    table: Table = {}
    for point, cases in visits.items():
        rows = labelled(cases)
        truth, _ = truth_and_scores(rows)
        called = np.array([challenge_label(case.finding.verdict) for case in rows])
        for percent in PREVALENCES:
            value = partial(estimate, partial(predictive_value, percent / 100), people(rows))
            table[f"{point}, {percent}%"] = {
                "positive_predictive_value": value(truth, called == PRESENT),
                "murmur_after_unsure": value(truth, called == UNKNOWN),
                "murmur_after_no_murmur": value(truth, called == ABSENT),
            }
    return table


def reliability_bins(scores: Array) -> Array:
    return np.asarray(np.digitize(scores, RELIABILITY_EDGES[1:-1]))


def _average_recall(truth: Array, called: Array) -> float:
    return float(np.mean([np.mean(called[truth == label] == label) for label in set(truth)]))


def _calibration_error(truth: Array, scores: Array) -> float:
    return float(np.abs(np.bincount(reliability_bins(scores), truth - scores)).sum() / len(truth))


def predictive_value(prevalence: float, truth: Array, got_result: Array) -> float:
    if truth.all() or not truth.any() or not got_result.any():
        return float("nan")
    ill = prevalence * got_result[truth].mean()
    return float(ill / (ill + (1 - prevalence) * got_result[~truth].mean()))


def _grade(case: Case) -> str | None:
    return case.item.details.get("Systolic murmur grading")
