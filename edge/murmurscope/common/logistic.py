"""Sigmoid, softmax and logistic regression in NumPy: SciPy is too heavy for the device."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from murmurscope.common.arrays import Array


def sigmoid(logits: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * logits))


def softmax(logits: Array) -> Array:
    """Along the last axis."""
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def logit(probability: float, margin: float = 1e-4) -> float:
    """The log odds. `margin` keeps them finite at 0 and 1."""
    return math.log((probability + margin) / (1 - probability + margin))


@dataclass(frozen=True)
class Logistic:
    """A fitted logistic regression. Called with its inputs by name, it gives a probability."""

    weights: Mapping[str, float]
    bias: float

    def __call__(self, inputs: Mapping[str, float]) -> float:
        total = self.bias + sum(weight * inputs[name] for name, weight in self.weights.items())
        return 0.5 + 0.5 * math.tanh(0.5 * total)
