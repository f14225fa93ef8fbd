"""Feature selection, scaler, PCA and the DNN."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

from murmurscope.analysis.decision.recording import LEAST_HEART_S, Scored
from murmurscope.analysis.decision.rules import Rules
from murmurscope.analysis.features.measurement import Measurement
from murmurscope.common.arrays import Array
from murmurscope.model.pipeline import Transform, scored
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN
from murmurscope_lab.training.decision.examples import ADDED_MURMUR, Example, acoustic_names
from murmurscope_lab.training.decision.feature_selection import best_columns
from murmurscope_lab.training.recipe import Recipe

CLASSES = (ABSENT, PRESENT, UNKNOWN)
BATCH = 128
# Synthetic murmurs are there to keep rare timings in mind, not to set the boundary.
ADDED_MURMUR_WEIGHT = 0.3


@dataclass(frozen=True)
class Classifier:
    features: list[str]
    classes: tuple[str, ...]
    transform: Transform
    network: keras.Model

    def scored(self, rules: Rules, takes: Sequence[Sequence[Measurement]]) -> list[list[Scored]]:
        """Each take's windows, as the device would score them."""
        windows = [window for take in takes for window in take]
        if not windows:
            return [[] for _ in takes]
        reduced = self.transform(feature_matrix(windows, self.features)).astype(np.float32)
        chances = np.asarray(self.network(reduced, training=False)).tolist()
        named = (dict(zip(self.classes, row, strict=True)) for row in chances)
        return [[scored(rules, window, next(named)) for window in take] for take in takes]


def feature_matrix(windows: Sequence[Measurement], names: Sequence[str]) -> Array:
    return np.array([[window.features[name] for name in names] for window in windows])


def fit_classifier(examples: Sequence[Example], recipe: Recipe) -> Classifier:
    """Each window that holds a heart learns its recording's label."""
    classes = CLASSES[: recipe.classes]
    # A murmur patient's quiet sites are neither murmurs nor normal.
    labelled = [
        (example, window)
        for example in examples
        if (example.is_patient or (example.source == ADDED_MURMUR and recipe.pooled))
        and example.item.audible
        and example.item.label in classes
        for window in [w for w in example.windows if w.usable_s >= LEAST_HEART_S] or example.windows
    ]
    rows = [window for _, window in labelled]
    targets = np.array([classes.index(example.item.label) for example, _ in labelled])
    weights = np.array([1 if each.is_patient else ADDED_MURMUR_WEIGHT for each, _ in labelled])
    names = [*recipe.pooled, *_select_acoustic(rows, targets, recipe.acoustic)]
    matrix = feature_matrix(rows, names)
    if "frames_unclear" in names:
        # Permute this feature among the Present and Absent rows, so that it predicts only Unknown.
        # Otherwise noise would raise the odds of a murmur.
        cells = np.flatnonzero(targets != CLASSES.index(UNKNOWN)), names.index("frames_unclear")
        matrix[cells] = np.random.default_rng(recipe.seed).permutation(matrix[cells])
    scaler = StandardScaler().fit(matrix)
    pca = PCA(min(recipe.components, *matrix.shape), svd_solver="full")
    pca.fit(scaler.transform(matrix))
    transform = as_matrices(scaler, pca)
    keras.utils.set_random_seed(recipe.seed)
    network = _build(pca.n_components_, recipe)
    draws = np.random.default_rng(recipe.seed).choice(
        len(rows), (recipe.steps, BATCH), p=weights / weights.sum()
    )
    batches = (transform(matrix).astype(np.float32)[draws], targets[draws])
    network.fit(tf.data.Dataset.from_tensor_slices(batches), shuffle=False, verbose=0)
    return Classifier(names, classes, transform, network)


def as_matrices(scaler: Any, pca: Any) -> Transform:
    """What a fitted StandardScaler and PCA compute, without scikit-learn."""
    count = scaler.n_features_in_
    projection = pca.components_.T
    return Transform(
        mean=np.asarray(scaler.mean_ if scaler.with_mean else np.zeros(count)),
        scale=np.asarray(scaler.scale_ if scaler.with_std else np.ones(count)),
        centre=np.asarray(pca.mean_),
        projection=projection / np.sqrt(pca.explained_variance_) if pca.whiten else projection,
    )


def _select_acoustic(rows: Sequence[Measurement], targets: Array, count: int) -> list[str]:
    if not count:
        return []
    # Peak times and counts grow with a recording's length, which says nothing about the heart.
    names = [name for name in acoustic_names() if not name.startswith(("shannon_t", "shannon_p"))]
    return [names[index] for index in best_columns(feature_matrix(rows, names), targets, count)]


def _build(inputs: int, recipe: Recipe) -> keras.Model:
    penalty = keras.regularizers.L2(recipe.weight_penalty)
    hidden = reduced = keras.Input((inputs,))
    for units, dropout in recipe.layers:
        hidden = keras.layers.Dense(units, "relu", kernel_regularizer=penalty)(hidden)
        hidden = keras.layers.Dropout(dropout)(hidden)
    if recipe.shortcut:
        hidden = keras.layers.Concatenate()([hidden, reduced])
    output = keras.layers.Dense(recipe.classes, "softmax", kernel_regularizer=penalty)(hidden)
    network = keras.Model(reduced, output)
    schedule = keras.optimizers.schedules.CosineDecay(recipe.learning_rate, recipe.steps)
    network.compile(keras.optimizers.Adam(schedule), "sparse_categorical_crossentropy")
    return network
