"""A model in memory: frame network, scaler, PCA and classifier, on any back end."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from murmurscope.analysis.decision.recording import Scored
from murmurscope.analysis.decision.rules import Rules
from murmurscope.analysis.features.frame_inference import FrameInference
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

    @cached_property
    def needed_features(self) -> tuple[str, ...]:
        """Those that the classifier and the rules use."""
        rules = self.manifest.rules
        used = (*rules.gate.quality.weights, *rules.audibility.chance.weights)
        return (*self.manifest.features, *used)

    def hear(self, window: Window) -> tuple[Scored, FrameInference]:
        """Run both networks on a window."""
        measured, frames = self._measure(window, self.needed_features)
        return self.score(measured), frames

    def measure(self, window: Window, names: Collection[str] = ()) -> Measurement:
        """The features that this model needs, and the named ones."""
        return self._measure(window, (*self.needed_features, *names))[0]

    def _measure(
        self, window: Window, names: Collection[str]
    ) -> tuple[Measurement, FrameInference]:
        denoised, revision = self.manifest.network_denoised, self.manifest.revision
        return measure(window, self.frame_network, names, denoised=denoised, revision=revision)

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
    quality = rules.gate.quality(measured.features)
    return Scored(
        measured,
        log_odds=log_odds(chances["present"], chances["absent"]),
        quality=quality,
        unclear=chances.get("unknown", 0.0),
        # No murmur can be heard where there is no heart.
        audibility=quality * rules.audibility.of(measured.features),
    )


def log_odds(present: float, absent: float) -> float:
    return math.log((present + 1e-9) / (absent + 1e-9))
