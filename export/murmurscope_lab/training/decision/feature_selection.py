"""Choose the features that tell the classes apart together, rather than each by itself."""

import numpy as np
from sklearn.linear_model import RidgeClassifier
from sklearn.preprocessing import StandardScaler

from murmurscope.common.arrays import Array

# The ridge penalty for each row: strong, since there are about as many features as recordings.
PENALTY = 0.2
# The share of the features that each round keeps.
KEPT = 2 / 3


def best_columns(matrix: Array, targets: Array, count: int) -> Array:
    """Drop the features that a ridge classifier leans on least, refit, and so on down to `count`.

    Ranked one by one, the best are near copies of each other.
    """
    # Clipped, so that a feature is not chosen for one wild recording.
    scores = np.clip(StandardScaler().fit_transform(matrix), -5, 5)
    columns = np.arange(matrix.shape[1])
    while len(columns) > count:
        ridge = RidgeClassifier(PENALTY * len(matrix)).fit(scores[:, columns], targets)
        reliance = np.linalg.norm(np.atleast_2d(ridge.coef_), axis=0)
        kept = max(count, int(KEPT * len(columns)))
        columns = columns[np.argsort(-reliance, kind="stable")[:kept]]
    return np.sort(columns)
