"""Why our DNN falls short of Bondareva et al.'s: experiment 3, varying what the paper leaves open.

None of these variants feeds back into the reproduction, which keeps the libraries' defaults.
"""

from dataclasses import dataclass

import numpy as np

from murmurscope.common.arrays import Array
from murmurscope_lab.datasets.item import ABSENT, PRESENT
from murmurscope_lab.evaluation.metrics import auroc, resampled
from murmurscope_lab.papers import bondareva2021 as method
from murmurscope_lab.papers.harness import SEED, Harness, Results, people_of, progress
from murmurscope_lab.papers.scores import pascal_scores


@dataclass(frozen=True)
class Variant:
    seed: int = SEED
    batch: int = method.BATCH
    # Fit the scaler and PCA before splitting, which lets them see the scored fold.
    reduce_on_all: bool = False


VARIANTS = {
    "batch_32": Variant(),
    "batch_32_seed_1": Variant(seed=1),
    "batch_256": Variant(batch=256),
    "batch_256_seed_1": Variant(batch=256, seed=1),
    "pca_on_all": Variant(reduce_on_all=True),
}
PAPER = dict.fromkeys(VARIANTS, method.PAPER["exp3_dnn"])
HEADLINE = "batch_32"
NOTE = "pca_on_all and the _peeking rows see the scored fold, so they overstate the method."


def checkpoints(table: Array, truth: Array, test: Array, variant: Variant, epochs: int) -> Array:
    """The test rows' murmur probabilities during training, as (checkpoints, test rows)."""
    reduced = method.Reduction(table if variant.reduce_on_all else table[~test])(table)
    rows: list[Array] = []
    method.fit_dnn(
        reduced[~test],
        truth[~test],
        epochs,
        variant.seed,
        variant.batch,
        watch=lambda classifier: rows.append(classifier.predict(reduced[test])[1]),
    )
    return np.array(rows)


def reproduce(harness: Harness) -> Results:
    items = harness.pascal("b")
    table = method.feature_table(items, method.compare_functionals)
    truth, tests = method.experiments(items, harness)["exp3"]
    order = np.concatenate([np.flatnonzero(test) for test in tests])
    scored, murmur = [items[row] for row in order], truth == PRESENT
    results = {}
    for name, variant in progress(VARIANTS.items(), "variants"):
        last, best = [], []
        for test in tests:
            rows = checkpoints(table, truth, test, variant, harness.epochs(method.EPOCHS["exp3"]))
            last.append(rows[-1])
            best.append(rows[((rows > 0.5) == murmur[test]).mean(axis=1).argmax()])
        for suffix, folds in (("", last), ("_peeking", best)):
            scores = np.concatenate(folds)
            results[name + suffix] = {
                **pascal_scores(scored, truth[order], np.where(scores > 0.5, PRESENT, ABSENT)),
                "auroc": resampled(auroc, people_of(scored), murmur[order], scores),
            }
    return results
