"""Bondareva et al. (2021), "Segmentation-free Heart Pathology Detection Using Deep Learning".

openSMILE is licensed for research only: nothing trained on its features may go into a product.
"""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.analysis.features.functionals import GENERAL_NAMES, functionals
from murmurscope.analysis.features.shannon import shannon_features
from murmurscope.analysis.signal.denoising import high_pass, normalise, shrink
from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT, Item, assign_folds
from murmurscope_lab.papers.harness import (
    SEED,
    Harness,
    Prediction,
    Results,
    Trained,
    judge_by_recording,
    labels_of,
    mono_at,
    progress,
    signal_of,
)
from murmurscope_lab.papers.scores import pascal_scores
from murmurscope_lab.training.cache import cached, fingerprint
from murmurscope_lab.training.recipe import PAPER_LAYERS

# PASCAL set B's rate, in Hz.
RATE = 4000
# The paper's number of principal components.
COMPONENTS = 460
EPOCHS = {"exp1": 500, "exp2": 50, "exp3": 100}
# The paper gives no batch size; this is Keras's default.
BATCH = 32
# Keras's `steps_per_execution`, which saves Python overhead on so small a network.
STEPS_PER_CALL = 16

_METRICS = (
    *("precision_normal", "precision_murmur", "precision_extrasystole", "sensitivity"),
    *("specificity", "youden_index", "discriminant_power", "total_precision"),
)
PAPER = {
    experiment: {name: x for name, x in zip(_METRICS, figures, strict=True) if x is not None}
    for experiment, figures in {
        "exp1_svm": (0.82, 0.70, 0.20, 0.54, 0.77, 0.31, 0.33, 1.72),
        "exp1_dnn": (0.81, 0.96, 0.50, 0.47, 0.99, 0.46, 0.98, 2.28),
        "exp2_svm": (0.88, 0.99, None, 0.50, 1.00, 0.50, None, 1.87),
        "exp2_dnn": (0.92, 0.97, None, 0.68, 0.99, 0.67, None, 1.89),
        "exp3_svm": (0.88, 0.98, None, 0.48, 1.00, 0.48, None, 1.86),
        "exp3_dnn": (0.92, 0.86, None, 0.68, 0.97, 0.65, None, 1.78),
    }.items()
}
HEADLINE = "exp3_dnn"
NOTE = "openSMILE is licensed for research only. Experiments ending in _own do not use it."


def compare_functionals(signal: Array) -> Array:
    """openSMILE's 6,373 ComParE functionals, a set that is unchanged from 2013 to 2018."""
    return np.asarray(_smile()(signal, RATE)).ravel()


def own_functionals(signal: Array) -> Array:
    """Our own functionals in ComParE's style, which need no openSMILE."""
    return np.array(list(functionals(signal, RATE, GENERAL_NAMES).values()))


def features(signal: Array, describe: Callable[[Array], Array]) -> Array:
    """(samples,) at `RATE` to (features,): `describe`'s, then 13 of the Shannon envelope."""
    clean = normalise(shrink(high_pass(signal, RATE), RATE))
    rhythm = list(shannon_features(clean, RATE).values())
    return np.concatenate([describe(clean), rhythm], dtype=np.float32)


def feature_table(items: Sequence[Item], describe: Callable[[Array], Array]) -> Array:
    if describe is compare_functionals:
        describe = _cached_functionals
    return np.stack([features(signal_of(i, RATE), describe) for i in progress(items, "features")])


class Reduction:
    """The scaler and PCA."""

    def __init__(self, table: Array) -> None:
        self.scaler = StandardScaler().fit(table)
        self.pca = PCA(min(COMPONENTS, *table.shape), svd_solver="full")
        self.pca.fit(self.scaler.transform(table))

    def __call__(self, table: Array) -> Array:
        return np.asarray(self.pca.transform(self.scaler.transform(table)))


@dataclass(frozen=True)
class Classifier:
    # From reduced features to labels and murmur scores.
    predict: Callable[[Array], tuple[Array, Array]]
    size_bytes: int


def fit_svm(reduced: Array, labels: Array, epochs: int) -> Classifier:
    svm = SVC(kernel="rbf").fit(reduced, labels)

    def predict(rows: Array) -> tuple[Array, Array]:
        margins = svm.decision_function(rows)
        scores = margins if margins.ndim == 1 else margins[:, list(svm.classes_).index(PRESENT)]
        return svm.predict(rows), scores

    return Classifier(predict, len(pickle.dumps(svm)))


def fit_dnn(
    reduced: Array,
    labels: Array,
    epochs: int,
    seed: int = SEED,
    batch: int = BATCH,
    watch: Callable[[Classifier], None] = lambda _: None,
) -> Classifier:
    """`watch` sees the classifier after every `STEPS_PER_CALL` steps."""
    import keras
    import tensorflow as tf

    keras.utils.set_random_seed(seed)
    classes, targets = np.unique(labels, return_inverse=True)
    network = keras.Sequential([keras.Input(reduced.shape[1:])])
    for units, dropout in PAPER_LAYERS:
        network.add(keras.layers.Dense(units, "relu"))
        network.add(keras.layers.Dropout(dropout))
    network.add(keras.layers.Dense(len(classes), "softmax"))
    network.compile("adam", "sparse_categorical_crossentropy", steps_per_execution=STEPS_PER_CALL)

    def predict(rows: Array) -> tuple[Array, Array]:
        probabilities = network.predict_on_batch(rows)
        return classes[probabilities.argmax(axis=1)], probabilities[:, list(classes).index(PRESENT)]

    classifier = Classifier(predict, 4 * network.count_params())
    watcher = keras.callbacks.LambdaCallback(on_train_batch_end=lambda _, logs: watch(classifier))
    # One long stream, because starting an epoch costs Keras more than these few steps do.
    rows = tf.data.Dataset.from_tensor_slices((reduced, targets))
    stream = rows.shuffle(len(targets)).batch(batch).repeat(epochs)
    network.fit(stream, shuffle=False, verbose=0, callbacks=[watcher])
    return classifier


CLASSIFIERS: dict[str, Callable[[Array, Array, int], Classifier]] = {"svm": fit_svm, "dnn": fit_dnn}


def murmur_or_not(items: Sequence[Item]) -> Array:
    return np.where(labels_of(items) == PRESENT, PRESENT, ABSENT)


def experiments(items: Sequence[Item], harness: Harness) -> dict[str, tuple[Array, list[Array]]]:
    """Each experiment's labels, and the masks of its test sets."""
    binary, names = murmur_or_not(items), [item.path.name for item in items]
    fold_of = assign_folds(zip(names, binary, strict=True))
    by_recording = np.array([fold_of[name] for name in names])
    by_person = np.array([item.fold for item in items])
    return {
        "exp1": (labels_of(items), [np.array([i.details["split"] == "test" for i in items])]),
        # The paper's second experiment lets a patient fall on both sides, to show what that does.
        "exp2": (binary, [by_recording == fold for fold in harness.folds()]),
        "exp3": (binary, [by_person == fold for fold in harness.folds()]),
    }


def reproduce(harness: Harness) -> Results:
    items, results = harness.pascal("b"), {}
    for suffix, describe in (("", compare_functionals), ("_own", own_functionals)):
        table = feature_table(items, describe)
        for experiment, (truth, tests) in experiments(items, harness).items():
            predicted = {name: np.empty_like(truth) for name in CLASSIFIERS}
            for test in progress(tests, experiment + suffix):
                reduced = Reduction(table[~test])(table)
                for name, fit in CLASSIFIERS.items():
                    classifier = fit(
                        reduced[~test], truth[~test], harness.epochs(EPOCHS[experiment])
                    )
                    predicted[name][test] = classifier.predict(reduced[test])[0]
            scored = np.flatnonzero(np.any(tests, axis=0))
            for name, labels in predicted.items():
                results[f"{experiment}_{name}{suffix}"] = pascal_scores(
                    [items[row] for row in scored], truth[scored], labels[scored]
                )
    return results


class Pipeline:
    """The whole method, fitted: denoising, features, scaler, PCA and classifier."""

    def __init__(self, items: Sequence[Item], labels: Array, epochs: int, classifier: str) -> None:
        table = feature_table(items, compare_functionals)
        self.reduce = Reduction(table)
        self.classifier = CLASSIFIERS[classifier](self.reduce(table), labels, epochs)
        self.size_bytes = len(pickle.dumps(self.reduce)) + self.classifier.size_bytes

    def classify(self, signal: Array) -> Prediction:
        reduced = self.reduce(features(signal, compare_functionals)[None])
        labels, scores = self.classifier.predict(reduced)
        return Prediction(str(labels[0]), float(scores[0]))


def paper_pipeline(data: Path, epochs: int = EPOCHS["exp3"]) -> Callable[[Array, float], Verdict]:
    """The paper's DNN, trained on PASCAL set B, as a function of samples and their rate."""
    items = Harness(data).pascal("b")
    pipeline = Pipeline(items, murmur_or_not(items), epochs, "dnn")

    def screen(samples: Array, rate: float) -> Verdict:
        prediction = pipeline.classify(mono_at(samples, rate, RATE))
        return Verdict.MURMUR if prediction.label == PRESENT else Verdict.NO_MURMUR

    return screen


def fit_circor(items: Sequence[Item], harness: Harness, classifier: str) -> Trained:
    audible = [item for item in items if item.audible]
    pipeline = Pipeline(audible, labels_of(audible), harness.epochs(EPOCHS["exp3"]), classifier)
    judge = judge_by_recording(lambda item: pipeline.classify(signal_of(item, RATE)))
    return Trained(judge, pipeline.size_bytes)


def _cached_functionals(signal: Array) -> Array:
    """openSMILE takes minutes over CirCor, so training keeps its results."""
    key = fingerprint(signal.tobytes())
    return cached("opensmile/compare", key, lambda: compare_functionals(signal))


@cache
def _smile() -> Any:
    import opensmile

    return opensmile.Smile(opensmile.FeatureSet.ComParE_2016, opensmile.FeatureLevel.Functionals)
