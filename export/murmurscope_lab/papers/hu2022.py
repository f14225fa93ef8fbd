"""Hu et al. (2022), "Detection of murmurs from heart sound recordings with deep residual
networks".
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import keras
import numpy as np
import pywt
from scipy import fft, signal

from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT, UNKNOWN, Item
from murmurscope_lab.evaluation.metrics import resampled
from murmurscope_lab.papers.harness import (
    SEED,
    Harness,
    Prediction,
    Results,
    Trained,
    by_patient,
    judge_by_recording,
    people_of,
    progress,
    signal_of,
)
from murmurscope_lab.papers.resnet18 import pretrained_weights, resnet18
from murmurscope_lab.papers.scores import circor_scores, outcome_cost

RATE = 4000

# Method one: a ResNet-18 on log-mel images. The lowest S1, as a fraction of the signal's range:
PEAK_HEIGHT = 0.3
# 450 ms.
PEAK_SPACING_SAMPLES = 1800
CYCLES_PER_SEGMENT = 5
# 2.2 s.
SEGMENT_SAMPLES = 8800
# In pixels.
IMAGE_SIDE = 64
# SpecAugment's masks are narrower than this many pixels.
MAX_MASK = 12
# The paper trains all of the network for 20 epochs; two cores cannot.
IMAGE_EPOCHS = 1

# Method two: residual blocks on MFCCs. The paper gives only the 13 coefficients and eight blocks.
SITES = ("AV", "PV", "TV", "MV")
COEFFICIENTS = 13
MFCC_BANDS = 26
# In samples: 25 ms.
MFCC_WINDOW = 100
# In samples: 10 ms.
MFCC_HOP = 40
BLOCK_WIDTHS = (16, 16, 24, 24, 32, 32, 48, 48)
MFCC_EPOCHS = 20

PAPER = {
    "mfcc": {"weighted_accuracy": 0.56, "cost": 11114.003},
    "resnet18": {"weighted_accuracy": 0.518, "cost": 11752.231},
}
HEADLINE = "mfcc"
NOTE = "Scored on CirCor fold 0, not the hidden validation set, with training scaled to two cores."


@dataclass(frozen=True)
class Task:
    # The first is the positive class.
    classes: tuple[str, ...]
    label: Callable[[Item], str]
    mfcc_frames: int

    def targets(self, items: Sequence[Item]) -> Array:
        return np.array([[self.label(i) == c for c in self.classes] for i in items], np.float32)

    def call(self, probabilities: Array) -> Prediction:
        label = self.classes[probabilities.argmax()]
        return Prediction(label, float(probabilities[0]))


MURMUR = Task((PRESENT, UNKNOWN, ABSENT), lambda item: item.label, 2500)
# The clinical outcome borrows the murmur's labels, so one abnormal recording refers the patient.
OUTCOME = Task(
    (PRESENT, ABSENT),
    lambda item: PRESENT if item.details["Outcome"] == "Abnormal" else ABSENT,
    1500,
)


def log_mel(samples: Array, window: int, hop: int, bands: int) -> Array:
    """A log-mel spectrogram in dB, as (frames, bands), floored 80 dB below its maximum."""
    frames = np.lib.stride_tricks.sliding_window_view(samples, window)[::hop]
    power = np.abs(fft.rfft(frames * np.hanning(window).astype(np.float32))) ** 2
    decibels = 10 * np.log10(power @ _mel_filters(window, bands) + 1e-12)
    return np.asarray(np.maximum(decibels, decibels.max() - 80), np.float32)


@cache
def _mel_filters(window: int, bands: int) -> Array:
    mels = np.log1p(fft.rfftfreq(window, 1 / RATE) / 700)
    position = mels / mels[-1] * (bands + 1)
    return np.asarray(np.maximum(1 - np.abs(position[:, None] - np.arange(1, bands + 1)), 0))


def segments(samples: Array) -> list[Array]:
    """Denoise, find S1 as the tall peaks, and cut at every fifth, to a fixed length."""
    levels = pywt.wavedec(samples, "db6", level=5)
    clean = pywt.waverec([*levels[:-2], *map(np.zeros_like, levels[-2:])], "db6")
    clean = (clean - clean.mean()) / (clean.max() - clean.mean() or 1)
    # PeakUtils measures its threshold up from the lowest sample.
    height = clean.min() + PEAK_HEIGHT * np.ptp(clean)
    cuts = signal.find_peaks(clean, height=height, distance=PEAK_SPACING_SAMPLES)[0][
        ::CYCLES_PER_SEGMENT
    ]
    pieces = np.split(clean, cuts)[1:-1] or [clean]
    return [
        np.pad(piece[:SEGMENT_SAMPLES], (0, max(SEGMENT_SAMPLES - len(piece), 0)))
        for piece in pieces
    ]


def images(item: Item) -> Array:
    hop = SEGMENT_SAMPLES // (IMAGE_SIDE + 1)
    pieces = segments(signal_of(item, RATE))
    stack = np.stack([log_mel(piece, 2 * hop, hop, IMAGE_SIDE).T for piece in pieces])[..., None]
    # From 80 dB of range to about that of ImageNet's normalised pixels.
    return np.asarray((stack - stack.max(axis=(1, 2), keepdims=True)) / 20 + 2)


def masked(image: Array, rng: np.random.Generator) -> Array:
    """SpecAugment: blank one band of frequencies and one stretch of time."""
    image = image.copy()
    for view in (image, image.swapaxes(0, 1)):
        start = rng.integers(IMAGE_SIDE)
        view[start : start + rng.integers(MAX_MASK)] = image.mean()
    return image


def fit_resnet18(items: Sequence[Item], harness: Harness, task: Task = MURMUR) -> Trained:
    keras.utils.set_random_seed(SEED)
    inputs = keras.Input((IMAGE_SIDE, IMAGE_SIDE, 1))
    pooled = keras.layers.Dropout(0.5)(resnet18(inputs, pretrained_weights()))
    network = keras.Model(inputs, keras.layers.Dense(len(task.classes), "softmax")(pooled))
    examples = [(image, item) for item in progress(items, "images") for image in images(item)]
    _train(
        network,
        lambda row, rng: masked(examples[row][0], rng),
        task.targets([item for _, item in examples]),
        loss="categorical_crossentropy",
        epochs=harness.epochs(IMAGE_EPOCHS),
        batch=64,
    )
    judge = judge_by_recording(lambda i: task.call(network.predict_on_batch(images(i)).mean(0)))
    return Trained(judge, 4 * network.count_params())


def mfccs(visit: Sequence[Item]) -> dict[str, Array]:
    """Each site's coefficients by frame; repeated recordings of a site are joined."""
    sites = {site: np.empty((0, COEFFICIENTS), np.float32) for site in SITES}
    for item in visit:
        if (site := item.details["site"]) in sites:
            mels = log_mel(signal_of(item, RATE), MFCC_WINDOW, MFCC_HOP, MFCC_BANDS)
            cepstra = fft.dct(mels, norm="ortho")[:, :COEFFICIENTS]
            sites[site] = np.vstack([sites[site], cepstra])
    return sites


def crop(sites: dict[str, Array], frames: int, rng: np.random.Generator | None = None) -> Array:
    """`frames` of each site, from a random start or the first, padded with zeros."""
    stack = np.zeros((len(sites), frames, COEFFICIENTS), np.float32)
    for row, cepstra in zip(stack, sites.values(), strict=True):
        start = rng.integers(max(len(cepstra) - frames, 0) + 1) if rng else 0
        row[: len(cepstra)] = cepstra[start : start + frames]
    return stack


def mfcc_network(task: Task) -> Any:
    """Eight residual blocks, shared by the sites, whose pooled outputs are joined."""

    def convolve(x: Any, width: int, size: int, stride: int = 1) -> Any:
        y = keras.layers.Conv1D(width, size, stride, "same", use_bias=False)(x)
        return keras.layers.BatchNormalization(momentum=0.9)(y)

    inputs = keras.Input((len(SITES), task.mfcc_frames, COEFFICIENTS))
    x = keras.ops.reshape(inputs, (-1, task.mfcc_frames, COEFFICIENTS))
    x = keras.ops.relu(convolve(x, BLOCK_WIDTHS[0], 7, stride=4))
    for width in BLOCK_WIDTHS:
        stride = 1 if width == x.shape[-1] else 2
        y = convolve(keras.ops.relu(convolve(x, width, 5, stride)), width, 5)
        x = keras.ops.relu(y + (x if stride == 1 else convolve(x, width, 1, stride)))
    x = keras.ops.reshape(keras.ops.max(x, axis=1), (-1, len(SITES) * BLOCK_WIDTHS[-1]))
    x = keras.layers.Dropout(0.3)(keras.layers.Dense(64, "relu")(x))
    return keras.Model(inputs, keras.layers.Dense(len(task.classes), "sigmoid")(x))


def fit_mfcc(items: Sequence[Item], harness: Harness, task: Task = MURMUR) -> Trained:
    keras.utils.set_random_seed(SEED)
    network, visits = mfcc_network(task), by_patient(items)
    examples = [mfccs(visit) for visit in progress(visits, "MFCCs")]
    _train(
        network,
        lambda row, rng: crop(examples[row], task.mfcc_frames, rng),
        task.targets([visit[0] for visit in visits]),
        loss="binary_crossentropy",
        epochs=harness.epochs(MFCC_EPOCHS),
        batch=16,
    )

    def judge(visit: Sequence[Item]) -> Prediction:
        return task.call(network.predict_on_batch(crop(mfccs(visit), task.mfcc_frames)[None])[0])

    return Trained(judge, 4 * network.count_params())


def _train(
    network: Any,
    example: Callable[[int, np.random.Generator], Array],
    targets: Array,
    *,
    loss: str,
    epochs: int,
    batch: int,
) -> None:
    """Adam over one cycle of the learning rate, which peaks at the paper's 3e-3."""
    rng = np.random.default_rng(SEED)
    steps = math.ceil(epochs * len(targets) / batch)
    order = np.concatenate([rng.permutation(len(targets)) for _ in range(epochs)])
    schedule = keras.optimizers.schedules.CosineDecay(
        1e-4, steps - steps // 4, warmup_target=3e-3, warmup_steps=steps // 4
    )
    network.compile(keras.optimizers.Adam(schedule), loss)
    for rows in progress(np.resize(order, (steps, min(batch, len(order)))), "training"):
        network.train_on_batch(np.stack([example(row, rng) for row in rows]), targets[rows])


def reproduce(harness: Harness) -> Results:
    train, test = harness.circor()
    visits = by_patient(test)
    patients = [visit[0] for visit in visits]
    abnormal = np.array([OUTCOME.label(patient) == PRESENT for patient in patients])
    results = {}
    # ResNet-18 goes first, so that a missing download is reported before any training.
    for name, fit in (("resnet18", fit_resnet18), ("mfcc", fit_mfcc)):
        results[name] = circor_scores(fit(train, harness, MURMUR), test)
        judge = fit(train, harness, OUTCOME).judge
        referred = np.array([judge(visit).label == PRESENT for visit in visits])
        results[name]["cost"] = resampled(outcome_cost, people_of(patients), abnormal, referred)
    return results
