"""The official scores of PASCAL 2011, CinC 2016 and PhysioNet 2022, with bootstrap intervals."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.cinc import ABNORMAL
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN, Item
from murmurscope_lab.evaluation.metrics import Estimate, auroc, resampled, weighted_accuracy
from murmurscope_lab.papers.harness import (
    Scores,
    Trained,
    by_patient,
    labels_of,
    people_of,
    progress,
)

PASCAL_NAMES = {
    ABSENT: "normal",
    PRESENT: "murmur",
    "extrastole": "extrasystole",
    "extrahls": "extra_sound",
    "artifact": "artifact",
}


def pascal_scores(items: Sequence[Item], truth: Array, predicted: Array) -> Scores:
    """PASCAL 2011. Sensitivity is to artifacts in set A, and to any heart problem in set B.

    As in the challenge, a recording counts only when given its exact class: a murmur called an
    extrasystole is a miss. A class that is never predicted has a precision of 0.
    """
    classes = [label for label in PASCAL_NAMES if label in truth]
    positive = truth == "artifact" if "artifact" in classes else truth != ABSENT

    def precision(label: str, called: Array, right: Array, _: Array) -> float:
        return float(right[called == label].sum() / max((called == label).sum(), 1))

    def sensitivity(_: Array, right: Array, positive: Array) -> float:
        return _mean(right[positive])

    def specificity(_: Array, right: Array, positive: Array) -> float:
        return _mean(right[~positive])

    metrics: dict[str, Callable[..., float]] = {
        **{f"precision_{PASCAL_NAMES[label]}": partial(precision, label) for label in classes},
        "sensitivity": sensitivity,
        "specificity": specificity,
        "youden_index": lambda *rows: sensitivity(*rows) + specificity(*rows) - 1,
        "discriminant_power": lambda *r: discriminant_power(sensitivity(*r), specificity(*r)),
        "total_precision": lambda *rows: sum(precision(label, *rows) for label in classes),
    }
    columns = (predicted, predicted == truth, positive)
    return {name: resampled(metric, people_of(items), *columns) for name, metric in metrics.items()}


def discriminant_power(sensitivity: float, specificity: float) -> float:
    """In base 10, which is what the published figures use. NaN at a rate of 0 or 1."""
    if not (0 < sensitivity < 1 and 0 < specificity < 1):
        return math.nan
    odds = sensitivity / (1 - sensitivity) * specificity / (1 - specificity)
    return math.sqrt(3) / math.pi * math.log10(odds)


def cinc_scores(items: Sequence[Item], predicted: Array) -> Scores:
    """CinC 2016, where UNKNOWN ("unsure") is also a right answer for a poor recording."""
    people, abnormal = np.array(people_of(items)), labels_of(items) == ABNORMAL
    right = cinc_hits(items, predicted)
    # Most of the full set's normal recordings are in database e, so a subset shifts the score.
    in_e = ~abnormal & np.array([item.details["database"] == "e" for item in items])
    return {
        "mean_accuracy": resampled(mean_accuracy, people_of(items), right, abnormal),
        "sensitivity": resampled(np.mean, people[abnormal].tolist(), right[abnormal]),
        "specificity": resampled(np.mean, people[~abnormal].tolist(), right[~abnormal]),
        "specificity_database_e": resampled(np.mean, people[in_e].tolist(), right[in_e]),
    }


def cinc_hits(items: Sequence[Item], predicted: Array) -> Array:
    return np.asarray((predicted == labels_of(items)) | (predicted == UNKNOWN) & is_poor(items))


def is_poor(items: Sequence[Item]) -> Array:
    return np.array([item.details["quality"] == "poor" for item in items])


def mean_accuracy(right: Array, abnormal: Array) -> float:
    return (_mean(right[abnormal]) + _mean(right[~abnormal])) / 2


def circor_scores(method: Trained, items: Sequence[Item]) -> Scores:
    """PhysioNet 2022's murmur score, AUROCs, and what the method costs to run and to store."""
    visits = by_patient(items)
    # The first call pays for imports and compilation.
    method.judge(visits[0])
    start = time.process_time()
    calls = [method.judge(visit) for visit in progress(visits, "scoring")]
    cpu_ms = 1000 * (time.process_time() - start) / len(items)
    patients = [visit[0] for visit in visits]
    labels = np.array([call.label for call in calls])
    recordings = [
        (item, value)
        for visit, call in zip(visits, calls, strict=True)
        for item, value in zip(visit, call.recording_scores, strict=False)
        if item.audible
    ]
    return {
        "weighted_accuracy": resampled(
            weighted_accuracy, people_of(patients), labels_of(patients), labels
        ),
        "auroc_per_recording": _auroc(recordings),
        "auroc_per_patient": _auroc([(p, c.score) for p, c in zip(patients, calls, strict=True)]),
        "cpu_ms_per_recording": Estimate(value=round(cpu_ms, 1), low=None, high=None, n=len(items)),
        "size_mb": Estimate(value=round(method.size_bytes / 1e6, 3), low=None, high=None, n=1),
    }


def _auroc(scored: Sequence[tuple[Item, float | None]]) -> Estimate:
    """Present against Absent, over those that have a score."""
    pairs = [(item, value) for item, value in scored if item.label != UNKNOWN and value is not None]
    items, values = [item for item, _ in pairs], np.array([value for _, value in pairs])
    return resampled(auroc, people_of(items), np.array([i.label != ABSENT for i in items]), values)


def outcome_cost(abnormal: Array, referred: Array) -> float:
    """PhysioNet 2022: the mean cost of screening, experts, treatment and missed disease."""
    x = referred.mean()
    experts = 25 + 397 * x - 1718 * x**2 + 11296 * x**4
    treated, missed = (abnormal & referred).mean(), (abnormal & ~referred).mean()
    return float(10 + experts + 10_000 * treated + 50_000 * missed)


def _mean(hits: Array) -> float:
    return float(hits.mean()) if len(hits) else math.nan
