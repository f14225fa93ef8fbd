"""Intervals from few people."""

import numpy as np
import pytest
from scipy.stats import binomtest, norm

from murmurscope_lab.evaluation import metrics
from murmurscope_lab.evaluation.metrics import auroc, estimate, resampled, share, weighted_accuracy

TEN = list("abcdefghij")


@pytest.mark.parametrize("hits", [0, 1, 9, 10])
def test_a_share_of_independent_people_gets_the_exact_interval(hits):
    result = share(TEN, np.arange(10) < hits)
    exact = binomtest(hits, 10).proportion_ci()
    assert (result["low"], result["high"]) == pytest.approx(exact, abs=1e-4)


def test_ten_healthy_people_all_cleared_prove_little():
    absent = np.array(["absent"] * 10)
    result = estimate(weighted_accuracy, TEN, absent, absent)
    assert result == {"value": 1, "low": pytest.approx(0.6915), "high": 1, "n": 10}
    assert share(TEN * 4, [True] * 40)["low"] == result["low"]


def test_nor_do_five_and_five_in_the_right_order():
    result = estimate(auroc, TEN, np.arange(10) >= 5, np.arange(10))
    assert (result["value"], result["high"]) == (1, 1)
    assert 0.55 < result["low"] < 0.7


def test_nor_does_a_predictive_value_with_no_false_alarm_yet():
    def precision(truth, called):
        return truth[called].mean() if called.any() else np.nan

    truth = np.arange(10) >= 5
    assert estimate(precision, TEN, truth, truth)["low"] < 0.6


def test_a_dozen_peoples_interval_covers_the_true_auroc(monkeypatch):
    monkeypatch.setattr(metrics, "RESAMPLES", 20)
    rng, truth, people = np.random.default_rng(0), np.arange(12) >= 6, list("abcdefghijkl")
    samples = rng.normal(size=(100, 12)) + np.sqrt(2) * norm.ppf(0.9) * truth
    results = [estimate(auroc, people, truth, scores) for scores in samples]
    assert sum(each["low"] <= 0.9 <= each["high"] for each in results) >= 93


def test_many_people_keep_the_resampled_interval():
    truth = np.arange(200) % 2 == 0
    columns = list(map(str, range(200))), truth, truth + np.random.default_rng(0).normal(size=200)
    assert estimate(auroc, *columns) == resampled(auroc, *columns)
