"""Score a user's own model before export, to catch classes or features given in the wrong order.

Either mistake gives a bundle that loads and passes every checksum, and that clears murmurs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from tqdm import tqdm

from murmurscope.analysis.features.measurement import feature_blocks
from murmurscope.audio.recording import Recording
from murmurscope.common.arrays import Array
from murmurscope.errors import BundleError
from murmurscope.model import shipped
from murmurscope.model.bundle import load_bundle
from murmurscope.model.pipeline import Model
from murmurscope.screening.model_check import check_screener
from murmurscope.screening.screener import Screener
from murmurscope_lab.conversion.formats import as_function
from murmurscope_lab.datasets.item import ABSENT, PRESENT
from murmurscope_lab.evaluation.metrics import auroc
from murmurscope_lab.training.decision.examples import window_features
from murmurscope_lab.training.run import Run

# An AUROC up to this is taken for chance, given this many recordings of each class.
CHANCE_AUROC = 0.6
FEWEST_OF_A_CLASS = 5
# What another order must gain to be suggested: in AUROC, and in log-likelihood a recording.
AUROC_GAIN = 0.1
LIKELIHOOD_GAIN = 0.1
# The same in log(1 + z²) of a scaled feature. This is from about 3 standard deviations off to 1.
FIT_GAIN = 1.5
_SMALLEST_PROBABILITY = 1e-4
_MOST_LINES_NAMED = 12


@dataclass(frozen=True)
class Review:
    # The AUROC for a murmur, if the labels have both classes, and how many recordings it is over.
    auroc: float | None
    scored: int
    # Why the model should not be exported as it was given.
    objection: str | None


def review(run: Run, recordings: Sequence[tuple[Recording, str | None]]) -> Review:
    """Each recording comes with its class, or None if it has no label."""
    frame_network = load_bundle(shipped.folder(), "tflite").frame_network
    model = Model(run.manifest, run.transform, frame_network, as_function(run.classifier))
    rows, labels = [], []
    for audio, label in tqdm(recordings, "Scoring the model", disable=None, leave=False):
        if windows := window_features(model, audio, model.manifest.features):
            rows.append(np.mean(windows, axis=0))
            labels.append(label)
    if not rows:
        return Review(None, 0, None)
    sample = _Sample(model, np.array(rows), np.array(labels, object))
    score = sample.auroc(sample.features, model.manifest.classes)
    # Features first: in the wrong order, they make the classes' order meaningless.
    objection = _wrong_feature_order(sample, score) or _wrong_class_order(sample, score)
    counts = [int((sample.labels == label).sum()) for label in (ABSENT, PRESENT)]
    if score is not None and score <= CHANCE_AUROC and min(counts) >= FEWEST_OF_A_CLASS:
        objection = objection or (
            f"The model is no better than chance on these labels (AUROC {score:.2f}). Check "
            "that the three files belong together, and the order of --features."
        )
    return Review(score, sum(counts), objection)


@dataclass(frozen=True)
class _Sample:
    model: Model
    # (recordings, features), in the order that the user gave; and (recordings,).
    features: Array
    labels: Array

    def probabilities(self, features: Array) -> Array:
        """(recordings, outputs), kept away from 0."""
        outputs = np.array([self.model.classify(row) for row in features], np.float64)
        return np.asarray(np.nan_to_num(outputs) + 1e-30)

    def auroc(self, features: Array, classes: Sequence[str]) -> float | None:
        present, absent = self.labels == PRESENT, self.labels == ABSENT
        if not (present.any() and absent.any()):
            return None
        outputs = self.probabilities(features[present | absent])
        odds = outputs[:, classes.index(PRESENT)] / outputs[:, classes.index(ABSENT)]
        return auroc(present[present | absent], odds)


def _wrong_feature_order(sample: _Sample, score: float | None) -> str | None:
    """The scaler holds each column's mean and deviation, which the right feature will match."""
    transform, names = sample.model.transform, sample.model.manifest.features
    # misfit[column, feature]: a Cauchy negative log-likelihood, so that no outlier decides.
    misfit = np.array(
        [
            np.log1p(((sample.features - mean) / scale) ** 2).mean(axis=0)
            for mean, scale in zip(transform.mean, transform.scale, strict=True)
        ]
    )
    columns, best = linear_sum_assignment(np.nan_to_num(misfit, nan=1e6, posinf=1e6))
    # Features of like scale trade places by chance, so each cycle of swaps is judged alone.
    gains = misfit[columns, columns] - misfit[columns, best]
    _, cycles = connected_components(coo_array((np.ones(len(best)), (columns, best))))
    is_confident = (np.bincount(cycles, gains) / np.bincount(cycles) > FIT_GAIN)[cycles]
    known = [name for block in feature_blocks().values() for name in block]
    as_in_csv = np.argsort([known.index(name) for name in names])

    def improves(order: Array) -> bool:
        other = sample.auroc(sample.features[:, order], sample.model.manifest.classes)
        return (
            score is not None
            and other is not None
            and other > max(score + AUROC_GAIN, CHANCE_AUROC)
        )

    if not (is_confident.any() or (gains.sum() > FIT_GAIN and improves(best))):
        return None
    start = "The features seem to be in another order than the scaler's."
    in_csv_order = misfit[columns, as_in_csv]
    if (
        in_csv_order.sum() < np.trace(misfit)
        and (in_csv_order - misfit[columns, best]).max() < FIT_GAIN
    ):
        return f"{start} List them in --features in the order of `murmurscope-lab features`."
    moved = np.flatnonzero(is_confident if is_confident.any() else best != columns)
    lines = ", ".join(f"{at + 1} {names[best[at]]}" for at in moved[:_MOST_LINES_NAMED])
    more = " and more" if len(moved) > _MOST_LINES_NAMED else ""
    return f"{start} By their values, these lines of --features should read: {lines}{more}."


def _wrong_class_order(sample: _Sample, score: float | None) -> str | None:
    given = tuple(sample.model.manifest.classes)
    if score is None:
        # With no labels to go by, the device's check of a synthetic murmur stands in.
        if _passes_check(sample.model, given):
            return None
        better = next((c for c in permutations(given) if _passes_check(sample.model, c)), None)
        evidence = "As given, it fails the device's check on synthetic sounds."
    else:
        logs = np.log(sample.probabilities(sample.features).clip(_SMALLEST_PROBABILITY))

        def likelihood(classes: Sequence[str]) -> float:
            """The mean log-likelihood of the labels, with each class weighted equally."""
            rows = (logs[sample.labels == name, index] for index, name in enumerate(classes))
            return float(np.mean([each.mean() for each in rows if len(each)]))

        better = max(permutations(given), key=likelihood)
        other = sample.auroc(sample.features, better) or 0
        if likelihood(better) < likelihood(given) + LIKELIHOOD_GAIN or other <= CHANCE_AUROC:
            return None
        evidence = f"Its AUROC on these labels is {score:.2f} as given, and {other:.2f} that way."
    if better is None:
        return None
    return f"The classes seem to be in another order. Try --classes {' '.join(better)}. {evidence}"


def _passes_check(model: Model, classes: tuple[str, ...]) -> bool:
    try:
        check_screener(Screener(replace(model, manifest=replace(model.manifest, classes=classes))))
    except BundleError:
        return False
    return True
