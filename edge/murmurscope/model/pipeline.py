"""A model in memory: frame network, scaler, PCA and classifier, on any back end."""

import math
from dataclasses import dataclass

import numpy as np

from murmurscope.analysis.measurement import Measurement, measure
from murmurscope.analysis.spectrogram import BINS
from murmurscope.analysis.verdict import Scored
from murmurscope.analysis.windows import Window
from murmurscope.arrays import Array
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

    def measure(self, window: Window) -> Measurement:
        names, denoised = self.manifest.features, self.manifest.network_denoised
        return measure(window, self.frame_network, names, denoised=denoised)

    def score(self, measured: Measurement) -> Scored:
        vector = np.array([measured.features[name] for name in self.manifest.features])
        chances = dict(zip(self.manifest.classes, self.classify(vector).tolist(), strict=True))
        rules = self.manifest.rules
        return Scored(
            measured,
            quality=rules.gate.quality(measured.features),
            murmur=rules.calibration({"log_odds": log_odds(chances["present"], chances["absent"])}),
            unclear=chances.get("unknown", 0.0),
        )

    def classify(self, features: Array) -> Array:
        """Each class's probability."""
        return np.asarray(self.classifier(self.transform(features)[None].astype(np.float32))[0])

    def self_test(self) -> Array:
        """Both networks' answers to a fixed input."""
        levels = np.sin(np.arange(SELF_TEST_FRAMES * BINS, dtype=np.float32))
        frames = self.frame_network(levels.reshape(1, 1, SELF_TEST_FRAMES, BINS))
        offsets = np.sin(np.arange(len(self.transform.mean)))
        chances = self.classify(self.transform.mean + offsets * self.transform.scale)
        return np.concatenate([np.tanh(frames.mean(axis=(0, 1, 2)) / 4), chances])


def log_odds(present: float, absent: float) -> float:
    return math.log((present + 1e-9) / (absent + 1e-9))
