"""Logistic regression over named inputs, in the form that a bundle carries."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.preprocessing import StandardScaler

from murmurscope.common.arrays import Array
from murmurscope.common.logistic import Logistic


def fit_logistic(
    inputs: Sequence[Mapping[str, float]],
    targets: Sequence[bool],
    signs: Mapping[str, int] | None = None,
    row_weights: Sequence[float] | None = None,
) -> Logistic:
    """scikit-learn's default fit, but a weight can be held to a sign, which it does not offer."""
    if len(set(targets)) < 2:
        return Logistic({}, 20.0 if any(targets) else -20.0)
    matrix = np.array([list(row.values()) for row in inputs])
    scaler = StandardScaler().fit(matrix)
    design = np.column_stack([scaler.transform(matrix), np.ones(len(matrix))])
    truth = np.array(targets, float)
    counts = np.ones(len(truth)) if row_weights is None else np.array(row_weights)

    def loss(weights: Array) -> tuple[float, Array]:
        logits, penalised = design @ weights, np.append(weights[:-1], 0)
        value = counts @ (np.logaddexp(0, logits) - truth * logits) + penalised @ penalised / 2
        return value, (counts * (expit(logits) - truth)) @ design + penalised

    limits = {1: (0, None), -1: (None, 0), 0: (None, None)}
    bounds = [limits[(signs or {}).get(name, 0)] for name in inputs[0]] + [limits[0]]
    fitted = minimize(loss, np.zeros(design.shape[1]), jac=True, bounds=bounds, method="L-BFGS-B").x
    weights = fitted[:-1] / scaler.scale_
    bias = float(fitted[-1] - weights @ scaler.mean_)
    return Logistic(dict(zip(inputs[0], weights.tolist(), strict=True)), bias)
