"""What is made of a comparison with the shipped model, and of few patients."""

from dataclasses import replace

import pytest

from murmurscope.analysis.decision.rules import OperatingPoint, Thresholds
from murmurscope.common.logistic import Logistic
from murmurscope_lab.evaluation.review.advice import Review, Scores
from murmurscope_lab.training.base_bundle import FIRST_BASE_BUNDLE
from murmurscope_lab.training.decision.shrinkage import shrink_rules


def figure(value, margin):
    return {"value": value, "low": value - margin, "high": value + margin, "n": 1}


def review(run, shipped, *, people=(30, 70), margin=0.08, verdict_gain=0.0, met=False):
    return Review(
        present=people[0],
        absent=people[1],
        shipped_name="circor-1",
        shipped_met_them=met,
        run=scores(figure(run, margin)),
        shipped=scores(figure(shipped, margin)),
        auroc_gain=figure(run - shipped, margin),
        verdict_gain=figure(verdict_gain, margin),
    )


def scores(each):
    return Scores(auroc=each, murmurs_found=each, murmurs_cleared=each, normals_cleared=each)


@pytest.mark.parametrize(
    ("case", "advice", "objection"),
    [
        (review(0.9, 0.7), "Use this run", None),
        (review(0.9, 0.9, verdict_gain=0.2), "Use this run", None),
        (review(0.9, 0.88), "has not been shown", None),
        (review(0.9, 0.7, verdict_gain=-0.05), "has not been shown", None),
        (review(0.7, 0.9, verdict_gain=0.2), "has not been shown", None),
        (review(0.9, 0.92, met=True), "flatters it", None),
        (review(0.9, 0.6, people=(4, 4)), "has not been shown", None),
        (review(0.4, 0.9, people=(3, 3), margin=0.4), "has not been shown", None),
        (review(0.5, 0.9, people=(2, 20), margin=0.3), "has not been shown", None),
        (review(0.65, 0.5, people=(5, 20), margin=0.3), "not this run", "chance"),
        (review(0.55, 0.5), "not this run", "chance"),
        (review(0.9, 0.1, verdict_gain=1), "not this run", "swapped"),
        (review(0.9, 0.35), "not this run", "swapped"),
        (review(0.9, 0.0, people=(3, 3), margin=0.55), "not this run", "swapped"),
    ],
)
def test_which_model_to_use(case, advice, objection):
    assert advice in case.recommendation
    assert objection in case.objection if objection else case.objection is None
    if advice == "Use this run":
        assert case.advice is None
    else:
        assert advice in case.advice and f"cleared {case.run.auroc['value']:.0%}" in case.advice
    assert (case.caution is None) == (case.present == 30)


@pytest.fixture(scope="module")
def shipped():
    return FIRST_BASE_BUNDLE.manifest().rules


@pytest.fixture(scope="module")
def fitted(shipped):
    """As a handful of patients give them: overconfident, and both operating points alike."""
    same = Thresholds(0.999, 0.5)
    return replace(
        shipped,
        calibration=Logistic({"log_odds": 5.0}, -3.0),
        patient_murmur=Logistic(dict.fromkeys(shipped.patient_murmur.weights, 0.0), 0.0),
        operating_points=dict.fromkeys(shipped.operating_points, OperatingPoint(same, same)),
    )


def test_rules_move_from_the_shipped_ones_to_their_own_as_patients_grow(fitted, shipped):
    slopes = []
    for count in (0, 3, 12, 30, 60):
        rules = shrink_rules(fitted, shipped, count, count)
        slopes.append(rules.calibration.weights["log_odds"])
    assert slopes == sorted(set(slopes))
    assert slopes[0] == shipped.calibration.weights["log_odds"]
    assert rules is fitted
    assert shrink_rules(fitted, shipped, 2, 1000).calibration.weights["log_odds"] < 1.5


def test_with_few_patients_the_operating_points_differ(fitted, shipped):
    points = shrink_rules(fitted, shipped, 5, 10).operating_points
    for level in ("recording", "patient"):
        sensitive, specific = (getattr(points[name], level) for name in ("sensitive", "specific"))
        assert sensitive.clear_below + 0.1 < specific.clear_below <= 0.5
        assert sensitive.murmur_from + 0.1 < specific.murmur_from


def test_the_patient_rules_are_left_as_they_are(fitted, shipped):
    rules = shrink_rules(fitted, shipped, 3, 3)
    assert rules.patient_murmur == fitted.patient_murmur
