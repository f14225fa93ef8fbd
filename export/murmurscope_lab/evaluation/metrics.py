"""Scores, each with a 95% interval from resampling whole people."""

from collections.abc import Callable, Sequence
from typing import TypeAlias, TypedDict

import numpy as np
from scipy.stats import binomtest, rankdata

from murmurscope.analysis.finding import Verdict
from murmurscope.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN

CHALLENGE_WEIGHTS = {PRESENT: 5, UNKNOWN: 3, ABSENT: 1}
RESAMPLES = 1000


class Estimate(TypedDict):
    """A figure with its 95% interval; None where the data cannot give it."""

    value: float | None
    low: float | None
    high: float | None
    n: int


# Rows of named columns; a plain number is a count.
Table: TypeAlias = dict[str, dict[str, Estimate | int]]


def challenge_label(verdict: Verdict) -> str:
    return {Verdict.MURMUR: PRESENT, Verdict.NO_MURMUR: ABSENT}.get(verdict, UNKNOWN)


def weighted_accuracy(truth: Array, predicted: Array) -> float:
    """The PhysioNet 2022 murmur score, over one label per patient."""
    weights = sum(weight * (truth == label) for label, weight in CHALLENGE_WEIGHTS.items())
    return float(np.sum(weights * (truth == predicted)) / np.sum(weights))


def auroc(is_positive: Array, scores: Array) -> float:
    """By ranks: a bootstrap calls it thousands of times, and one class alone gives NaN."""
    is_positive = is_positive.astype(bool)
    positives, negatives = int(is_positive.sum()), int((~is_positive).sum())
    if not positives or not negatives:
        return float("nan")
    wins = rankdata(scores)[is_positive].sum() - positives * (positives + 1) / 2
    return float(wins / (positives * negatives))


def estimate(metric: Callable[..., float], people: Sequence[str], *columns: Array) -> Estimate:
    """`metric(*columns)` and its bootstrap interval; `people` says whose each row is."""
    if not len(people) or np.isnan(value := metric(*columns)):
        return Estimate(value=None, low=None, high=None, n=len(people))
    _, owner = np.unique(people, return_inverse=True)
    count, rows = owner.max() + 1, np.arange(len(owner))
    rng = np.random.default_rng(0)
    values = []
    for _ in range(RESAMPLES):
        draws = np.bincount(rng.integers(count, size=count), minlength=count)
        sample = np.repeat(rows, draws[owner])
        values.append(metric(*(column[sample] for column in columns)))
    low, high = np.nanpercentile(values, [2.5, 97.5])
    return Estimate(
        value=round(value, 4), low=round(float(low), 4), high=round(float(high), 4), n=len(people)
    )


def share(people: Sequence[str], hits: Sequence[bool] | Array) -> Estimate:
    """The share of rows that are hits."""
    result = estimate(lambda column: float(column.mean()), people, np.asarray(hits, bool))
    if result["value"] in (0, 1):
        # Resampling cannot vary none or all, so take the exact interval over people.
        count = len(set(people))
        low, high = binomtest(count if result["value"] else 0, count).proportion_ci()
        result["low"], result["high"] = round(float(low), 4), round(float(high), 4)
    return result
