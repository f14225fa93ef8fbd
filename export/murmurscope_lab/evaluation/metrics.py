"""Metrics with 95% confidence intervals that treat a patient, not a recording, as the unit.

Most intervals come from a cluster bootstrap over patients. A bootstrap cannot show an error that
the sample lacks: ten people, all judged rightly, would give 100% (100-100). So proportions get
Clopper-Pearson intervals, and the other intervals are widened when people are few.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias, TypedDict

import numpy as np
from scipy.stats import beta, rankdata

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN

# The PhysioNet Challenge 2022's weight for each true class.
CHALLENGE_WEIGHTS = {PRESENT: 5, UNKNOWN: 3, ABSENT: 1}
RESAMPLES = 1000
# With fewer people than this, a bootstrap's interval is not trusted by itself.
FEW_PEOPLE = 30


class Estimate(TypedDict):
    """A figure and its 95% interval, or None where the data cannot give it. `n` counts rows."""

    value: float | None
    low: float | None
    high: float | None
    n: int


# Rows of named columns; a plain number is a count.
Table: TypeAlias = dict[str, dict[str, Estimate | int]]
Interval: TypeAlias = tuple[float, float]


def challenge_label(verdict: Verdict) -> str:
    """The challenge's class for a verdict: `unsure` and `retry` both count as Unknown."""
    return {Verdict.MURMUR: PRESENT, Verdict.NO_MURMUR: ABSENT}.get(verdict, UNKNOWN)


def weighted_accuracy(truth: Array, predicted: Array) -> float:
    """The PhysioNet 2022 murmur score, over one label per patient."""
    weights = sum(weight * (truth == label) for label, weight in CHALLENGE_WEIGHTS.items())
    return float(np.sum(weights * (truth == predicted)) / np.sum(weights))


def auroc(is_positive: Array, scores: Array) -> float:
    """The area under the ROC curve, from (rows,) labels and scores; NaN with one class only.

    It is computed as the Mann-Whitney U statistic, which is fast enough for a bootstrap.
    """
    is_positive = is_positive.astype(bool)
    positives, negatives = int(is_positive.sum()), int((~is_positive).sum())
    if not positives or not negatives:
        return float("nan")
    wins = rankdata(scores)[is_positive].sum() - positives * (positives + 1) / 2
    return float(wins / (positives * negatives))


def estimate(metric: Callable[..., float], people: Sequence[str], *columns: Array) -> Estimate:
    """`metric(*columns)` with a bootstrap interval, widened if it has no width or few people.

    Each column is (rows,), and `people` says whose each row is.
    """
    result = resampled(metric, people, *columns)
    value, low, high = result["value"], result["low"], result["high"]
    if value is None or low is None or high is None:
        return result
    count, is_flat = len(set(people)), low == high
    if metric is auroc:
        truth, who = columns[0].astype(bool), np.asarray(people)
        sizes = len(set(who[truth])), len(set(who[~truth]))
        if is_flat or min(sizes) < FEW_PEOPLE:
            return _widened(result, _auroc_interval(value, *sizes))
    elif metric is weighted_accuracy:
        weights = np.array([CHALLENGE_WEIGHTS.get(label, 0) for label in columns[0]])
        effective = min(count, weights.sum() ** 2 / (weights @ weights))
        if is_flat or effective < FEW_PEOPLE:
            return _widened(result, _exact_interval(value, effective))
    elif is_flat and columns[-1].dtype == bool:
        return _widened(result, _bootstrap(metric, people, columns, flipped=2 / (count + 4)))
    elif is_flat and 0 <= value <= 1:
        return _widened(result, _exact_interval(value, count))
    return result


def resampled(metric: Callable[..., float], people: Sequence[str], *columns: Array) -> Estimate:
    """As `estimate`, with the percentile interval of the cluster bootstrap, never widened."""
    if not len(people) or np.isnan(value := metric(*columns)):
        return Estimate(value=None, low=None, high=None, n=len(people))
    return _rounded(value, _bootstrap(metric, people, columns), len(people))


def share(people: Sequence[str], hits: Sequence[bool] | Array) -> Estimate:
    """The proportion of rows that are hits, with a Clopper-Pearson interval.

    One person's rows are correlated, so the interval uses the effective sample size, from the
    cluster-robust variance.
    """
    if not len(people):
        return Estimate(value=None, low=None, high=None, n=0)
    column = np.asarray(hits, float)
    value = float(column.mean())
    residuals = np.bincount(np.unique(people, return_inverse=True)[1], column - value)
    count, variance = len(residuals), float(residuals @ residuals) / len(column) ** 2
    # Few people cannot show how strong the correlation is, so each counts once at most.
    most = len(column) if count >= FEW_PEOPLE else count
    effective = min(most, value * (1 - value) / variance) if variance > 1e-12 else count
    return _rounded(value, _exact_interval(value, effective), len(people))


def _bootstrap(
    metric: Callable[..., float],
    people: Sequence[str],
    columns: Sequence[Array],
    flipped: float = 0,
) -> Interval:
    """The percentile interval from resampling whole people.

    `flipped` is the chance of inverting a person's outcome, the last column, in each resample. It
    gives some width to the interval of a sample that has no errors.
    """
    _, owner = np.unique(people, return_inverse=True)
    count, rows = owner.max() + 1, np.arange(len(owner))
    rng = np.random.default_rng(0)
    values = []
    for _ in range(RESAMPLES):
        draws = np.bincount(rng.integers(count, size=count), minlength=count)
        sample = np.repeat(rows, draws[owner])
        last = columns[-1] ^ (rng.random(count) < flipped)[owner] if flipped else columns[-1]
        values.append(metric(*(column[sample] for column in (*columns[:-1], last))))
    low, high = np.nanpercentile(values, [2.5, 97.5])
    return float(low), float(high)


def _exact_interval(value: float, count: float) -> Interval:
    """The Clopper-Pearson interval, for an effective count that need not be whole."""
    hits, misses = value * count, (1 - value) * count
    return (
        float(beta.ppf(0.025, hits, misses + 1)) if hits else 0.0,
        float(beta.ppf(0.975, hits + 1, misses)) if misses else 1.0,
    )


def _auroc_interval(value: float, positives: int, negatives: int) -> Interval:
    """A score interval: each true AUROC within 1.96 Hanley-McNeil standard errors of `value`."""
    true = np.linspace(0, 1, 10001)
    others = (positives + negatives) / 2 - 1
    spread = 1 + others * ((1 - true) / (2 - true) + true / (1 + true))
    variance = true * (1 - true) * spread / (positives * negatives)
    likely = true[np.abs(true - value) <= 1.96 * np.sqrt(variance) + 5e-5]
    return float(likely[0]), float(likely[-1])


def _rounded(value: float, interval: Interval, rows: int) -> Estimate:
    low, high = (round(limit, 4) for limit in interval)
    return Estimate(value=round(float(value), 4), low=low, high=high, n=rows)


def _widened(result: Estimate, interval: Interval) -> Estimate:
    limits = [round(x, 4) for x in (result["low"], result["high"], *interval) if x is not None]
    return {**result, "low": min(limits), "high": max(limits)}
