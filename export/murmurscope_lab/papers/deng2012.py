"""Deng and Bentley (2012), "A Robust Heart Sound Segmentation and Classification Algorithm using
Wavelet Decomposition and Spectrogram".
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import product

import numpy as np
import pywt
from scipy import ndimage, signal
from sklearn.metrics import balanced_accuracy_score

from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN, Item
from murmurscope_lab.evaluation.metrics import resampled
from murmurscope_lab.papers.harness import (
    Harness,
    Prediction,
    Results,
    Trained,
    judge_by_recording,
    labels_of,
    people_of,
    progress,
    signal_of,
)
from murmurscope_lab.papers.scores import pascal_scores

# The paper's values. Its sample rate, in Hz:
RATE = 4410
LOW_PASS_HZ = 195
# Two peaks nearer than this are one split sound.
SPLIT_SOUND_S = 0.05
# A rate outside this range makes the recording an artifact.
HEART_RATES_BPM = (30, 140)
# More peaks than this for each heart sound make it a murmur.
MURMUR_PEAK_RATIO = 3.3
# The paper gives none of the rest. The width of the triangular smoothing: 2.5 ms.
SMOOTHING_SAMPLES = 11
# The samples to which each peak's parabola is fitted.
PEAK_FIT_SAMPLES = 11
# The grid of `Thresholds` that `fit` searches on the training recordings.
HEIGHTS = (0.05, 0.1, 0.2, 0.3, 0.4)
SHARPNESSES = (0.0, 1e-4, 3e-4)
DROPS = (0.3, 0.5, 0.7)

PAPER = {
    "set_a": {
        "precision_normal": 0.4583,
        "precision_murmur": 0.3125,
        "precision_extra_sound": 0.1127,
        "precision_artifact": 0.5833,
        "sensitivity": 0.4375,
        "specificity": 0.4444,
        "youden_index": -0.0902,
        "f_score": 0.1396,
        "total_precision": 1.4668,
    },
    "set_b": {
        "precision_normal": 0.7767,
        "precision_murmur": 0.3699,
        "precision_extrasystole": 0.1667,
        "sensitivity": 0.5085,
        "specificity": 0.5882,
        "youden_index": 0.0967,
        "discriminant_power": 0.0935,
        "total_precision": 1.3132,
    },
}
HEADLINE = "set_b"
NOTE = "The paper gives no peak thresholds: ours are chosen on the challenge's training files."


@dataclass(frozen=True)
class Classes:
    """A data set's labels for the rule tree's two rarer outcomes. Set B has no artifacts."""

    extra: str
    artifact: str | None


@dataclass(frozen=True)
class Thresholds:
    # The lowest peak, as a fraction of the highest sample.
    height: float
    # How fast the slope must turn at a peak, per sample squared.
    sharpness: float
    # An interval's deviation "drops obviously" when it falls below this share of itself.
    drop: float


def denoise(samples: Array) -> Array:
    """Keep the fourth db6 approximation, then the spectrogram's bins below 195 Hz."""
    approximation, *details = pywt.wavedec(samples, "db6", level=4)
    smooth = pywt.waverec([approximation, *map(np.zeros_like, details)], "db6")
    hertz, _, spectrogram = signal.stft(smooth, RATE)
    low = signal.istft(spectrogram * (hertz < LOW_PASS_HZ)[:, None], RATE)[1][: len(samples)]
    return np.asarray(low / (np.abs(low).max() or 1))


def candidate_peaks(samples: Array) -> Array:
    """Rows of time, height and sharpness, from a parabola fitted round each local maximum."""
    triangle = signal.windows.triang(SMOOTHING_SAMPLES)
    smooth = ndimage.convolve1d(denoise(samples), triangle / triangle.sum())
    tops = signal.find_peaks(smooth, height=min(HEIGHTS))[0]
    offsets = np.arange(PEAK_FIT_SAMPLES) - PEAK_FIT_SAMPLES // 2
    groups = smooth.take(tops + offsets[:, None], mode="clip")
    curve, slope, height = np.linalg.pinv(np.vander(offsets, 3)) @ groups
    vertex = np.clip(slope / np.maximum(-2 * curve, 1e-12), offsets[0], offsets[-1])
    return np.column_stack([(tops + vertex) / RATE, height, -2 * curve])


def reject_extra_peaks(peaks: Array) -> Array:
    """The times left when, of two neighbours within 50 ms, only the higher stays."""
    kept: list[tuple[float, float]] = []
    for time, height, _ in peaks.tolist():
        if not kept or time - kept[-1][0] > SPLIT_SOUND_S:
            kept.append((time, height))
        elif height > kept[-1][1]:
            kept[-1] = (time, height)
    return np.array([time for time, _ in kept])


def systoles_and_diastoles(sounds: Array) -> tuple[Array, Array]:
    """S1 and S2 alternate, and the intervals that are shorter on average start at S1."""
    intervals = np.diff(sounds)
    systoles, diastoles = sorted((intervals[::2], intervals[1::2]), key=lambda run: run.mean())
    return systoles, diastoles


def classify(candidates: Array, thresholds: Thresholds, classes: Classes) -> str:
    """The paper's rule tree."""
    _, heights, sharpnesses = candidates.T
    peaks = candidates[(heights > thresholds.height) & (sharpnesses > thresholds.sharpness)]
    sounds = reject_extra_peaks(peaks)
    if len(sounds) < 3:
        return classes.artifact or ABSENT
    phases = systoles_and_diastoles(sounds)
    heart_rate = 60 / sum(phase.mean() for phase in phases)
    if classes.artifact and not HEART_RATES_BPM[0] <= heart_rate <= HEART_RATES_BPM[1]:
        return classes.artifact
    if len(peaks) > MURMUR_PEAK_RATIO * len(sounds):
        return PRESENT
    return classes.extra if any(_irregular(phase, thresholds.drop) for phase in phases) else ABSENT


def _irregular(intervals: Array, drop: float) -> bool:
    # With fewer than three, dropping one always leaves no deviation.
    if len(intervals) < 3:
        return False
    ordered = np.sort(intervals)
    trimmed = min(ordered[1:].std(), ordered[:-1].std())
    return bool(ordered.std() > ordered.mean() or trimmed < drop * ordered.std())


def fit(items: Sequence[Item], classes: Classes) -> Thresholds:
    """The thresholds with the best balanced accuracy on these recordings."""
    candidates = [candidate_peaks(signal_of(item, RATE)) for item in progress(items, "peaks")]

    def accuracy(thresholds: Thresholds) -> float:
        predicted = [classify(peaks, thresholds, classes) for peaks in candidates]
        return float(balanced_accuracy_score(labels_of(items), predicted))

    return max((Thresholds(*row) for row in product(HEIGHTS, SHARPNESSES, DROPS)), key=accuracy)


def _classify_file(item: Item, thresholds: Thresholds, classes: Classes) -> str:
    return classify(candidate_peaks(signal_of(item, RATE)), thresholds, classes)


def f_score(truth: Array, predicted: Array) -> float:
    """The challenge's F-score for set A: murmurs and extra sounds, with a beta of 0.9."""
    ill, called = (~np.isin(labels, (ABSENT, "artifact")) for labels in (truth, predicted))
    found = np.sum(ill & (truth == predicted))
    return float((1 + 0.9**2) * found / (0.9**2 * ill.sum() + called.sum() or 1))


def reproduce(harness: Harness) -> Results:
    results = {}
    sets = {"a": Classes("extrahls", "artifact"), "b": Classes("extrastole", None)}
    for which, classes in sets.items():
        items = harness.pascal(which)
        thresholds = fit([item for item in items if item.details["split"] == "train"], classes)
        test = [item for item in items if item.details["split"] == "test"]
        truth = labels_of(test)
        predicted = np.array([_classify_file(item, thresholds, classes) for item in test])
        scores = results[f"set_{which}"] = pascal_scores(test, truth, predicted)
        if classes.artifact:
            scores["f_score"] = resampled(f_score, people_of(test), truth, predicted)
    return results


def fit_circor(items: Sequence[Item], harness: Harness) -> Trained:
    classes = Classes(extra=ABSENT, artifact=UNKNOWN)
    thresholds = fit([item for item in items if item.audible], classes)
    judge = judge_by_recording(lambda item: Prediction(_classify_file(item, thresholds, classes)))
    return Trained(judge, np.array(astuple(thresholds)).nbytes)
