"""Tschannen et al. (2016), "Heart Sound Classification Using Deep Structured Features"."""

import pickle
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress, product

import numpy as np
from scipy import signal
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.class_weight import compute_sample_weight

from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.cinc import ABNORMAL
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN, Item
from murmurscope_lab.papers.cycles import RATE, segment, state_statistics
from murmurscope_lab.papers.harness import (
    SEED,
    Harness,
    Prediction,
    Results,
    Trained,
    judge_by_recording,
    labels_of,
    progress,
)
from murmurscope_lab.papers.scores import cinc_hits, cinc_scores, is_poor, mean_accuracy

# Each cycle is resampled to this length.
CYCLE_SAMPLES = 1024
# The Haar network's layers.
DEPTH = 3
# The wavelet scales in each layer.
SCALES = 3
# The principal components that are kept of its output.
COMPONENTS = 400
# Columns: deep features and four durations, then 20 state statistics, then a spectrum of 128.
DEEP = COMPONENTS + 4
FEATURE_SETS = {"df": DEEP, "df_ss": DEEP + 20, "df_ss_psd": DEEP + 20 + 128}
# An SVM's cost grows faster than its rows, so it trains on this many cycles of each recording.
TRAINING_CYCLES = 3
# The kernel's gamma, times the number of features, and the penalty C.
GRID = tuple(product((0.25, 1.0, 4.0), (1.0, 10.0)))
REJECT_THRESHOLDS = np.linspace(0.5, 0.05, 10)

PAPER = {
    experiment: dict(zip(("mean_accuracy", "sensitivity", "specificity"), figures, strict=True))
    for experiment, figures in {
        "binary_df": (0.854, 0.869, 0.838),
        "binary_df_ss": (0.860, 0.910, 0.811),
        "binary_df_ss_psd": (0.870, 0.908, 0.832),
        "ternary_df": (0.845, 0.844, 0.847),
        "ternary_df_ss": (0.847, 0.841, 0.854),
        "ternary_df_ss_psd": (0.855, 0.847, 0.863),
    }.items()
}
HEADLINE = "binary_df_ss_psd"
NOTE = "CinC's subjects are not identified, so cross-validation on it is optimistic."


@dataclass(frozen=True)
class Cycles:
    """One recording: a row of `shapes` and of `durations` for each cycle, and its summary."""

    shapes: Array
    durations: Array
    summary: Array

    def thinned(self) -> "Cycles":
        """`TRAINING_CYCLES` of the cycles, evenly spaced."""
        rows = np.unique(np.linspace(0, len(self.shapes) - 1, TRAINING_CYCLES).astype(int))
        return replace(self, shapes=self.shapes[rows], durations=self.durations[rows])


def describe(item: Item, harness: Harness) -> Cycles:
    samples, cycles = segment(item, harness.model)
    shapes = np.stack([signal.resample(samples[a:b], CYCLE_SAMPLES) for a, *_, b in cycles])
    shapes = (shapes - shapes.mean(axis=1)[:, None]) / (shapes.std(axis=1)[:, None] + 1e-9)
    spectrum = np.log(signal.welch(samples, RATE, "hamming", 254)[1] + 1e-16)
    summary = np.concatenate([state_statistics(samples, cycles), spectrum])
    return Cycles(shapes, np.diff(cycles, axis=1) / RATE, summary)


def haar_tree(shapes: Array) -> Array:
    """Three layers of circular Haar filters, ReLU and max pooling: 12,160 features a cycle."""
    maps, outputs = shapes[:, None], []
    for _ in range(DEPTH):
        smooth, details = maps, []
        for scale in range(SCALES):
            shifted = np.roll(smooth, 2**scale, axis=-1)
            details.append((smooth - shifted) / 2)
            smooth = (smooth + shifted) / 2
        bands = np.concatenate(details, axis=1)
        maps = np.maximum(bands[..., ::2], bands[..., 1::2]).clip(min=0)
        outputs += [smooth, maps]
    return np.hstack([output.reshape(len(shapes), -1) for output in outputs])


class Reduction:
    """From a recording to one scaled feature vector for each of its cycles."""

    def __init__(self, described: Sequence[Cycles]) -> None:
        deep = np.vstack([haar_tree(cycles.shapes) for cycles in described])
        count = min(COMPONENTS, len(deep))
        self.pca = PCA(count, svd_solver="randomized", iterated_power=2, random_state=SEED)
        # One scale for all the components keeps the faint ones faint.
        self.deep_scale = self.pca.fit_transform(deep).std()
        self.scaler = StandardScaler().fit(np.vstack([self._plain(cycles) for cycles in described]))

    def __call__(self, cycles: Cycles) -> Array:
        deep = (haar_tree(cycles.shapes) - self.pca.mean_) @ self.pca.components_.T
        deep = np.pad(deep / self.deep_scale, ((0, 0), (0, COMPONENTS - deep.shape[1])))
        return np.hstack([deep, self.scaler.transform(self._plain(cycles))], dtype=np.float32)

    @staticmethod
    def _plain(cycles: Cycles) -> Array:
        return np.hstack([cycles.durations, np.tile(cycles.summary, (len(cycles.durations), 1))])


class CycleSvm:
    """An RBF SVM with squared slack (L2) that labels each cycle. Arguments are by recording."""

    def __init__(
        self, recordings: Sequence[Array], labels: Array, weights: Array, gamma: float, c: float
    ) -> None:
        counts = [len(rows) for rows in recordings]
        self.rows = np.vstack(recordings)
        self.gamma = gamma / self.rows.shape[1]
        # Squared slack is a hard margin on a kernel with a ridge.
        kernel = rbf_kernel(self.rows, gamma=self.gamma)
        kernel[np.diag_indices_from(kernel)] += 1 / (2 * c * np.repeat(weights, counts))
        self.svm = SVC(kernel="precomputed", C=1e9).fit(kernel, np.repeat(labels, counts))

    def votes(self, recordings: Sequence[Array]) -> Array:
        """Each recording's majority label."""
        tallies = [
            (labels[:, None] == self.svm.classes_).sum(axis=0)
            for labels in _split(self.svm.predict(self._kernel(recordings)), recordings)
        ]
        return np.asarray(self.svm.classes_[np.argmax(tallies, axis=1)])

    def margins(self, recordings: Sequence[Array]) -> list[Array]:
        return _split(self.svm.decision_function(self._kernel(recordings)), recordings)

    def _kernel(self, recordings: Sequence[Array]) -> Array:
        return np.asarray(rbf_kernel(np.vstack(recordings), self.rows, gamma=self.gamma))


def _split(values: Array, recordings: Sequence[Array]) -> list[Array]:
    return np.split(values, np.cumsum([len(rows) for rows in recordings])[:-1])


def _pick(recordings: Sequence[Array], chosen: Array) -> list[Array]:
    return list(compress(recordings, chosen))


def fit_svm(
    recordings: Sequence[Array], items: Sequence[Item], labels: Array
) -> tuple[CycleSvm, CycleSvm, Array]:
    """Choose gamma and C by training on half of the folds and validating on the others.

    Returns the SVM refitted on all recordings, the best one from the search, and the mask of the
    validation recordings.
    """
    truth = labels_of(items)
    weights = compute_sample_weight("balanced", truth)
    check = np.array([item.fold % 2 == 1 for item in items])
    trials = {
        setting: CycleSvm(_pick(recordings, ~check), labels[~check], weights[~check], *setting)
        for setting in GRID
    }

    def accuracy(setting: tuple[float, float]) -> float:
        votes = trials[setting].votes(_pick(recordings, check))
        return float(weights[check] @ ((votes == labels[check]) | (votes == truth[check])))

    best = max(GRID, key=accuracy)
    return CycleSvm(recordings, labels, weights, *best), trials[best], check


def reject_option(known: Sequence[Array], items: Sequence[Item], margins: Sequence[Array]) -> Array:
    """Label recordings by their cycles' mean posterior, as unsure where it is near a half.

    Platt scaling and the threshold are fitted to `known`, the held-out margins of `items`.
    """
    abnormal = labels_of(items) == ABNORMAL
    platt = LogisticRegression(class_weight="balanced")
    platt.fit(np.concatenate(known)[:, None], np.repeat(abnormal, [len(m) for m in known]))

    def posteriors(recordings: Sequence[Array]) -> Array:
        cycles = platt.predict_proba(np.concatenate(recordings)[:, None])[:, 1]
        return np.array([each.mean() for each in _split(cycles, recordings)])

    def decide(posterior: Array, tau: float) -> Array:
        return np.select([posterior < tau, posterior > 1 - tau], [ABSENT, ABNORMAL], UNKNOWN)

    seen = posteriors(known)
    tau = max(
        REJECT_THRESHOLDS, key=lambda t: mean_accuracy(cinc_hits(items, decide(seen, t)), abnormal)
    )
    return decide(posteriors(margins), tau)


def reproduce(harness: Harness) -> Results:
    items = harness.cinc()
    described = {item.path: describe(item, harness) for item in progress(items, "cycles")}
    scored: list[Item] = []
    predicted: dict[str, list[str]] = defaultdict(list)
    for fold in progress(harness.folds(), "folds"):
        train, test = [i for i in items if i.fold != fold], [i for i in items if i.fold == fold]
        thinned = [described[item.path].thinned() for item in train]
        reduce = Reduction(thinned)
        known, new = (
            [reduce(cycles) for cycles in thinned],
            [reduce(described[i.path]) for i in test],
        )
        tasks = {
            "binary": labels_of(train),
            "ternary": np.where(is_poor(train), UNKNOWN, labels_of(train)),
        }
        scored += test
        for (task, labels), (name, width) in product(tasks.items(), FEATURE_SETS.items()):
            svm, trial, check = fit_svm([rows[:, :width] for rows in known], train, labels)
            predicted[f"{task}_{name}"].extend(svm.votes([rows[:, :width] for rows in new]))
            if f"{task}_{name}" == HEADLINE:
                checked = list(compress(train, check))
                margins = trial.margins(_pick(known, check))
                predicted[f"reject_{name}"].extend(
                    reject_option(margins, checked, svm.margins(new))
                )
    return {name: cinc_scores(scored, np.array(labels)) for name, labels in predicted.items()}


def fit_circor(items: Sequence[Item], harness: Harness) -> Trained:
    """The ternary classifier on all features, with Unknown as "unsure"."""
    audible = [item for item in items if item.audible]
    described = [describe(item, harness).thinned() for item in progress(audible, "cycles")]
    reduce = Reduction(described)
    svm, _, _ = fit_svm([reduce(cycles) for cycles in described], audible, labels_of(audible))

    def classify(item: Item) -> Prediction:
        rows = [reduce(describe(item, harness))]
        score = svm.margins(rows)[0][:, list(svm.svm.classes_).index(PRESENT)].mean()
        return Prediction(str(svm.votes(rows)[0]), float(score))

    return Trained(judge_by_recording(classify), len(pickle.dumps((reduce, svm))))
