"""Gokhale (2016), "Machine Learning Based Identification of Pathological Heart Sounds"."""

import pickle
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pywt
from scipy import signal
from sklearn.ensemble import (
    AdaBoostClassifier,
    HistGradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.cinc import ABNORMAL
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN, Item
from murmurscope_lab.evaluation.metrics import Estimate, resampled
from murmurscope_lab.papers.cycles import segment, state_statistics
from murmurscope_lab.papers.harness import (
    SEED,
    Harness,
    Prediction,
    Results,
    Scores,
    Trained,
    judge_by_recording,
    labels_of,
    progress,
)
from murmurscope_lab.papers.scores import cinc_scores, is_poor

# Of the continuous wavelet transform.
SCALES = range(1, 33)
# The transform is averaged over each quarter of each state.
PARTS_PER_STATE = 4
TREES = 100
VALIDATION_FOLDS = 10

CLASSIFIERS: dict[str, Callable[[int], Any]] = {
    # MATLAB's bagging also samples the features at each split, which makes it a random forest.
    "bagged_trees": lambda trees: RandomForestClassifier(trees, random_state=SEED),
    # Newton steps on the logistic loss, with stumps, are LogitBoost.
    "logitboost": lambda trees: HistGradientBoostingClassifier(
        learning_rate=1,
        max_iter=trees,
        max_depth=1,
        max_bins=32,
        min_samples_leaf=1,
        early_stopping=False,
    ),
    "adaboost": lambda trees: AdaBoostClassifier(n_estimators=trees, random_state=SEED),
    "logistic": lambda _: make_pipeline(StandardScaler(), LogisticRegression(max_iter=2000)),
    "svm": lambda _: make_pipeline(StandardScaler(), SVC()),
}

PAPER = {
    "two_step": {"mean_accuracy": 0.7708, "sensitivity": 0.7958, "specificity": 0.7459},
    **{
        experiment: {"training_accuracy": training, "validation_accuracy": validation}
        for experiment, (training, validation) in {
            "quality_bagged_trees": (1.00, 0.94),
            "quality_logitboost": (0.97, 0.93),
            "quality_logistic": (0.87, 0.85),
            "quality_svm": (1.00, 0.91),
            "pathology_bagged_trees": (1.00, 0.76),
            "pathology_logitboost": (0.93, 0.76),
            "pathology_adaboost": (0.86, 0.75),
            "pathology_logistic": (0.80, 0.72),
            "pathology_svm": (1.00, 0.20),
        }.items()
    },
}
HEADLINE = "two_step"
NOTE = "CinC's subjects are not identified, so cross-validation on it is optimistic."


def features(samples: Array, cycles: Array) -> Array:
    """20 state statistics, 12 of the Hilbert envelope and 512 of the wavelet transform."""
    samples = (samples - samples.mean()) / (samples.std() or 1)
    # Cycles follow one another without gaps, so their boundaries cut the signal into states.
    edges = np.append(cycles[:, :-1], cycles[-1, -1])
    envelope = np.abs(signal.hilbert(samples))[: edges[-1]]
    peak, area = np.maximum.reduceat(envelope, edges[:-1]), np.add.reduceat(envelope, edges[:-1])
    shape = np.stack([peak, area, peak * np.diff(edges) - area])

    steps = np.arange(PARTS_PER_STATE * (len(edges) - 1) + 1) / PARTS_PER_STATE
    cuts = np.interp(steps, np.arange(len(edges)), edges).astype(int)
    transform = np.abs(signal.oaconvolve(samples[None], _wavelets(), axes=1))
    delay = _wavelets().shape[1] // 2
    texture = np.add.reduceat(transform[:, delay : delay + cuts[-1]], cuts[:-1], 1) / np.diff(cuts)

    means = [block.reshape(len(block), len(cycles), -1).mean(axis=1) for block in (shape, texture)]
    return np.concatenate([state_statistics(samples, cycles), *means], axis=None)


@cache
def _wavelets() -> Array:
    """A centred coif5 filter for each scale; PyWavelets' own CWT takes no Coiflets."""
    integral, times = pywt.integrate_wavelet("coif5", precision=10)
    width = times[-1] - times[0]
    lags = np.arange(-int(width * max(SCALES) / 2), int(width * max(SCALES) / 2) + 2) - 0.5
    filters = [
        np.sqrt(scale) * np.diff(np.interp(lags / scale + times.mean(), times, integral))[::-1]
        for scale in SCALES
    ]
    return np.array(filters, np.float32)


def feature_table(items: Sequence[Item], harness: Harness) -> Array:
    return np.stack(
        [features(*segment(item, harness.model)) for item in progress(items, "features")]
    )


def balanced(targets: Array) -> Array:
    """Random undersampling: the rows of the rarer class, and as many of the other."""
    rng = np.random.default_rng(SEED)
    count = min(targets.sum(), (~targets).sum())
    return np.concatenate([rng.permutation(np.flatnonzero(t))[:count] for t in (targets, ~targets)])


class TwoStep:
    """Bagged trees set poor recordings aside; boosted trees judge the others."""

    def __init__(self, table: Array, poor: Array, ill: Array, trees: int) -> None:
        rows = balanced(poor)
        self.quality = CLASSIFIERS["bagged_trees"](trees).fit(table[rows], poor[rows])
        rows = np.flatnonzero(~poor)[balanced(ill[~poor])]
        self.pathology = CLASSIFIERS["logitboost"](trees).fit(table[rows], ill[rows])

    def predict(self, table: Array, ill_label: str) -> tuple[Array, Array]:
        scores = self.pathology.predict_proba(table)[:, 1]
        conditions = [self.quality.predict(table), scores > 0.5]
        return np.select(conditions, [UNKNOWN, ill_label], ABSENT), scores


def accuracies(classifier: Any, table: Array, targets: Array, folds: int) -> Scores:
    """Cross-validate on a balanced set. Each CinC recording stands as its own person."""
    rows = balanced(targets)
    table, targets = table[rows], targets[rows]
    splits = StratifiedKFold(folds, shuffle=True, random_state=SEED).split(table, targets)
    right, training = np.zeros(len(rows), bool), []
    for train, test in splits:
        hits = classifier.fit(table[train], targets[train]).predict(table) == targets
        right[test] = hits[test]
        training.append(hits[train].mean())
    mean = round(float(np.mean(training)), 4)
    return {
        "training_accuracy": Estimate(value=mean, low=None, high=None, n=len(rows)),
        "validation_accuracy": resampled(np.mean, [str(row) for row in rows], right),
    }


def reproduce(harness: Harness) -> Results:
    items, trees = harness.cinc(), harness.epochs(TREES)
    table, poor, ill = feature_table(items, harness), is_poor(items), labels_of(items) == ABNORMAL
    folds = np.array([item.fold for item in items])
    scored, predicted = [], []
    for fold in progress(harness.folds(), "folds"):
        train = folds != fold
        method = TwoStep(table[train], poor[train], ill[train], trees)
        scored += [item for item in items if item.fold == fold]
        predicted.append(method.predict(table[~train], ABNORMAL)[0])
    results = {HEADLINE: cinc_scores(scored, np.concatenate(predicted))}
    tasks = {"quality": (table, poor), "pathology": (table[~poor], ill[~poor])}
    for experiment in progress([name for name in PAPER if name != HEADLINE], "classifiers"):
        task, _, name = experiment.partition("_")
        count = 2 if harness.quick else VALIDATION_FOLDS
        results[experiment] = accuracies(CLASSIFIERS[name](trees), *tasks[task], count)
    return results


def fit_circor(items: Sequence[Item], harness: Harness) -> Trained:
    """Unknown stands for poor quality, and Present for abnormal."""
    audible = [item for item in items if item.audible]
    table, labels = feature_table(audible, harness), labels_of(audible)
    method = TwoStep(table, labels == UNKNOWN, labels == PRESENT, harness.epochs(TREES))

    def classify(item: Item) -> Prediction:
        labels, scores = method.predict(features(*segment(item, harness.model))[None], PRESENT)
        return Prediction(str(labels[0]), float(scores[0]))

    return Trained(judge_by_recording(classify), len(pickle.dumps(method)))
