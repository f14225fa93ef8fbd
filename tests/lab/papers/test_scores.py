import math
from pathlib import Path

import numpy as np
import pytest

from murmurscope_lab.datasets.item import Item
from murmurscope_lab.papers.harness import Prediction, Trained, judge_by_recording
from murmurscope_lab.papers.scores import (
    cinc_scores,
    circor_scores,
    discriminant_power,
    outcome_cost,
    pascal_scores,
)


def item(person, label, audible=True, **details):
    name = str(person)
    return Item(
        path=Path(name),
        patient=name,
        person=name,
        fold=0,
        label=label,
        audible=audible,
        details=details,
    )


def values(scores):
    return {name: figure["value"] for name, figure in scores.items()}


def test_pascal_counts_only_the_exact_class():
    truth = np.array(["absent"] * 4 + ["present"] * 3 + ["extrastole"])
    called = np.array(["absent"] * 3 + ["present"] * 3 + ["extrastole", "absent"])
    scores = pascal_scores([item(*pair) for pair in enumerate(truth)], truth, called)
    expected = {
        "precision_normal": 3 / 4,
        "precision_murmur": 2 / 3,
        "precision_extrasystole": 0,
        "sensitivity": 2 / 4,
        "specificity": 3 / 4,
        "youden_index": 1 / 4,
        "discriminant_power": 0.2631,
        "total_precision": 3 / 4 + 2 / 3,
    }
    assert values(scores) == pytest.approx(expected, abs=1e-4)


def test_discriminant_power_gives_dengs_figure_from_dengs_rates():
    assert discriminant_power(0.5085, 0.5882) == pytest.approx(0.0935, abs=1e-4)
    assert math.isnan(discriminant_power(0.5, 1))


def test_unsure_is_right_only_for_a_poor_cinc_recording():
    rows = [
        ("abnormal", "poor", "a", "unknown"),
        ("abnormal", "good", "a", "unknown"),
        ("absent", "poor", "e", "absent"),
        ("absent", "poor", "a", "abnormal"),
        ("absent", "good", "a", "absent"),
        ("absent", "good", "e", "absent"),
    ]
    items = [item(n, row[0], quality=row[1], database=row[2]) for n, row in enumerate(rows)]
    assert values(cinc_scores(items, np.array([row[3] for row in rows]))) == {
        "mean_accuracy": 0.625,
        "sensitivity": 0.5,
        "specificity": 0.75,
        "specificity_database_e": 1,
    }


def test_outcome_cost_of_one_patient_of_each_kind():
    abnormal, referred = np.array([[1, 1, 0, 0], [1, 0, 1, 0]], bool)
    # Referring half costs 500 a patient in experts' time.
    assert outcome_cost(abnormal, referred) == pytest.approx(10 + 500 + 60_000 / 4)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["absent", "unknown", "unknown", "present"], "present"),
        (["absent", "unknown"], "unknown"),
        (["absent", "absent", "unknown"], "absent"),
    ],
)
def test_a_patients_label_from_their_recordings(labels, expected):
    judge = judge_by_recording(lambda recording: Prediction(recording.label))
    assert judge([item(0, label) for label in labels]) == Prediction(
        expected, None, [None] * len(labels)
    )


def test_circor_auroc_leaves_out_unknown_patients_and_inaudible_sites():
    items = [
        item(0, "present", call="present", score=0.9),
        item(0, "present", audible=False, call="absent", score=0.0),
        item(1, "absent", call="absent", score=0.1),
        item(2, "unknown", call="absent", score=0.0),
    ]
    judge = judge_by_recording(lambda i: Prediction(i.details["call"], i.details["score"]))
    scores = circor_scores(Trained(judge, 2_000_000), items)
    assert scores["weighted_accuracy"]["value"] == pytest.approx(6 / 9, abs=1e-4)
    assert (scores["auroc_per_recording"]["value"], scores["auroc_per_recording"]["n"]) == (1, 2)
    assert scores["size_mb"]["value"] == 2
