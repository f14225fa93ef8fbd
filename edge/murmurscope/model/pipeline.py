"""A model in memory: frame network, scaler, PCA and classifier, on any back end."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from murmurscope.analysis.decision.recording import Scored
from murmurscope.analysis.decision.rules import Rules
from murmurscope.analysis.decision.vetoes import audibility_ceiling
from murmurscope.analysis.features.measurement import Measurement, measure
from murmurscope.analysis.signal.spectrogram import BINS, levels, power_spectrogram
from murmurscope.analysis.signal.windows import Window
from murmurscope.common.arrays import Array
from murmurscope.model.backends import Network
from murmurscope.model.manifest import Manifest

SELF_TEST_FRAMES = 16


@dataclass(frozen=True)
class Transform:
    """The scaler, then PCA."""

    mean: Array
    scale: Array
    centre: Array
    # (features, components), with any whitening multiplied in.
    projection: Array

    def __call__(self, features: Array) -> Array:
        return np.asarray(((features - self.mean) / self.scale - self.centre) @ self.projection)


@dataclass(frozen=True)
class Model:
    manifest: Manifest
    transform: Transform
    frame_network: Network
    classifier: Network

    def measure(self, window: Window, names: Sequence[str] | None = None) -> Measurement:
        """By default, of the optional features only those that the classifier needs."""
        manifest = self.manifest
        return measure(
            window,
            self.frame_network,
            manifest.features if names is None else names,
            denoised=manifest.network_denoised,
            revision=manifest.revision,
        )

    def frame_input(self, signal: Array) -> Array:
        return levels(power_spectrogram(signal), self.manifest.revision)[None, None]

    def frame_logits(self, signal: Array) -> Array:
        return self.frame_network(self.frame_input(signal))

    def score(self, measured: Measurement) -> Scored:
        vector = np.array([measured.features[name] for name in self.manifest.features])
        chances = dict(zip(self.manifest.classes, self.classify(vector).tolist(), strict=True))
        return scored(self.manifest.rules, measured, chances)

    def classify(self, features: Array) -> Array:
        """Each class's probability."""
        return np.asarray(self.classifier(self.transform(features)[None].astype(np.float32))[0])

    def self_test(self) -> Array:
        """Both networks' answers to a fixed input."""
        pattern = np.sin(np.arange(SELF_TEST_FRAMES * BINS, dtype=np.float32))
        frames = self.frame_network(pattern.reshape(1, 1, SELF_TEST_FRAMES, BINS))
        offsets = np.sin(np.arange(len(self.transform.mean)))
        chances = self.classify(self.transform.mean + offsets * self.transform.scale)
        return np.concatenate([np.tanh(frames.mean(axis=(0, 1, 2)) / 4), chances])


def scored(rules: Rules, measured: Measurement, chances: Mapping[str, float]) -> Scored:
    """`chances` holds the classifier's probability for each class."""
    features, audibility = measured.features, 1.0
    if rules.audibility:
        audibility = min(
            rules.audibility.chance(features), audibility_ceiling(features, rules.limits)
        )
    return Scored(
        measured,
        quality=rules.gate.quality(features),
        murmur=rules.calibration({"log_odds": log_odds(chances["present"], chances["absent"])}),
        unclear=chances.get("unknown", 0.0),
        audibility=audibility,
    )


def log_odds(present: float, absent: float) -> float:
    return math.log((present + 1e-9) / (absent + 1e-9))
